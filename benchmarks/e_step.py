"""Time one E-step on first200.txt beside Mark Johnson's io, and on one and two threads."""

import math
import os
import statistics
import time
from pathlib import Path
from unittest import mock

import pcfgem

from common import (
    INSTRUCTION_SETS,
    WORKLOADS,
    parser_for,
    print_header,
    print_row,
    require,
    time_io,
    timed,
    uncompiled,
)


def time_pcfgem(grammar, corpus, repeats):
    """Return the median seconds on one and on two threads, and the negative log-likelihood.

    Each call compiles the grammar anew. The thread counts take turns, so that other load on the
    machine falls on both alike.
    """
    seconds, answers = {1: [], 2: []}, set()
    for _ in range(repeats):
        for threads, times in seconds.items():
            fresh = uncompiled(grammar)
            began = time.perf_counter()
            step = pcfgem.expected_counts(fresh, corpus, threads=threads)
            times.append(time.perf_counter() - began)
            answers.add((step.log_likelihood, step.counts.tobytes()))
    require(len(answers) == 1, "between runs of pcfgem")
    return statistics.median(seconds[1]), statistics.median(seconds[2]), -step.log_likelihood


def time_kernel(grammar, path, instruction_set, cost):
    corpus = pcfgem.Corpus.load(path)
    with mock.patch.dict(os.environ, PCFGEM_SIMD=instruction_set):
        runs = [
            timed(pcfgem.expected_counts, uncompiled(grammar), corpus, threads=1) for _ in range(7)
        ]
    require(math.isclose(-runs[0][1].log_likelihood, cost, rel_tol=1e-12), instruction_set)
    return statistics.median(seconds for seconds, _ in runs)


def main():
    parser = parser_for(__doc__)
    parser.add_argument("--io", type=Path, help="the io program; without it, pcfgem runs alone")
    parser.add_argument("--repeats", type=int, default=21)
    options = parser.parse_args()

    print_header(
        "Workload",
        "`io`",
        "One thread",
        "Beside `io`",
        "Two threads",
        "Beside one",
        *INSTRUCTION_SETS[1:],
    )
    for name in WORKLOADS:
        folder = options.data / name
        grammar = pcfgem.Grammar.load(folder / "grammar.pcfg")
        corpus = folder / "first200.txt"
        one, two, cost = time_pcfgem(grammar, pcfgem.Corpus.load(corpus), options.repeats)
        others = [
            f"{time_kernel(grammar, corpus, other, cost):.3f} s" for other in INSTRUCTION_SETS[1:]
        ]
        peer = ratio = "not run"
        if options.io:
            seconds, peer_cost = time_io(options.io.resolve(), folder / "grammar.lt", corpus)
            require(f"{cost:.6g}" == peer_cost, f"{name}: {cost} beside io's {peer_cost}")
            peer, ratio = f"{seconds:.0f} s", f"{seconds / one:.0f} times"
        print_row(
            name, peer, f"{one:.3f} s", ratio, f"{two:.3f} s", f"{one / two:.2f} times", *others
        )


if __name__ == "__main__":
    main()
