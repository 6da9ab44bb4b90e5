"""Time Viterbi parsing beside disco-dop and NLTK, and the other uses of a grammar."""

import math
import statistics
import sys
import tempfile
from pathlib import Path

import nltk

import pcfgem

from common import WORKLOADS, parser_for, print_header, print_row, require, timed, uncompiled

# NLTK is slow, so it gets a few short sentences.
SENTENCES, LONGEST = 10, 10
REPEATS = 7
TASKS = {
    "E-step": None,
    "Viterbi": lambda parser, corpus: parser.parse_all(corpus),
    "10 best": lambda parser, corpus: parser.best_trees_all(corpus, 10),
    "Minimum risk": lambda parser, corpus: parser.parse_all(corpus, decode="mbr"),
    "Score": lambda parser, corpus: parser.score_all(corpus),
    "Surprisal": lambda parser, corpus: parser.surprisals_all(corpus),
}


def main():
    parser = parser_for(__doc__)
    parser.add_argument("--disco-dop", metavar="FOLDER", help="holds the built package discodop")
    options = parser.parse_args()
    grammars = {
        name: pcfgem.Grammar.load(options.data / name / "grammar.pcfg") for name in WORKLOADS
    }
    corpora = {
        name: list(pcfgem.Corpus.load(options.data / name / "first200.txt")) for name in WORKLOADS
    }

    print_header("Workload", "Sentences", "Peer", "Its time", "pcfgem", "Beside the peer")
    if options.disco_dop:
        sys.path.insert(0, options.disco_dop)
        for name in "cnf", "dense":
            compare(name, grammars[name], corpora[name], "disco-dop", disco_dop)
    for name in "cnf", "treebank":
        short = [words for words in corpora[name] if len(words) <= LONGEST][:SENTENCES]
        compare(name, grammars[name], short, "NLTK", with_nltk)

    print()
    print_header("Sentences a second", *WORKLOADS)
    columns = [speeds(grammars[name], corpora[name]) for name in WORKLOADS]
    for task, *cells in zip(TASKS, *columns, strict=True):
        print_row(task, *cells)


def compare(name, grammar, sentences, peer, load):
    best_score = load(grammar)
    theirs, scores = timed(list, map(best_score, sentences))
    found = pcfgem.Parser(grammar).best_trees_all(sentences, 1)
    for score, ((_, own),) in zip(scores, found, strict=True):
        require(math.isclose(score, own, rel_tol=1e-8), f"{score} against {own}")
    ours = statistics.median(seconds("Viterbi", grammar, sentences, 1) for _ in range(REPEATS))
    times = f"{theirs:.1f} s", f"{ours:.3f} s", f"{theirs / ours:,.0f} times"
    print_row(name, str(len(sentences)), peer, *times)


def with_nltk(grammar):
    peer = nltk.ViterbiParser(grammar.to_nltk(), max_time=None)
    return lambda words: math.log(next(peer.parse(words)).prob())


def disco_dop(grammar):
    """It takes Chomsky normal form, with a start symbol that is no rule's child."""
    from discodop import containers, kbest, pcfg

    rules, lexicon = [f"TOP\t{grammar.start}\t0\t1.0\n"], {}
    for rule in grammar.rules:
        if len(rule.rhs) == 2:
            rules.append("\t".join([rule.lhs, *rule.rhs, "01", f"{rule.weight!r}\n"]))
        else:
            (word,) = rule.rhs
            lexicon[word] = f"{lexicon.get(word, word)}\t{rule.lhs} {rule.weight!r}"
    with tempfile.TemporaryDirectory() as folder:
        paths = Path(folder, "rules"), Path(folder, "lexicon")
        paths[0].write_text("".join(rules), "utf-8")
        paths[1].write_text("".join(f"{line}\n" for line in lexicon.values()), "utf-8")
        peer = containers.Grammar(*map(str, paths), start="TOP")
    return lambda words: -kbest.lazykbest(pcfg.parse(list(words), peer)[0], 1)[0][1]


def speeds(grammar, corpus):
    """The tasks take turns, so that other load on the machine falls on all alike."""
    runs = [
        {
            (task, threads): seconds(task, grammar, corpus, threads)
            for task in TASKS
            for threads in (1, 2)
        }
        for _ in range(REPEATS)
    ]
    speed = {key: len(corpus) / statistics.median(run[key] for run in runs) for key in runs[0]}
    return [f"{speed[task, 1]:,.0f} / {speed[task, 2]:,.0f}" for task in TASKS]


def seconds(task, grammar, sentences, threads):
    """Each run compiles the grammar anew."""
    fresh = uncompiled(grammar)
    if TASKS[task] is None:
        return timed(pcfgem.expected_counts, fresh, sentences, threads=threads)[0]
    return timed(lambda: list(TASKS[task](pcfgem.Parser(fresh, threads=threads), sentences)))[0]


if __name__ == "__main__":
    main()
