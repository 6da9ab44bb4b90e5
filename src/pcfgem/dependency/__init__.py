"""Dependency trees from arc scores. The names in ``__all__`` are the public interface."""

from ._decoding import chu_liu_edmonds, eisner
from ._matrix_tree import log_partition, marginals

__all__ = ["chu_liu_edmonds", "eisner", "log_partition", "marginals"]
