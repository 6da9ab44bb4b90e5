from cpython.ref cimport Py_INCREF
from cpython.tuple cimport PyTuple_New, PyTuple_SET_ITEM


cdef extern from "Python.h":
    void PyObject_GC_UnTrack(void*)


cdef class Node:
    cdef readonly object label
    """The root's label, which is ``""`` for a bracket that has none."""
    cdef readonly tuple children
    """The subtrees and words directly under the root, from left to right."""


cdef class Fold:
    cdef enter(self, Node node)
    cdef word(self, word, Node parent)
    cdef leave(self, Node node, tuple children)
    cdef over(self, Node tree)


cdef inline Node new_node(type kind, label, tuple children):
    """Do as ``kind(label, children)`` does, for a kind that has no other attributes."""
    cdef Node node = kind.__new__(kind)
    node.label, node.children = label, children
    # Such nodes can be in no cycle, and the collector would spend long on finding that out.
    PyObject_GC_UnTrack(<void*>node)
    if children:
        PyObject_GC_UnTrack(<void*>children)
    return node


cdef inline Node revised(Node node, label, tuple children):
    """Return a node with this label and these children, which is the same one if it has them."""
    if children is node.children and label == node.label:
        return node
    return new_node(type(node), label, children)


cdef inline tuple pop_from(list stack, Py_ssize_t start):
    """Remove ``stack[start:]`` and return it, with no list in between."""
    cdef Py_ssize_t place
    cdef tuple items = PyTuple_New(len(stack) - start)
    for place in range(start, len(stack)):
        item = stack[place]
        Py_INCREF(item)
        PyTuple_SET_ITEM(items, place - start, item)
    del stack[start:]
    return items


cdef list nodes_of(Node tree)
cpdef bint is_tag(Node node)
