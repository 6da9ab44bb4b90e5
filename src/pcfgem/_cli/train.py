"""``pcfgem train``, which is also what ``pcfgem`` does with no command."""

import argparse
from collections.abc import Sequence
from contextlib import closing, nullcontext
from typing import TYPE_CHECKING, Any

import pcfgem

from .._engines.dask.connection import connect
from .._util import defaults
from .._util.log import FIRST_TRACE_LEVEL, logger
from .._util.writing import check_writable
from . import arguments, train_flags
from .console import ProgressBar, set_verbosity

if TYPE_CHECKING:
    from distributed import Client

# The flags that are arguments of Trainer, and of its `run`, under the same names.
_TRAINER = """prior variational viterbi batch_size step_power anneal anneal_iterations prune jitter
    restarts seed max_length checkpoint resume threads memory_limit"""
_RUN = "iterations threshold tolerance patience max_iterations"


def main(argv: Sequence[str]) -> None:
    options = train_flags.parse(argv)
    set_verbosity(options.vlevel)
    for path in (options.save, options.history, options.report):
        if path is not None:
            check_writable(path)
    with nullcontext() if options.scheduler is None else connect(options.scheduler) as client:
        _train(options, client)


def _train(options: argparse.Namespace, client: "Client | None") -> None:
    from .._training.history import HistoryFile  # only now, so that --help needs no NumPy

    tracing = options.vlevel >= FIRST_TRACE_LEVEL
    engine: defaults.EngineName = options.engine or (
        "recursive" if tracing and not options.viterbi and client is None else defaults.ENGINE
    )
    if tracing and engine == "chart":
        logger.warning("the chart engine has no trace; --engine recursive has")
    bar = ProgressBar(enabled=not tracing)
    trainer = pcfgem.Trainer(
        arguments.load_grammar(options),
        arguments.load_corpus(options, options.corpus),
        heldout=None
        if options.heldout is None
        else arguments.load_corpus(options, options.heldout),
        engine=engine,
        client=client,
        progress=bar.show,
        **_given(options, _TRAINER),
    )
    on_record = None if options.history is None else HistoryFile(options.history).add
    try:
        with closing(bar):
            trainer.run(callback=on_record, **_given(options, _RUN))
    except BaseException as error:
        how = "interrupted" if isinstance(error, KeyboardInterrupt) else "stopped"
        if (result := trainer.result).iteration:
            restart = result.history[0].restart
            of_run = "" if restart is None else f" of restart {restart}"
            logger.warning(
                "%s; the grammar is that of iteration %d%s", how, result.iteration, of_run
            )
            _write_grammar(result.grammar, options)
        elif isinstance(error, KeyboardInterrupt):
            logger.warning("interrupted before an iteration finished; nothing was written")
        raise
    _write_grammar(trainer.result.grammar, options)
    if options.report is not None:
        trainer.save_report(options.report)


def _given(options: argparse.Namespace, names: str) -> dict[str, Any]:
    return {name: value for name in names.split() if (value := getattr(options, name)) is not None}


def _write_grammar(grammar: "pcfgem.Grammar", options: argparse.Namespace) -> None:
    if options.save is None and not options.out:
        logger.warning("the trained grammar was not kept; -s FILE saves it, and -o prints it")

    def write(path: str) -> None:
        try:
            grammar.save(path, format=options.to)
        except KeyboardInterrupt:
            # Ctrl-C came just as training ended. It takes a second one to give the file up.
            if path != "-":
                grammar.save(path, format=options.to)
            raise

    arguments.write_result(options, write)
