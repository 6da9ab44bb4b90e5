"""Train a tiny transformer on a grammar's samples, and measure its KL divergence from the truth."""

import argparse
from pathlib import Path

import numpy as np
import torch
from torch import nn

import pcfgem

LONGEST, WIDTH, BATCH = 64, 32, 32
PADDING = -100  # which the loss ignores


class Transformer(nn.Module):
    def __init__(self, n_tokens):
        super().__init__()
        self.tokens, self.places = nn.Embedding(n_tokens, WIDTH), nn.Embedding(LONGEST + 1, WIDTH)
        self.layer = nn.TransformerEncoderLayer(WIDTH, 4, 2 * WIDTH, dropout=0, batch_first=True)
        self.output = nn.Linear(WIDTH, n_tokens)

    def forward(self, targets):
        """Give each place the logits of its token, from those before it. The end also starts."""
        inputs, n = targets.roll(1, 1).clamp(min=0), targets.shape[1]
        inputs[:, 0] = self.tokens.num_embeddings - 1
        mask = nn.Transformer.generate_square_subsequent_mask(n)
        return self.output(self.layer(self.tokens(inputs) + self.places.weight[:n], mask))


def main():
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--steps", type=int, default=1000)
    steps = arguments.parse_args().steps
    grammar = pcfgem.load(Path(__file__).with_name("birds.pcfg"))
    parser = pcfgem.Parser(grammar)
    end = len(parser.vocabulary)

    def sentences(n, seed):
        ids, offsets = pcfgem.sample_ids(grammar, n, seed=seed, max_length=LONGEST)
        return [torch.tensor([*own.tolist(), end]) for own in np.split(ids, offsets[1:-1])]

    test = sentences(100, seed=1)
    words = ([parser.vocabulary[i] for i in own[:-1]] for own in test)
    truth = torch.from_numpy(np.concatenate(list(parser.next_token_probabilities_all(words))))

    def report(when):
        with torch.no_grad():
            logs = torch.cat([model(own[None])[0].log_softmax(1) for own in test])
        divergence = nn.functional.kl_div(logs, truth, reduction="batchmean")
        print(f"KL divergence {when} training: {divergence:.4f} nats a token")

    torch.manual_seed(0)
    model, train = Transformer(end + 1), sentences(steps * BATCH, seed=0)
    optimiser = torch.optim.Adam(model.parameters(), 0.005)
    report("before")
    for begin in range(0, len(train), BATCH):
        batch = nn.utils.rnn.pad_sequence(train[begin : begin + BATCH], True, PADDING)
        optimiser.zero_grad()
        nn.functional.cross_entropy(model(batch).flatten(0, 1), batch.flatten()).backward()
        optimiser.step()
    report("after")


if __name__ == "__main__":
    main()
