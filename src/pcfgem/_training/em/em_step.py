"""One run: where it starts, how it takes an iteration, and what it is worth."""

import math
import sys
import time
from dataclasses import replace

import numpy as np

from ..._grammar import Grammar, grammar_from, table_of
from ..._model.lexicon import reads_any_word
from ..._model.rule_table import RuleTable
from ..._util.arrays import int_range
from ..._util.errors import InputError
from ..._util.log import logger, verbose
from ..history import Iteration, rmse
from ..stopping import Merit, heldout_merit
from .e_step import Expectation, Skipped, Survey
from .m_step import maximise, prune, without_zero_rules
from .methods import Estimator
from .options import Method
from .perturbation import jittered
from .state import Run, Snapshot


class Climber:
    """Makes each run from the one before. It has no state of its own, not even a random one."""

    def __init__(
        self, grammar: Grammar, method: Method, training: Expectation, heldout: Expectation | None
    ) -> None:
        self._grammar = grammar
        self._method = method
        self._training = training
        self._heldout = heldout
        self._estimator = Estimator(method, training)

    def start(self, restart: int) -> Run:
        table = self._starting_table(restart)
        grammar = self._grammar if table is table_of(self._grammar) else grammar_from(table)
        snapshot = Snapshot(0, grammar, int_range(len(table)))
        return Run(restart=restart, current=snapshot, kept=snapshot)

    def iterate(self, run: Run) -> Run:
        began, method = time.perf_counter(), self._method
        number, before = len(run.history) + 1, run.current.grammar
        if number == 1 and self._heldout is not None:
            self._heldout.survey(before, {}, with_counts=False)  # Fail before the long part.

        verbose(2, "Trainer: iteration %d: estimating the rules' counts", number)
        survey, counts, lower_bound = self._estimator.estimate(
            before, run.counts, self._left_out(run), number, self._random(run.restart, number)
        )
        verbose(2, "Trainer: iteration %d: maximising", number)
        updated = prune(maximise(table_of(before), counts, method.prior), method.prune)
        grammar, kept = without_zero_rules(before, updated)
        if reads_any_word(table_of(before)) and not reads_any_word(table_of(grammar)):
            logger.warning("unknown words have lost their class; a small --prior keeps it")
        heldout = self._survey_heldout(grammar, run)

        record = Iteration(
            iteration=number,
            log_likelihood=survey.log_likelihood,
            rmse=rmse(table_of(before), updated.weights),
            rmse_from_initial=self._rmse_from_start(run, updated),
            rules=len(grammar),
            parsed=len(survey.parsed),
            skipped=len(survey.skipped),
            seconds=time.perf_counter() - began,
            lower_bound=lower_bound,
            heldout_log_likelihood=None if heldout is None else heldout.log_likelihood,
            heldout_skipped=None if heldout is None else len(heldout.skipped),
            restart=run.restart if method.restarts > 1 else None,
        )
        current = Snapshot(number, grammar, run.current.places[kept])
        return replace(
            run,
            current=current,
            kept=current if self._is_best_so_far(record, run) else run.kept,
            counts=counts[kept],
            history=(*run.history, record),
            skipped=survey.skipped,
            heldout_skipped={} if heldout is None else heldout.skipped,
            converged=False,
        )

    def merit(self, run: Run) -> Merit:
        """Judge a run by held-out sentences, or its bound on the evidence, or its likelihood."""
        if run.history:
            record = run.history[run.kept.iteration - 1]
            if (merit := heldout_merit(record)) is not None:
                return merit
            if self._method.variational and record.lower_bound is not None:
                return Merit(-record.skipped, record.lower_bound)
        try:
            survey = self.survey(run)
        except InputError:  # Pruning has left it nothing.
            return Merit(-sys.maxsize, -math.inf)
        return Merit(-len(survey.skipped), survey.log_likelihood)

    def survey(self, run: Run) -> Survey:
        return self._training.survey(run.kept.grammar, self._left_out(run), with_counts=False)

    def _survey_heldout(self, grammar: Grammar, run: Run) -> Survey | None:
        if self._heldout is None:
            return None
        try:
            return self._heldout.survey(grammar, run.heldout_skipped, with_counts=False)
        except InputError as error:
            hint = ". Training has removed the rules that they need; a small --prior keeps them"
            raise InputError(error.cause + hint, error.source, error.line) from None

    def _random(self, restart: int, iteration: int) -> np.random.Generator:
        return np.random.default_rng([self._method.seed, restart, iteration])

    def _starting_table(self, restart: int) -> RuleTable:
        amount = self._method.jitter_in(restart)
        return jittered(table_of(self._grammar), amount, self._random(restart, 0))

    def _rmse_from_start(self, run: Run, updated: RuleTable) -> float:
        weights = np.zeros(len(self._grammar))
        weights[run.current.places] = updated.weights
        return rmse(self._starting_table(run.restart), weights)

    def _left_out(self, run: Run) -> Skipped:
        """A skipped sentence stays out, unless a prior has just revived a rule of weight zero."""
        had_no_weight = table_of(self._grammar).weights[run.current.places] == 0
        if len(run.history) != 1 or not had_no_weight.any():
            return run.skipped
        return {index: why for index, why in run.skipped.items() if why.reason != "no parse"}

    def _is_best_so_far(self, record: Iteration, run: Run) -> bool:
        if run.kept.iteration <= self._method.annealed_iterations:
            return True
        new, old = heldout_merit(record), heldout_merit(run.history[run.kept.iteration - 1])
        return new is None or old is None or new > old
