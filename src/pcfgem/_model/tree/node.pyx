# cython: auto_pickle=False
"""A tree's bare structure, which the reader and the drawings use, and which `Tree` extends.

Nothing here recurses, so a tree may be as deep as its sentence is long. `walk` and `fold` heed a
subclass that overrides `label` or `children`, while code that declares a `Node` reads the fields.
"""

cimport cython


cdef class Node:
    """Node(label, children=())\n--\n
    A label over words and over nodes of its own class.
    """

    def __init__(self, label, children=()):
        if isinstance(children, str):
            raise TypeError(f"the children {children!r} must be a list of trees and words")
        self.label, self.children = label, tuple(children)


@cython.final
@cython.no_gc
cdef class _Visit:
    """How far a pass is with one node's children. They are copied only once one is replaced."""

    cdef Node node
    cdef Py_ssize_t place
    cdef list replaced

    cdef inline begin(self, Node node):
        self.node, self.place, self.replaced = node, 0, None

    cdef inline advance(self, result):
        if result is not self.node.children[self.place]:
            if self.replaced is None:
                self.replaced = list(self.node.children)
            self.replaced[self.place] = result
        self.place += 1

    cdef inline tuple children(self):
        return self.node.children if self.replaced is None else tuple(self.replaced)


cdef class Fold:
    """A depth-first pass, as `fold` makes, for compiled code. Subclasses say what it does."""

    cdef enter(self, Node node):
        pass

    cdef word(self, word, Node parent):
        """Return what stands for a word among its parent's children."""
        return word

    cdef leave(self, Node node, tuple children):
        """Return what stands for a subtree, given what stands for each of its children."""
        return node

    cdef over(self, Node tree):
        cdef _Visit visit = _Visit.__new__(_Visit)
        cdef list path = [visit]  # It never shrinks, so each depth needs only one visit.
        cdef Py_ssize_t depth = 0
        visit.begin(tree)
        self.enter(tree)
        while True:
            if visit.place == len(visit.node.children):
                result = self.leave(visit.node, visit.children())
                if not depth:
                    return result
                depth -= 1
                visit = path[depth]
                visit.advance(result)
                continue
            child = visit.node.children[visit.place]
            if isinstance(child, str):
                visit.advance(self.word(child, visit.node))
                continue
            depth += 1
            if depth == len(path):
                path.append(_Visit.__new__(_Visit))
            visit = path[depth]
            visit.begin(<Node?>child)
            self.enter(visit.node)


def walk(tree):
    """Go depth first. Yield a subtree with True on entry and False on exit, and a word once."""
    cdef list pending = [(tree, True)]
    while pending:
        node, begins = step = pending.pop()
        yield step
        if begins and not isinstance(node, str):
            pending.append((node, False))
            pending += [(child, True) for child in reversed(node.children)]


def fold(tree, combine):
    """Combine each subtree with its words and its own subtrees' results, from the bottom up."""
    cdef list levels = [], children = []
    for node, begins in walk(tree):
        if isinstance(node, str):
            children.append(node)
        elif begins:
            levels.append(children)
            children = []
        else:
            result = combine(node, children)
            children = levels.pop()
            children.append(result)
    return children[0]


cdef list nodes_of(Node tree):
    """List the subtrees level by level."""
    cdef list nodes = [tree]
    cdef Node node
    for node in nodes:
        for child in node.children:
            if isinstance(child, Node):
                nodes.append(child)
    return nodes


def is_all_of(tree, type kind):
    """Whether each subtree has just this class, and no subclass of it."""
    cdef list nodes = [tree]
    for node in nodes:
        if type(node) is not kind:
            return False
        for child in (<Node?>node).children:
            if not isinstance(child, str):
                nodes.append(child)
    return True


cpdef bint is_tag(Node node):
    """Whether it is a label over one word."""
    return len(node.children) == 1 and isinstance(node.children[0], str) and bool(node.label)


def unbroken(word):
    """Spell a word as one token of a corpus, with ``_`` for the blanks within it."""
    if type(word) is str and _is_one_token(word):
        return word
    return "_".join(word.split()) or "_"


cdef bint _is_one_token(str word):
    cdef Py_UCS4 character
    for character in word:
        if character.isspace():
            return False
    return len(word) > 0


def escaped(word):
    """Spell parentheses as the Penn Treebank does."""
    return word.replace("(", "-LRB-").replace(")", "-RRB-")


def unescaped(word):
    return word.replace("-LRB-", "(").replace("-RRB-", ")")
