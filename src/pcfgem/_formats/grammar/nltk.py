"""NLTK's grammars: its objects, and its text, ``NP -> Det N [0.6] | 'she' [0.4]``."""

import random
import re
from collections.abc import Callable, Iterator, Set
from typing import Any

import numpy as np

from ..._model.rule import Rule, Terminal
from ..._model.rule_table import RuleTable
from ..._util.optional import import_nltk
from ..._util.reading import Text
from ..numbers import FINITE, parse_count
from .builder import GrammarBuilder
from .scanner import NltkScanner
from .syntax import (
    ANY_ARROWS,
    MARK,
    first_fields,
    pseudocount_directive,
    read_directive,
    read_lines,
    sift,
    spell,
    with_arrow_apart,
)

_START = re.compile(r"%\s*start\s+(\S+)(?:\s+#.*)?")
# Word processors curl the quotes.
QUOTES = {'"': '"', "'": "'", "\u201c": "\u201d", "\u2018": "\u2019"}
_QUOTED = re.compile("|".join(rf"{left}[^{right}\n]*{right}" for left, right in QUOTES.items()))
# A weight that lacks its square brackets, but that can be no nonterminal.
_LOOSE_WEIGHT = (
    rf"(?:[(<{{] ?{FINITE} ?[)>}}]|(?:[#:] ?)?(?=[0-9]*[.,][0-9]){FINITE})(?=\s*(?:[|#;]|$))"
)

_NONTERMINAL = re.compile(r"[\w/][\w/^<>-]*")
_TERMINAL = re.compile(r"""[^"\r\n]+|[^'\r\n]+""")
_HEAD = re.compile(rf"({_NONTERMINAL.pattern}?)\s*(?:--?>|→|::=)")
_SPACED_HEAD = re.compile(rf"({_NONTERMINAL.pattern})\s+(?:--?>|→|::=)")
_PART = re.compile(
    rf"\s*(?:(?P<terminal>{_QUOTED.pattern})|\[(?P<weight>[^]]*)\]|(?P<bar>\|)"
    rf"|(?P<loose>{_LOOSE_WEIGHT})|(?P<nonterminal>{_NONTERMINAL.pattern})"
    r"|(?P<comment>(?:;\s*)?#.*|;$)|(?P<other>\S+))"
)

# Looking behind only after the opening quote lets the search skip from quote to quote.
_QUOTED_APART = re.compile(
    "|".join(
        rf"{left}(?<![^\s|>→].)[^{right}\n]+{right}(?![^\s|\[])" for left, right in QUOTES.items()
    )
)
# A weight, or a comment.
_NO_SYMBOL = re.compile(rf"\[[-+.,/0-9eE ]*\];?|[ \t](?:#.*|{_LOOSE_WEIGHT})", re.MULTILINE)
_WORD = re.compile(r"(?<!\S)[^\s\[|\\]+")

_SPELLING = (
    "(this is read as NLTK's format: spell nonterminals with letters and digits, as S and not <S>, "
    "and quote every terminal)"
)

# In a long file, a sample of lines decides if one kind of terminal is this much commoner.
_SAMPLE_SIZE = 10_000
_DECISIVE_RATIO = 100


def starts(line: str) -> bool:
    return _START.match(line) is not None


def fits(lines: list[str]) -> bool:
    """Whether most terminals are in quotes."""
    if not _QUOTED_APART.search("\n".join(lines)):
        return False
    known = first_fields(lines) | ANY_ARROWS | {"''", '""'}
    # Counting takes longer than reading, and a one-sided sample leaves no doubt.
    if len(lines) > _SAMPLE_SIZE:
        quoted, bare = _count_terminals(random.Random(0).sample(lines, _SAMPLE_SIZE), known)
        if max(quoted, bare) >= _DECISIVE_RATIO * (min(quoted, bare) + 1):
            return quoted > bare
    quoted, bare = _count_terminals(lines, known)
    return quoted > bare


def _count_terminals(lines: list[str], known: set[str]) -> tuple[int, int]:
    """Count the symbols that stand in quotes, and the others that are not known."""
    bare, n_quoted = _QUOTED_APART.subn(" ", "\n".join(lines))
    return n_quoted, sum(
        word not in known and "->" not in word for word in _WORD.findall(_NO_SYMBOL.sub(" ", bare))
    )


