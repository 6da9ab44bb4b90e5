"""Time forward and backward passes beside torch-struct, on one thread, and their working memory."""

import argparse
import multiprocessing
import resource
import statistics
import sys
import warnings

import torch

from pcfgem.torch import log_partition

from common import print_header, print_row, require, timed

N, T, BATCH, WORDS = 30, 60, 4, 20


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("torch_struct", help="the folder that holds the package torch_struct")
    peer = parser.parse_args().torch_struct
    # Each gets a new process, whose peak memory is then its own.
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        theirs, ours = (pool.apply(run, [folder]) for folder in (peer, None))
    for expected, found in zip(theirs[2], ours[2], strict=True):
        require(abs(expected - found).max() < 1e-4 * max(abs(expected).max(), 1), "torch-struct")
    print_header("", "torch-struct", "pcfgem", "Ratio")
    for name, unit, a, b in zip(
        ("A sentence", "Working memory"), ("ms", "MB"), theirs, ours, strict=False
    ):
        print_row(name, f"{a:,.1f} {unit}", f"{b:,.1f} {unit}", f"{a / b:.0f}")


def run(peer):
    torch.set_num_threads(1)
    torch.manual_seed(0)
    function = log_partition
    if peer is not None:
        sys.path.insert(0, peer)
        from torch_struct import SentCFG

        warnings.simplefilter("ignore")

        def function(*scores):
            return SentCFG(scores[:3], scores[3]).partition

    def step(batch, words):
        terms = torch.randn(batch, words, T) - 8
        rules = torch.randn(batch, N, (N + T) ** 2).log_softmax(2).view(batch, N, N + T, N + T)
        scores = [
            own.requires_grad_() for own in (terms, rules, torch.randn(batch, N).log_softmax(1))
        ]

        def both_ways():
            (values := function(*scores, torch.tensor([words] * batch))).sum().backward()
            return [own.detach().numpy() for own in (values, *(s.grad for s in scores))]

        return timed(both_ways)

    step(1, 3)  # What is loaded on first use is no working memory.
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    seconds = statistics.median(step(BATCH, WORDS)[0] for _ in range(9))
    kilobytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
    return 1000 * seconds / BATCH, kilobytes / 1000, step(BATCH, WORDS)[1]


if __name__ == "__main__":
    main()
