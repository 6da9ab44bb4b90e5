"""Pereira and Schabes' palindromes: brackets lead EM to a structure that words alone do not.

    python examples/palindromes.py [--seeds N] [--iterations N]

Each run trains all 135 binary and lexical rules over five nonterminals on 100 palindromes. Its
bracketing accuracy is the share of the constituents, in the best trees of 100 other palindromes,
that cross no true bracket.
"""

import argparse
import random

import pcfgem


def palindrome(rng):
    """Draw from S -> a (S a) | b (S b) | a a | b b, which goes on four times out of five."""
    half = [rng.choice("ab")]
    while rng.random() < 0.8:
        half.append(rng.choice("ab"))
    return half + half[::-1]


def true_brackets(words):
    n = len(words)
    return [(i, n - i) for i in range(n // 2)] + [(i + 1, n - i) for i in range(n // 2 - 1)]


def spans_of(tree, start=0):
    """Yield the spans that are wider than a word."""
    if len(tree.children) > 1:
        yield start, start + len(tree.leaves())
        for child in tree.children:
            yield from spans_of(child, start)
            start += len(child.leaves())


def bracketing_accuracy(grammar, sentences):
    compatible = [
        not any(a < i < b < j or i < a < j < b for a, b in true_brackets(tree.leaves()))
        for tree in pcfgem.Parser(grammar).parse_all(sentences)
        if tree is not None
        for i, j in spans_of(tree)
    ]
    return sum(compatible) / len(compatible)


def main():
    parser = argparse.ArgumentParser(description="Train on palindromes, with brackets and without.")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--iterations", type=int, default=100)
    options = parser.parse_args()

    rng = random.Random(0)
    training, test = ([palindrome(rng) for _ in range(100)] for _ in range(2))
    corpora = pcfgem.Corpus(training, brackets=map(true_brackets, training)), training
    print("seed  with brackets  without")
    for seed in range(options.seeds):
        initial = pcfgem.random_grammar(training, nonterminals=5, seed=seed)
        grammars = (pcfgem.train(initial, corpus, options.iterations).grammar for corpus in corpora)
        bracketed, raw = (bracketing_accuracy(grammar, test) for grammar in grammars)
        print(f"{seed:4}  {bracketed:13.1%}  {raw:7.1%}", flush=True)


if __name__ == "__main__":
    main()
