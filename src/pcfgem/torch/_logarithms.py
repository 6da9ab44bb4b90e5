"""The inside algorithm in logarithms, for scores too far apart for the fast engines.

It takes one sentence, and PyTorch differentiates it. It is slow, but nothing can underflow.
"""

from collections.abc import Callable

import torch
from torch import Tensor


def log_sum(values: Tensor, axes: int | tuple[int, ...]) -> Tensor:
    """Unlike PyTorch's own, its gradient is 0 and not NaN where all values are ``-inf``."""
    largest = values.detach().amax(axes, keepdim=True)
    sums = (values - largest.nan_to_num(neginf=0)).exp().sum(axes)
    return sums.clamp(min=0.5).log() + largest.squeeze(axes)


def dense_inside(terms: Tensor, rules: Tensor, roots: Tensor, spans: Tensor) -> Tensor:
    def parents(lefts: list[Tensor], rights: list[Tensor]) -> Tensor:
        """Only the first split has a word on its left, and only the last one on its right."""
        groups = [slice(1), slice(1, -1), slice(max(len(lefts) - 1, 1), None)]
        return log_sum(torch.stack([group(lefts, rights, g) for g in groups if lefts[g]]), 0)

    def group(lefts: list[Tensor], rights: list[Tensor], splits: slice) -> Tensor:
        left, right, n = torch.stack(lefts[splits]), torch.stack(rights[splits]), len(rules)
        rows = slice(n, None) if lefts[splits][0] is lefts[0] else slice(n)
        columns = slice(n, None) if rights[splits][-1] is rights[-1] else slice(n)
        pairs = log_sum(left[..., None] + right[..., None, :], 0)
        return log_sum(pairs[:, None] + rules[:, rows, columns], (2, 3))

    return _inside(terms, roots, spans, lambda values, _: (values, values), parents)


def factored_inside(
    terms: Tensor, left: Tensor, right: Tensor, roots: Tensor, spans: Tensor
) -> Tensor:
    def messages(values: Tensor, is_word: bool) -> tuple[Tensor, Tensor]:
        own = slice(len(roots), None) if is_word else slice(len(roots))
        return log_sum(values[:, None] + left[:, own], 2), log_sum(
            values[:, None] + right[:, own], 2
        )

    def parents(lefts: list[Tensor], rights: list[Tensor]) -> Tensor:
        return log_sum(torch.stack(lefts) + torch.stack(rights), 0)

    return _inside(terms, roots, spans, messages, parents)


def _inside(
    terms: Tensor,
    roots: Tensor,
    spans: Tensor,
    as_children: Callable[[Tensor, bool], tuple[Tensor, Tensor]],
    parents: Callable[[list[Tensor], list[Tensor]], Tensor],
) -> Tensor:
    """`parents` takes the left and right children of all spans of a width, for each split."""
    n, values = len(terms), terms
    chart: dict[int, tuple[Tensor, Tensor]] = {}
    for width in range(1, n + 1):
        if width > 1:
            count, splits = n - width + 1, range(1, width)
            lefts = [chart[k][0][:count] for k in splits]
            values = parents(lefts, [chart[width - k][1][k:] for k in splits])
        values = values + spans.diagonal(width)[: n - width + 1, None]
        chart[width] = as_children(values, width == 1)
    return log_sum(values[0] + roots, 0)
