"""``pcfgem learn``."""

import argparse
from collections.abc import Sequence
from contextlib import closing, nullcontext
from typing import TYPE_CHECKING

from .._engines.dask.connection import connect
from .._util import defaults
from .._util.log import logger
from .._util.writing import check_writable, write_text
from . import arguments
from .console import ProgressBar

if TYPE_CHECKING:
    from distributed import Client

_OUTPUTS = "save", "history", "checkpoint", "report"
# The flags that are arguments of the learner, under the same names.
_PASSED_ON = [
    "nonterminals",
    "members",
    "epochs",
    "seed",
    "max_length",
    "checkpoint",
    "resume",
    "threads",
    "memory_limit",
]


def main(argv: Sequence[str]) -> None:
    options = _parse(argv)
    for path in (options.save, options.history, options.report):
        if path is not None:
            check_writable(path)
    with nullcontext() if options.scheduler is None else connect(options.scheduler) as client:
        _learn(options, client)


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = arguments.parser_for(
        "pcfgem learn",
        "Learn a grammar from tokenised text alone, and save it as a model for parse and score.",
        "pcfgem learn -c text.txt -s text.model",
    )
    add = parser.add_argument
    arguments.add_corpus(parser)
    arguments.add_encoding(parser)
    add("-s", "--save", metavar="FILE", required=True, help="write the model to this file")
    for flag, default, help in [
        ("--nonterminals", defaults.NONTERMINALS, "for each member"),
        ("--members", defaults.MEMBERS, "how many grammars to train and combine"),
        ("--epochs", None, "passes over the corpus (default: 2 to 20, by its size)"),
        ("--max-length", None, "learn from sentences of up to N words (default: 40 as a rule)"),
        ("--threads", None, "the result stays the same (default: all cores)"),
    ]:
        arguments.add_integer(parser, flag, lowest=1, default=default, help=help)
    arguments.add_seed(parser, "the start and the order of the sentences")
    add("--heldout", metavar="FILE", help="report this corpus's likelihood after each epoch")
    arguments.add_records(parser, "epoch")
    help = f"refuse a model that might need more (default: {defaults.MEMORY_LIMIT >> 30}G)"
    add(
        "--memory-limit",
        metavar="SIZE",
        type=arguments.size,
        default=defaults.MEMORY_LIMIT,
        help=help,
    )
    add("--scheduler", metavar="ADDRESS", help="train the members on this Dask cluster")

    options = parser.parse_args(argv)
    arguments.check_corpus(parser, options)
    arguments.refuse_shared_input(parser, options, "corpus", "heldout")
    if options.resume and options.checkpoint is None:
        parser.error("--resume goes with --checkpoint")
    for place, output in enumerate(_OUTPUTS):
        if output in ("save", "checkpoint") and getattr(options, output) == "-":
            parser.error(f"--{output} must be a file")
        arguments.refuse_same_file(parser, options, output, "corpus", "heldout", *_OUTPUTS[:place])
    return options


def _learn(options: argparse.Namespace, client: "Client | None") -> None:
    from .._formats.ensemble import save_ensemble
    from .._training.history import HistoryFile
    from .._training.learning.learner import Learner
    from .._training.learning.report import model_page

    learner = Learner(
        arguments.load_corpus(options, options.corpus),
        heldout=options.heldout and arguments.load_corpus(options, options.heldout),
        client=client,
        **{name: getattr(options, name) for name in _PASSED_ON},
    )
    on_record = None if options.history is None else HistoryFile(options.history).add
    try:
        with closing(ProgressBar()) as bar:
            learner.run(on_record, bar.show)
    except BaseException as error:
        how = "interrupted" if isinstance(error, KeyboardInterrupt) else "stopped"
        if learner.history:
            logger.warning("%s; the model is that of epoch %d", how, len(learner.history))
            save_ensemble(learner.model, options.save)
        elif isinstance(error, KeyboardInterrupt):
            logger.warning("interrupted before an epoch finished; nothing was written")
        raise
    save_ensemble(learner.model, options.save)
    if options.report is not None:
        write_text(options.report, model_page(learner))
