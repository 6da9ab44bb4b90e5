"""``pcfgem convert``."""

from collections.abc import Sequence

from .._util.writing import check_writable
from . import arguments


def main(argv: Sequence[str]) -> None:
    parser = arguments.parser_for(
        "pcfgem convert",
        "Write a grammar in another format, or in Chomsky normal form.",
        "pcfgem convert -g grammar.lt --to nltk -s grammar.cfg",
    )
    arguments.add_grammar(parser)
    arguments.add_encoding(parser)
    arguments.add_output(parser, default="-")
    parser.add_argument(
        "--cnf",
        action="store_true",
        help="convert to Chomsky normal form; every sentence keeps its probability",
    )
    options = parser.parse_args(argv)
    arguments.refuse_shared_input(parser, options, "grammar")
    arguments.refuse_same_file(parser, options, "save")
    check_writable(options.save)
    grammar = arguments.load_grammar(options)
    (grammar.to_cnf() if options.cnf else grammar).save(options.save, format=options.to)
