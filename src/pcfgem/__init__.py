"""Learn probabilistic context-free grammars from text by inside-outside EM.

The names in ``__all__`` and in those of `dependency`, `dyna` and `tagging` are public.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from . import dependency as dependency
    from . import dyna as dyna
    from . import tagging as tagging
    from ._corpus import Corpus as Corpus
    from ._errors import InputError as InputError
    from ._errors import PcfgemError as PcfgemError
    from ._grammar import Grammar as Grammar
    from ._inference.checking import Findings as Findings
    from ._inference.checking import check as check
    from ._inference.parser import Parser as Parser
    from ._inference.sampling import sample as sample
    from ._recursive.calculator import InsideOutsideCalculator as InsideOutsideCalculator
    from ._rule import Rule as Rule
    from ._rule import Terminal as Terminal
    from ._signature import Signature as Signature
    from ._training.expectation import ExpectedCounts as ExpectedCounts
    from ._training.expectation import expected_counts as expected_counts
    from ._training.history import Iteration as Iteration
    from ._training.history import TrainingResult as TrainingResult
    from ._training.initial import random_grammar as random_grammar
    from ._training.skipping import SkippedSentence as SkippedSentence
    from ._training.trainer import Trainer as Trainer
    from ._training.trainer import train as train
    from ._tree import Tree as Tree
    from ._treebank.evaluation import Evaluation as Evaluation
    from ._treebank.evaluation import evaluate as evaluate
    from ._treebank.induction import induce as induce

__version__ = "0.1.0"

# Each name is imported on first use, so that a command loads only what it needs.
_HOMES = {
    "Corpus": "_corpus",
    "Evaluation": "_treebank.evaluation",
    "ExpectedCounts": "_training.expectation",
    "Findings": "_inference.checking",
    "Grammar": "_grammar",
    "InputError": "_errors",
    "InsideOutsideCalculator": "_recursive.calculator",
    "Iteration": "_training.history",
    "Parser": "_inference.parser",
    "PcfgemError": "_errors",
    "Rule": "_rule",
    "Signature": "_signature",
    "SkippedSentence": "_training.skipping",
    "Terminal": "_rule",
    "Trainer": "_training.trainer",
    "TrainingResult": "_training.history",
    "Tree": "_tree",
    "check": "_inference.checking",
    "evaluate": "_treebank.evaluation",
    "expected_counts": "_training.expectation",
    "induce": "_treebank.induction",
    "random_grammar": "_training.initial",
    "sample": "_inference.sampling",
    "train": "_training.trainer",
}
_PARTS = ("dependency", "dyna", "tagging")

if not TYPE_CHECKING:
    __all__ = list(_HOMES)

    def __getattr__(name: str) -> object:
        if name in _PARTS:
            return _import_module(f".{name}", __name__)
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(_import_module(f".{_HOMES[name]}", __name__), name)

    def __dir__() -> list[str]:
        return [*__all__, *_PARTS, "__version__"]
