"""Sequences of symbols that share their endings."""

from dataclasses import dataclass

import numpy as np

from .arrays import Ints


@dataclass(frozen=True, eq=False)
class SuffixTrie:
    """Nodes that each stand for a sequence: one symbol, `first`, and then a shorter node, `rest`.

    The nodes below `n_symbols` are the symbols themselves, and have no entry in the arrays.
    The others follow by length, and then by `rest`, so `rest` is sorted.
    """

    first: Ints
    rest: Ints
    node_of: Ints  # for each given sequence


def suffix_trie(symbols: Ints, begins: Ints, ends: Ints, n_symbols: int) -> SuffixTrie:
    """Build the trie of the sequences ``symbols[begin:end]``, none of which is empty."""
    node_of = symbols[ends - 1]
    levels = [np.empty(0, np.int64)]
    n_nodes, length = n_symbols, 2
    longer = np.flatnonzero(ends - begins >= length)
    while len(longer):
        pairs = node_of[longer] * n_symbols + symbols[ends[longer] - length]
        level, place = np.unique(pairs, return_inverse=True)
        node_of[longer] = n_nodes + place
        levels.append(level)
        n_nodes, length = n_nodes + len(level), length + 1
        longer = longer[ends[longer] - begins[longer] >= length]
    rest, first = np.divmod(np.concatenate(levels), n_symbols)
    return SuffixTrie(first, rest, node_of)
