"""Reads and writes a grammar in any format."""

import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

from ..._model.rule_table import RuleTable
from ..._util.defaults import FormatName, WrittenFormat
from ..._util.errors import InputError
from ..._util.reading import StrPath, Text, open_text
from ..._util.validation import check_choice
from . import berkeley, bitpar, gr, lexicons, lt, nltk, pcfg
from .builder import Draft
from .detection import detect
from .lookalikes import warn_of_lookalikes


class _Whole(NamedTuple):
    """A format of one file."""

    read: Callable[[Text], Draft]
    write: Callable[[RuleTable], Iterator[str]] | None = None


class _Paired(NamedTuple):
    """A format of rules and a lexicon, which is only read."""

    read: Callable[[Text, Text], Draft]
    is_rule: Callable[[str], bool]
    is_entry: Callable[[str], bool]


_FORMATS: dict[str, _Whole | _Paired] = {
    "pcfg": _Whole(pcfg.read, pcfg.write),
    "lt": _Whole(lt.read, lt.write),
    "nltk": _Whole(nltk.read, nltk.write),
    "gr": _Whole(gr.read),
    "bitpar": _Paired(bitpar.read, bitpar.is_rule, bitpar.is_entry),
    "berkeley": _Paired(berkeley.read, berkeley.is_rule, berkeley.is_entry),
}
_WRITERS = {name: f.write for name, f in _FORMATS.items() if isinstance(f, _Whole) and f.write}


class _Files(NamedTuple):
    """Where a text came from, and so where its other half may be."""

    path: StrPath | None = None
    lexicon: StrPath | None = None
    encoding: str | None = None


def load_grammar(
    path: StrPath, format: FormatName | None, encoding: str | None, lexicon: StrPath | None
) -> RuleTable:
    def draft_in(encoding: str | None) -> Draft:
        with open_text(path, encoding) as text:
            return _read(text, format, _Files(path, lexicon, encoding))

    try:
        return draft_in(encoding).finish()
    except InputError as error:
        draft = None
        if encoding is None and "--encoding" in error.cause and os.path.isfile(path):
            with suppress(InputError):
                draft = draft_in("latin-1")
        # The code page makes no difference if only comments need one.
        if draft is None or not "".join(draft.columns.ids).isascii():
            raise
    return draft.finish()


def read_grammar(text: Text, format: FormatName | None) -> RuleTable:
    return _read(text, format, _Files()).finish()


def write_grammar(table: RuleTable, format: WrittenFormat) -> str:
    check_choice("format", format, _WRITERS)
    return "".join(_WRITERS[format](table.select(table.weights > 0)))


def _read(text: Text, format: FormatName | None, files: _Files) -> Draft:
    name, text = (format, text) if format else detect(text)
    if name == "gr" and not format:
        lines = list(text.lines)
        text = Text(text.name, iter(lines))
        _, entries = lexicons.split(lines, bitpar.is_rule, bitpar.is_entry)
        if entries or files.lexicon or lexicons.other_half(files.path):
            name = "bitpar"
    check_choice("format", name, _FORMATS)
    reader = _FORMATS[name]
    if isinstance(reader, _Paired):
        return _read_paired(text, reader, files)
    if files.lexicon:
        cause = f"this was read as {name}, which has no lexicon; --format names another format"
        raise InputError(cause, text.name)
    draft = reader.read(text)
    if not format:
        warn_of_lookalikes(draft, name)
    return draft


def _read_paired(text: Text, reader: _Paired, files: _Files) -> Draft:
    lines = list(text.lines)
    rules, entries = (
        (lines, []) if files.lexicon else lexicons.split(lines, reader.is_rule, reader.is_entry)
    )
    if rules and entries:
        return reader.read(Text(text.name, iter(rules)), Text(text.name, iter(entries)))
    path = files.lexicon or lexicons.other_half(files.path, is_lexicon=not rules)
    if path is None:
        found, missing = ("rules", "lexicon") if rules else ("a lexicon", "rules")
        cause = f"found {found} but no {missing}; give the rules to -g and the lexicon to --lexicon"
        raise InputError(cause, text.name, 1)
    given = Text(text.name, iter(lines))
    with open_text(path, files.encoding) as other:
        return reader.read(given, other) if rules else reader.read(other, given)
