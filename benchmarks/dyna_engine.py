"""Time Dyna's CKY program beside io's E-step, and the engine beside PyPI's dyna. Needs Unix."""

import json
import math
import random
import resource
import statistics
import subprocess
import sys
import time
from pathlib import Path

import pcfgem
from pcfgem import dyna

from common import parser_for, print_header, print_row, require, time_io

CKY = """
constit(X,I,K) += rewrite(X,W) * word(W,I,K).
constit(X,I,K) += rewrite(X,Y,Z) * constit(Y,I,J) * constit(Z,J,K).
goal += constit(s,0,N) * end(N).
"""
PATHS = "reach(V) += reach(U) * arc(U,V). goal += reach(V) * final(V). reach(0) += 1."

# Reading the program is not timed, on either side.
PEER = """
import json, sys, time, dyna
program = dyna.Program(sys.stdin.read())
began = time.perf_counter()
solver = program.solver()
solver.tol = 0
solver()
(answer,) = solver.user_query("goal")
print(json.dumps([time.perf_counter() - began, answer.body[0]]))
"""


def main():
    parser = parser_for(__doc__)
    parser.add_argument("--io", type=Path, help="the io program")
    parser.add_argument("--python", type=Path, help="a Python that has PyPI's dyna")
    options = parser.parse_args()
    if options.io:
        beside_io(options.data / "cnf", options.io)
    if options.python:
        print_header("Program", "PyPI's `dyna`", "pcfgem", "Beside it")
        for name, rules, facts in problems(options.data / "cnf"):
            beside_dyna(name, rules, facts, options.python)


def beside_io(folder, program):
    chart = dyna.Chart(CKY)
    chart.update(dyna.grammar_facts(folder / "grammar.pcfg"))
    corpus = pcfgem.Corpus.load(folder / "first200.txt")
    began = time.perf_counter()
    fit = dyna.train(chart, corpus, ["rewrite(X,_)", "rewrite(X,_,_)"], iterations=1)
    ours = time.perf_counter() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )

    truth = dyna.grammar_facts(pcfgem.train(folder / "grammar.pcfg", corpus, 1).grammar)
    gap = max(abs(value - truth.get(rule, 0)) for rule, value in fit.values.items())
    require(gap < 1e-8, f"from pcfgem train by {gap}")
    theirs, cost = time_io(program.resolve(), folder / "grammar.lt", folder / "first200.txt")
    require(f"{-fit.log_likelihoods[0]:.6g}" == cost, f"{fit.log_likelihoods} beside io's {cost}")
    print_header("`io`", "Dyna", "Beside `io`", "Peak memory")
    print_row(
        f"{theirs:.0f} s", f"{ours:.0f} s", f"{theirs / ours:.1f} times", f"{peak / 1e6:.0f} MB"
    )
    print()


def problems(folder):
    grammar = dyna.grammar_facts(folder / "grammar.pcfg")
    for length in (6, 12):
        words = next(s for s in pcfgem.Corpus.load(folder / "first200.txt") if len(s) == length)
        # The peer prints no value below 1e-8, so each word has a weight of 10.
        sentence = dict.fromkeys(dyna.sentence_facts(words), 10)
        yield f"CKY on cnf, {length} tags", CKY, grammar | sentence
    ambiguous = dyna.grammar_facts(pcfgem.Grammar.from_string("S -> S S [.4]\nS -> a [.6]"))
    yield "CKY with two rules, 40 words", CKY, ambiguous | dyna.sentence_facts(["a"] * 40)
    rng = random.Random(0)
    arcs = {dyna.Term("arc", u, v): 0.15 for u in range(20) for v in rng.sample(range(20), 3)}
    yield "All paths in a graph with cycles", PATHS, arcs | {dyna.Term("final", 1): 1}


def beside_dyna(name, rules, facts, python):
    text = rules + "\n" + "".join(f"{term} += {value:.20f}.\n" for term, value in plain(facts))
    done = subprocess.run(
        [python, "-c", PEER], timeout=120, input=text, capture_output=True, text=True, check=True
    )
    theirs, answer = json.loads(done.stdout)
    program, times = dyna.Program(text), []
    for _ in range(5):
        began = time.perf_counter()
        value = dyna.Chart(program)["goal"]
        times.append(time.perf_counter() - began)
    require(math.isclose(value, answer, rel_tol=1e-9), f"{name}: {value} beside {answer}")
    ours = statistics.median(times)
    print_row(name, f"{theirs:.1f} s", f"{ours:.4f} s", f"{theirs / ours:,.0f} times")


def plain(facts):
    """Rename atoms and strings, whose quoting the two programs spell differently."""
    names = {dyna.Term("s"): "s"}
    for term, value in facts.items():
        args = (
            a if isinstance(a, int) else names.setdefault(a, f"x{len(names)}") for a in term.args
        )
        yield f"{term.functor}({','.join(map(str, args))})", value


if __name__ == "__main__":
    main()
