"""Measure what a Dask cluster on this machine adds to an E-step, and what each task costs."""

import statistics
from contextlib import contextmanager

from distributed import Client, LocalCluster

import pcfgem
from pcfgem._engines.dask import driver

from common import WORKLOADS, parser_for, print_header, print_row, require

WORKERS = 2
ITERATIONS = 5


def main():
    options = parser_for(__doc__).parse_args()
    print_header(
        "Workload",
        "Two threads",
        "Two workers",
        "Beside threads",
        "For each shard more",
        "Its counts",
    )
    settings = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=WORKERS, **settings) as cluster, Client(cluster) as client:
        for name in WORKLOADS:
            grammar = pcfgem.Grammar.load(options.data / name / "grammar.pcfg")
            corpus = pcfgem.Corpus.load(options.data / name / "corpus.txt")
            local, expected = iteration(grammar, corpus, threads=WORKERS)
            with shards(8):
                few, found = iteration(grammar, corpus, client=client)
            with shards(32):
                many, again = iteration(grammar, corpus, client=client)
            require(found == expected == again, name)
            times = f"{local:.2f} s", f"{few:.2f} s", f"{few / local:.2f} times"
            each = f"{1000 * WORKERS * (many - few) / 24:.0f} ms"
            print_row(name, *times, each, f"up to {24 * len(grammar) / 1e3:.0f} kB")


@contextmanager
def shards(number):
    old, driver._FEWEST_SHARDS = driver._FEWEST_SHARDS, number
    yield
    driver._FEWEST_SHARDS = old


def iteration(grammar, corpus, **options):
    """The prior keeps all rules, and the first iteration, which sends the corpus, is left out."""
    trainer = pcfgem.Trainer(grammar, corpus, prior=0.1, **options)
    records = [trainer.step() for _ in range(1 + ITERATIONS)]
    return statistics.median(record.seconds for record in records[1:]), trainer.result.grammar


if __name__ == "__main__":
    main()
