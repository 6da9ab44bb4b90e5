"""What the benchmarks share: their arguments, and their checks."""

import argparse
import sys
from pathlib import Path

WORKLOADS = ("cnf", "treebank", "dense")
PCFGEM = (sys.executable, "-m", "pcfgem")


def parser_for(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", type=Path, help=f"the folder that holds {', '.join(WORKLOADS)}")
    return parser


def require(agreement, message):
    """Stop rather than report the speed of a wrong answer."""
    if not agreement:
        sys.exit(f"the answers differ: {message}")


def print_row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def print_header(*cells):
    print_row(*cells)
    print("|---" * len(cells) + "|")
