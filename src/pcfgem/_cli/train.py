"""``pcfgem train``, which is also what ``pcfgem`` does with no command."""

import argparse
import dataclasses
import json
from collections.abc import Sequence
from contextlib import closing
from typing import get_args

import pcfgem

from .. import _defaults
from .._formats.writing import check_writable, write_text
from .._log import FIRST_TRACE_LEVEL, MAX_LEVEL, logger
from . import arguments
from .console import ProgressBar, set_verbosity

_DESCRIPTION = """\
Train a probabilistic context-free grammar on text by inside-outside EM.

other commands, each with its own --help:
  pcfgem init      make a random grammar for a corpus
  pcfgem convert   change a grammar's format, or make it Chomsky normal form"""


def main(argv: Sequence[str]) -> None:
    options = _parse(argv)
    set_verbosity(options.vlevel)
    for path in (options.save, options.history):
        if path is not None:
            check_writable(path)

    tracing = options.vlevel >= FIRST_TRACE_LEVEL
    if tracing and options.engine == "chart":
        logger.warning("the chart engine has no trace; --engine recursive has")
    bar = ProgressBar(enabled=not tracing)
    trainer = pcfgem.Trainer(
        arguments.load_grammar(options),
        arguments.load_corpus(options),
        prior=options.prior,
        threads=options.threads,
        engine=options.engine or ("recursive" if tracing else _defaults.ENGINE),
        memory_limit=options.memory_limit,
        progress=bar.show,
    )
    try:
        with closing(bar):
            trainer.run(
                options.iterations,
                threshold=options.threshold,
                max_iterations=options.max_iterations or _defaults.MAX_ITERATIONS,
                callback=lambda record: _write_history(record, options.history),
            )
    except BaseException as error:
        how = "interrupted" if isinstance(error, KeyboardInterrupt) else "stopped"
        if finished := len(trainer.result.history):
            logger.warning("%s; the grammar is that of iteration %d", how, finished)
            _keep(trainer.result.grammar, options)
        elif isinstance(error, KeyboardInterrupt):
            logger.warning("interrupted before an iteration finished; nothing was written")
        raise
    _keep(trainer.result.grammar, options)


def _write_history(record: "pcfgem.Iteration", path: str | None) -> None:
    if path is not None:
        line = json.dumps(dataclasses.asdict(record)) + "\n"
        write_text(path, line, append=record.iteration > 1)


def _keep(grammar: "pcfgem.Grammar", options: argparse.Namespace) -> None:
    if options.save is None and not options.out:
        logger.warning("the trained grammar was not kept; -s FILE saves it, and -o prints it")
    # Either may fail, and the other should still have the grammar.
    try:
        if options.save not in (None, "-"):
            _save(grammar, options)
    finally:
        if options.out or options.save == "-":
            grammar.save("-", format=options.to)


def _save(grammar: "pcfgem.Grammar", options: argparse.Namespace) -> None:
    try:
        grammar.save(options.save, format=options.to)
    except KeyboardInterrupt:
        # Ctrl-C came just as training ended. It takes a second one to give the grammar up.
        grammar.save(options.save, format=options.to)
        raise


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    example = "pcfgem -g grammar.pcfg -c corpus.txt -i 10 -s trained.pcfg"
    parser = arguments.parser_for("pcfgem", _DESCRIPTION, example)
    parser.usage = "%(prog)s [train] -g GRAMMAR -c CORPUS [-s FILE] [-o] [-i N | -t X] [options]"
    parser.add_argument("--version", action="version", version=f"pcfgem {pcfgem.__version__}")
    _add_files(parser)
    _add_method(parser)
    _add_stopping(parser)
    _add_running(parser)
    options = parser.parse_args(argv)
    if options.max_iterations is not None and options.threshold is None:
        parser.error("--max-iterations goes with -t; -i sets the number of iterations")
    if options.grammar == options.corpus == "-":
        parser.error("the grammar and the corpus cannot both be standard input")
    for output, other in [
        ("save", "corpus"),
        ("history", "corpus"),
        ("history", "grammar"),
        ("history", "save"),
    ]:
        arguments.refuse_same_file(parser, options, output, other)
    return options


def _add_files(parser: argparse.ArgumentParser) -> None:
    arguments.add_grammar(parser)
    arguments.add_corpus(parser)
    arguments.add_encoding(parser)
    arguments.add_output(parser, default=None)
    parser.add_argument("-o", "--out", action="store_true", help="print the result")
    parser.add_argument("--history", metavar="FILE", help="write a line of JSON for each iteration")


def _add_method(parser: argparse.ArgumentParser) -> None:
    parser.add_argument_group("how to train").add_argument(
        "--prior",
        metavar="X",
        type=arguments.non_negative,
        default=0.0,
        help="add X to the count of each rule that has no pseudocount of its own",
    )


def _add_stopping(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("when to stop")
    add_either = group.add_mutually_exclusive_group().add_argument
    add_either(
        "-i",
        "--iterations",
        metavar="N",
        type=arguments.integer(0),
        help=f"after this many iterations (default: {_defaults.ITERATIONS})",
    )
    add_either(
        "-t",
        "--threshold",
        metavar="X",
        type=arguments.non_negative,
        help="once the RMSE between successive grammars is at most X",
    )
    group.add_argument(
        "--max-iterations",
        metavar="N",
        type=arguments.integer(1),
        help=f"give up on -t after this many (default: {_defaults.MAX_ITERATIONS})",
    )


def _add_running(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("how to run").add_argument
    add(
        "--threads",
        metavar="N",
        type=arguments.integer(1),
        help="for the chart engine; the result stays the same (default: all cores)",
    )
    add(
        "--engine",
        choices=get_args(_defaults.EngineName),
        help=f"default: chart, or recursive from verbose level {FIRST_TRACE_LEVEL}",
    )
    add(
        "--memory-limit",
        metavar="SIZE",
        type=arguments.size,
        default=_defaults.MEMORY_LIMIT,
        help="skip a sentence whose chart might be larger; each thread has one chart "
        f"(default: {_defaults.MEMORY_LIMIT >> 30}G)",
    )
    add(
        "-v",
        "--vlevel",
        "--v",
        metavar="N",
        type=arguments.integer(0, MAX_LEVEL),
        default=0,
        help=f"the verbose level, 0 to {MAX_LEVEL}",
    )
