"""NLTK's grammar format: ``NP -> Det N [0.6] | 'she' [0.4]``, with quoted terminals."""

import re
from collections.abc import Iterator
from functools import partial

import numpy as np

from .._draft import Draft
from .._rule_table import RuleTable
from .extensions import MARK, pseudocount_directive, read_directive, spell
from .numbers import parse_number
from .reading import Text
from .rule_lines import PLAIN_WEIGHT, plain_children, read_lines

START = "%start"
# Word processors curl the quotes.
QUOTED = re.compile("\"[^\"\n]+\"|'[^'\n]+'|\u201c[^\u201d\n]+\u201d|\u2018[^\u2019\n]+\u2019")

_NONTERMINAL = re.compile(r"[\w/][\w/^<>-]*")
_TERMINAL = re.compile(r"""[^"\r\n]+|[^'\r\n]+""")
_HEAD = re.compile(rf"({_NONTERMINAL.pattern}?)\s*(?:--?>|→)")
_SPACED_HEAD = re.compile(rf"({_NONTERMINAL.pattern})\s+(?:--?>|→)")
_PART = re.compile(
    rf"\s*(?:(?P<terminal>{QUOTED.pattern})|\[(?P<weight>[^]]*)\]|(?P<bar>\|)"
    rf"|(?P<nonterminal>{_NONTERMINAL.pattern})|(?P<comment>#.*)|(?P<other>\S+))"
)
_PLAIN_CHILDREN = plain_children(rf"""(?:{_NONTERMINAL.pattern}|'[^'\s]+'|"[^"\s]+")""")
_PLAIN_RULE = re.compile(
    rf"^(?P<lhs>{_NONTERMINAL.pattern}) ->{_PLAIN_CHILDREN}(?: \[{PLAIN_WEIGHT}\])?$", re.MULTILINE
)


def read(text: Text) -> Draft:
    draft = Draft(text.name)
    read_lines(_logical_lines(text), draft, partial(_read_line, draft), _PLAIN_RULE)
    draft.refuse_unmarked_terminals(QUOTED.fullmatch)
    unescape = draft.name_of
    draft.name_of = lambda symbol: unescape(symbol[1:-1] if QUOTED.match(symbol) else symbol)
    return draft


def write(table: RuleTable) -> Iterator[str]:
    spelling = spell(table, _NONTERMINAL, _TERMINAL, keep_apart=False)
    names = spelling.names[: table.n_nonterminals] + [
        f'"{word}"' if "'" in word else f"'{word}'"
        for word in spelling.names[table.n_nonterminals :]
    ]
    yield from spelling.header()
    yield f"{START} {names[table.start]}\n"
    for lhs, rhs, weight, pseudocount in table.rows(names):
        # NLTK reads neither an exponent, nor a weight that rounding has left above 1.
        digits = np.format_float_positional(min(weight, 1.0), trim="0")
        rule = " ".join((lhs, "->", *rhs))
        yield f"{pseudocount_directive(pseudocount)}{rule} [{digits}]\n"


def _logical_lines(text: Text) -> Iterator[tuple[int, str]]:
    """Join each line that ends in a backslash to the next."""
    parts: list[str] = []
    number = 0
    for number, raw in text.lines:
        line = raw.strip()
        if line.endswith("\\") and (parts or line[0] != "#"):
            parts.append(line[:-1])
        elif parts or line:
            yield number - len(parts), " ".join([*parts, line]).strip()
            parts = []
    if parts:
        yield number + 1 - len(parts), " ".join(parts).strip()


def _read_line(draft: Draft, line: str, number: int) -> None:
    if line.startswith(("#", "%")):
        first, *rest = line.split()
        if first == MARK:
            read_directive(rest, draft)
        elif first == START and len(rest) == 1:
            draft.start, draft.start_line = rest[0], number
        elif first[0] == "%":
            raise ValueError(f"a directive other than '{START} SYMBOL'")
        return
    # A name may hold an arrow, so blanks decide where there are any.
    head = _SPACED_HEAD.match(line) or _HEAD.match(line)
    if not head:
        raise ValueError("no nonterminal and arrow at the start")
    alternatives = list(_alternatives(line[head.end() :]))
    # NLTK would give the others 0, where everywhere else a missing weight is 1.
    if len({weight is None for _, weight in alternatives}) > 1:
        raise ValueError("only some alternatives have a weight")
    for rhs, weight in alternatives:
        draft.add(head[1], rhs, weight, number)


def _alternatives(text: str) -> Iterator[tuple[list[str], float | None]]:
    rhs: list[str] = []
    weight = None
    for part in _PART.finditer(text):
        if part["comment"]:
            break
        if part["bar"]:
            yield rhs, weight
            rhs, weight = [], None
        elif part["other"]:
            raise ValueError(f"{part['other'][:20]!r} is no nonterminal, quoted terminal or weight")
        elif weight is not None:
            raise ValueError("text after the weight")
        elif part["weight"] is not None:
            weight = parse_number(part["weight"].strip())
        else:
            rhs.append(part["nonterminal"] or part["terminal"])
    yield rhs, weight
