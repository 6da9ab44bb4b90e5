"""Rewrites each rule as its *variants*, in which every child covers at least one word.

Listing every subset of the children would take exponential room. Instead, a variant has one child
or two, and the second may be a *helper*: the end of the rule, whose first child and at least one
more cover words. A helper is never in a unary rule, so brackets can tell it from a constituent.
"""

from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from ..._util.arrays import Bools, Floats, Ints, Tokens, int_range, offsets_of, ranges
from ..._util.errors import InputError
from ..._util.trie import suffix_trie
from ..rule_table import MAX_GENERATED_RULES, RuleTable
from ..signature import Signature

_NONE = -1

_Ids = TypeVar("_Ids", Ints, Tokens)


class _Shapes(NamedTuple):
    """Variants of the rules that have nullable children. Places are indices into `rhs`."""

    parents: Ints
    firsts: Ints  # the place of the first child
    seconds: Ints  # of the second, or of its first if it is a helper; or NONE
    second_ids: Ints  # or NONE
    begins: Ints  # all other children from here ...
    ends: Ints  # ... to here are left out


class Variants:
    """The variants of a table's rules. Equal ones share a rule of the new table.

    Attributes
    ----------
    table
        The new table, whose weights are all 0 as yet.
    origins
        For each variant, the rule whose weight it takes, or -1 if it is a helper's.
    targets
        For each variant, its rule in the new table.
    """

    def __init__(self, table: RuleTable) -> None:
        # Whatever can be empty under any weights counts, so that the variants serve them all.
        self._table = table = replace(table, weights=np.ones(len(table)))
        affected = table.count_children(table.is_nullable[table.rhs]) > 0
        places = np.flatnonzero(affected[table.owners])
        self._helper_at, self._helper_places = _helpers(table, places)
        shapes = _Shapes(*map(np.concatenate, zip(*self._shapes(places), strict=True)))

        _refuse_beyond_limit(int((shapes.ends - shapes.begins).sum()) // 3)
        covered = ranges(shapes.begins, shapes.ends - shapes.begins)
        users = np.repeat(int_range(len(shapes.parents)), shapes.ends - shapes.begins)
        left_out = (covered != shapes.firsts[users]) & (covered != shapes.seconds[users])
        self._left_out, self._left_out_by = table.rhs[covered[left_out]], users[left_out]

        kept = np.flatnonzero(~affected & (table.lengths > 0))
        own = np.where(shapes.parents < table.n_nonterminals, table.owners[shapes.firsts], _NONE)
        self.origins = np.concatenate([own, kept])
        self.table, self.targets = self._tabulate(shapes, kept)

    def sum_left_out(self, values: Floats) -> Floats:
        """Add up, for each variant, the values of the symbols that it leaves out."""
        sums = np.bincount(self._left_out_by, values[self._left_out], len(self.origins))
        return sums.astype(np.float64)

    def times_left_out(self, counts: Floats) -> Floats:
        """Add up, for each symbol, the counts of the variants that leave it out."""
        sums = np.bincount(self._left_out, counts[self._left_out_by], self._table.n_symbols)
        return sums.astype(np.float64)

    def _shapes(self, places: Ints) -> list[_Shapes]:
        table = self._table
        begins, ends = table.offsets[table.owners], table.offsets[table.owners + 1]
        solid = np.append(np.flatnonzero(~table.is_nullable[table.rhs]), len(table.rhs))
        next_solid = solid[np.searchsorted(solid, int_range(len(table.rhs)), side="right")]
        can_lead: Bools = solid[np.searchsorted(solid, begins)] >= int_range(len(table.rhs))
        can_end: Bools = next_solid >= ends
        ids = self.new_ids(table.rhs)

        def pairs(firsts: Ints, parents: Ints, starts: Ints) -> list[_Shapes]:
            n_seconds = np.minimum(next_solid[firsts], ends[firsts] - 1) - firsts
            _refuse_beyond_limit(int(n_seconds.sum()))
            seconds = ranges(firsts + 1, n_seconds)
            firsts, parents, starts = (np.repeat(a, n_seconds) for a in (firsts, parents, starts))
            return [
                _Shapes(*(a[keep] for a in (parents, firsts, seconds, children, starts, stops)))
                for keep, children, stops in [
                    (can_end[seconds], ids[seconds], ends[seconds]),
                    (self._helper_at[seconds] != _NONE, self._helper_at[seconds], seconds),
                ]
            ]

        leaders, inner = places[can_lead[places]], self._helper_places
        alone = leaders[can_end[leaders]]
        lhs, none = table.lhs[table.owners], np.full(len(alone), _NONE, np.int64)
        return [
            _Shapes(lhs[alone], alone, none, none, begins[alone], ends[alone]),
            *pairs(leaders, lhs[leaders], begins[leaders]),
            *pairs(inner, self._helper_at[inner], inner),
        ]

    def new_ids(self, symbols: _Ids) -> _Ids:
        """Return the symbols' ids in the new table, where the helpers precede the terminals."""
        shifted = symbols.copy()
        shifted[symbols >= self._table.n_nonterminals] += len(self._helper_places)
        return shifted

    def _tabulate(self, shapes: _Shapes, kept: Ints) -> tuple[RuleTable, Ints]:
        old = self._table
        ids = self.new_ids(old.rhs)
        pairs = np.stack([ids[shapes.firsts], shapes.second_ids], axis=1)
        lhs = np.concatenate([shapes.parents, old.lhs[kept]])
        lengths = np.concatenate([1 + (shapes.seconds != _NONE), old.lengths[kept]])
        rhs = np.append(pairs[pairs != _NONE], ids[ranges(old.offsets[kept], old.lengths[kept])])
        names = old.signature.nonterminals + tuple(map(self._name, self._helper_places.tolist()))
        signature = Signature(names, old.signature.terminals)

        offsets = offsets_of(lengths)
        keys = suffix_trie(rhs, offsets[:-1], offsets[1:], len(signature)).node_of * len(names)
        _, firsts, targets = np.unique(keys + lhs, return_index=True, return_inverse=True)
        rhs, offsets = rhs[ranges(offsets[firsts], lengths[firsts])], offsets_of(lengths[firsts])
        zeros, unset = np.zeros(len(firsts)), np.full(len(firsts), np.nan)
        table = RuleTable(
            signature, old.start, lhs[firsts], offsets, rhs, zeros, unset, old.conventions
        )
        return replace(table, n_helpers=len(self._helper_places)), targets

    def _name(self, place: int) -> str:
        """Name a helper, for the trace."""
        table = self._table
        ending = table.rhs[place : table.offsets[table.owners[place] + 1]].tolist()
        return f"<{' '.join(map(table.signature.name, ending[:9]))}{' ...' * (len(ending) > 9)}>"


def _helpers(table: RuleTable, places: Ints) -> tuple[Ints, Ints]:
    """Return the helper that starts at each place, and a place for each. Rules share endings."""
    begins, ends = table.offsets[table.owners[places]], table.offsets[table.owners[places] + 1]
    inner = (begins < places) & (places < ends - 1)
    endings = suffix_trie(table.rhs, places[inner], ends[inner], table.n_symbols).node_of
    _, firsts, numbers = np.unique(endings, return_index=True, return_inverse=True)
    helper_at = np.full(len(table.rhs), _NONE, np.int64)
    helper_at[places[inner]] = table.n_nonterminals + numbers
    return helper_at, places[inner][firsts]


def _refuse_beyond_limit(size: int) -> None:
    if size > MAX_GENERATED_RULES:
        raise InputError(f"leaving out the empty children takes over {MAX_GENERATED_RULES:,} rules")
