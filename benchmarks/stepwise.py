"""Time a pass of stepwise EM in batches of four sentences, beside an iteration of plain EM."""

import math
import statistics

import pcfgem

from common import WORKLOADS, parser_for, print_header, print_row, require, uncompiled

REPEATS = 11


def main():
    options = parser_for(__doc__).parse_args()
    print_header("Workload", "Threads", "Plain", "Stepwise", "Beside plain")
    for name in WORKLOADS:
        grammar = pcfgem.Grammar.load(options.data / name / "grammar.pcfg")
        corpus = pcfgem.Corpus.load(options.data / name / "first200.txt")
        for threads in 1, 2:
            records = [
                pcfgem.Trainer(uncompiled(grammar), corpus, batch_size=size, threads=threads).step()
                for size in (None, 4) * REPEATS
            ]
            require(math.isclose(*(r.log_likelihood for r in records[:2]), rel_tol=1e-12), name)
            plain, stepwise = (statistics.median(r.seconds for r in records[i::2]) for i in (0, 1))
            times = f"{plain:.3f} s", f"{stepwise:.3f} s", f"{stepwise / plain:.1f} times"
            print_row(name, str(threads), *times)


if __name__ == "__main__":
    main()
