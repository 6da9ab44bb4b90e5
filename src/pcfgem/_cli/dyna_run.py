"""``pcfgem dyna run``."""

import argparse
from collections.abc import Iterator, Sequence
from typing import get_args

import pcfgem

from .._util.defaults import OrderName
from .._util.errors import list_some
from .._util.log import logger
from .._util.writing import write_text
from . import arguments, programs


def main(argv: Sequence[str]) -> None:
    options = _parse(argv)
    stops_early = options.until is not None or options.max_pops is not None
    chart, _ = programs.load_chart(options, options.order or ("priority" if stops_early else None))
    if options.sentence is not None:
        chart.update(pcfgem.dyna.sentence_facts(options.sentence.split()), as_weights=True)
    chart.run(until=options.until, max_pops=options.max_pops)
    if not chart.finished:
        logger.warning("stopped early, so values may be incomplete")
    for query in options.query or ["goal"]:
        write_text("-", "".join(_answers(chart, query, options)))
        _explain_if_empty(chart, query)


def _explain_if_empty(chart: "pcfgem.dyna.Chart", query: str) -> None:
    """A typing error or a forgotten file would otherwise pass for a value of zero."""
    from ..dyna._syntax import as_pattern

    if (undefined := chart._undefined(as_pattern(query))) and not chart.query(query):
        names = list_some([f"{name}/{arity}" for name, arity in undefined])
        logger.warning("%s has no value, and no rule or fact gives %s", query, names)


def _answers(chart: "pcfgem.dyna.Chart", query: str, options: argparse.Namespace) -> Iterator[str]:
    from ..dyna._writing import answers, number

    for term, value in answers(chart, query):
        if options.dot:
            yield chart.to_dot(term)
            continue
        yield f"{term} = {value}\n"
        if options.derivation and (tree := chart.best_derivation(term)):
            yield tree.to_text() + "\n"
        if options.gradient:
            for fact, slope in chart.gradient(term).items():
                yield f"d {term} / d {fact} = {number(slope)}\n" if slope else ""


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = arguments.parser_for(
        "pcfgem dyna run",
        "Run a Dyna program, and print a line 'item = value' for each match of each query.",
        "pcfgem dyna run cky.dyna -g cnf.pcfg --sentence 'Ada waits' --query 'constit(X,0,2)'",
    )
    programs.add_program(parser)
    add = parser.add_argument
    add("--sentence", metavar="TEXT", help="add these words as word(W,I,J) and end(N)")
    add(
        "--query",
        metavar="TERM",
        action="append",
        help="the items to print; it may have variables, and be repeated (default: goal)",
    )
    add("--gradient", action="store_true", help="also print each match's derivatives")
    add("--derivation", action="store_true", help="also draw each match's best derivation")
    add("--dot", action="store_true", help="print each match's proofs for Graphviz instead")
    add = parser.add_argument_group("the agenda").add_argument
    add(
        "--order",
        choices=get_args(OrderName),
        help="what goes first (default: topological for real and log values, else priority)",
    )
    add("--until", metavar="TERM", help="stop once this item has a value")
    add("--max-pops", metavar="N", type=arguments.integer(0), help="stop after so many updates")
    options = parser.parse_intermixed_args(argv)
    programs.check_terms(parser, "--query", options.query or [])
    programs.check_terms(parser, "--until", [options.until])
    arguments.refuse_shared_input(parser, options, "files", "grammar")
    if options.order == "topological" and (options.until, options.max_pops) != (None, None):
        parser.error("--until and --max-pops need the order priority, fifo or lifo")
    if options.dot and (options.gradient or options.derivation):
        parser.error("--dot goes with neither --gradient nor --derivation")
    return options
