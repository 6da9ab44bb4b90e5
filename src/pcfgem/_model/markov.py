"""Markovisation, and the names that let `parse` undo it. Saved grammars hold these names.

NP^S       an NP whose parent is an S
NP/base    an NP with a mark, which `induce` gives
@NP|DT     the rest of an NP, after a DT; it is no constituent
S+VP       an S whose only child is a VP, in Chomsky normal form
NP~S       the first child of a root whose only child, an S, was removed for that form

Where a label has one of these signs itself, that is written as in a URL, such as ``%5E``.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple
from urllib.parse import unquote

from .tree import Tree, fold, is_tag, walk

HIDDEN = "@"
_SIGN = re.compile(r"[@^/|+~%]")
_MARKS = re.compile(r"[/^].*")


class Meaning(NamedTuple):
    """What a nonterminal stands for. Each is a chain of labels, from the top down."""

    labels: tuple[str, ...]
    below_root: tuple[str, ...] = ()


def meaning_of(name: str) -> Meaning:
    own, _, below_root = name.partition("~")
    return Meaning(_chain("" if own.startswith(HIDDEN) else _bare(own)), _chain(below_root))


def _bare(name: str) -> str:
    return _MARKS.sub("", name)


def _chain(text: str) -> tuple[str, ...]:
    return tuple(map(unquote, text.split("+"))) if text else ()


def _quoted(label: str) -> str:
    return _SIGN.sub(lambda sign: f"%{ord(sign[0]):02X}", label)


@dataclass(frozen=True)
class Markoviser:
    """Relabels and binarises trees, so that their rules are those of the markovised grammar."""

    vertical: int  # the labels in a symbol: its own, its parent's, and so on
    horizontal: int | None  # the earlier siblings that a hidden symbol records; None is all
    cnf: bool
    marks_of: Callable[[Tree], list[str]]

    def transform(self, root: Tree) -> Tree:
        def marked(node: Tree, children: list[Tree | str]) -> Tree:
            marks = [] if node is root else self.marks_of(node)
            return Tree("/".join(map(_quoted, [node.label, *marks])), children)

        tree = fold(root, marked)
        below_root = ""
        if self.cnf:
            tree, below_root = _without_unary_chains(tree)
        tree = fold(self._annotated(tree), self._binarised)
        first, *rest = tree.children
        if below_root and isinstance(first, Tree):
            return Tree(tree.label, [Tree(f"{first.label}~{below_root}", first.children), *rest])
        return tree

    def _annotated(self, tree: Tree) -> Tree:
        """Add its ancestors' labels to each label but the tags."""
        labels: list[str] = []
        levels: list[list[Tree | str]] = [[]]
        for node, begins in walk(tree):
            if isinstance(node, str):
                levels[-1].append(node)
            elif begins:
                labels.append(_bare(node.label))
                levels.append([])
            else:
                path = labels[-1 if is_tag(node) else -self.vertical : -1]
                labels.pop()
                children = levels.pop()
                levels[-1].append(Tree("^".join([node.label, *reversed(path)]), children))
        (annotated,) = levels[0]
        assert isinstance(annotated, Tree)
        return annotated

    def _binarised(self, node: Tree, children: list[Tree | str]) -> Tree:
        if len(children) == 1 or (self.horizontal is None and not self.cnf):
            return Tree(node.label, children)
        names = [_quoted(c) if isinstance(c, str) else _bare(c.label) for c in children]
        if self.cnf:
            children = [
                Tree(HIDDEN + _quoted(c), [c]) if isinstance(c, str) else c for c in children
            ]
        memory = len(names) if self.horizontal is None else self.horizontal
        # Where unary rules are allowed, the last child is one more step of the chain.
        last = len(children) - (2 if self.cnf else 1)
        rest = children[last:]
        for place in range(last, 0, -1):
            label = "|".join([HIDDEN + node.label, *names[max(place - memory, 0) : place]])
            rest = [children[place - 1], Tree(label, rest)]
        return Tree(node.label, rest)


def _without_unary_chains(root: Tree) -> tuple[Tree, str]:
    """Merge each node with its only child. The root keeps its name, and its chain is returned."""

    def merge(node: Tree, children: list[Tree | str]) -> Tree:
        if len(children) == 1 and isinstance(only := children[0], Tree):
            return Tree(f"{node.label}+{only.label}", only.children)
        return Tree(node.label, children)

    merged = fold(root, merge)
    return Tree(root.label, merged.children), merged.label.partition("+")[2]
