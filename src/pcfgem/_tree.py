"""The labelled tree. Nothing here recurses, so a tree may be as deep as its sentence is long."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any, TypeVar

from ._errors import InputError
from ._formats.reading import StrPath, open_text, string_text
from ._nltk import import_nltk

_Result = TypeVar("_Result")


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
        """Read one bracketed tree."""
        from ._formats.trees import read_trees

        trees = [tree for _, tree in read_trees(string_text(text))]
        if len(trees) != 1:
            raise InputError(f"expected one tree, not {len(trees)}", "<string>", 1)
        return trees[0]

    @classmethod
    def load_all(cls, path: StrPath, *, encoding: str | None = None) -> list[Tree]:
        """Read a file of bracketed trees; ``-`` is standard input."""
        from ._formats.trees import read_trees

        with open_text(path, encoding) as text:
            return [tree for _, tree in read_trees(text)]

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
        from ._drawing.text import draw

        return draw(self)

    def to_svg(self) -> str:
        """Draw the tree as an SVG image. Notebooks show it on their own."""
        from ._drawing.svg import draw

        return draw(self)

    def _repr_svg_(self) -> str | None:
        with suppress(InputError):  # too large to draw
            return self.to_svg()
        return None

    def _outline(self) -> tuple[tuple[str, int | None], ...]:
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


def checked_tree(given: object, number: int, source: str) -> Tree:
    if not isinstance(given, Tree):
        name = f"{type(given).__module__}.{type(given).__name__}".removeprefix("builtins.")
        raise TypeError(f"item {number} of {source} is a {name}, not a pcfgem.Tree")
    return given


def is_tag(node: Tree) -> bool:
    """Whether it is a label over one word."""
    return bool(node.label) and len(node.children) == 1 and isinstance(node.children[0], str)


def escaped(word: str) -> str:
    """Spell parentheses as the Penn Treebank does."""
    return word.replace("(", "-LRB-").replace(")", "-RRB-")


def unescaped(word: str) -> str:
    return word.replace("-LRB-", "(").replace("-RRB-", ")")
