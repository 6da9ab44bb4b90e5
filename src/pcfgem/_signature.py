"""The numbering of a grammar's symbols."""

from collections.abc import Iterable


class Signature:
    """Numbers a grammar's symbols: the nonterminals from 0, and the terminals after them.

    Attributes
    ----------
    nonterminals, terminals : tuple of str
        The names, in the order of their ids.
    """

    def __init__(self, nonterminals: Iterable[str], terminals: Iterable[str]) -> None:
        self.nonterminals = tuple(nonterminals)
        self.terminals = tuple(terminals)
        self._names = self.nonterminals + self.terminals
        self._nonterminal_ids = {name: i for i, name in enumerate(self.nonterminals)}
        self._terminal_ids = {
            name: i for i, name in enumerate(self.terminals, len(self.nonterminals))
        }

    def __len__(self) -> int:
        return len(self._names)

    def name(self, symbol: int) -> str:
        """Return the name of the symbol with this id."""
        return self._names[symbol]

    def nonterminal_id(self, name: str) -> int | None:
        """Return the id of this nonterminal, or None if there is none."""
        return self._nonterminal_ids.get(name)

    def terminal_id(self, name: str) -> int | None:
        """Return the id of this terminal, or None if there is none."""
        return self._terminal_ids.get(name)
