"""What the commands of the tagger and the dependency parser share."""

import argparse
from collections.abc import Sequence

from .._formats.corpora import files_in
from .._formats.writing import check_writable
from . import arguments


def parser_for(command: str, description: str, example: str) -> argparse.ArgumentParser:
    parser = arguments.parser_for(command, description, f"{command} {example}")
    parser.add_argument("files", metavar="FILES", nargs="+", help="files, or folders of them")
    arguments.add_encoding(parser)
    return parser


def parse_training(
    parser: argparse.ArgumentParser, argv: Sequence[str], epochs: int
) -> argparse.Namespace:
    """Add the flags for training, and make sure now that the model can be saved later."""
    add = parser.add_argument
    add("--dev", metavar="FILE", help="report the accuracy on this corpus after each epoch")
    add(
        "--epochs",
        metavar="N",
        type=arguments.integer(1),
        default=epochs,
        help=f"default: {epochs}",
    )
    add("--seed", metavar="N", type=arguments.integer(0), default=0, help="default: 0")
    options = parser.parse_intermixed_args(argv)
    if options.model == "-":
        parser.error("--model must be a file")
    options.files = list(map(str, files_in(options.files)))
    options.dev = None if options.dev is None else list(map(str, files_in([options.dev])))
    for other in ("files", "dev"):
        arguments.refuse_same_file(parser, options, "model", other)
    check_writable(options.model)
    return options
