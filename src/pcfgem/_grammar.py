"""The probabilistic context-free grammar."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from functools import cached_property

from ._draft import Draft
from ._formats import pcfg
from ._formats.reading import StrPath, open_text, string_text
from ._formats.writing import write_text
from ._rule import Rule
from ._rule_table import RuleTable
from ._signature import Signature


class Grammar:
    """A probabilistic context-free grammar. It never changes: training returns a new one.

    A symbol with no rule is a terminal. Duplicate rules are summed, and the weights are
    normalised for each left-hand side.

    Parameters
    ----------
    rules : iterable of Rule
    start : str, optional
        The start symbol; by default, the left-hand side of the first rule.

    Raises
    ------
    InputError
        If the rules do not make a grammar. Its line is the rule's number, counted from 1.
    """

    def __init__(self, rules: Iterable[Rule], start: str | None = None) -> None:
        draft = Draft("<rules>")
        if start is not None:
            draft.start = pcfg.check_symbol(start, draft.source)
        for number, rule in enumerate(rules, 1):
            lhs = pcfg.check_lhs(rule.lhs, draft.source, number)
            rhs = tuple(pcfg.check_symbol(name, draft.source, number) for name in rule.rhs)
            draft.add(lhs, rhs, rule.weight, number)
        self._table = draft.finish()

    @classmethod
    def load(cls, path: StrPath, *, encoding: str | None = None) -> Grammar:
        """Read a grammar file; ``-`` is standard input. `encoding` is for legacy code pages."""
        with open_text(path, encoding) as text:
            return cls._from_table(pcfg.read(text).finish())

    @classmethod
    def from_string(cls, text: str) -> Grammar:
        """Read a grammar from the text of a grammar file."""
        return cls._from_table(pcfg.read(string_text(text)).finish())

    @classmethod
    def _from_table(cls, table: RuleTable) -> Grammar:
        grammar = cls.__new__(cls)
        grammar._table = table
        return grammar

    def save(self, path: StrPath) -> None:
        """Write the grammar, without its rules of weight zero; ``-`` is standard output.

        An existing file is replaced whole or not at all.
        """
        write_text(path, str(self))

    @property
    def start(self) -> str:
        """The start symbol."""
        return self.signature.name(self._table.start)

    @property
    def signature(self) -> Signature:
        """The nonterminals and the terminals."""
        return self._table.signature

    @cached_property
    def rules(self) -> tuple[Rule, ...]:
        """The rules, in the order in which they were given."""
        table, name = self._table, self.signature.name
        children = tuple(map(name, table.rhs.tolist()))
        bounds = itertools.pairwise(table.offsets.tolist())
        return tuple(
            Rule(name(lhs), children[begin:end], weight)
            for lhs, (begin, end), weight in zip(
                table.lhs.tolist(), bounds, table.weights.tolist(), strict=True
            )
        )

    def __len__(self) -> int:
        return len(self._table)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Grammar):
            return NotImplemented
        return self.start == other.start and set(self.rules) == set(other.rules)

    def __hash__(self) -> int:
        return hash((self.start, frozenset(self.rules)))

    def __str__(self) -> str:
        return pcfg.write(self.start, self.rules)

    def __repr__(self) -> str:
        return f"<Grammar start={self.start!r} rules={len(self)}>"


def as_grammar(grammar: Grammar | StrPath) -> Grammar:
    return grammar if isinstance(grammar, Grammar) else Grammar.load(grammar)
