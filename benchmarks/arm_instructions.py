"""Count the instructions of the NEON and the baseline kernels under QEMU. That is not their time.

Name a program that starts an ARM Python under `qemu-aarch64`, with pcfgem installed.
"""

import math
import os
import subprocess
from collections import Counter

from common import WORKLOADS, parser_for, print_header, print_row, require

SENTENCES = 5
TASKS = {
    "E-step": "pcfgem.expected_counts(grammar, corpus, threads=1).log_likelihood",
    "Viterbi": "sum(s for ((_, s),) in pcfgem.Parser(grammar).best_trees_all(corpus, 1))",
}
WORK = """
import sys, pcfgem
grammar = pcfgem.Grammar.load(sys.argv[1] + "/grammar.pcfg")
corpus = list(pcfgem.Corpus.load(sys.argv[1] + "/first200.txt"))[:{sentences}]
print({task})
"""
ADDRESSES = """
import pcfgem._engines.chart._kernels as kernels
print(next(m.split()[0] for m in open("/proc/self/maps") if kernels.__file__ in m and "r-x" in m))
"""


def main():
    parser = parser_for(__doc__)
    parser.add_argument("python", help="the emulated Python")
    options = parser.parse_args()
    print_header("Task", "Workload", "baseline", "neon", "Ratio")
    for task, code in TASKS.items():
        for name in WORKLOADS[:2]:  # The dense one's work is mostly in BLAS.
            script = WORK.format(sentences=SENTENCES, task=code)
            command = [options.python, "-c", ADDRESSES + script, options.data / name]
            addresses = subprocess.check_output(command, text=True).split()[0]
            (plain, truth), (neon, answer) = (
                counted(command, addresses, kernel) for kernel in ("baseline", "neon")
            )
            require(math.isclose(answer, truth, rel_tol=1e-12), f"{task} on {name}")
            counts = (f"{count / 1e6:.1f} million" for count in (plain, neon))
            print_row(task, name, *counts, f"{plain / neon:.2f}")


def counted(command, addresses, kernel):
    """QEMU logs each block of the kernels' instructions once, and then each time that it runs."""
    low, high = addresses.split("-")
    log = {"QEMU_LOG": "in_asm,exec,nochain", "QEMU_DFILTER": f"0x{low}..0x{high}"}
    sizes, total, block = Counter(), 0, None
    with subprocess.Popen(
        command,
        env=os.environ | log | {"PCFGEM_SIMD": kernel},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        for line in process.stderr:
            if line.startswith("Trace"):
                total += sizes[int(line.split("/")[1], 16)]
            elif line.startswith("IN:"):
                block = None
            elif line.startswith("0x"):
                address = int(line.partition(":")[0], 16)
                block = block or address
                sizes[block] = (address - block) // 4 + 1
        loaded_at, answer = process.stdout.read().split()
    require(loaded_at == addresses, "the kernels were loaded at other addresses")
    return total, float(answer)


if __name__ == "__main__":
    main()
