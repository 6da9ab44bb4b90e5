"""A treebank's trees, from a file, a folder or Python."""

import os
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, TypeAlias

from .._model.tree import Tree, checked_tree, is_nltk_tree
from .._model.tree.brackets import TREE_SUFFIXES, read_trees
from .._model.tree.dialects import in_penn_style
from .._util.errors import InputError
from .._util.folders import files_in
from .._util.reading import StrPath, open_text

NltkTree: TypeAlias = list[Any]  # its base class, as NLTK need not be installed
Treebank: TypeAlias = StrPath | Iterable[Tree | NltkTree]
Predictions: TypeAlias = StrPath | Iterable[Tree | NltkTree | None]


class Source(NamedTuple):
    """One file's trees, each with its line. For trees from Python, the lines are 1, 2, 3..."""

    name: str
    trees: list[tuple[int, Tree]]
    blank_lines: list[int]  # between the trees, where a parser may have found no parse


def read_sources(given: Predictions, name: str, encoding: str | None = None) -> Iterator[Source]:
    """Yield a source for each file, or one called `name` for trees. None is an empty tree."""
    if isinstance(given, str | os.PathLike):
        for path in files_in([given], TREE_SUFFIXES):
            with open_text(path, encoding) as text:
                blank_lines: list[int] = []
                source = Source(text.name, list(read_trees(text, Tree, blank_lines)), blank_lines)
            yield source
    elif isinstance(given, Tree) or is_nltk_tree(given):
        raise TypeError(f"{name} must be a list of trees, not one tree")
    else:
        trees = (
            (number, Tree("") if tree is None else checked_tree(tree, number, name))
            for number, tree in enumerate(given, 1)
        )
        yield Source(name, list(in_penn_style(trees, name)), [])


def load_treebank(paths: Iterable[StrPath], encoding: str | None) -> list[Tree]:
    """Read files that must each have a tree."""
    trees = []
    for path in paths:
        for source in read_sources(path, "", encoding):
            if not source.trees:
                raise InputError("there is no tree in this file", source.name, 1)
            trees += [tree for _, tree in source.trees]
    return trees
