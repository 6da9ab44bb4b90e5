"""Train a small neural PCFG on sampled text, through pcfgem's inside algorithm."""

import argparse
from pathlib import Path

import numpy as np
import torch
from torch import nn

import pcfgem
from pcfgem.torch import log_partition

N, T, WIDTH, BATCH, LONGEST = 8, 12, 32, 16, 12


class NeuralPCFG(nn.Module):
    """Each symbol is a vector, from which a small network gives its rules' probabilities."""

    def __init__(self, n_words):
        super().__init__()
        self.symbols = nn.Parameter(torch.randn(N + T, WIDTH))
        self.roots = nn.Parameter(torch.zeros(N))
        self.rules, self.words = (
            nn.Sequential(nn.Linear(WIDTH, WIDTH), nn.ReLU(), nn.Linear(WIDTH, size))
            for size in ((N + T) ** 2, n_words)
        )

    def forward(self, sentences):
        """Return each sentence's log probability."""
        rules = self.rules(self.symbols[:N]).log_softmax(1).view(N, N + T, N + T)
        words = self.words(self.symbols[N:]).log_softmax(1).T
        terms = words[nn.utils.rnn.pad_sequence(sentences, batch_first=True)]
        return log_partition(terms, rules, self.roots.log_softmax(0), list(map(len, sentences)))


def main():
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--steps", type=int, default=500)
    steps = arguments.parse_args().steps
    grammar = pcfgem.load(Path(__file__).with_name("birds.pcfg"))
    parser = pcfgem.Parser(grammar)
    ids, offsets = pcfgem.sample_ids(grammar, 100 + steps * BATCH, max_length=LONGEST)
    sentences = torch.from_numpy(ids).long().split(np.diff(offsets).tolist())
    test, train = sentences[:100], sentences[100:]

    def report(name, log_likelihood):
        print(f"{name}: {-log_likelihood / len(test):.3f} nats a sentence")

    torch.manual_seed(0)
    model = NeuralPCFG(len(parser.vocabulary))
    optimiser = torch.optim.Adam(model.parameters(), 0.01)
    report("before training", model(test).sum().item())
    for begin in range(0, len(train), BATCH):
        optimiser.zero_grad()
        (-model(train[begin : begin + BATCH]).mean()).backward()
        optimiser.step()
    report("after training", model(test).sum().item())
    report(
        "the true grammar", sum(parser.score_all([parser.vocabulary[i] for i in s] for s in test))
    )


if __name__ == "__main__":
    main()
