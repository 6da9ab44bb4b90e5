"""One iteration of EM, and where a run of them starts."""

import math
import sys
import time
from dataclasses import dataclass

import numpy as np

from ..._model.rule_table import RuleTable
from ..._util.arrays import int_range
from ..._util.errors import InputError
from ..._util.log import verbose
from ..history import Iteration, Merit, heldout_merit
from ..skipping import Skipped
from .e_step import Dataset, EStep, EStepResult, e_step
from .m_step import rmse, without_zero_rules
from .methods import Context
from .options import Options
from .state import Run, Snapshot


@dataclass(frozen=True)
class Task:
    """What stays the same throughout training. All else, random numbers too, comes from a `Run`."""

    initial: RuleTable
    options: Options
    training: Dataset
    heldout: Dataset | None


def em_step(task: Task, run: Run) -> Run:
    """Return the run as it is after one more iteration."""
    began, options = time.perf_counter(), task.options
    number, before = len(run.history) + 1, run.current.table
    if number == 1 and task.heldout is not None:
        e_step(before, task.heldout, {}, with_counts=False)  # Fail before the long part.

    verbose(2, "Trainer: iteration %d: estimating the rules' counts", number)
    counting = EStep(before, task.training, _left_out(task, run))
    context = Context(number, counting, run.counts, _random(task, run.restart, number))
    estimate = options.method.estimate(before, context)

    verbose(2, "Trainer: iteration %d: maximising", number)
    updated = options.m_step(before, estimate.counts)
    table, kept = without_zero_rules(before, updated)

    training, heldout = counting.result, _try_on_heldout(task, run, table)
    record = Iteration(
        iteration=number,
        log_likelihood=training.log_likelihood,
        rmse=rmse(before, updated.weights),
        rmse_from_initial=_rmse_from_start(task, run, updated),
        rules=len(table),
        parsed=len(training.parsed),
        skipped=len(training.skipped),
        seconds=time.perf_counter() - began,
        lower_bound=estimate.lower_bound,
        heldout_log_likelihood=None if heldout is None else heldout.log_likelihood,
        heldout_skipped=None if heldout is None else len(heldout.skipped),
        restart=run.restart if options.restarts > 1 else None,
    )
    history = run.history.after(record, options.annealed_iterations)
    current = Snapshot(table, run.current.places[kept])
    return Run(
        restart=run.restart,
        current=current,
        best=current if history.best == number else run.best,
        counts=estimate.counts[kept],
        history=history,
        skipped=training.skipped,
        heldout_skipped={} if heldout is None else heldout.skipped,
    )


def new_run(task: Task, restart: int) -> Run:
    snapshot = Snapshot(_starting_table(task, restart), int_range(len(task.initial)))
    return Run(restart=restart, current=snapshot, best=snapshot)


def merit(task: Task, run: Run) -> Merit:
    """Judge a run by held-out sentences, or its bound on the evidence, or its likelihood."""
    if run.history:
        record = run.history.records[run.history.best - 1]
        if (found := heldout_merit(record)) is not None:
            return found
        if task.options.variational and record.lower_bound is not None:
            return Merit(-record.skipped, record.lower_bound)
    try:
        result = try_on_corpus(task, run)
    except InputError:  # Pruning has left it nothing.
        return Merit(-sys.maxsize, -math.inf)
    return Merit(-len(result.skipped), result.log_likelihood)


def try_on_corpus(task: Task, run: Run) -> EStepResult:
    """Score the training sentences under the run's best grammar."""
    return e_step(run.best.table, task.training, _left_out(task, run), with_counts=False)


def _try_on_heldout(task: Task, run: Run, table: RuleTable) -> EStepResult | None:
    if task.heldout is None:
        return None
    try:
        return e_step(table, task.heldout, run.heldout_skipped, with_counts=False)
    except InputError as error:
        hint = ". Training has removed the rules that they need; a small --prior keeps them"
        raise InputError(error.cause + hint, error.source, error.line) from None


def _random(task: Task, restart: int, iteration: int) -> np.random.Generator:
    return np.random.default_rng([task.options.seed, restart, iteration])


def _starting_table(task: Task, restart: int) -> RuleTable:
    """Jitter the initial weights, each by a factor between exp(-jitter) and exp(jitter)."""
    table, jitter = task.initial, task.options.jitter_in(restart)
    if not jitter:
        return table
    factors = np.exp(_random(task, restart, 0).uniform(-jitter, jitter, len(table)))
    return table.reweighted(table.weights * factors).normalised()


def _rmse_from_start(task: Task, run: Run, updated: RuleTable) -> float:
    weights = np.zeros(len(task.initial))
    weights[run.current.places] = updated.weights
    return rmse(_starting_table(task, run.restart), weights)


def _left_out(task: Task, run: Run) -> Skipped:
    """A skipped sentence stays out, unless a prior has just revived a rule of weight zero."""
    if len(run.history) != 1 or task.initial.weights[run.current.places].all():
        return run.skipped
    return {index: why for index, why in run.skipped.items() if why.reason != "no parse"}
