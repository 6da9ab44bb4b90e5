"""A part-of-speech tagger for any language and tag set.

The names in ``__all__`` are the public interface.
"""

from ._evaluation import Scores, evaluate
from ._reading import read_tagged
from ._statistics import Statistics, statistics
from ._tagger import Tagger

__all__ = ["Scores", "Statistics", "Tagger", "evaluate", "read_tagged", "statistics"]
