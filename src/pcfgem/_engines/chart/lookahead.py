"""FIRST and FOLLOW sets, with which the kernels skip what the next word rules out.

Words fall into categories: each nonterminal with lexical rules is one, and so is each terminal
that stands in a longer rule. Categories share the bits of one mask when there are too many,
which skips less but never too much.
"""

from typing import NamedTuple

import numpy as np

from ..._model.rule_table import RuleTable
from ..._util.arrays import Masks
from ..._util.graph import spread_bits

# The highest bit of a mask; the categories have those below.
_END_OF_SENTENCE = 63
_MOST_PAIRS = 2**22  # of masks that are compared, which bounds the time and the memory


class Lookahead(NamedTuple):
    first: Masks  # the categories that a symbol can begin with; a terminal's own categories
    follow: Masks  # the categories that can come right after a symbol


def find_lookahead(table: RuleTable) -> Lookahead:
    lexical = table.is_lexical
    preterminals, words = table.lhs[lexical], table.first_child[lexical]
    is_category = table.is_inner_terminal.copy()
    is_category[preterminals] = True
    bits = (np.cumsum(is_category) % _END_OF_SENTENCE).astype(np.uint64)
    own = is_category.astype(np.uint64) << bits

    first = own.copy()
    spread_bits(first, table.first_child[~lexical], table.lhs[~lexical])
    np.bitwise_or.at(first, words, own[preterminals])

    has_next = np.ones(len(table.rhs), np.bool_)
    has_next[table.offsets[1:] - 1] = False
    places = np.flatnonzero(has_next)
    follow = np.zeros(table.n_symbols, np.uint64)
    follow[table.start] = 1 << _END_OF_SENTENCE
    np.bitwise_or.at(follow, table.rhs[places], first[table.rhs[places + 1]])
    spread_bits(follow, table.lhs, table.last_child)
    return Lookahead(first, follow)


def most_needed(needs: Masks, words: Masks) -> int:
    """Bound how many of the needs any one word, or the end of the sentence, meets."""
    kinds, sizes = np.unique(needs, return_counts=True)
    words = np.append(np.unique(words), np.uint64(1 << _END_OF_SENTENCE))
    if len(kinds) * len(words) > _MOST_PAIRS:
        return len(needs)
    return int((((words[:, np.newaxis] & kinds) != 0) @ sizes).max())
