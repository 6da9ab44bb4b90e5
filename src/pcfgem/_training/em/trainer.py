"""The EM loop."""

from collections.abc import Callable
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

from ..._corpus import CorpusLike, encode
from ..._engines.factory import Engines
from ..._grammar import Grammar, grammar_from, table_of
from ..._util import defaults
from ..._util.defaults import EngineName
from ..._util.errors import InputError
from ..._util.log import logger, verbose
from ..._util.reading import StrPath
from ..._util.validation import ProgressCallback
from ..._util.writing import write_text
from ..checkpoint import Checkpoint, corpus_digest, grammar_digest
from ..history import Iteration, TrainingResult
from ..monitor import log_iteration, log_outcome, name_of
from ..stopping import Stopping
from .e_step import Expectation
from .em_step import Climber
from .m_step import pseudocounts
from .options import Method
from .saving import restore_state, save_state
from .state import Run, State

if TYPE_CHECKING:
    from distributed import Client


class Trainer:
    """Inside-outside EM, an iteration at a time. Its arguments are left unchanged.

    Parameters
    ----------
    grammar : Grammar, or path
    corpus : Corpus, path, or iterable of token lists
    prior : float, optional
        A pseudocount, which is added to the count of each rule that has none of its own. The
        default is 0, or 1 with `variational`.
    variational : bool
        Mean-field variational Bayes. The grammar is the posterior mean.
    viterbi : bool
        Count the rules of each sentence's best tree alone.
    batch_size : int, optional
        Stepwise EM: update the weights after this many sentences. An iteration is one pass.
    step_power : float
        From 0.5 to 1. Batch k, counted from 0, gets the weight ``(k + 2) ** -step_power``.
    anneal : float, optional
        Deterministic annealing: raise the weights to this power in the first E-step.
    anneal_iterations : int
        The power reaches 1 after this many iterations.
    prune : float
        After each iteration, remove the rules whose weight is below this.
    jitter : float, optional
        Multiply each initial weight by a random factor between exp(-jitter) and exp(jitter).
    restarts : int
        `run` trains this many times, and keeps the best. Unless `jitter` is given, the first run
        has none, and the others have 1.
    seed : int
        For jitter and for the order of batches.
    max_length : int, optional
        Skip longer sentences.
    heldout : Corpus, path, or iterable of token lists, optional
        `run` stops once their likelihood no longer rises, and keeps the best grammar for them.
    checkpoint : path, optional
        Write the state here after each iteration.
    resume : bool
        Go on from `checkpoint`, if it exists. Its iterations count towards the first `run`.
    threads : int, optional
        For the chart engine; all cores by default. It never changes the result.
    engine : {"chart", "recursive"}
    memory_limit : int
        In bytes. A sentence whose chart might be larger is skipped.
    client : distributed.Client, optional
        Run the E-steps on its Dask cluster, with the same result. Not with `batch_size`.
    progress : callable, optional
        Called during each E-step with the number of sentences done, and the number to do.
    """

    def __init__(
        self,
        grammar: Grammar | StrPath,
        corpus: CorpusLike,
        *,
        prior: float | None = None,
        variational: bool = False,
        viterbi: bool = False,
        batch_size: int | None = None,
        step_power: float = defaults.STEP_POWER,
        anneal: float | None = None,
        anneal_iterations: int = defaults.ANNEAL_ITERATIONS,
        prune: float = 0.0,
        jitter: float | None = None,
        restarts: int = 1,
        seed: int = 0,
        max_length: int | None = None,
        heldout: CorpusLike | None = None,
        checkpoint: StrPath | None = None,
        resume: bool = False,
        threads: int | None = None,
        engine: EngineName = defaults.ENGINE,
        memory_limit: int = defaults.MEMORY_LIMIT,
        client: "Client | None" = None,
        progress: ProgressCallback | None = None,
    ) -> None:
        self._method = method = Method(
            prior=defaults.VARIATIONAL_PRIOR * variational if prior is None else prior,
            variational=variational,
            viterbi=viterbi,
            batch_size=batch_size,
            step_power=step_power,
            anneal=anneal,
            anneal_iterations=anneal_iterations,
            prune=prune,
            jitter=jitter,
            restarts=restarts,
            seed=seed,
        )
        engines = Engines(engine, threads, memory_limit, max_length).on(client)
        if client is not None and batch_size is not None:
            raise ValueError("client and batch_size do not go together")
        if viterbi and engine != "chart":
            raise ValueError("viterbi needs the chart engine")
        if resume and checkpoint is None:
            raise ValueError("resume needs a checkpoint")
        table, encoded = table_of(grammar), encode(corpus)
        grammar = grammar_from(table)
        if variational and (given := pseudocounts(table_of(grammar), method.prior)).min() <= 0:
            rule = grammar.rules[given.argmin()]
            raise InputError(
                f"variational Bayes needs pseudocounts above 0, but {rule} has {given.min():g}"
            )
        self._grammar, self._corpus, self._engines = grammar, encoded, engines
        self._heldout = None if heldout is None else encode(heldout)
        self._climber = Climber(
            grammar,
            method,
            Expectation(encoded, engines, progress),
            None if self._heldout is None else Expectation(self._heldout, engines, progress),
        )
        self._state = State(self._climber.start(1))
        self._counted = 0  # the current run's iterations that no later `run` counts as its own
        self._checkpoint = None
        if checkpoint is not None:
            inputs = {
                "grammar": grammar_digest(table_of(grammar)),
                "corpus": corpus_digest(encoded),
                "heldout": None if self._heldout is None else corpus_digest(self._heldout),
                **asdict(method),
                "max_length": max_length,
            }
            self._checkpoint = Checkpoint(checkpoint, inputs)
            if state := self._checkpoint.open(resume, lambda s: restore_state(s, table)):
                self._state = state
                verbose(0, "resuming after %s", name_of(state.run.history[-1]))

    @property
    def result(self) -> TrainingResult:
        """The state after the last finished iteration, also after an interruption.

        While there are restarts to go, it is the best finished run, if there is one.
        """
        return (self._state.best or self._state.run).result

    def step(self) -> Iteration:
        """Run one iteration, and return its record."""
        record = self._advance()
        self._counted = record.iteration
        return record

    def run(
        self,
        iterations: int | None = None,
        *,
        threshold: float | None = None,
        tolerance: float | None = None,
        patience: int = defaults.PATIENCE,
        max_iterations: int = defaults.MAX_ITERATIONS,
        callback: Callable[[Iteration], object] | None = None,
    ) -> TrainingResult:
        """Run more iterations: three after any annealing, unless something says otherwise.

        Parameters
        ----------
        iterations : int, optional
            Held-out sentences may stop it sooner.
        threshold : float, optional
            Stop once an iteration's RMSE is at or below this. Not with `iterations`.
        tolerance : float, optional
            Stop once the relative change of the log-likelihood, or of the lower bound if there is
            one, is at or below this. Not with `iterations`.
        patience : int
            Stop after this many iterations with no better held-out likelihood.
        max_iterations : int
            Give up on those three after this many, with a warning.
        callback : callable, optional
            Called with each iteration's record; after resuming, with the earlier ones first.
        """
        stopping = Stopping(
            iterations=iterations,
            threshold=threshold,
            tolerance=tolerance,
            patience=patience if self._heldout else None,
            max_iterations=max_iterations,
            annealed_iterations=self._method.annealed_iterations,
        )
        if self._state.best is not None and self._state.stopping != stopping:
            raise InputError("the rules for stopping differ from those of the finished restarts")
        report = callback or (lambda _: None)
        if not self._counted:
            for record in (*self._state.records, *self._state.run.history):
                report(record)
        try:
            self._climb(stopping, report)
            while self._state.n_runs < self._method.restarts:
                self._restart(stopping)
                self._climb(stopping, report)
            self._settle()
            self._check_pruning()
        finally:
            self._counted = len(self._state.run.history)
        return self.result

    def save_report(self, path: StrPath) -> None:
        """Write a web page about `result`: its curves, rules, skipped sentences and some trees."""
        from ..report.page import render
        from ..report.samples import sample_parses

        result = self.result
        parses = sample_parses(result, self._corpus, self._engines)
        write_text(path, render(self._grammar, result, self._corpus.source, parses))

    def _advance(self) -> Iteration:
        self._state = replace(self._state, run=self._climber.iterate(self._state.run))
        if self._checkpoint is not None:
            save_state(self._state, self._checkpoint)
        log_iteration(self._state.run)
        return self._state.run.history[-1]

    def _climb(self, stopping: Stopping, report: Callable[[Iteration], object]) -> None:
        while True:
            run = self._state.run
            done = len(run.history) - self._counted
            if done and stopping.is_met(run):
                self._state = replace(self._state, run=replace(run, converged=True))
                break
            if done >= stopping.limit:
                break
            try:
                record = self._advance()
            except InputError as error:
                # Pruning may ruin one run, and not the others.
                if not (self._method.prune and self._method.restarts > 1 and run.history):
                    raise
                logger.warning("restart %d failed: %s", run.restart, error)
                return
            report(record)
        if run.history:
            log_outcome(run, stopping)

    def _restart(self, stopping: Stopping) -> None:
        state = self._state
        run = self._climber.start(state.n_runs + 1)
        records = (*state.records, *state.run.history)
        self._state = State(run, run.restart, self._best_run(), records, stopping)
        self._counted = 0

    def _settle(self) -> None:
        """Make the best run the current one."""
        if self._state.best is not None:
            self._state = State(self._best_run(), self._state.n_runs)
            verbose(0, "keeping the grammar of restart %d", self._state.run.restart)

    def _check_pruning(self) -> None:
        """Report the sentences that the last pruning cost, which no later E-step will."""
        run = self._state.run
        if self._method.prune and run.history:
            self._climber.survey(run)

    def _best_run(self) -> Run:
        best, run = self._state.best, self._state.run
        return run if best is None else max(best, run, key=self._climber.merit)


def train(
    grammar: Grammar | StrPath,
    corpus: CorpusLike,
    iterations: int | None = None,
    *,
    threshold: float | None = None,
    tolerance: float | None = None,
    patience: int = defaults.PATIENCE,
    max_iterations: int = defaults.MAX_ITERATIONS,
    **options: Any,
) -> TrainingResult:
    """Train a grammar by inside-outside EM: ``Trainer(grammar, corpus, **options).run(...)``.

    Raises
    ------
    InputError
        If no sentence can be parsed.
    """
    return Trainer(grammar, corpus, **options).run(
        iterations,
        threshold=threshold,
        tolerance=tolerance,
        patience=patience,
        max_iterations=max_iterations,
    )
