"""Grammars, sentences and lattices as facts, with weights for values."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from .._grammar import GrammarLike, table_of
from .._util.reading import clean
from .._util.validation import tokens_of
from ._terms import Argument, Term

_START = "s"


def grammar_facts(grammar: GrammarLike, *, lists: bool = False) -> dict[Term, float]:
    """Turn a grammar's rules into facts.

    Nonterminals are atoms, and terminals are strings. The start symbol is ``s``, and a nonterminal
    of that name takes the start symbol's.

    Parameters
    ----------
    grammar : Grammar, str or path
        The grammar, or its file.
    lists : bool
        Give a rule's children as one list, as Earley's algorithm wants them.

    Returns
    -------
    dict of Term to float
        ``rewrite(parent, child, ...)`` and its probability, in the order of ``grammar.rules``.
        Pass it to `Chart.update` with ``as_weights=True``.

    Examples
    --------
    >>> from pcfgem import dyna
    >>> chart = dyna.Chart(dyna.Program.load("examples/dyna/earley.dyna"))
    >>> chart.update(dyna.grammar_facts("examples/birds.pcfg", lists=True), as_weights=True)
    >>> chart.update(dyna.sentence_facts(["Ada", "waits"]), as_weights=True)
    >>> round(chart.log_value("goal"), 4)
    -4.2767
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
    """Turn a sentence into facts.

    Parameters
    ----------
    tokens : iterable of str
        The sentence's words.

    Returns
    -------
    dict of Term to float
        ``word(token, i, i + 1)`` for each token, and ``end(length)``, each with the weight 1.

    Examples
    --------
    >>> from pcfgem.dyna import sentence_facts
    >>> sentence_facts(["Ada", "waits"])
    {<Term word("Ada",0,1)>: 1.0, <Term word("waits",1,2)>: 1.0, <Term end(2)>: 1.0}
    """
    arcs = [(i, i + 1, token, 1.0) for i, token in enumerate(tokens_of(tokens))]
    return lattice_facts(arcs, [len(arcs)])


def lattice_facts(
    arcs: Iterable[tuple[Argument, Argument, str, float]], finals: Iterable[Argument]
) -> dict[Term, float]:
    """Turn a word lattice into facts. The parsers in ``examples/dyna`` start from the state 0.

    Parameters
    ----------
    arcs : iterable of (source, target, token, weight)
        A state is a number, a string or a `Term`. The weights of equal arcs are summed.
    finals : iterable of states, or mapping from a state to its weight
        The states in which a path may end.

    Returns
    -------
    dict of Term to float
        The weight of ``word(token, source, target)`` for each arc, and of ``end(state)`` for each
        final state.

    Examples
    --------
    >>> from pcfgem.dyna import lattice_facts
    >>> lattice_facts([(0, 1, "Ada", 0.7), (0, 1, "aider", 0.3)], [1])
    {<Term word("Ada",0,1)>: 0.7, <Term word("aider",0,1)>: 0.3, <Term end(1)>: 1.0}
    """
    facts: defaultdict[Term, float] = defaultdict(float)
    for source, target, token, weight in arcs:
        facts[Term("word", clean(token), source, target)] += weight
    weights = finals if isinstance(finals, Mapping) else dict.fromkeys(finals, 1.0)
    return {**facts, **{Term("end", state): weight for state, weight in weights.items()}}
