"""Reads and writes a grammar in any format, and tells the format from the content."""

import re
from collections.abc import Callable, Iterator
from typing import TypeAlias

from .._defaults import FormatName
from .._draft import Draft
from .._errors import locate
from .._log import logger
from .._rule_table import RuleTable
from . import lt, nltk_text, pcfg
from .reading import Text

_Format: TypeAlias = tuple[Callable[[Text], Draft], Callable[[RuleTable], Iterator[str]]]

_FORMATS: dict[str, _Format] = {
    "pcfg": (pcfg.read, pcfg.write),
    "lt": (lt.read, lt.write),
    "nltk": (nltk_text.read, nltk_text.write),
}
_NLTK_TERMINAL = re.compile(rf"(?<![^\s|>→])(?:{nltk_text.QUOTED.pattern})(?![^\s|\[])")
_NO_SYMBOL = re.compile(r"\[[-+.,0-9eE ]*\]| #.*")  # a weight, or a comment
_FINAL_WEIGHT = re.compile(r"\[[0-9.e-]+\]$")
_LIKE_NLTK = re.compile(r"""\s\|\s|(['"])\w+\1""")
_WORD = re.compile(r"(?<!\S)[^\s\[|\\]+")


def read_grammar(text: Text, format: FormatName | None) -> RuleTable:
    if format is None:
        lines = [line for _, line in text.lines]
        format, text = _detect(lines, text.name), Text(text.name, enumerate(lines, 1))
    read, _ = _format(format)
    return read(text).finish()


def write_grammar(table: RuleTable, format: FormatName) -> str:
    _, write = _format(format)
    return "".join(write(table.select(table.weights > 0)))


def _format(name: str) -> _Format:
    if name not in _FORMATS:
        raise ValueError(f"format must be one of {', '.join(_FORMATS)}, not {name!r}")
    return _FORMATS[name]


def _detect(lines: list[str], source: str) -> FormatName:
    content = [line for line in map(str.strip, lines) if line and line[0] != "#"]
    # Every file that PCFG-EM reads starts with a lone symbol that recurs, and keeps its meaning.
    if not content or (len(content[0].split()) == 1 and not _is_unspaced_rule(content)):
        return "pcfg"
    if content[0].split()[0] == nltk_text.START:
        return "nltk"
    if _has_leading_weights(content):
        return "lt"
    quoted, bare = _count_terminals(content)
    if quoted > bare:
        return "nltk"
    if any(map(_LIKE_NLTK.search, content)):
        message = (
            "quotes and '|' were read as plain symbols; if this is NLTK's format, say --format "
            "nltk, and if not, put the start symbol on a first line"
        )
        logger.warning(locate(message, source))
    return "pcfg"


def _has_leading_weights(lines: list[str]) -> bool:
    if lt.starts_with_weight(lines[0].split()):
        return True
    some = any(lt.starts_with_weight(line.split()) for line in lines if not line[0].isalpha())
    return some and not any(map(_FINAL_WEIGHT.search, lines))


def _is_unspaced_rule(lines: list[str]) -> bool:
    return "->" in lines[0] and all(line.split()[0] != lines[0] for line in lines[1:])


def _count_terminals(lines: list[str]) -> tuple[int, int]:
    """Count the symbols that stand in quotes and, if there are any, the others with no rule."""
    bare, n_quoted = _NLTK_TERMINAL.subn(" ", "\n".join(lines))
    if not n_quoted:
        return 0, 0
    known = {line.split()[0] for line in lines} | pcfg.ARROWS
    return n_quoted, sum(
        word not in known and "->" not in word for word in _WORD.findall(_NO_SYMBOL.sub(" ", bare))
    )
