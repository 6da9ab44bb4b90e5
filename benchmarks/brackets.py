"""Time one E-step on a treebank's tags, with a growing share of its brackets."""

import random
import statistics
import time
from pathlib import Path

import pcfgem
from pcfgem._formats.corpus.sentences import read_sentences
from pcfgem._util.reading import open_text

from common import parser_for, print_header, print_row, require, uncompiled

LONGEST = {"cnf": 40, "dense": 20}
SHARES = (0, 0.25, 0.5, 1)
SENTENCES, REPEATS = 200, 7


def main():
    parser = parser_for(__doc__)
    parser.add_argument("trees", type=Path, help="the trees that the workloads are derived from")
    options = parser.parse_args()
    with open_text(options.trees) as text:
        trees = list(read_sentences(text, weighted=False, brackets="trees", tags=True))
    trees = [tree._replace(tokens=[*map(spelling, tree.tokens)]) for tree in trees]
    print_header("Workload", *(f"{share:.0%}" for share in SHARES))
    for name, longest in LONGEST.items():
        grammar = pcfgem.Grammar.load(options.data / name / "grammar.pcfg")
        known = set(grammar.signature.terminals)
        chosen = [t for t in trees if len(t.tokens) <= longest and known >= set(t.tokens)]
        print_row(name, *(f"{seconds(grammar, chosen[:SENTENCES], s):.3f} s" for s in SHARES))


def spelling(tag):
    """The workloads keep their tags apart from their nonterminals."""
    return tag.lower() if tag.lower() != tag else f"_{tag}_"


def seconds(grammar, trees, share):
    rng = random.Random(0)
    brackets = [[b for b in sorted(set(t.brackets)) if rng.random() < share] for t in trees]
    corpus = pcfgem.Corpus([tree.tokens for tree in trees], brackets=brackets)
    times = []
    for _ in range(REPEATS):
        fresh = uncompiled(grammar)
        began = time.perf_counter()
        step = pcfgem.expected_counts(fresh, corpus, threads=1)
        times.append(time.perf_counter() - began)
    require(step.skipped == 0, f"{step.skipped} sentences have no parse within their brackets")
    return statistics.median(times)


if __name__ == "__main__":
    main()