def read(text: Text) -> GrammarBuilder:
    builder = GrammarBuilder(text.name)
    read_lines(_logical_lines(text, builder), builder, _read_line)
    settle_symbols(builder, _QUOTED.fullmatch, {left + right for left, right in QUOTES.items()})
    unescape = builder.name_of
    builder.name_of = lambda symbol: unescape(symbol[1:-1] if symbol[0] in QUOTES else symbol)
    return builder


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


def rules_from_nltk(grammar: Any) -> Iterator[Rule]:
    for production in grammar.productions():
        rhs = (
            str(symbol.symbol()) if hasattr(symbol, "symbol") else Terminal(symbol)
            for symbol in production.rhs()
        )
        weight = production.prob() if hasattr(production, "prob") else 1.0
        yield Rule(str(production.lhs().symbol()), tuple(rhs), weight)


def settle_symbols(
    builder: GrammarBuilder, is_terminal: Callable[[str], object], empty: Set[str]
) -> None:
    """Deal with what NLTK alone allows: `empty` terminals, and nonterminals with no rule."""
    if rows := builder.rows_with(empty):
        builder.warn(
            "the empty terminal was read as no word, where NLTK's parsers want an empty token; "
            "leave it out to mean the same to both",
            [row.line for row in rows],
        )
        builder.rewrite(
            row._replace(rhs=tuple(child for child in row.rhs if child not in empty))
            for row in builder.rows()
        )
    builder.close_undefined(is_terminal, "terminals need quotes")


def table_to_nltk(table: RuleTable) -> Any:
    nltk = import_nltk()
    table = table.select(table.weights > 0)
    symbols = [*map(nltk.Nonterminal, table.signature.nonterminals), *table.signature.terminals]
    productions = [
        nltk.ProbabilisticProduction(lhs, rhs, prob=weight)
        for lhs, rhs, weight, _ in table.rows(symbols)
    ]
    return nltk.PCFG(symbols[table.start], productions)


def _logical_lines(text: Text, builder: GrammarBuilder) -> Iterator[tuple[int, str]]:
    """Yield the lines that are not plain, joining each that ends in a backslash to the next."""
    for number, raw in sift(text.lines, builder, NltkScanner):
        parts = [raw.strip()]
        while parts[-1].endswith("\\") and not parts[0].startswith("#"):
            # Straight from the text, since a continuation may look like a plain rule.
            _, following = next(text.lines, (0, ""))
            parts[-1:] = parts[-1][:-1], following.strip()
        if parts != [""]:
            yield number, " ".join(parts).strip()


def _read_line(builder: GrammarBuilder, line: str, number: int) -> None:
    if line.startswith(("#", "%")):
        first, *rest = line.split()
        if first == MARK:
            read_directive(rest, builder)
        elif start := _START.fullmatch(line):
            builder.start, builder.start_line = start[1], number
        elif first[0] == "%":
            raise ValueError("a directive other than '%start SYMBOL'")
        return
    # A name may hold an arrow, so blanks decide where there are any.
    head = _SPACED_HEAD.match(line) or _HEAD.match(line)
    if not head and builder.start is None and _NONTERMINAL.fullmatch(line):
        builder.start, builder.start_line = line, number
        return
    if not head and not ANY_ARROWS.isdisjoint((fields := with_arrow_apart(line.split()))[1:2]):
        raise ValueError(f"{fields[0][:20]!r} is no nonterminal {_SPELLING}")
    if not head:
        raise ValueError("no nonterminal and arrow at the start")
    alternatives = list(_alternatives(line[head.end() :]))
    # NLTK would give the others 0, where everywhere else a missing weight is 1.
    if len({weight is None for _, weight in alternatives}) > 1:
        raise ValueError("only some alternatives have a weight")
    for rhs, weight in alternatives:
        builder.add(head[1], rhs, weight, number)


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
            cause = "is no nonterminal, quoted terminal or weight"
            raise ValueError(f"{part['other'][:20]!r} {cause} {_SPELLING}")
        elif weight is not None:
            raise ValueError("text after the weight")
        elif part["loose"]:
            weight = parse_count(part["loose"].strip("(<{#: }>)"))
        elif part["weight"] is not None:
            weight = parse_count(part["weight"].strip())
        else:
            rhs.append(part["nonterminal"] or part["terminal"])
    yield rhs, weight
