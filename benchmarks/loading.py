"""Time the loading of large rule files, to show that it grows linearly."""

import argparse
import random
import tempfile
import time
from pathlib import Path

import pcfgem

from common import print_header, print_row, require

FORMATS = ("pcfg", "lt", "nltk")
SIZES = (250_000, 500_000, 1_000_000)


def grammar_of_size(size):
    """Half lexical rules and half longer ones, with a lexicon that grows with the size."""
    rng = random.Random(0)
    names = [f"N{i}" for i in range(1000)]
    shapes = {}
    while len(shapes) < size:
        word = (f"word{rng.randrange(size // 5)}",)
        rhs = word if len(shapes) % 2 else tuple(rng.choices(names, k=rng.randint(2, 4)))
        shapes[rng.choice(names), rhs] = rng.random()
    totals = dict.fromkeys(names, 0)
    for (lhs, _), weight in shapes.items():
        totals[lhs] += weight
    return pcfgem.Grammar(pcfgem.Rule(a, rhs, w / totals[a]) for (a, rhs), w in shapes.items())


def main():
    argparse.ArgumentParser(description=__doc__).parse_args()
    print_header("Rules", *(f"`{name}`" for name in FORMATS))
    for size in SIZES:
        grammar, cells = grammar_of_size(size), []
        for name in FORMATS:
            with tempfile.TemporaryDirectory() as scratch:
                grammar.save(Path(scratch) / "grammar", format=name)
                began = time.perf_counter()
                loaded = pcfgem.Grammar.load(Path(scratch) / "grammar")
                cells.append(f"{time.perf_counter() - began:.1f} s")
            require(len(loaded) == size, f"{name} loaded {len(loaded)} rules")
        print_row(f"{size:,}", *cells)


if __name__ == "__main__":
    main()
