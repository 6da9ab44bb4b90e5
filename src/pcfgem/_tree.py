"""The labelled tree. Nothing here recurses, so a tree may be as deep as its sentence is long."""

from __future__ import annotations

from collections.abc import Iterable, Iterator


class Tree:
    """A label over subtrees and words. It never changes."""

    __slots__ = ("_children", "_label")

    def __init__(self, label: str, children: Iterable[Tree | str] = ()) -> None:
        if isinstance(children, str):
            raise TypeError(f"the children {children!r} must be a list of trees and words")
        self._label = label
        self._children = tuple(children)

    @property
    def label(self) -> str:
        return self._label

    @property
    def children(self) -> tuple[Tree | str, ...]:
        return self._children


def walk(tree: Tree) -> Iterator[tuple[Tree | str, bool]]:
    """Go from left to right. Each word comes once; each subtree with True, and at its end False."""
    pending: list[tuple[Tree | str, bool]] = [(tree, True)]
    while pending:
        yield (step := pending.pop())
        node, begins = step
        if begins and isinstance(node, Tree):
            pending.append((node, False))
            pending.extend((child, True) for child in reversed(node.children))


def unescaped(word: str) -> str:
    """Undo the Penn Treebank's spelling of parentheses."""
    return word.replace("-LRB-", "(").replace("-RRB-", ")")
