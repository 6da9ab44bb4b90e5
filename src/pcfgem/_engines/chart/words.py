"""Finds the lexical rules of a chunk's words, so that no other word's rules cost it anything."""

import numpy as np

from ..._model.rule_table import RuleTable
from ..._util.arrays import Ints, Tokens, group_offsets, int_range, ranges


class WordRules:
    def __init__(self, table: RuleTable) -> None:
        is_lexical = table.is_lexical
        lexical = np.flatnonzero(is_lexical)
        words = table.first_child[lexical]
        self.other_rules = np.flatnonzero(~is_lexical)
        self._rules = lexical[np.argsort(words, kind="stable")]
        self._offsets = group_offsets(words, table.n_symbols)

    def at(self, tokens: Tokens) -> tuple[Ints, Ints]:
        """Pair each position with each lexical rule for its token."""
        begins = self._offsets[tokens]
        sizes = self._offsets[tokens + 1] - begins
        return np.repeat(int_range(len(sizes)), sizes), self._rules[ranges(begins, sizes)]

    def usable_by(self, tokens: Tokens) -> Ints:
        """Return each rule that a sentence of these tokens might have, once."""
        return np.concatenate([self.other_rules, self.at(np.unique(tokens))[1]])
