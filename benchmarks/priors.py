"""Check that --prior and --weighted train as Mark Johnson's io does with -a and -c."""

import math
import subprocess
import tempfile
from pathlib import Path

import pcfgem

from common import WORKLOADS, parser_for, print_header, print_row, require

PRIOR = 0.1
ITERATIONS = 2
# io is slow, so it gets a few short sentences.
SENTENCES, LONGEST = 12, 8


def main():
    parser = parser_for(__doc__)
    parser.add_argument("--io", type=Path, required=True, help="the io program")
    options = parser.parse_args()
    print_header("Workload", "Rules", "Largest relative difference")
    for name in WORKLOADS:
        grammar = options.data / name / "grammar.lt"
        lines = (options.data / name / "first200.txt").read_text("utf-8").splitlines()
        short = [line for line in lines if len(line.split()) <= LONGEST][:SENTENCES]
        with tempfile.TemporaryDirectory() as scratch:
            path = Path(scratch) / "corpus"
            path.write_text("".join(f"{i + 0.5} {s}\n" for i, s in enumerate(short)), "utf-8")
            flags = f"-d 1 -c -a {PRIOR} -p 0 -m {ITERATIONS} -n {ITERATIONS}".split()
            command = [options.io.resolve(), *flags, "-g", grammar, path]
            printed = subprocess.run(command, check=True, capture_output=True, encoding="utf-8")
            corpus = pcfgem.Corpus.load(path, weighted=True)
        theirs, ours = (
            {(rule.lhs, rule.rhs): rule.weight for rule in trained.rules}
            for trained in (
                pcfgem.Grammar.from_string(printed.stdout),
                pcfgem.train(grammar, corpus, ITERATIONS, prior=PRIOR).grammar,
            )
        )
        require(ours.keys() == theirs.keys(), f"{name}: the programs keep different rules")
        gap = max(abs(math.log(ours[rule] / theirs[rule])) for rule in ours)
        require(gap < 2e-5, f"{name}: by {gap}, though io prints six digits")
        print_row(name, f"{len(ours):,}", f"{gap:.1e}")


if __name__ == "__main__":
    main()
