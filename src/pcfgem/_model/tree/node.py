"""A tree's bare structure, which the reader and the drawings use, and which `Tree` extends.

Nothing here recurses, so a tree may be as deep as its sentence is long.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

AnyNode = TypeVar("AnyNode", bound="Node")
_Result = TypeVar("_Result")


class Node:
    """A label over words and over nodes of its own class."""

    __slots__ = ("_children", "_label")

    def __init__(self: AnyNode, label: str, children: Iterable[AnyNode | str] = ()) -> None:
        if isinstance(children, str):
            raise TypeError(f"the children {children!r} must be a list of trees and words")
        self._label = label
        self._children: tuple[Any, ...] = tuple(children)

    @property
    def label(self) -> str:
        """The root's label, which is ``""`` for a bracket that has none."""
        return self._label

    @property
    def children(self: AnyNode) -> tuple[AnyNode | str, ...]:
        """The subtrees and words directly under the root, from left to right."""
        return self._children


def walk(tree: AnyNode) -> Iterator[tuple[AnyNode | str, bool]]:
    """Go depth first. Yield a subtree with True on entry and False on exit, and a word once."""
    pending: list[tuple[AnyNode | str, bool]] = [(tree, True)]
    while pending:
        yield (step := pending.pop())
        node, begins = step
        if begins and not isinstance(node, str):
            pending.append((node, False))
            pending += [(child, True) for child in reversed(node.children)]


def fold(tree: AnyNode, combine: Callable[[AnyNode, list[_Result | str]], _Result]) -> _Result:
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


def is_tag(node: Node) -> bool:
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
