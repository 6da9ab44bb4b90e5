"""What ``dyna run`` and ``dyna train`` share."""

import argparse
from collections.abc import Sequence

import pcfgem

from .._util import defaults
from .._util.errors import InputError, quote
from .._util.log import logger
from . import arguments

_VALUE_TYPES = ("real", "viterbi", "boolean", "log", "minplus", "min-plus")


def add_program(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", metavar="FILES", nargs="+", help="the program's rules and facts")
    add("--semiring", choices=_VALUE_TYPES, help="the value type, whatever the program declares")
    arguments.add_grammar(parser, required=False)
    add("--lists", action="store_true", help="give a grammar rule's children as one list")
    arguments.add_encoding(parser)
    add = parser.add_argument_group("limits").add_argument
    add(
        "--tolerance",
        metavar="X",
        type=arguments.number(0, 0.5),
        default=defaults.DYNA_TOLERANCE,
        help="a cycle of items has converged at this relative change "
        f"(default: {defaults.DYNA_TOLERANCE})",
    )
    for name, default in [("terms", defaults.MAX_TERMS), ("steps", defaults.MAX_STEPS)]:
        help = f"stop with an error beyond this many {name} (default: {default:,})"
        add(f"--max-{name}", metavar="N", type=arguments.integer(1), default=default, help=help)


def load_chart(
    options: argparse.Namespace, order: defaults.OrderName | None = None
) -> tuple["pcfgem.dyna.Chart", "pcfgem.Grammar | None"]:
    program = pcfgem.dyna.Program.load(*options.files, encoding=options.encoding)
    chart = pcfgem.dyna.Chart(
        program,
        semiring=options.semiring,
        order=order,
        tolerance=options.tolerance,
        max_terms=options.max_terms,
        max_steps=options.max_steps,
    )
    if options.grammar is None:
        return chart, None
    grammar = arguments.load_grammar(options)
    facts = pcfgem.dyna.grammar_facts(grammar, lists=options.lists)
    chart.update(facts, as_weights=True)
    if unread := [fact for fact in facts if not program._reads(fact)]:
        hint = "" if options.lists else "; the program may need --lists, or convert --cnf"
        message = "no rule reads %d of the grammar's facts, such as %s%s"
        logger.warning(message, len(unread), unread[0], hint)
    return chart, grammar


def check_terms(parser: argparse.ArgumentParser, flag: str, texts: Sequence[str | None]) -> None:
    from ..dyna._syntax import as_pattern

    for text in texts:
        try:
            if text is not None:
                as_pattern(text)
        except InputError as error:
            parser.error(f"{flag} {quote(str(text))}, at character {error.column}: {error.cause}")
