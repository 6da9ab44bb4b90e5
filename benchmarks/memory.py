"""Measure the peak resident memory of three iterations on each corpus.txt. Needs Unix."""

import os
import subprocess
import sys
import time

from common import PCFGEM, WORKLOADS, parser_for, print_header, print_row

_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


def main():
    options = parser_for(__doc__).parse_args()
    print_header("Workload", "Peak memory", "Time")
    for name in WORKLOADS:
        folder = options.data / name
        arguments = ["-g", folder / "grammar.pcfg", "-c", folder / "corpus.txt", "-s", os.devnull]
        began = time.perf_counter()
        process = subprocess.Popen([*PCFGEM, *arguments], stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"pcfgem failed on {name}")
        seconds = time.perf_counter() - began
        print_row(name, f"{usage.ru_maxrss * _RSS_UNIT / 1e6:.0f} MB", f"{seconds:.1f} s")


if __name__ == "__main__":
    main()
