"""Dependency trees: decoders for any arc scores, and a parser.

The names in ``__all__`` are the public interface.
"""

from ._decoding import chu_liu_edmonds, eisner
from ._evaluation import AttachmentScores, evaluate
from ._matrix_tree import log_partition, marginals
from ._parser import DependencyParser
from ._reading import read_conllu
from ._sentence import Sentence, Word

__all__ = [
    "AttachmentScores",
    "DependencyParser",
    "Sentence",
    "Word",
    "chu_liu_edmonds",
    "eisner",
    "evaluate",
    "log_partition",
    "marginals",
    "read_conllu",
]
