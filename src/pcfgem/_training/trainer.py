"""The EM loop."""

import operator
import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from .. import _defaults
from .._corpus import CorpusLike, as_corpus
from .._defaults import MAX_PSEUDOCOUNT, EngineName
from .._errors import count_of
from .._formats.reading import StrPath
from .._grammar import Grammar, as_grammar
from .._log import logger, verbose
from .expectation import Expectation, ProgressCallback
from .history import Iteration, Origin, TrainingResult, rmse
from .maximisation import maximise, without_zero_rules


class _State(NamedTuple):
    """Replaced whole, so that an interruption leaves either all of an iteration or none."""

    result: TrainingResult
    origin: Origin


class Trainer:
    """Inside-outside EM, an iteration at a time. Its arguments are left unchanged.

    Parameters
    ----------
    grammar : Grammar, or path
    corpus : Corpus, path, or iterable of token lists
    prior : float
        A pseudocount, which is added to the count of each rule that has none of its own.
    threads : int, optional
        For the chart engine; all cores by default. It never changes the result.
    engine : {"chart", "recursive"}
    memory_limit : int
        In bytes. A sentence whose chart might be larger is skipped.
    progress : callable, optional
        Called during each E-step with the number of sentences done, and the number to do.
    """

    def __init__(
        self,
        grammar: Grammar | StrPath,
        corpus: CorpusLike,
        *,
        prior: float = 0.0,
        threads: int | None = None,
        engine: EngineName = _defaults.ENGINE,
        memory_limit: int = _defaults.MEMORY_LIMIT,
        progress: ProgressCallback | None = None,
    ) -> None:
        if not 0 <= prior <= MAX_PSEUDOCOUNT:
            raise ValueError(f"prior must be between 0 and {MAX_PSEUDOCOUNT:g}, not {prior}")
        self._prior = prior
        grammar = as_grammar(grammar)
        self._expectation = Expectation(as_corpus(corpus), engine, threads, memory_limit, progress)
        self._state = _State(TrainingResult(grammar=grammar), Origin.of(grammar._table))

    @property
    def result(self) -> TrainingResult:
        """The state after the last finished iteration, also after an interruption."""
        return self._state.result

    def step(self) -> Iteration:
        """Run one iteration, and return its record."""
        began = time.perf_counter()
        result, origin = self._state
        number = len(result.history) + 1

        verbose(2, "Trainer: iteration %d: estimating the rules' counts", number)
        expected = self._expectation.compute(result.grammar)
        verbose(2, "Trainer: iteration %d: maximising", number)
        updated = maximise(result.grammar, expected.counts, self._prior)
        grammar, kept = without_zero_rules(updated)

        record = Iteration(
            iteration=number,
            log_likelihood=expected.log_likelihood,
            rmse=rmse(result.grammar._table, updated._table.weights),
            rmse_from_initial=origin.rmse(updated._table.weights),
            rules=len(grammar),
            parsed=expected.parsed,
            skipped=expected.skipped,
            seconds=time.perf_counter() - began,
        )
        result = TrainingResult(
            grammar=grammar,
            history=(*result.history, record),
            skipped_sentences=expected.skipped_sentences,
        )
        self._state = _State(result, origin.keeping(kept))
        _log_iteration(record)
        return record

    def run(
        self,
        iterations: int | None = None,
        *,
        threshold: float | None = None,
        max_iterations: int = _defaults.MAX_ITERATIONS,
        callback: Callable[[Iteration], object] | None = None,
    ) -> TrainingResult:
        """Run more iterations: three, unless `iterations` or `threshold` says otherwise.

        Parameters
        ----------
        iterations : int, optional
        threshold : float, optional
            Stop once an iteration's RMSE is at or below this. Not with `iterations`.
        max_iterations : int
            Give up on the threshold after this many, with a warning.
        callback : callable, optional
            Called with each iteration's record.
        """
        for _ in range(_iteration_limit(iterations, threshold, max_iterations)):
            record = self.step()
            if callback is not None:
                callback(record)
            if threshold is not None and record.rmse <= threshold:
                self._state = self._state._replace(result=replace(self.result, converged=True))
                break
        if self.result.history:
            _log_outcome(self.result, threshold)
        return self.result


def train(
    grammar: Grammar | StrPath,
    corpus: CorpusLike,
    iterations: int | None = None,
    *,
    threshold: float | None = None,
    max_iterations: int = _defaults.MAX_ITERATIONS,
    prior: float = 0.0,
    threads: int | None = None,
    engine: EngineName = _defaults.ENGINE,
    memory_limit: int = _defaults.MEMORY_LIMIT,
) -> TrainingResult:
    """Train a grammar by inside-outside EM. `Trainer` and `Trainer.run` explain the arguments.

    Raises
    ------
    InputError
        If no sentence can be parsed.
    """
    trainer = Trainer(
        grammar, corpus, prior=prior, threads=threads, engine=engine, memory_limit=memory_limit
    )
    return trainer.run(iterations, threshold=threshold, max_iterations=max_iterations)


def _iteration_limit(iterations: int | None, threshold: float | None, max_iterations: int) -> int:
    if threshold is None:
        if iterations is not None and operator.index(iterations) < 0:
            raise ValueError(f"iterations must be at least 0, not {iterations}")
        return _defaults.ITERATIONS if iterations is None else iterations
    if iterations is not None:
        raise ValueError("give either iterations or threshold, not both")
    if not threshold >= 0:
        raise ValueError(f"threshold must be at least 0, not {threshold}")
    if max_iterations < 1:
        raise ValueError(f"max_iterations must be at least 1, not {max_iterations}")
    return max_iterations


def _log_iteration(record: Iteration) -> None:
    verbose(
        0,
        "iteration %d: log-likelihood %.6f, RMSE %.6g (from initial %.6g), %s, %.2f s",
        record.iteration,
        record.log_likelihood,
        record.rmse,
        record.rmse_from_initial,
        count_of(record.rules, "rule"),
        record.seconds,
    )


def _log_outcome(result: TrainingResult, threshold: float | None) -> None:
    last = result.history[-1]
    done = count_of(last.iteration, "iteration")
    if threshold is not None and result.converged:
        verbose(0, "converged after %s: RMSE %.6g <= %g", done, last.rmse, threshold)
    elif threshold is not None:
        logger.warning("did not converge in %s: RMSE %.6g > %g", done, last.rmse, threshold)
    verbose(
        1,
        "Trainer: completed %s in %.2f s with RMSE %.6g, on %s (%d skipped); "
        "the log-likelihood went from %.6f to %.6f",
        done,
        sum(record.seconds for record in result.history),
        last.rmse,
        count_of(last.parsed, "sentence"),
        last.skipped,
        result.history[0].log_likelihood,
        last.log_likelihood,
    )
