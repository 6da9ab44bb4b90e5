"""The model that `learn` gives, and the loading of a model or a grammar."""

from __future__ import annotations

from ._formats.ensemble import is_model, load_ensemble, save_ensemble
from ._grammar import Grammar, grammar_from
from ._model.ensemble import Ensemble
from ._model.pruning import pruned
from ._util.reading import StrPath
from ._util.validation import check_range


class FactoredModel:
    """A grammar that was learned from text: an even mixture of factored PCFGs. It never changes.

    `learn` makes one, and `load` reads one. Whatever takes a `Grammar` takes it too.

    Parameters
    ----------
    ensemble : object
        Its private content.
    """

    def __init__(self, ensemble: Ensemble) -> None:
        self._ensemble = ensemble

    def save(self, path: StrPath) -> None:
        """Write the model as one versioned file, which holds no code.

        Parameters
        ----------
        path : path
            An existing file is replaced whole or not at all.
        """
        save_ensemble(self._ensemble, path)

    def to_grammar(self, *, prune: float | None = None) -> Grammar:
        """Convert the model to an ordinary grammar.

        Parameters
        ----------
        prune : float, optional
            Keep only the first member, and of its rules those with at least this weight. The
            result is small enough to read, and `train` can refine it.

        Returns
        -------
        Grammar
            Without `prune`, it gives each sentence the probability that the model does.

        Raises
        ------
        InputError
            If that would be over ten million rules.
        """
        check_range("prune", prune, 0, 1)
        if prune is None:
            return grammar_from(self._ensemble.table)
        return grammar_from(pruned(self._ensemble.first_member().table, prune))

    def __repr__(self) -> str:
        members, words = self._ensemble.members, self._ensemble.vocabulary.n_words
        sizes = f"members={len(members)} nonterminals={len(members[0].nonterminals)} words={words}"
        return f"<FactoredModel {sizes}>"


def load(path: StrPath) -> Grammar | FactoredModel:
    """Read a grammar or a model, whichever the file holds.

    Parameters
    ----------
    path : path
        A grammar in any format, or a file that `FactoredModel.save` wrote.

    Returns
    -------
    Grammar or FactoredModel
        `Parser`, `sample` and `check` take either.

    Examples
    --------
    >>> import pcfgem
    >>> pcfgem.load("examples/birds.pcfg").start
    'S'
    """
    return FactoredModel(load_ensemble(path)) if is_model(path) else Grammar.load(path)


def ensemble_of(model: FactoredModel) -> Ensemble:
    return model._ensemble
