"""Check that eval counts as EVALB does with COLLINS.prm, on gold trees with random faults."""

import argparse
import random
import re
import subprocess
import tempfile
from pathlib import Path

import pcfgem
from pcfgem import Tree

from common import print_header, print_row, require

FAULT_RATES = (0, 0.1, 0.5)
LABELS = ("NP", "NP-SBJ", "VP=2", "S", "PP", "ADVP", "PRT", "TOP")
# EVALB's buffers have fixed sizes, which it does not check.
MAX_NODES, MAX_BYTES = 200, 5000
# A sentence's line: its number, length, status, recall, precision, four counts, and tagging.
SENTENCE = re.compile(r"^ *\d+ +\d+ +\d +\S+ +\S+ +(\d+) +(\d+) +(\d+) +(\d+) ", re.M)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("evalb", type=Path, help="the program, with COLLINS.prm beside it")
    parser.add_argument("gold", type=Path, help="a file of trees")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    rng = random.Random(options.seed)
    treebank = Tree.load_all(options.gold)
    print_header(
        "Fault rate", "Sentences", "Labelled", "Unlabelled", "Gold", "Predicted", "Crossing"
    )
    for rate in FAULT_RATES:
        pairs = [(tree, Tree("TOP", perturbed(phrases(tree), rate, rng))) for tree in treebank]
        pairs = [pair for pair in pairs if all(map(fits_evalb, pair))]
        labelled, unlabelled = (run_evalb(options.evalb, pairs, mode) for mode in (1, 0))
        rows = []
        for (gold, predicted), first, second in zip(pairs, labelled, unlabelled, strict=True):
            ours, theirs = count(gold, predicted), (first[0], *second)
            require(ours == theirs, f"{ours} and EVALB's {theirs} for\n{gold}\n{predicted}")
            rows.append(ours)
        totals = (f"{sum(column):,}" for column in zip(*rows, strict=True))
        print_row(f"{rate:g}", f"{len(pairs):,} of {len(treebank):,}", *totals)


def phrases(tree):
    return tree.children if tree.label in ("", "ROOT", "TOP") else [tree]


def perturbed(nodes, rate, rng):
    """Drop, rename, double and add brackets, add traces, and move words out of their phrases."""
    result = []
    for node in nodes:
        if isinstance(node.children[0], str):
            result.append(node)
            continue
        children = perturbed(node.children, rate, rng)
        faults = (
            children,
            [Tree(rng.choice(LABELS), children)],
            [Tree(node.label, [Tree(node.label, children)])],
            [Tree(node.label, children), Tree("NP", [Tree("-NONE-", ["*"])])],
            [children[0], Tree(node.label, children[1:])] if children[1:] else children,
        )
        result += rng.choice(faults) if rng.random() < rate else [Tree(node.label, children)]
    if len(result) > 2 and rng.random() < rate:
        start = rng.randrange(len(result) - 1)
        result[start : start + 2] = [Tree(rng.choice(LABELS), result[start : start + 2])]
    return result


def fits_evalb(tree):
    text, words = str(tree), len(tree.leaves())
    return max(words, text.count("(") - words) < MAX_NODES and len(text.encode()) < MAX_BYTES - 10


def run_evalb(program, pairs, labelled):
    """Return each sentence's matched, gold, predicted and crossing brackets."""
    settings = (program.parent / "COLLINS.prm").read_text("utf-8") + f"\nLABELED {labelled}\n"
    with tempfile.TemporaryDirectory() as scratch:
        paths = [Path(scratch) / name for name in ("settings", "gold", "predicted")]
        paths[0].write_text(settings, "utf-8")
        for path, trees in zip(paths[1:], zip(*pairs, strict=True), strict=True):
            path.write_text("".join(f"{Tree('TOP', phrases(tree))}\n" for tree in trees), "utf-8")
        printed = subprocess.check_output([program.resolve(), "-p", *paths], text=True)
    return [tuple(map(int, counts)) for counts in SENTENCE.findall(printed)]


def count(gold, predicted):
    scores = pcfgem.evaluate([gold], [predicted])
    return (
        round(scores.recall * scores.gold_brackets),
        round(scores.unlabelled_recall * scores.gold_brackets),
        scores.gold_brackets,
        scores.predicted_brackets,
        scores.crossing_brackets,
    )


if __name__ == "__main__":
    main()
