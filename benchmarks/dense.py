"""Measure the share of dgemm's speed that an E-step reaches on dense grammars, on one thread."""

import math
import os
import statistics

import numpy as np
from threadpoolctl import threadpool_limits

import pcfgem

from common import INSTRUCTION_SETS, parser_for, print_header, print_row, require, timed, uncompiled

REPEATS = {32: 15, 64: 5, 128: 3}
SIZE = 1500  # of dgemm's matrices


def main():
    options = parser_for(__doc__).parse_args()
    corpus = pcfgem.Corpus.load(options.data / "dense" / "first200.txt")
    matrix = np.random.default_rng(0).random((SIZE, SIZE))
    print_header("Nonterminals", "GFLOP", "`dgemm`, GFLOP/s", *INSTRUCTION_SETS)
    for n, repeats in REPEATS.items():
        grammar, work = pcfgem.random_grammar(corpus, n), sum(flops(n, len(s)) for s in corpus)
        speeds, answers = {name: [] for name in ("dgemm", *INSTRUCTION_SETS)}, []
        for name in INSTRUCTION_SETS * repeats:
            with threadpool_limits(1):
                speeds["dgemm"].append(2 * SIZE**3 / timed(np.matmul, matrix, matrix)[0])
            os.environ["PCFGEM_SIMD"] = name
            seconds, step = timed(pcfgem.expected_counts, uncompiled(grammar), corpus, threads=1)
            speeds[name].append(work / seconds)
            answers.append(step.log_likelihood)
        require(math.isclose(min(answers), max(answers), rel_tol=1e-12), "between the kernels")
        peer, *own = map(statistics.median, speeds.values())
        print_row(
            str(n), f"{work / 1e9:.1f}", f"{peer / 1e9:.0f}", *(f"{s / peer:.0%}" for s in own)
        )


def flops(n, length):
    """Three products with the rules for each span, and three with the pairs for each split."""
    spans, splits = math.comb(length, 2), math.comb(length + 1, 3)
    return 6 * n**3 * spans + 6 * n**2 * splits


if __name__ == "__main__":
    main()
