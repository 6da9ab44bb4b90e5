"""What pcfgem adds to the grammar formats, in lines that other programs pass over.

``#pcfgem escapes`` says that in this file's symbols, ``_x24_`` is the character U+0024 and ``_x_``
is nothing. Escapes are undone after terminals have been told from nonterminals, so ``_x_S`` can
be a nonterminal beside the terminal ``S``, for other programs too.

``#pcfgem pseudocount 0.5`` gives the next rule its own pseudocount.

``#pcfgem markovised`` and ``#pcfgem word-classes`` are the grammar's conventions.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

from ..._model.rule_table import RuleTable
from ..._util.defaults import CONVENTIONS
from ..numbers import parse_number
from .builder import Draft

MARK = "#pcfgem"
_ESCAPES = "escapes"
_PSEUDOCOUNT = "pseudocount"

_ESCAPE = re.compile(r"_x((?!D[89A-F].._)(?:10|[1-9A-F])[0-9A-F]{0,4})?_")
_UNSAFE = re.compile(r"\W|_(?=x)")


def read_directive(words: list[str], draft: Draft) -> None:
    """Apply what follows the mark. Anything else is an ordinary comment."""
    if words == [_ESCAPES]:
        draft.name_of = _unescape
    elif len(words) == 1 and words[0] in CONVENTIONS:
        draft.conventions.add(words[0])
    elif len(words) == 2 and words[0] == _PSEUDOCOUNT:
        draft.next_pseudocount = parse_number(words[1])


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
