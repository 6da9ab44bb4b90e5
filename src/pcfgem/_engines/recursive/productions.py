"""Rewrites a rule table as productions with one or two children and no cycles.

Two kinds of helper symbol make that possible, and neither changes a nonterminal's values:

- ``<B C>`` stands for the end of a longer rule, such as ``A -> X B C``.
- ``A*`` stands for an A that leaves its unary cycle. It takes over A's other rules, and A is
  rewritten as each ``B*`` of the cycle, with the total weight of all the ways from A to B.
  Every way to reach an A then reaches ``A*``, whose outside value is thus the whole of A's.
"""

import numpy as np

from ..._core import ABSENT, PRODUCTION, RuleIndex
from ..._model.rule_table import RuleTable
from ..._model.unary import cycle_closures, in_unary_cycle, to_wide, unary_groups
from ..._util.arrays import Ints, Records, int_range, make_records
from ..._util.trie import suffix_trie


class Productions:
    """The index of a table's productions, and the names of the symbols that they use."""

    def __init__(self, table: RuleTable) -> None:
        self._signature = table.signature
        long = np.flatnonzero(table.lengths > 1)
        self._trie = suffix_trie(
            table.rhs, table.offsets[long] + 1, table.offsets[long + 1], table.n_symbols
        )
        rules = make_records(
            PRODUCTION,
            lhs=table.lhs,
            first=table.first_child,
            second=ABSENT,
            weight=to_wide(table.weights),
            rule=int_range(len(table)),
        )
        rules["second"][long] = self._trie.node_of

        groups = unary_groups(table)
        in_cycle = in_unary_cycle(table, groups)
        self._cyclic = np.unique(table.lhs[in_cycle])
        self._first_exit = table.n_symbols + len(self._trie.rest)
        n_symbols = self._first_exit + len(self._cyclic)
        exit_of = int_range(table.n_nonterminals)
        exit_of[self._cyclic] = int_range(self._first_exit, n_symbols)

        direct = rules[~in_cycle]
        direct["lhs"] = exit_of[direct["lhs"]]
        cycles = [
            _through_cycle(members, exit_of[members], closure)
            for members, closure in cycle_closures(table, groups)
        ]
        productions = np.concatenate([direct, self._rule_endings(), *cycles])
        is_terminal = np.zeros(n_symbols, np.bool_)
        is_terminal[table.n_nonterminals : table.n_symbols] = True
        is_partial = np.zeros(n_symbols, np.bool_)
        is_partial[: self._first_exit] = True
        is_partial[: table.n_nonterminals] = table.is_helper
        self.index = RuleIndex(productions, rules, exit_of, is_terminal, is_partial, table.start)
        self.n_nonterminals = int(np.count_nonzero(~is_terminal))

    def _rule_endings(self) -> Records:
        return make_records(
            PRODUCTION,
            lhs=int_range(len(self._signature), self._first_exit),
            first=self._trie.first,
            second=self._trie.rest,
            weight=to_wide(np.ones(1)),
            rule=ABSENT,
        )

    def name(self, symbol: int) -> str:
        name, n_symbols = self._signature.name, len(self._signature)
        if symbol < n_symbols:
            return name(symbol)
        if symbol >= self._first_exit:
            return name(self._cyclic[symbol - self._first_exit]) + "*"
        sequence = []
        while symbol >= n_symbols:
            sequence.append(name(self._trie.first[symbol - n_symbols]))
            symbol = self._trie.rest[symbol - n_symbols]
        return f"<{' '.join(sequence)} {name(symbol)}>"


def _through_cycle(members: Ints, exits: Ints, closure: Records) -> Records:
    return make_records(
        PRODUCTION,
        lhs=np.repeat(members, len(members)),
        first=np.tile(exits, len(members)),
        second=ABSENT,
        weight=closure.ravel(),
        rule=ABSENT,
    )
