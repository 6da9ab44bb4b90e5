cimport cython
from libc.stdint cimport int32_t, int64_t

from ..._util.buffer cimport Buffer
from .._parallel cimport Cancellation
from ..chart._kernels cimport LoadedProgram, Scores


cdef enum:
    NONE = -1

cdef struct Span:
    int32_t start
    int32_t end

# For each position from `first` to `last`: the best score of a rule's last few children, from there
# to the rule's end. Other positions have none.
cdef struct Level:
    double* scores
    int32_t first
    int32_t last

cdef struct Option:
    double cost  # minus the best score that it allows
    int64_t choice  # a rule, or a position


@cython.final
cdef class Rules(LoadedProgram):
    cdef bint mirrored             # the program reads backwards
    cdef int32_t start, n_nonterminals, n_levels
    cdef const int64_t[::1] item   # for each nonterminal: its number in the program
    cdef const int64_t[::1] offsets, rhs
    cdef const double[::1] scores  # for each rule
    cdef const double[::1] logs    # the same before rounding
    cdef const double[::1] empty   # for each symbol: its best score over no word
    # A trie of each nonterminal's rules from their last child back, whose root is that symbol.
    cdef const int64_t[::1] branches  # for each node: where its children begin
    cdef const int64_t[::1] label     # the symbol that it puts in front; siblings are sorted by it
    cdef const int64_t[::1] rule      # the one that is complete there, or NONE


@cython.final
cdef class Forest:
    cdef Rules rules
    cdef const int32_t[::1] tokens
    cdef int32_t length
    cdef double[::1] memory
    cdef public Cancellation cancellation
    cdef Scores chart
    cdef Level* levels  # for each number of children

    cdef int list_rules(self, int64_t symbol, Span span, Buffer* options) except -1 nogil
    cdef int list_splits(
        self, int64_t rule, int64_t place, Span span, Buffer* options
    ) except -1 nogil
    cdef double score(self, int64_t symbol, int32_t start, int32_t end) noexcept nogil
    cdef int explore(self, int64_t node, int depth, int32_t start, Buffer* options) except -1 nogil
    cdef int follow(self, int64_t node, int depth, int32_t start, Buffer* options) except -1 nogil
    cdef bint is_new_word(self, const Level* level, int32_t first, int32_t at) noexcept nogil
    cdef int64_t find(self, int64_t low, int64_t high, int64_t label) noexcept nogil
    cdef void begin_levels(self, int32_t end) noexcept nogil
    cdef bint put_in_front(self, int64_t symbol, int depth, int32_t start) noexcept nogil
    cdef double best_from(self, int64_t symbol, const Level* rest, int32_t start) noexcept nogil
