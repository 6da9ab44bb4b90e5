"""Time `induce` and `eval` on treebanks, from start to exit, and perhaps another checkout too."""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pcfgem

from common import PCFGEM, print_header, print_row, require

# As in `common.measured`, a small process stands in between. This one keeps the output.
MEASURER = """
import resource, subprocess, sys, time
began = time.perf_counter()
with open("out", "wb") as out, open("err", "wb") as err:
    subprocess.run(sys.argv[1:], stdout=out, stderr=err, check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - began, used.ru_utime + used.ru_stime, used.ru_maxrss)
"""


def run(sources, arguments):
    """Return the seconds, the CPU seconds, the peak megabytes, and all that the command wrote."""
    with tempfile.TemporaryDirectory() as scratch:
        done = subprocess.run(
            [sys.executable, "-c", MEASURER, *PCFGEM, *arguments],
            cwd=scratch,
            env={**os.environ, "PYTHONPATH": str(sources)},
            capture_output=True,
        )
        written = {path.name: path.read_bytes() for path in Path(scratch).iterdir()}
    if done.returncode:
        sys.exit(f"this failed with {sources}: {written['err'].decode()}")
    seconds, cpu_seconds, peak = map(float, done.stdout.split())
    return seconds, cpu_seconds, peak / (2**20 if sys.platform == "darwin" else 2**10), written


def shown(seconds, cpu_seconds, megabytes):
    return f"{seconds:.1f} s ({cpu_seconds:.1f} s of CPU), {megabytes:.0f} MB"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("treebanks", type=Path, nargs="+", help="files of trees, or folders")
    parser.add_argument("--other", type=Path, help="a built checkout's src folder")
    options = parser.parse_args()
    own = Path(pcfgem.__file__).resolve().parents[1]

    others = ["The other", "CPU time beside it"] if options.other else []
    print_header("Treebank", "Command", "This checkout", *others)
    for treebank in options.treebanks:
        path = treebank.resolve()
        for arguments in (["induce", path, "-s", "grammar"], ["eval", path, path, "--json"]):
            *ours, answer = run(own, arguments)
            cells = [shown(*ours)]
            if options.other:
                *theirs, truth = run(options.other.resolve(), arguments)
                require(answer == truth, f"{arguments[0]} on {treebank}")
                cells += shown(*theirs), f"{theirs[1] / ours[1]:.1f} times as fast"
            print_row(str(treebank), f"`{arguments[0]}`", *cells)


if __name__ == "__main__":
    main()
