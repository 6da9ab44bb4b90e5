"""``pcfgem dyna train``."""

import argparse
import dataclasses
import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from typing import get_args

import pcfgem

from .._util import defaults
from .._util.errors import InputError
from .._util.writing import check_writable, write_text
from . import arguments, programs
from .console import ProgressBar


def main(argv: Sequence[str]) -> None:
    options = _parse(argv)
    check_writable(options.save)
    chart, grammar = programs.load_chart(options)
    examples: Iterable[Mapping[pcfgem.dyna.Term, float] | list[str]]
    if options.corpus is not None:
        examples = pcfgem.Corpus.load(options.corpus, encoding=options.encoding)
    else:
        examples = [_example(path, chart.semiring, options.encoding) for path in options.examples]
    rules = {} if grammar is None else pcfgem.dyna.grammar_facts(grammar, lists=options.lists)
    n_children = sorted({len(rule.args) - 1 for rule, weight in rules.items() if weight})
    with closing(ProgressBar()) as bar:
        fit = pcfgem.dyna.train(
            chart,
            examples,
            options.parameters or [f"rewrite(Parent{',_' * n})" for n in n_children],
            method=options.method,
            iterations=options.iterations,
            goal=options.goal,
            normaliser=options.normaliser,
            normalise=not options.unnormalised,
            l2=options.l2,
            memory_limit=options.memory_limit,
            progress=bar.show,
        )
    if grammar is None or _writes_facts(options):
        _save_facts(fit.values, chart.semiring, options.save)
    else:
        weights = [_weight(fit.values[r], chart.semiring) if r in fit.values else 0 for r in rules]
        trained = [
            dataclasses.replace(r, weight=w)
            for r, w in zip(grammar.rules, weights, strict=True)
            if w
        ]
        pcfgem.Grammar(trained, grammar.start, conventions=grammar.conventions).save(
            options.save, format=options.to
        )


def _writes_facts(options: argparse.Namespace) -> bool:
    return bool(options.parameters or options.unnormalised)


def _weight(value: float, semiring: str) -> float:
    return math.exp(value) if semiring == "log" else value


def _example(path: str, semiring: str, encoding: str | None) -> Mapping["pcfgem.dyna.Term", float]:
    program = pcfgem.dyna.Program.load(path, encoding=encoding)
    for rule in program._rules:
        raise rule.place.error("an example has only facts; rules go in the program's files")
    facts = pcfgem.dyna.Chart(program, semiring=semiring).facts
    largest = defaults.LARGEST_FLOAT_LOG
    if semiring == "log" and any(abs(value) > largest for value in facts.values()):
        raise InputError(f"an example's log values must be between -{largest} and {largest}", path)
    return {term: _weight(value, semiring) for term, value in facts.items()}


def _save_facts(values: Mapping["pcfgem.dyna.Term", float], semiring: str, path: str) -> None:
    from ..dyna._writing import number

    zero = -math.inf if semiring == "log" else 0
    lines = (f"{term} += {number(value)}.\n" for term, value in values.items() if value != zero)
    write_text(path, "".join(lines))


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = arguments.parser_for(
        "pcfgem dyna train",
        "Train a Dyna program's facts to raise its goal on examples, and write their new values.\n"
        "With -g and no --parameters, the grammar's rules are trained, and a grammar is written.",
        "pcfgem dyna train cky.dyna -g cnf.pcfg -c corpus.txt -i 10 -s trained.pcfg",
    )
    programs.add_program(parser)
    arguments.add_output(parser, default="-")
    add_either = parser.add_mutually_exclusive_group(required=True).add_argument
    add_either("-c", "--corpus", help="each sentence is an example, as word(W,I,J) and end(N)")
    add_either("--examples", metavar="FILE", nargs="+", help="each file has one example's facts")
    add = parser.add_argument_group("how to train").add_argument
    add(
        "--parameters",
        metavar="PATTERN",
        action="append",
        help="the facts to train; 'emit(State,_)' makes those of each state sum to 1",
    )
    add(
        "--method",
        choices=get_args(defaults.OptimiserName),
        default="em",
        help="EM, L-BFGS or conjugate gradient (default: em)",
    )
    add(
        "-i",
        "--iterations",
        metavar="N",
        type=arguments.integer(0),
        help=f"how many (default: {defaults.ITERATIONS} for em, and else at most "
        f"{defaults.GRADIENT_ITERATIONS})",
    )
    add("--goal", metavar="TERM", default="goal", help="the item to raise (default: goal)")
    add("--normaliser", metavar="TERM", help="divide the goal by this item")
    add("--unnormalised", action="store_true", help="let the parameters have any sums")
    add("--l2", metavar="X", type=arguments.number(), default=0.0, help="a penalty on change")
    add(
        "--memory-limit",
        metavar="SIZE",
        type=arguments.size,
        default=defaults.GRAPH_MEMORY,
        help=f"for the proof graphs that are kept (default: {defaults.GRAPH_MEMORY >> 20}M)",
    )
    options = parser.parse_intermixed_args(argv)
    programs.check_terms(parser, "--parameters", options.parameters or [])
    programs.check_terms(parser, "--goal", [options.goal])
    programs.check_terms(parser, "--normaliser", [options.normaliser])
    if options.grammar is None and not options.parameters:
        parser.error("say what to train, with --parameters or -g")
    if options.method == "em" and (options.normaliser or options.unnormalised or options.l2):
        parser.error("--normaliser, --unnormalised and --l2 need --method lbfgs or cg")
    inputs = "files", "corpus", "examples"
    arguments.refuse_shared_input(parser, options, "grammar", *inputs)
    arguments.refuse_same_file(parser, options, "save", *inputs)
    if _writes_facts(options):
        arguments.refuse_same_file(parser, options, "save", "grammar")
    return options
