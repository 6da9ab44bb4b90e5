"""``pcfgem train``, which is also what ``pcfgem`` does with no command."""

import argparse
import dataclasses
import json
import os
from collections.abc import Sequence
from contextlib import closing
from typing import get_args

import pcfgem

from .. import _defaults
from .._formats.writing import check_writable, write_text
from .._log import FIRST_TRACE_LEVEL, MAX_LEVEL, logger
from . import arguments
from .console import ProgressBar, set_verbosity

_EXAMPLE = """\
example:
  pcfgem -g grammar.pcfg -c corpus.txt -i 10 -s trained.pcfg

A file named - is standard input or output."""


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
        pcfgem.Grammar.load(options.grammar, encoding=options.encoding),
        pcfgem.Corpus.load(options.corpus, encoding=options.encoding),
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
            _save(grammar, options.save)
    finally:
        if options.out or options.save == "-":
            grammar.save("-")


def _save(grammar: "pcfgem.Grammar", path: str) -> None:
    try:
        grammar.save(path)
    except KeyboardInterrupt:
        # Ctrl-C came just as training ended. It takes a second one to give the grammar up.
        grammar.save(path)
        raise


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="pcfgem",
        usage="%(prog)s [train] -g GRAMMAR -c CORPUS [-s FILE] [-o] [-i N | -t X] [options]",
        description="Train a probabilistic context-free grammar on text by inside-outside EM.",
        epilog=_EXAMPLE,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        # An abbreviation that works today would break when a flag is added.
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"pcfgem {pcfgem.__version__}")
    _add_files(parser)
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
        if _same_file(getattr(options, output), getattr(options, other)):
            parser.error(f"--{output} and --{other} name the same file")
    return options


def _same_file(a: str | None, b: str | None) -> bool:
    if a is None or b is None or "-" in (a, b):
        return False
    is_device = os.path.exists(a) and not os.path.isfile(a)
    return not is_device and os.path.realpath(a) == os.path.realpath(b)


def _add_files(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("files").add_argument
    add("-g", "--grammar", required=True, help="the grammar to start from")
    add("-c", "--corpus", required=True, help="tokenised text, a sentence on each line")
    add("-s", "--save", metavar="FILE", help="write the trained grammar to this file")
    add("-o", "--out", action="store_true", help="print the trained grammar")
    add("--history", metavar="FILE", help="write a line of JSON for each iteration")
    add(
        "--encoding",
        metavar="NAME",
        type=arguments.encoding,
        help="the encoding of input that is not Unicode, such as cp1252",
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
