"""From a derivation to the tree that the user sees."""

from collections.abc import Iterable, Iterator, Sequence

from .._model.markov import Meaning, meaning_of
from .._model.rule_table import RuleTable
from .._model.tree import Tree
from .._util.defaults import MARKOVISED


def meanings(table: RuleTable) -> list[Meaning]:
    """Return what each nonterminal stands for: itself, unless the grammar is markovised."""
    if MARKOVISED not in table.conventions:
        return [Meaning((name,)) for name in table.signature.nonterminals]
    return [meaning_of(name) for name in table.signature.nonterminals]


def under(labels: Sequence[str], children: list[Tree | str]) -> list[Tree | str]:
    """Put a chain of nodes, which may be none, on top of the children."""
    for label in reversed(labels):
        children = [Tree(label, children)]
    return children


class TreeBuilder:
    def __init__(self, table: RuleTable) -> None:
        self._n_nonterminals = table.n_nonterminals
        self._name = table.signature.name
        self._offsets: list[int] = table.offsets.tolist()
        self._rhs: list[int] = table.rhs.tolist()
        self._meanings = meanings(table)
        self.root = "".join(self._meanings[table.start].labels[:1]) or table.signature.name(
            table.start
        )

    def build(self, rules: Iterable[int], words: Iterable[str] | None) -> Tree:
        """Take the rules, each before its children's. The leaves are the words, if given."""
        rules, words = iter(rules), None if words is None else iter(words)
        below_root: tuple[str, ...] = ()
        pending: list[tuple[tuple[str, ...], Iterator[int], list[Tree | str]]] = []
        labels: tuple[str, ...] = ()
        children: list[Tree | str] = []
        symbols = self._children(next(rules))
        while True:
            symbol = next(symbols, None)
            if symbol is None:
                if not pending:
                    return Tree(self.root, under(below_root, children))
                finished = under(labels, children)
                labels, symbols, children = pending.pop()
                children += finished
            elif symbol >= self._n_nonterminals:
                children.append(self._name(symbol) if words is None else next(words))
            else:
                pending.append((labels, symbols, children))
                labels, marked = self._meanings[symbol]
                below_root = below_root or marked
                symbols, children = self._children(next(rules)), []

    def _children(self, rule: int) -> Iterator[int]:
        return iter(self._rhs[self._offsets[rule] : self._offsets[rule + 1]])
