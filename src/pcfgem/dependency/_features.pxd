cimport cython
from libc.stdint cimport int32_t, uint64_t


cpdef enum:  # the columns of a sentence's table, whose row 0 is the root
    WORD
    STEM
    SUFFIX
    SHAPE
    COARSE
    FINE
    LABEL
    HEAD
    CANDIDATES  # the heads that the first pass liked best, and then -1
    N_CANDIDATES = 6
    GAPS = CANDIDATES + N_CANDIDATES  # how far each is behind the best
    N_COLUMNS = GAPS + N_CANDIDATES

cpdef enum:  # ids with a meaning of their own
    UNKNOWN
    NOBODY  # beyond the sentence, or a relative that a word does not have
    ROOT
    FIRST_ID

cpdef enum:  # whose attribute a field holds, seen from one end of the arc
    SELF
    BEFORE
    AFTER
    TWO_BEFORE
    TWO_AFTER
    PARENT
    FIRST_CHILD
    SECOND_CHILD
    LAST_CHILD
    N_RELATIVES

cpdef enum:  # the attributes of an arc as a whole
    DISTANCE
    LIKE_HEAD
    LIKE_DEPENDENT
    MARKS
    KINSHIP
    CROSSINGS
    RANK
    GAP
    SIBLING_WORD
    SIBLING_FINE
    SIBLING_LABEL
    N_ARC_ATTRIBUTES

cpdef enum:
    MAX_TEMPLATES = 256
    MAX_REPEATED = 8  # templates that come once for each tag between the arc's ends
    N_BETWEEN = 32  # only the commonest tags count there
    MAX_FEATURES = MAX_TEMPLATES + MAX_REPEATED * N_BETWEEN
    N_DISTANCES = 7
    PUNCTUATION = FIRST_ID  # the shape of a word with no letter or digit


cdef struct Field:
    int32_t source  # an arc's attribute, or a word's as relative * HEAD + column
    int32_t shift
    int32_t target  # a template, counted on after the last one if the word is the dependent


@cython.final
cdef class Templates:
    cdef const Field[::1] of_words, of_arcs
    cdef int size, n_repeated


@cython.final
cdef class Arcs:
    cdef Templates templates
    cdef int32_t* table
    cdef int size
    cdef bint has_tree
    cdef int tags_end  # above the words' common tags
    cdef uint64_t* halves  # [word][side][template]: all of a feature that one end decides
    cdef int32_t* counts  # [position][tag]: the words up to there, with the marks as NOBODY
    cdef int32_t* relatives  # [word][relative]

    cdef int features(self, int head, int dependent, int rank, uint64_t* found) noexcept nogil
    cdef void find_relatives(self) noexcept nogil
    cdef void count_tags(self) noexcept nogil
    cdef void make_halves(self) noexcept nogil
    cdef void read_tree(self, int head, int dependent, uint64_t* values) noexcept nogil
    cdef int kinship(self, int head, int dependent) noexcept nogil


cdef inline int32_t* row_of(Arcs arcs, Py_ssize_t word) noexcept nogil:
    return arcs.table + word * <int>N_COLUMNS


cdef inline int common_tag(Arcs arcs, Py_ssize_t word) noexcept nogil:
    cdef int tag = row_of(arcs, word)[<int>COARSE]
    return tag if tag < N_BETWEEN else <int>UNKNOWN


cdef inline int distance_of(int head, int dependent) noexcept nogil:
    cdef int words = max(head - dependent, dependent - head)
    return min(words - 1, 4) + (words > 7) + (words > 12)
