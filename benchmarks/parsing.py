"""Time Viterbi parsing beside NLTK's ViterbiParser, and the other uses of a grammar."""

import math
import statistics
import time

import nltk

import pcfgem

from common import WORKLOADS, parser_for, print_header, print_row, require, uncompiled

# NLTK is slow, so it gets a few short sentences.
SENTENCES, LONGEST = 10, 10
REPEATS = 3
TASKS = {
    "Viterbi": lambda parser, corpus: parser.parse_all(corpus),
    "10 best": lambda parser, corpus: parser.best_trees_all(corpus, 10),
    "Minimum risk": lambda parser, corpus: parser.parse_all(corpus, decode="mbr"),
    "Score": lambda parser, corpus: parser.score_all(corpus),
    "Surprisal": lambda parser, corpus: parser.surprisals_all(corpus),
}


def main():
    options = parser_for(__doc__).parse_args()
    grammars = {
        name: pcfgem.Grammar.load(options.data / name / "grammar.pcfg") for name in WORKLOADS
    }
    corpora = {
        name: list(pcfgem.Corpus.load(options.data / name / "first200.txt")) for name in WORKLOADS
    }

    print_header("Workload", "NLTK", "pcfgem", "Beside NLTK")
    for name in ("cnf", "treebank"):
        short = [words for words in corpora[name] if len(words) <= LONGEST][:SENTENCES]
        theirs, ours = beside_nltk(grammars[name], short)
        print_row(name, f"{theirs:.1f} s", f"{ours:.3f} s", f"{theirs / ours:,.0f} times")

    print()
    print_header("Sentences a second", *WORKLOADS)
    for task, run in TASKS.items():
        cells = []
        for name in WORKLOADS:
            times = (seconds(run, grammars[name], corpora[name], threads) for threads in (1, 2))
            cells.append(" / ".join(f"{len(corpora[name]) / taken:,.0f}" for taken in times))
        print_row(task, *cells)


def beside_nltk(grammar, sentences):
    peer = nltk.ViterbiParser(grammar.to_nltk(), max_time=None)
    began = time.perf_counter()
    scores = [math.log(next(peer.parse(words)).prob()) for words in sentences]
    theirs = time.perf_counter() - began
    for score, ((_, ours),) in zip(
        scores, pcfgem.Parser(grammar).best_trees_all(sentences, 1), strict=True
    ):
        require(math.isclose(score, ours, rel_tol=1e-10), f"{score} against {ours}")
    return theirs, seconds(TASKS["Viterbi"], grammar, sentences, threads=1)


def seconds(run, grammar, sentences, threads):
    """Each run compiles the grammar anew."""
    times = []
    for _ in range(REPEATS):
        fresh = uncompiled(grammar)
        began = time.perf_counter()
        list(run(pcfgem.Parser(fresh, threads=threads), sentences))
        times.append(time.perf_counter() - began)
    return statistics.median(times)


if __name__ == "__main__":
    main()
