"""What `induce` reads off each subtree: its rule, and the marks that split its label."""

from collections import defaultdict
from functools import cache

from .._model.tree.node cimport Fold, Node, is_tag

from .._model.rule import Terminal

cdef dict _VERB_FORMS = dict.fromkeys(("VBD", "VBP", "VBZ", "MD"), "finite") | {
    tag: tag for tag in ("VB", "VBG", "VBN", "TO")
}


def count_rules(trees):
    """Count by parent and children, in the order in which the rules first appear."""
    cdef _Counting counting = _Counting()
    for tree in trees:
        counting.over(<Node?>tree)
    return counting.counts


cdef class _Counting(Fold):
    cdef object counts, terminal

    def __init__(self):
        self.counts = defaultdict(float)
        # One object for each word, since two would be compared in Python.
        self.terminal = cache(Terminal)

    cdef enter(self, Node node):
        rhs = [self.terminal(c) if isinstance(c, str) else (<Node?>c).label for c in node.children]
        self.counts[node.label, tuple(rhs)] += 1


def marks_of(frozenset own_tags, Node node not None):
    """Return the marks that split a label by its context, after Klein and Manning.

    Those for verbs and possessives need Penn Treebank tags, and do nothing with others.
    """
    cdef Node child
    cdef list marks = []
    if is_tag(node):
        word = node.children[0].lower()
        return [word] if word in own_tags else marks
    tags = [child.label for child in _subtrees(node) if is_tag(child)]
    if len(node.children) == 1:
        marks.append("unary")
    if len(tags) == len(node.children):
        marks.append("base")
    if tags and tags.pop() == "POS":
        marks.append("poss")
    return marks + _verb_form(node) if node.label == "VP" else marks


cdef list _verb_form(Node phrase):
    """A verb phrase has the form of its first verb, or else of its first conjunct."""
    cdef Node child
    while True:
        children = _subtrees(phrase)
        for child in children:
            if child.label in _VERB_FORMS:
                return [_VERB_FORMS[child.label]]
        conjuncts = [child for child in children if child.label == "VP"]
        if not conjuncts:
            return []
        phrase = conjuncts[0]


cdef list _subtrees(Node node):
    return [child for child in node.children if isinstance(child, Node)]
