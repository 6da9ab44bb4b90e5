"""Time one call of chu_liu_edmonds from Python, beside ufal.chu_liu_edmonds."""

import argparse
import math
import statistics
import time
from functools import partial

import numpy as np
import ufal.chu_liu_edmonds

from pcfgem.dependency import chu_liu_edmonds

from common import print_header, print_row, require

GRAPHS = {10: 2000, 30: 500, 100: 100, 2000: 1}  # how many of each number of words
REPEATS = 7


def main():
    argparse.ArgumentParser(description=__doc__).parse_args()
    print_header("Words", "`ufal`", "Any roots", "Beside `ufal`", "One root", "Beside `ufal`")
    random = np.random.default_rng(0)
    for n, count in GRAPHS.items():
        graphs = list(random.normal(size=(count, n + 1, n + 1)))
        transposed = [graph.T.copy() for graph in graphs]
        for graph, theirs in zip(graphs, transposed, strict=True):
            ours = graph[chu_liu_edmonds(graph, False), range(1, n + 1)].sum()
            peer = ufal.chu_liu_edmonds.chu_liu_edmonds(theirs)[1]
            require(math.isclose(ours, peer, rel_tol=1e-9), f"{ours} beside {peer}")
        runs = [
            (ufal.chu_liu_edmonds.chu_liu_edmonds, transposed),
            (partial(chu_liu_edmonds, single_root=False), graphs),
            (chu_liu_edmonds, graphs),
        ]
        rounds = [[microseconds(*run) for run in runs] for _ in range(REPEATS)]
        peer, *own = map(statistics.median, zip(*rounds, strict=True))
        cells = (cell for t in own for cell in (f"{t:,.1f} µs", f"{peer / t:.1f} times"))
        print_row(f"{n:,}", f"{peer:,.1f} µs", *cells)


def microseconds(decode, graphs):
    began = time.perf_counter()
    for graph in graphs:
        decode(graph)
    return (time.perf_counter() - began) / len(graphs) * 1e6


if __name__ == "__main__":
    main()
