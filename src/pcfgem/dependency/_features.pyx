"""The features of a sentence's arcs. Any change in them breaks saved models.

A feature is a template's number and its fields' values, packed into 64 bits with no loss.
"""

cimport cython
from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memcpy


cdef int32_t[<int>HEAD] nobody = [NOBODY] * 7


@cython.final
cdef class Templates:
    """Compiled feature templates: which value goes into which bits of which feature.

    The last `n_repeated` come once for each tag between the arc's ends, held in their lowest bits.
    """

    def __init__(self, of_words, of_arcs, int size, int n_repeated):
        self.of_words, self.of_arcs = of_words, of_arcs
        self.size, self.n_repeated = size, n_repeated


@cython.final
cdef class Arcs:
    """Gives the features of any arc of one sentence, whose table must outlive this.

    If the table `has_tree`, features may read its heads and labels.
    """

    def __cinit__(self, Templates templates, int32_t[:, ::1] table, bint has_tree):
        cdef size_t size = table.shape[0]
        self.templates, self.table, self.size = templates, &table[0, 0], <int>size
        self.has_tree = has_tree
        self.halves = <uint64_t*>PyMem_Calloc(size, 2 * templates.size * sizeof(uint64_t))
        self.counts = <int32_t*>PyMem_Calloc(size, N_BETWEEN * sizeof(int32_t))
        self.relatives = <int32_t*>PyMem_Calloc(size, N_RELATIVES * sizeof(int32_t))
        if not (self.halves and self.counts and self.relatives):
            raise MemoryError
        self.find_relatives()
        self.count_tags()
        self.make_halves()

    def __dealloc__(self):
        PyMem_Free(self.halves)
        PyMem_Free(self.counts)
        PyMem_Free(self.relatives)

    cdef int features(self, int head, int dependent, int rank, uint64_t* found) noexcept nogil:
        """Return how many there are. `rank` is the head's among the dependent's candidates."""
        cdef Py_ssize_t i, tag, size = self.templates.size, n = size - self.templates.n_repeated
        cdef const uint64_t* of_head = self.halves + 2 * head * size
        cdef const uint64_t* of_dependent = self.halves + (2 * dependent + 1) * size
        cdef const int32_t* low = self.counts + min(head, dependent) * <int>N_BETWEEN
        cdef const int32_t* high = self.counts + (max(head, dependent) - 1) * <int>N_BETWEEN
        cdef uint64_t[<int>N_ARC_ATTRIBUTES] values
        cdef uint64_t[<int>MAX_REPEATED] repeated
        cdef const Field* field

        for i in range(N_ARC_ATTRIBUTES):
            values[i] = 0
        values[<int>DISTANCE] = distance_of(head, dependent)
        values[<int>LIKE_HEAD] = _between(low, high, common_tag(self, head))
        values[<int>LIKE_DEPENDENT] = _between(low, high, common_tag(self, dependent))
        values[<int>MARKS] = _between(low, high, NOBODY)
        if self.has_tree:
            values[<int>RANK] = rank
            values[<int>GAP] = row_of(self, dependent)[GAPS + rank]
            self.read_tree(head, dependent, values)

        for i in range(size):
            found[i] = of_head[i] | of_dependent[i] | <uint64_t>(head < dependent) << 55
        for i in range(self.templates.of_arcs.shape[0]):
            field = &self.templates.of_arcs[i]
            found[field.target] |= values[field.source] << field.shift
        memcpy(repeated, found + n, self.templates.n_repeated * sizeof(uint64_t))
        for i in range(self.templates.n_repeated):
            for tag in range(FIRST_ID, self.tags_end):
                found[n] = repeated[i] | tag
                n += high[tag] != low[tag]
        return <int>n

    cdef void find_relatives(self) noexcept nogil:
        cdef int word, i
        cdef int32_t* own
        for word in range(self.size):
            own = self.relatives + word * <int>N_RELATIVES
            for i in range(N_RELATIVES):
                own[i] = -1
            own[<int>SELF] = word
            own[<int>BEFORE], own[<int>TWO_BEFORE] = word - 1, word - 2
            own[<int>AFTER], own[<int>TWO_AFTER] = word + 1, word + 2
        for word in range(1, self.size * self.has_tree):
            i = row_of(self, word)[<int>HEAD]
            self.relatives[word * <int>N_RELATIVES + <int>PARENT] = i
            own = self.relatives + i * <int>N_RELATIVES
            if word > i:
                own[<int>LAST_CHILD] = word
            elif own[<int>FIRST_CHILD] < 0:
                own[<int>FIRST_CHILD] = word
            elif own[<int>SECOND_CHILD] < 0:
                own[<int>SECOND_CHILD] = word

    cdef void count_tags(self) noexcept nogil:
        cdef int32_t* counts = self.counts
        cdef int word
        for word in range(1, self.size):
            memcpy(counts + <int>N_BETWEEN, counts, N_BETWEEN * sizeof(int32_t))
            counts += <int>N_BETWEEN
            counts[common_tag(self, word)] += 1
            self.tags_end = max(self.tags_end, common_tag(self, word) + 1)
            counts[<int>NOBODY] += row_of(self, word)[<int>SHAPE] == PUNCTUATION

    cdef void make_halves(self) noexcept nogil:
        cdef Py_ssize_t word, i, other, size = self.templates.size
        cdef Py_ssize_t n_fields = self.templates.of_words.shape[0]
        cdef const Field* fields = &self.templates.of_words[0]
        cdef int32_t[<int>N_RELATIVES * <int>HEAD] values
        cdef uint64_t* halves
        for word in range(self.size):
            for i in range(N_RELATIVES):
                other = self.relatives[word * <int>N_RELATIVES + i]
                memcpy(
                    &values[i * <int>HEAD],
                    row_of(self, other) if 0 <= other < self.size else nobody,
                    HEAD * sizeof(int32_t),
                )
            halves = self.halves + 2 * word * size
            for i in range(size):
                halves[i] = <uint64_t>(i + 1) << 56
            for i in range(n_fields):
                halves[fields[i].target] |= <uint64_t>values[fields[i].source] << fields[i].shift

    cdef void read_tree(self, int head, int dependent, uint64_t* values) noexcept nogil:
        """The sibling is the head's child that is next to the dependent, on the inside."""
        cdef int left = min(head, dependent), right = max(head, dependent)
        cdef int word, parent, crossings = 0
        cdef const int32_t* sibling = NULL
        for word in range(left + 1, right):
            parent = row_of(self, word)[<int>HEAD]
            crossings += not left <= parent <= right
            if parent == head and (head < dependent or sibling == NULL):
                sibling = row_of(self, word)
        values[<int>KINSHIP] = self.kinship(head, dependent)
        values[<int>CROSSINGS] = min(crossings, 3)
        values[<int>SIBLING_WORD] = sibling[<int>WORD] if sibling else NOBODY
        values[<int>SIBLING_FINE] = sibling[<int>FINE] if sibling else NOBODY
        values[<int>SIBLING_LABEL] = sibling[<int>LABEL] if sibling else NOBODY

    cdef int kinship(self, int head, int dependent) noexcept nogil:
        """Number the way between the two in the tree, if it is up to three steps up and down."""
        cdef int up, down, above
        for up in range(4):
            above = head
            for down in range(4):
                if above == dependent:
                    return 4 * up + down
                above = row_of(self, above)[<int>HEAD]
            dependent = row_of(self, dependent)[<int>HEAD]
        return 0


cdef inline int _between(const int32_t* low, const int32_t* high, int tag) noexcept nogil:
    return min(high[tag] - low[tag], 3)
