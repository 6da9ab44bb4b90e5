"""A grammar as flat arrays: the form that the engines and the trainer work on."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from ._arrays import Bools, Floats, Ints, offsets_of, places_in
from ._graph import productive_rules, spread_bits
from ._rule import Rule, Terminal
from ._signature import Signature

# For grammars that pcfgem makes, where a small request can ask for very many.
MAX_GENERATED_RULES = 10_000_000

_Name = TypeVar("_Name")


@dataclass(frozen=True, eq=False)
class RuleTable:
    """Rule r is ``lhs[r] --> rhs[offsets[r]:offsets[r + 1]] [weights[r]]``, in symbol ids.

    The weights need not be normalised. A rule with no pseudocount of its own has NaN.
    """

    signature: Signature
    start: int
    lhs: Ints
    offsets: Ints
    rhs: Ints
    weights: Floats
    pseudocounts: Floats

    def __len__(self) -> int:
        return len(self.lhs)

    @property
    def n_nonterminals(self) -> int:
        return len(self.signature.nonterminals)

    @property
    def n_symbols(self) -> int:
        return len(self.signature)

    @cached_property
    def lengths(self) -> Ints:
        return np.diff(self.offsets)

    @cached_property
    def first_child(self) -> Ints:
        return self.rhs[self.offsets[:-1]]

    @cached_property
    def last_child(self) -> Ints:
        return self.rhs[self.offsets[1:] - 1]

    @property
    def is_lexical(self) -> Bools:
        """Which rules have one child, a terminal."""
        lexical: Bools = (self.lengths == 1) & (self.first_child >= self.n_nonterminals)
        return lexical

    @property
    def is_unary(self) -> Bools:
        """Which rules have one child, a nonterminal."""
        unary: Bools = (self.lengths == 1) & (self.first_child < self.n_nonterminals)
        return unary

    @property
    def is_inner_terminal(self) -> Bools:
        """Which symbols are terminals that stand in a rule with other children."""
        inner = np.zeros(self.n_symbols, np.bool_)
        places = np.flatnonzero(self.rhs >= self.n_nonterminals)
        rules = np.searchsorted(self.offsets, places, side="right") - 1
        inner[self.rhs[places[self.lengths[rules] > 1]]] = True
        return inner

    @property
    def is_productive(self) -> Bools:
        """Which rules derive some string of terminals with a positive weight."""
        return productive_rules(self.n_nonterminals, self.lhs, self.offsets, self.rhs, self.weights)

    @property
    def is_reachable(self) -> Bools:
        """Which symbols the start symbol leads to."""
        reached = np.zeros(self.n_symbols, np.uint64)
        reached[self.start] = 1
        spread_bits(reached, np.repeat(self.lhs, self.lengths), self.rhs)
        return reached.astype(np.bool_)

    def rows(
        self, names: Sequence[_Name]
    ) -> Iterator[tuple[_Name, tuple[_Name, ...], float, float]]:
        """Yield each rule's parent, children, weight and pseudocount, under these names."""
        children = tuple(map(names.__getitem__, self.rhs.tolist()))
        return zip(
            map(names.__getitem__, self.lhs.tolist()),
            (children[begin:end] for begin, end in itertools.pairwise(self.offsets.tolist())),
            self.weights.tolist(),
            self.pseudocounts.tolist(),
            strict=True,
        )

    def rules(self) -> Iterator[Rule]:
        nonterminals = set(self.signature.nonterminals)
        terminals = [
            Terminal(word) if word in nonterminals or word.split() != [word] else word
            for word in self.signature.terminals
        ]
        for lhs, rhs, weight, own in self.rows([*self.signature.nonterminals, *terminals]):
            yield Rule(lhs, rhs, weight, pseudocount=None if math.isnan(own) else own)

    def sum_by_lhs(self, values: Floats) -> Floats:
        """Add up one value a rule, for each nonterminal."""
        return np.bincount(self.lhs, values, self.n_nonterminals).astype(np.float64)

    def reweighted(self, weights: Floats) -> RuleTable:
        return replace(self, weights=weights)

    def renumbered(self, order: Ints) -> RuleTable:
        """Put the nonterminals in this order. The signature stays, so their names are lost."""
        new_id = np.arange(self.n_symbols)
        new_id[: len(order)] = places_in(order)
        return replace(
            self, start=int(new_id[self.start]), lhs=new_id[self.lhs], rhs=new_id[self.rhs]
        )

    def mirrored(self) -> RuleTable:
        """Return the table that derives each string backwards."""
        ends = np.repeat(self.offsets[:-1] + self.offsets[1:] - 1, self.lengths)
        return replace(self, rhs=self.rhs[ends - np.arange(len(self.rhs))])

    def select(self, keep: Bools) -> RuleTable:
        """Return a table of the rules to keep, and of their symbols alone."""
        if keep.all():
            return self
        lhs, rhs = self.lhs[keep], self.rhs[np.repeat(keep, self.lengths)]
        used = np.zeros(self.n_symbols, np.bool_)
        used[lhs] = used[rhs] = True
        names = tuple(map(self.signature.name, np.flatnonzero(used).tolist()))
        n_nonterminals = np.count_nonzero(used[: self.n_nonterminals])
        new_id = np.cumsum(used) - 1
        return RuleTable(
            Signature(names[:n_nonterminals], names[n_nonterminals:]),
            int(new_id[self.start]),
            new_id[lhs],
            offsets_of(self.lengths[keep]),
            new_id[rhs],
            self.weights[keep],
            self.pseudocounts[keep],
        )
