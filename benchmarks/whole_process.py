"""Time three iterations on cnf/ten.txt, from start to exit, beside the original PCFG-EM."""

import math
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import pcfgem

from common import PCFGEM, parser_for, print_header, print_row, require


def run(program, folder, repeats):
    """Return the median seconds, and the weights that the program saved."""
    arguments = ["-g", folder / "grammar.pcfg", "-c", folder / "ten.txt", "-i", "3", "-s", "out"]
    seconds = []
    # PCFG-EM leaves a log file in the folder that it runs in.
    with tempfile.TemporaryDirectory() as scratch:
        for _ in range(repeats):
            began = time.perf_counter()
            subprocess.run([*program, *arguments], cwd=scratch, check=True, capture_output=True)
            seconds.append(time.perf_counter() - began)
        rules = pcfgem.Grammar.load(Path(scratch) / "out").rules
    return statistics.median(seconds), {(rule.lhs, rule.rhs): rule.weight for rule in rules}


def main():
    parser = parser_for(__doc__)
    parser.add_argument("--pcfg-em", type=Path, required=True, help="the original program")
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    folder = options.data.resolve() / "cnf"

    print_header("Program", "Time", "Beside PCFG-EM")
    original, truth = run([options.pcfg_em.resolve()], folder, repeats=1)
    print_row("PCFG-EM", f"{original:.0f} s", "")
    for flags in ([], ["--threads", "1"], ["--engine", "recursive"]):
        seconds, weights = run([*PCFGEM, *flags], folder, options.repeats)
        require(weights.keys() == truth.keys(), "the programs keep different rules")
        for rule, weight in weights.items():
            # PCFG-EM saves six digits.
            require(math.isclose(weight, truth[rule], rel_tol=1e-5), f"the weight of {rule}")
        name = " ".join(["pcfgem", *flags])
        print_row(f"`{name}`", f"{seconds:.2f} s", f"{original / seconds:.0f} times")


if __name__ == "__main__":
    main()
