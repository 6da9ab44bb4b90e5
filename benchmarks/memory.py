"""Measure the peak resident memory of three iterations on each corpus.txt. Needs Unix."""

import os

from common import PCFGEM, WORKLOADS, measured, parser_for, print_header, print_row


def main():
    options = parser_for(__doc__).parse_args()
    print_header("Workload", "Peak memory", "Time")
    for name in WORKLOADS:
        folder = options.data / name
        arguments = ["-g", folder / "grammar.pcfg", "-c", folder / "corpus.txt", "-s", os.devnull]
        seconds, peak = measured([*PCFGEM, *arguments])
        print_row(name, f"{peak / 1e6:.0f} MB", f"{seconds:.1f} s")


if __name__ == "__main__":
    main()
