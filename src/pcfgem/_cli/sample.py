"""``pcfgem sample``."""

from collections.abc import Sequence

import pcfgem

from .._util.defaults import SAMPLE_LENGTH
from .._util.writing import write_text
from . import arguments


def main(argv: Sequence[str]) -> None:
    parser = arguments.parser_for(
        "pcfgem sample",
        "Print random sentences, each as often as the grammar says.",
        "pcfgem sample -g grammar.pcfg -n 100 --seed 1",
    )
    arguments.add_grammar(parser)
    arguments.add_encoding(parser)
    add = parser.add_argument
    add("-n", metavar="N", type=arguments.integer(0), default=10, help="how many (default: 10)")
    arguments.add_seed(parser, "the draws")
    add(
        "--max-length",
        metavar="N",
        type=arguments.integer(1),
        default=SAMPLE_LENGTH,
        help=f"reject longer sentences (default: {SAMPLE_LENGTH})",
    )
    options = parser.parse_args(argv)
    grammar = arguments.load_grammar(options)
    for words in pcfgem.sample(
        grammar, options.n, seed=options.seed, max_length=options.max_length
    ):
        write_text("-", " ".join(words) + "\n")
