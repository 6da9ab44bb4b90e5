"""The labelled tree. Nothing here recurses, so a tree may be as deep as its sentence is long."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any, TypeAlias, TypeVar

from ..._formats.grammar.nltk_objects import import_nltk
from ..._util.errors import InputError
from ..._util.reading import StrPath, string_text

_Result = TypeVar("_Result")
_Step: TypeAlias = tuple[str, int | None]


class Tree:
    """A label over subtrees and words. It never changes, and `str` gives its brackets.

    Parameters
    ----------
    label : str
    children : iterable of Tree or str
    """

    __slots__ = ("_children", "_label")

    def __init__(self, label: str, children: Iterable[Tree | str] = ()) -> None:
        if isinstance(children, str):
            raise TypeError(f"the children {children!r} must be a list of trees and words")
        self._label = label
        self._children = tuple(children)

    @classmethod
    def from_string(cls, text: str) -> Tree:
        """Read one bracketed tree.

        Parameters
        ----------
        text : str
            As it would stand in a file.
        """
        from ..tree.brackets import read_trees

        trees = [tree for _, tree in read_trees(string_text(text))]
        if len(trees) != 1:
            raise InputError(f"expected one tree, not {len(trees)}", "<string>", 1)
        return trees[0]

    @classmethod
    def load_all(cls, path: StrPath, *, encoding: str | None = None) -> list[Tree]:
        """Read bracketed trees, with their traces and function tags.

        CorpusSearch's notes and lemmas after words are left out, and its empty categories become
        traces, under ``-NONE-``.

        Parameters
        ----------
        path : path
            A file or a folder; ``-`` is standard input.
        encoding : str, optional
            For files in a legacy code page.
        """
        from ..._treebank.sources import read_sources

        sources = read_sources(os.fspath(path), "", encoding)
        return [tree for source in sources for _, tree in source.trees]

    @classmethod
    def from_nltk(cls, tree: Any) -> Tree:
        """Convert NLTK's tree.

        Parameters
        ----------
        tree : nltk.Tree
            Its leaves are words, or pairs of word and tag, as a chunker gives them.
        """
        if not is_nltk_tree(tree):
            raise TypeError(f"expected an nltk.Tree, not a {_type_name(tree)}")
        return _from_outline(list(_nltk_outline(tree)))

    @property
    def label(self) -> str:
        return self._label

    @property
    def children(self) -> tuple[Tree | str, ...]:
        return self._children

    def leaves(self) -> list[str]:
        """Return the words."""
        return [node for node, _ in walk(self) if isinstance(node, str)]

    def to_nltk(self) -> Any:
        """Return an ``nltk.Tree``."""
        nltk = import_nltk()
        return fold(self, lambda node, children: nltk.Tree(node.label, children))

    def to_text(self) -> str:
        """Draw the tree for a terminal."""
        from ..drawing.text import draw

        return draw(self)

    def to_svg(self) -> str:
        """Draw the tree as an SVG image. Notebooks show it on their own."""
        from ..drawing.svg import draw

        return draw(self)

    def _repr_svg_(self) -> str | None:
        with suppress(InputError):  # too large to draw
            return self.to_svg()
        return None

    def _outline(self) -> tuple[_Step, ...]:
        """Each label with its number of children, and each word, from the top and the left."""
        return tuple(
            (node, None) if isinstance(node, str) else (node.label, len(node.children))
            for node, begins in walk(self)
            if begins
        )

    def __eq__(self, other: object) -> bool:
        return self._outline() == other._outline() if isinstance(other, Tree) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._outline())

    def __reduce__(self) -> tuple[object, ...]:
        """Left to themselves, `pickle` and `copy` would recurse."""
        return _from_outline, (self._outline(),)

    def __str__(self) -> str:
        parts = []
        for node, begins in walk(self):
            if isinstance(node, str):
                parts.append(f" {escaped(node)}")
            else:
                parts.append(f" ({escaped(node.label)}" if begins else ")")
        return "".join(parts)[1:]

    def __repr__(self) -> str:
        return f"<Tree {self}>"


def walk(tree: Tree) -> Iterator[tuple[Tree | str, bool]]:
    """Go from left to right. Each word comes once; each subtree with True, and at its end False."""
    pending: list[tuple[Tree | str, bool]] = [(tree, True)]
    while pending:
        yield (step := pending.pop())
        node, begins = step
        if begins and isinstance(node, Tree):
            pending.append((node, False))
            pending += [(child, True) for child in reversed(node.children)]


def fold(tree: Tree, combine: Callable[[Tree, list[_Result | str]], _Result]) -> _Result:
    """Combine each subtree with its words and its own subtrees' results, from the bottom up."""
    levels: list[list[Any]] = [[]]
    for node, begins in walk(tree):
        if isinstance(node, str):
            levels[-1].append(node)
        elif begins:
            levels.append([])
        else:
            children = levels.pop()
            levels[-1].append(combine(node, children))
    result: _Result = levels[0][0]
    return result


def _from_outline(outline: Sequence[_Step]) -> Tree:
    built: list[Any] = []
    for name, size in reversed(outline):
        built.append(name if size is None else Tree(name, [built.pop() for _ in range(size)]))
    root: Tree = built[0]
    return root


def _nltk_outline(tree: Any) -> Iterator[_Step]:
    pending = [tree]
    while pending:
        match node := pending.pop():
            case str():
                yield node, None
            case _ if is_nltk_tree(node):
                yield str(node.label()), len(node)
                pending += reversed(node)
            case (str(word), str(tag)):
                yield from [(tag, 1), (word, None)]
            case _:
                raise TypeError(f"the leaf {node!r} is neither a word nor a word with its tag")


def is_nltk_tree(given: object) -> bool:
    """Told by its looks, so that NLTK is not imported."""
    return isinstance(given, list) and callable(getattr(given, "label", None))


def checked_tree(given: object, number: int, source: str) -> Tree:
    if is_nltk_tree(given):
        return Tree.from_nltk(given)
    if not isinstance(given, Tree):
        kind = _type_name(given)
        raise TypeError(f"item {number} of {source} is a {kind}, not a pcfgem.Tree or an nltk.Tree")
    return given


def _type_name(given: object) -> str:
    return f"{type(given).__module__}.{type(given).__name__}".removeprefix("builtins.")


def is_tag(node: Tree) -> bool:
    """Whether it is a label over one word."""
    return bool(node.label) and len(node.children) == 1 and isinstance(node.children[0], str)


def unbroken(word: str) -> str:
    """Spell a word as one token of a corpus, with ``_`` for the blanks within it."""
    return "_".join(word.split()) or "_"


def escaped(word: str) -> str:
    """Spell parentheses as the Penn Treebank does."""
    return word.replace("(", "-LRB-").replace(")", "-RRB-")


def unescaped(word: str) -> str:
    return word.replace("-LRB-", "(").replace("-RRB-", ")")
