"""Train and run the tagger beside NLTK's PerceptronTagger and python-crfsuite, on one thread."""

import argparse
import random
import statistics
import tempfile
from pathlib import Path

import pycrfsuite
from nltk.tag import PerceptronTagger

from pcfgem.tagging import Tagger, read_tagged

from common import print_header, print_row, timed

REPEATS = 7


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("train", type=Path, help="a CoNLL-U file")
    parser.add_argument("dev", type=Path, help="another")
    options = parser.parse_args()
    print_header("Tagger", "Tags", "Accuracy", "Training", "Tokens a second", "Model", "Loading")
    for column, taggers in [("xpos", (ours, nltk, crfsuite)), ("upos", (ours, crfsuite))]:
        train, dev = (
            list(read_tagged(path, column=column)) for path in (options.train, options.dev)
        )
        words = [[word for word, _ in sentence] for sentence in dev]
        gold = [pair for sentence in dev for pair in sentence]
        for tagger in taggers:
            with tempfile.TemporaryDirectory() as scratch:
                name, training, tagging, found, *model = tagger(train, words, Path(scratch) / "m")
            pairs = zip(gold, (pair for sentence in found for pair in sentence), strict=True)
            accuracy = sum(a == b for a, b in pairs) / len(gold)
            figures = f"{accuracy:.2%}", f"{training:.1f} s", f"{len(gold) / tagging:,.0f}"
            print_row(name, column.upper(), *figures, *(model or ["", ""]))


def ours(train, words, path):
    """Each pass has a newly loaded model, so no word has been seen before."""
    training, tagger = timed(Tagger.train, train)
    tagger.save(path)
    loads, passes = [], []
    for _ in range(REPEATS):
        loading, tagger = timed(Tagger.load, path)
        tagging, found = timed(tagger.tag_sents, words)
        loads.append(loading)
        passes.append(tagging)
    model = f"{path.stat().st_size / 1e6:.1f} MB", f"{statistics.median(loads):.2f} s"
    return "pcfgem", training, statistics.median(passes), found, *model


def nltk(train, words, _):
    random.seed(0)
    tagger = PerceptronTagger(load=False)
    training, _ = timed(tagger.train, train)
    return "NLTK", training, *timed(tagger.tag_sents, words)


def crfsuite(train, words, path):
    def fit():
        trainer = pycrfsuite.Trainer("ap", {"max_iterations": 10}, verbose=False)
        for sentence in train:
            trainer.append(features([word for word, _ in sentence]), [tag for _, tag in sentence])
        trainer.train(str(path))

    training, _ = timed(fit)
    tagger = pycrfsuite.Tagger()
    tagger.open(str(path))
    tagging = timed(lambda: [list(zip(s, tagger.tag(features(s)), strict=True)) for s in words])
    return "crfsuite", training, *tagging


def features(words):
    """The word, its affixes and shape, two words to each side, and the neighbours' endings."""
    lower = ["<s>", "<s>", *(word.lower() for word in words), "</s>", "</s>"]
    shapes = ["<s>", *map(shape, words), "</s>"]
    return [
        [
            "bias",
            f"word={word}",
            *(f"suffix{n}={lower[i + 2][-n:]}" for n in range(1, 6)),
            *(f"prefix{n}={lower[i + 2][:n]}" for n in range(1, 5)),
            *(f"lower{k}={lower[i + k]}" for k in range(5)),
            *(f"shape{k}={shapes[i + k]}" for k in range(3)),
            *(f"ending{k}={lower[i + k][-3:]}" for k in (1, 3)),
            *(f"pair{k}={lower[i + k]} {lower[i + k + 1]}" for k in (1, 2)),
        ]
        for i, word in enumerate(words)
    ]


def shape(word):
    kinds = [
        "X" if c.isupper() else "x" if c.isalpha() else "d" if c.isdigit() else c for c in word
    ]
    return "".join(kind for i, kind in enumerate(kinds) if kinds[i - 1 : i] != [kind])


if __name__ == "__main__":
    main()
