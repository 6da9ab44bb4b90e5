"""The tree with the fewest expected errors in its labelled brackets, after Goodman."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from .._model.tree import Tree
from .._util.arrays import Floats, Ints, int_range
from .posteriors import Posteriors
from .trees import under


def minimum_risk_tree(
    found: Posteriors, names: Sequence[str], root: str, words: Sequence[str], *, binary: bool
) -> Tree:
    """A bracket costs less in the tree than out of it if it is more likely than not.

    Binary trees all have the same number of brackets, so there the likeliest ones are taken.
    """
    n = len(words)
    chains = _binary_chains(found) if binary else _likely_chains(found)
    gains = np.zeros((n + 1, n + 1))
    for (start, end), entries in chains.items():
        gains[start, end] = sum(found.probabilities[i] - 0.5 * (not binary) for i in entries)
    if binary:
        # A span that no tree has is the last resort, for want of a label.
        gains[gains == 0] = -n
    splits = _best_splits(gains)

    spans = [(0, n)]
    for start, end in spans:
        if end - start > 1:
            spans += [(start, int(splits[start, end])), (int(splits[start, end]), end)]
    built: dict[tuple[int, int], list[Tree | str]] = {}
    for start, end in reversed(spans):
        split = int(splits[start, end])
        children = built[start, split] + built[split, end] if end - start > 1 else [words[start]]
        labels = [names[found.labels[i]] for i in chains.get((start, end), ())]
        if (start, end) == (0, n):
            labels = [label for label in labels if label != root]
        built[start, end] = under(labels, list(children))
    return Tree(root, built[0, n])


def _binary_chains(found: Posteriors) -> dict[tuple[int, int], list[int]]:
    """Give each span its likeliest entry."""
    order = np.argsort(-found.probabilities, kind="stable")
    keys = found.starts * (found.ends.max() + 1) + found.ends
    best = order[np.unique(keys[order], return_index=True)[1]]
    return {(int(found.starts[i]), int(found.ends[i])): [i] for i in best.tolist()}


def _likely_chains(found: Posteriors) -> dict[tuple[int, int], list[int]]:
    """Give each span its entries above one half, and each word that probably has a tag its best."""
    chains = defaultdict(list)
    for i in np.flatnonzero(found.probabilities > 0.5).tolist():
        chains[int(found.starts[i]), int(found.ends[i])].append(i)
    tags = np.flatnonzero(found.tag_probabilities)
    for start in np.unique(found.starts[tags]).tolist():
        candidates = tags[found.starts[tags] == start]
        weights = found.tag_probabilities[candidates]
        chain = chains[start, start + 1]
        if weights.sum() > 0.5 and not any(found.tag_probabilities[i] > 0.5 for i in chain):
            chain.append(int(candidates[np.argmax(weights)]))
    return chains


def _best_splits(gains: Floats) -> Ints:
    """Find the binary bracketing with the most gain. Of splits that tie, take the first."""
    n = len(gains) - 1
    best, splits = gains.copy(), np.zeros(gains.shape, np.int64)
    for width in range(2, n + 1):
        starts = int_range(n - width + 1)
        middles = starts[:, None] + int_range(1, width)
        totals = best[starts[:, None], middles] + best[middles, starts[:, None] + width]
        best[starts, starts + width] += totals.max(axis=1)
        splits[starts, starts + width] = starts + 1 + totals.argmax(axis=1)
    return splits
