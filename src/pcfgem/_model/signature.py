"""The numbering of a grammar's symbols."""

from dataclasses import dataclass
from functools import cached_property


@dataclass(frozen=True)
class Signature:
    """Numbers a grammar's symbols from 0.

    Attributes
    ----------
    nonterminals, terminals : tuple of str
    """

    nonterminals: tuple[str, ...]
    terminals: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.nonterminals) + len(self.terminals)

    def name(self, symbol: int) -> str:
        """Return the name of the symbol with this id."""
        return self._names[symbol]

    def nonterminal_id(self, name: str) -> int | None:
        """Return the id of this nonterminal, or None if there is none."""
        return self._nonterminal_ids.get(name)

    def terminal_id(self, name: str) -> int | None:
        """Return the id of this terminal, or None if there is none."""
        return self._terminal_ids.get(name)

    @cached_property
    def _names(self) -> tuple[str, ...]:
        return self.nonterminals + self.terminals

    @cached_property
    def _nonterminal_ids(self) -> dict[str, int]:
        return {name: i for i, name in enumerate(self.nonterminals)}

    @cached_property
    def _terminal_ids(self) -> dict[str, int]:
        return {name: i for i, name in enumerate(self.terminals, len(self.nonterminals))}
