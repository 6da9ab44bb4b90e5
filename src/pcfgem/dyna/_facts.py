"""Grammars, sentences and lattices as facts, with weights for values."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from .._grammar import Grammar, table_of
from .._util.reading import StrPath, clean
from .._util.validation import tokens_of
from ._terms import Argument, Term

_START = "s"


def grammar_facts(grammar: Grammar | StrPath, *, lists: bool = False) -> dict[Term, float]:
    """Return ``rewrite(parent, child, ...)`` for each rule, in the order of ``grammar.rules``.

    Nonterminals are atoms, and terminals are strings. The start symbol is ``s``, and a nonterminal
    of that name takes the start symbol's. With `lists`, the children are one list.
    """
    table = table_of(grammar)
    start = table.signature.name(table.start)
    renamed = {_START: start, start: _START}
    symbols: list[Argument] = [Term(renamed.get(n, n)) for n in table.signature.nonterminals]
    return {
        Term("rewrite", parent, *([list(children)] if lists else children)): weight
        for parent, children, weight, _ in table.rows(symbols + list(table.signature.terminals))
    }


def sentence_facts(tokens: Iterable[str]) -> dict[Term, float]:
    """Return ``word(token, i, i + 1)`` for each token, and ``end(length)``."""
    arcs = [(i, i + 1, token, 1.0) for i, token in enumerate(tokens_of(tokens))]
    return lattice_facts(arcs, [len(arcs)])


def lattice_facts(
    arcs: Iterable[tuple[Argument, Argument, str, float]], finals: Iterable[Argument]
) -> dict[Term, float]:
    """Return ``word(token, source, target)`` for each (source, target, token, weight).

    Each final state gets ``end(state)``, with its weight if `finals` is a mapping.
    The parsers of the paper start from the state 0.
    """
    facts: defaultdict[Term, float] = defaultdict(float)
    for source, target, token, weight in arcs:
        facts[Term("word", clean(token), source, target)] += weight
    weights = finals if isinstance(finals, Mapping) else dict.fromkeys(finals, 1.0)
    return {**facts, **{Term("end", state): weight for state, weight in weights.items()}}
