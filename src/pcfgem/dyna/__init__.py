"""Dyna: a dynamic program as a few equations, which are run, differentiated and trained.

It follows Eisner, Goldlust and Smith, *Dyna: A Declarative Language for Implementing Dynamic
Programs* (2004). The names in ``__all__`` are the public interface.
"""

from ._chart import Chart
from ._facts import grammar_facts, lattice_facts, sentence_facts
from ._program import Program
from ._terms import Term
from ._training import Fit, train

__all__ = [
    "Chart",
    "Fit",
    "Program",
    "Term",
    "grammar_facts",
    "lattice_facts",
    "sentence_facts",
    "train",
]
