"""NLTK's grammar format: ``NP -> Det N [0.6] | 'she' [0.4]``, with quoted terminals."""

import re
from collections.abc import Iterator
from functools import partial

import numpy as np

from ..._model.rule_table import RuleTable
from ..._util.reading import Text
from ..numbers import FINITE, parse_count
from .builder import Draft
from .nltk_objects import settle_symbols
from .rule_lines import read_lines, sift
from .scanner import NltkScanner
from .syntax import MARK, pseudocount_directive, read_directive, spell

START = re.compile(r"%\s*start\s+(\S+)(?:\s+#.*)?")
# Word processors curl the quotes.
QUOTES = {'"': '"', "'": "'", "\u201c": "\u201d", "\u2018": "\u2019"}
QUOTED = re.compile("|".join(rf"{left}[^{right}\n]*{right}" for left, right in QUOTES.items()))
# A weight that lacks its square brackets, but that can be no nonterminal.
LOOSE_WEIGHT = (
    rf"(?:[(<{{] ?{FINITE} ?[)>}}]|(?:[#:] ?)?(?=[0-9]*[.,][0-9]){FINITE})(?=\s*(?:[|#;]|$))"
)

_NONTERMINAL = re.compile(r"[\w/][\w/^<>-]*")
_TERMINAL = re.compile(r"""[^"\r\n]+|[^'\r\n]+""")
_HEAD = re.compile(rf"({_NONTERMINAL.pattern}?)\s*(?:--?>|→|::=)")
_SPACED_HEAD = re.compile(rf"({_NONTERMINAL.pattern})\s+(?:--?>|→|::=)")
_PART = re.compile(
    rf"\s*(?:(?P<terminal>{QUOTED.pattern})|\[(?P<weight>[^]]*)\]|(?P<bar>\|)"
    rf"|(?P<loose>{LOOSE_WEIGHT})|(?P<nonterminal>{_NONTERMINAL.pattern})"
    r"|(?P<comment>(?:;\s*)?#.*|;$)|(?P<other>\S+))"
)


def read(text: Text) -> Draft:
    draft = Draft(text.name)
    read_lines(_logical_lines(text, draft), draft, partial(_read_line, draft))
    settle_symbols(draft, QUOTED.fullmatch, {left + right for left, right in QUOTES.items()})
    unescape = draft.name_of
    draft.name_of = lambda symbol: unescape(symbol[1:-1] if symbol[0] in QUOTES else symbol)
    return draft


def write(table: RuleTable) -> Iterator[str]:
    spelling = spell(table, _NONTERMINAL, _TERMINAL, keep_apart=False)
    names = spelling.names[: table.n_nonterminals] + [
        f'"{word}"' if "'" in word else f"'{word}'"
        for word in spelling.names[table.n_nonterminals :]
    ]
    yield from spelling.header()
    yield f"%start {names[table.start]}\n"
    for lhs, rhs, weight, pseudocount in table.rows(names):
        # NLTK reads neither an exponent, nor a weight that rounding has left above 1.
        digits = np.format_float_positional(min(weight, 1.0), trim="0")
        rule = " ".join((lhs, "->", *rhs))
        yield f"{pseudocount_directive(pseudocount)}{rule} [{digits}]\n"


def _logical_lines(text: Text, draft: Draft) -> Iterator[tuple[int, str]]:
    """Yield the lines that are not plain, joining each that ends in a backslash to the next."""
    for number, raw in sift(text.lines, draft, NltkScanner):
        parts = [raw.strip()]
        while parts[-1].endswith("\\") and not parts[0].startswith("#"):
            # Straight from the text, since a continuation may look like a plain rule.
            _, following = next(text.lines, (0, ""))
            parts[-1:] = parts[-1][:-1], following.strip()
        if parts != [""]:
            yield number, " ".join(parts).strip()


def _read_line(draft: Draft, line: str, number: int) -> None:
    if line.startswith(("#", "%")):
        first, *rest = line.split()
        if first == MARK:
            read_directive(rest, draft)
        elif start := START.fullmatch(line):
            draft.start, draft.start_line = start[1], number
        elif first[0] == "%":
            raise ValueError("a directive other than '%start SYMBOL'")
        return
    # A name may hold an arrow, so blanks decide where there are any.
    head = _SPACED_HEAD.match(line) or _HEAD.match(line)
    if not head and draft.start is None and _NONTERMINAL.fullmatch(line):
        draft.start, draft.start_line = line, number
        return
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
        if part["comment"] or (weight is not None and "#" in (part["loose"] or "")):
            break
        if part["bar"]:
            yield rhs, weight
            rhs, weight = [], None
        elif part["other"]:
            raise ValueError(f"{part['other'][:20]!r} is no nonterminal, quoted terminal or weight")
        elif weight is not None:
            raise ValueError("text after the weight")
        elif part["loose"]:
            weight = parse_count(part["loose"].strip("(<{#: }>)"))
        elif part["weight"] is not None:
            weight = parse_count(part["weight"].strip())
        else:
            rhs.append(part["nonterminal"] or part["terminal"])
    yield rhs, weight
