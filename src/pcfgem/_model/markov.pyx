"""Markovisation, and the names that let `parse` undo it. Saved grammars hold these names.

NP^S       an NP whose parent is an S
NP/base    an NP with a mark, which `induce` gives
@NP|DT     the rest of an NP, after a DT; it is no constituent
S+VP       an S whose only child is a VP, in Chomsky normal form
NP~S       the first child of a root whose only child, an S, was removed for that form

Where a label has one of these signs itself, that is written as in a URL, such as ``%5E``.
"""

import re
import sys
from typing import NamedTuple
from urllib.parse import unquote

from .tree.node cimport Fold, Node, is_tag, new_node, revised

from .tree import Tree
from .tree.cleaning import per_label

HIDDEN = "@"
# So that every sentence has a tree, the start may be any sequence of tags, with this weight.
ANY_TAGS, FALLBACK_WEIGHT = "@@", 1e-12
_SIGN = re.compile(r"[@^/|+~%]")
_MARKS = re.compile(r"[/^].*")


class Meaning(NamedTuple):
    """What a nonterminal stands for. Each is a chain of labels, from the top down."""

    labels: tuple[str, ...]
    below_root: tuple[str, ...] = ()


def meaning_of(name):
    own, _, below_root = name.partition("~")
    return Meaning(_chain("" if own.startswith(HIDDEN) else _bare(own)), _chain(below_root))


@per_label
def _bare(name):
    return _MARKS.sub("", name)


def _chain(text):
    return tuple(map(unquote, text.split("+"))) if text else ()


@per_label
def quoted(label):
    return _SIGN.sub(lambda sign: f"%{ord(sign[0]):02X}", label)


cdef inline Node _tree(label, tuple children):
    return new_node(Tree, label, children)


cdef class Markoviser(Fold):
    """Relabels and binarises trees, so that their rules are those of the markovised grammar."""

    cdef Py_ssize_t vertical  # the labels in a symbol: its own, its parent's, and so on
    cdef object horizontal  # the earlier siblings that a hidden symbol records; None is all
    cdef bint cnf
    cdef object marks_of
    cdef list ancestors  # their labels, without marks

    def __init__(self, vertical, horizontal, bint cnf, marks_of):
        self.vertical, self.horizontal = min(vertical, sys.maxsize), horizontal
        self.cnf, self.marks_of = cnf, marks_of

    def transform(self, Node root not None):
        cdef Node first, tree = _Marking(root, self.marks_of).over(root)
        below_root = ""
        if self.cnf:
            tree, below_root = _without_unary_chains(tree)
        self.ancestors = []
        tree = self.over(tree)
        if below_root and isinstance(tree.children[0], Node):
            first = tree.children[0]
            first = _tree(f"{first.label}~{below_root}", first.children)
            return _tree(tree.label, (first, *tree.children[1:]))
        return tree

    cdef enter(self, Node node):
        self.ancestors.append(_bare(node.label))

    cdef leave(self, Node node, tuple children):
        self.ancestors.pop()
        label = node.label if is_tag(node) else self.annotated(node.label)
        if len(children) == 1 or (self.horizontal is None and not self.cnf):
            return revised(node, label, children)
        return _tree(label, self.binarised(label, children))

    cdef annotated(self, label):
        """Add the ancestors' labels, from the nearest."""
        cdef list path = self.ancestors[max(len(self.ancestors) + 1 - self.vertical, 0):]
        path.append(label)
        path.reverse()
        return "^".join(path)

    cdef tuple binarised(self, label, tuple children):
        names = [quoted(c) if isinstance(c, str) else _bare((<Node>c).label) for c in children]
        if self.cnf:
            children = tuple(
                [_tree(HIDDEN + quoted(c), (c,)) if isinstance(c, str) else c for c in children]
            )
        cdef Py_ssize_t place, memory = len(names)
        if self.horizontal is not None:
            memory = min(memory, self.horizontal)
        # Where unary rules are allowed, the last child is one more step of the chain.
        cdef Py_ssize_t last = max(len(children) - (2 if self.cnf else 1), 0)
        hidden, rest = [HIDDEN + label], children[last:]
        for place in range(last, 0, -1):
            name = "|".join(hidden + names[max(place - memory, 0):place])
            rest = (children[place - 1], _tree(name, rest))
        return rest


cdef class _Marking(Fold):
    """Quotes the labels, and gives each but the root's its marks."""

    cdef object root, marks_of

    def __init__(self, root, marks_of):
        self.root, self.marks_of = root, marks_of

    cdef leave(self, Node node, tuple children):
        label = quoted(node.label)
        if node is not self.root:
            for mark in self.marks_of(node):
                label = f"{label}/{quoted(mark)}"
        return revised(node, label, children)


cdef tuple _without_unary_chains(Node root):
    """Merge each node with its only child. The root keeps its name, and its chain is returned."""
    cdef Node merged = _Merging().over(root)
    return _tree(root.label, merged.children), merged.label.partition("+")[2]


cdef class _Merging(Fold):
    cdef leave(self, Node node, tuple children):
        cdef Node only
        if len(children) == 1 and isinstance(children[0], Node):
            only = children[0]
            return _tree(f"{node.label}+{only.label}", only.children)
        return revised(node, node.label, children)
