cimport cython
from libc.stdint cimport int64_t

from .._model.unary cimport Step
from .._util.wide cimport Wide


cdef struct Link:
    int64_t source  # an item
    int64_t target  # the item with one more child
    double weight   # of the rules that go on so


@cython.final
cdef class Links:
    cdef const Link[::1] links
    cdef const int64_t[::1] offsets


@cython.final
cdef class Predictor:
    cdef Links advances     # the links to items that go on
    cdef Links predictions  # the links by a terminal, and those from an item that has children
    cdef const Step[::1] corner_steps
    cdef Py_ssize_t start, n_nonterminals
    cdef readonly Py_ssize_t n_items
    cdef readonly object item_of  # for each node of the trie that is an item

    cdef void advance(
        self, const Wide* before, Py_ssize_t symbol, Wide inside, Wide* after
    ) noexcept nogil
    cdef void predict(self, Wide* items) noexcept nogil
    cdef Wide expectation(self, const Wide* items, Py_ssize_t symbol, Wide total) noexcept nogil
