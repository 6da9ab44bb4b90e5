"""What the grammar formats share: the loop over lines, arrows, and pcfgem's directives.

The directives are lines that other programs pass over.

``#pcfgem escapes`` says that in this file's symbols, ``_x24_`` is the character U+0024 and ``_x_``
is nothing. Escapes are undone after terminals have been told from nonterminals, so ``_x_S`` can
be a nonterminal beside the terminal ``S``, for other programs too.

``#pcfgem pseudocount 0.5`` gives the next rule its own pseudocount.

``#pcfgem verbatim`` says that what looks like a comment or an alternative is symbols.

``#pcfgem markovised``, ``word-classes`` and ``learned`` are the grammar's conventions.
"""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

from ..._model.rule_table import RuleTable
from ..._util.defaults import CONVENTIONS
from ..._util.errors import InputError
from ..._util.reading import bad_line
from ..numbers import parse_number
from .builder import MAX_RULE_LENGTH, GrammarBuilder
from .scanner import Scanner

ARROWS = frozenset({"->", "-->", "→"})
# Saved grammars may have these as nonterminals, so they are arrows only in a line's second place.
OTHER_ARROWS = frozenset({"::=", "=>", "⟶", "⇒"})
ANY_ARROWS = ARROWS | OTHER_ARROWS

MARK = "#pcfgem"
VERBATIM = "verbatim"
COMMENT_MARKS = "#", "//", "/*", "%", ";", "--"
_ESCAPES = "escapes"
_PSEUDOCOUNT = "pseudocount"

_ARROW = re.compile(r"(--?>|→|::=)")
_ESCAPE = re.compile(r"_x((?!D[89A-F].._)(?:10|[1-9A-F])[0-9A-F]{0,4})?_")
_UNSAFE = re.compile(r"\W|_(?=x)")

LineReader: TypeAlias = Callable[[GrammarBuilder, str, int], None]  # takes a line and its number


def sift(
    lines: Iterator[tuple[int, str]], builder: GrammarBuilder, scanner_type: type[Scanner]
) -> Iterator[tuple[int, str]]:
    """Let the compiled scanner add the plain rules, and yield other lines as they come."""
    scanner = scanner_type(builder.columns, MAX_RULE_LENGTH)
    while line := scanner.scan(lines) if builder.is_settled else next(lines, None):
        yield line


def read_lines(
    lines: Iterable[tuple[int, str]], builder: GrammarBuilder, read_line: LineReader
) -> None:
    """Pass each line to `read_line`, which defines the format, and locate its ValueErrors."""
    for number, line in lines:
        try:
            read_line(builder, line, number)
        except InputError:
            raise
        except ValueError as error:
            raise bad_line(str(error), line, *builder.place(number)) from None


def with_arrow_apart(fields: list[str]) -> list[str]:
    """Part the arrow from the symbols that touch it, in a line where none stands alone."""
    if ARROWS.isdisjoint(fields[:4]) and OTHER_ARROWS.isdisjoint(fields[1:2]):
        for place, field in enumerate(fields[:4]):
            if len(parts := _ARROW.split(field, maxsplit=1)) > 1:
                return [*fields[:place], *filter(None, parts), *fields[place + 1 :]]
    return fields


def has_arrow(fields: list[str]) -> bool:
    return not ANY_ARROWS.isdisjoint(with_arrow_apart(fields)[1:4])


def first_fields(lines: list[str]) -> set[str]:
    return {line.split(None, 1)[0] for line in lines}


def warn_of_comments(builder: GrammarBuilder, format: str, *, weight_is_last: bool = False) -> None:
    """Warn of children that look like a comment. A weight after them shows that they are none."""
    ids = builder.columns.ids
    marks = {symbol for symbol in ids if symbol.startswith(COMMENT_MARKS)}
    parents = set(builder.columns.lhs) if marks else set()

    def starts_comment(rhs: tuple[str, ...], place: int) -> bool:
        if rhs[place] not in marks or ids[rhs[place]] in parents or len(rhs) == 1:
            return False
        # These marks are operators too, as in E -> E % E, so a word must follow.
        has_word = any(ids[s] not in parents and any(map(str.isalpha, s)) for s in rhs[place:])
        return has_word or (place > 0 and rhs[place].startswith(("#", "//")))

    rows = [r for r in builder.rows_with(marks) if math.isnan(r.weight) or not weight_is_last]
    builder.warn(
        "what looks like a comment was read as symbols; give a comment its own line, after '#'; "
        f"if they are symbols, say --format {format}",
        [r.line for r in rows if any(starts_comment(r.rhs, i) for i in range(len(r.rhs)))],
    )


def read_directive(words: list[str], builder: GrammarBuilder) -> None:
    """Apply what follows the mark. Anything else is an ordinary comment."""
    if words == [_ESCAPES]:
        builder.name_of = _unescape
    elif words == [VERBATIM]:
        builder.is_verbatim = True
    elif len(words) == 1 and words[0] in CONVENTIONS:
        builder.conventions.add(words[0])
    elif len(words) == 2 and words[0] == _PSEUDOCOUNT:
        builder.next_pseudocount = parse_number(words[1])


def pseudocount_directive(pseudocount: float) -> str:
    """Return the line to put before a rule, which is none if it has no pseudocount."""
    return "" if math.isnan(pseudocount) else f"{MARK} {_PSEUDOCOUNT} {pseudocount!r}\n"


@dataclass(frozen=True)
class Spelling:
    """How a file spells a table's symbols, by id."""

    names: list[str]
    directives: list[str]

    def header(self) -> Iterator[str]:
        return (f"{MARK} {directive}\n" for directive in self.directives)


def spell(
    table: RuleTable, nonterminal: re.Pattern[str], terminal: re.Pattern[str], *, keep_apart: bool
) -> Spelling:
    """Escape the names that the patterns do not match.

    With `keep_apart`, also escape the nonterminals that share their names with terminals.
    """
    parents, words = table.signature.nonterminals, table.signature.terminals
    clashes = set(parents).intersection(words) if keep_apart else set()
    if (
        not clashes
        and all(map(nonterminal.fullmatch, parents))
        and all(map(terminal.fullmatch, words))
    ):
        return Spelling([*parents, *words], sorted(table.conventions))

    def escape(name: str, plain: re.Pattern[str]) -> str:
        if plain.fullmatch(name) and not _ESCAPE.search(name):
            return name
        escaped = _UNSAFE.sub(lambda match: f"_x{ord(match[0]):X}_", name)
        return escaped if plain.fullmatch(escaped) else "_x_" + escaped

    names = ["_x_" * (name in clashes) + escape(name, nonterminal) for name in parents]
    return Spelling(
        names + [escape(word, terminal) for word in words], [_ESCAPES, *sorted(table.conventions)]
    )


def _unescape(spelling: str) -> str:
    name = _ESCAPE.sub(lambda match: chr(int(match[1], 16)) if match[1] else "", spelling)
    return name or spelling  # A bare _x_ stays, since no symbol is empty.
