"""Derive the three workloads of the other benchmarks from a Penn-style treebank."""

import argparse
import random
from collections import Counter
from pathlib import Path

import pcfgem
from pcfgem._treebank.sources import RootedTrees

CORPORA = {"corpus.txt": 1000, "first200.txt": 200, "ten.txt": 10}
LONGEST = 40
DENSE_SYMBOLS, DENSE_LONGEST = 32, 20


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("treebank", type=Path, help="a file of trees, or a folder")
    parser.add_argument("output", type=Path, help="the folder for the workloads")
    options = parser.parse_args()

    trees = list(RootedTrees(options.treebank))
    root = trees[0].label
    words = [[word.lower() for word in tree.leaves()] for tree in trees]
    tags = [list(tags_of(tree)) for tree in trees]
    dense = pcfgem.random_grammar(tags, DENSE_SYMBOLS)
    write(options.output / "treebank", counted(root, map(plain_rules, trees)), words, LONGEST)
    write(options.output / "dense", dense, tags, DENSE_LONGEST)
    write(options.output / "cnf", counted(root, map(binary_rules, trees)), tags, LONGEST)


def is_tagged_word(tree):
    return isinstance(tree.children[0], str)


def symbol_of(tree):
    """A tag such as `,` gets a prefix, since `io` cannot tell it from the word."""
    return tree.label if tree.label[0].isalpha() else f"P{tree.label}"


def tags_of(tree):
    if is_tagged_word(tree):
        yield tree.label.lower() if any(map(str.isalpha, tree.label)) else f"_{tree.label}_"
    else:
        for child in tree.children:
            yield from tags_of(child)


def plain_rules(tree):
    """Read the rules off as they are, except X -> X, on which `io` aborts."""
    if is_tagged_word(tree):
        yield symbol_of(tree), (tree.children[0].lower(),)
        return
    if (children := tuple(map(symbol_of, tree.children))) != (symbol_of(tree),):
        yield symbol_of(tree), children
    for child in tree.children:
        yield from plain_rules(child)


def binary_rules(tree):
    """A unary chain keeps its top label, and a helper remembers the next two children."""
    top = parent = symbol_of(tree)
    while not is_tagged_word(tree) and len(tree.children) == 1:
        (tree,) = tree.children
    if is_tagged_word(tree):
        yield top, tuple(tags_of(tree))
        return
    first, *rest = map(symbol_of, tree.children)
    while len(rest) > 1:
        helper = f"{top}@{'+'.join(rest[:2])}"
        yield parent, (first, helper)
        parent, first, rest = helper, rest[0], rest[1:]
    yield parent, (first, *rest)
    for child in tree.children:
        yield from binary_rules(child)


def counted(root, rules_by_tree):
    counts = Counter(rule for rules in rules_by_tree for rule in rules)
    # `io` takes the first rule's parent as the start symbol.
    rules = sorted(counts, key=lambda rule: (rule[0] != root, rule))
    totals = Counter(parent for parent, _ in counts.elements())
    return pcfgem.Grammar(pcfgem.Rule(*rule, counts[rule] / totals[rule[0]]) for rule in rules)


def write(folder, grammar, sentences, longest):
    folder.mkdir(parents=True, exist_ok=True)
    grammar.save(folder / "grammar.pcfg")
    grammar.save(folder / "grammar.lt", format="lt")
    corpus = [tokens for tokens in sentences if 2 <= len(tokens) <= longest]
    random.Random(0).shuffle(corpus)
    for name, size in CORPORA.items():
        lines = (" ".join(tokens) + "\n" for tokens in corpus[:size])
        (folder / name).write_text("".join(lines), "utf-8")


if __name__ == "__main__":
    main()
