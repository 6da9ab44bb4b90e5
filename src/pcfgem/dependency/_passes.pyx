"""The parser's passes over one sentence's table, and how each of them learns."""

cimport cython
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from .._util.perceptron cimport Perceptron
from ._edmonds cimport edmonds, edmonds_bytes
from ._eisner cimport eisner, eisner_bytes
from ._features cimport (
    CANDIDATES,
    FIRST_ID,
    GAPS,
    HEAD,
    LABEL,
    MAX_FEATURES,
    N_CANDIDATES,
    N_DISTANCES,
    UNKNOWN,
    Arcs,
    Templates,
    common_tag,
    distance_of,
    row_of,
)
from ._interrupts cimport count_work

cpdef enum:
    # An arc's feature has a weight for each distance, and one more for all of them.
    ANY_DISTANCE = N_DISTANCES
    N_ARC_CLASSES = N_DISTANCES + 1
    MAX_LABELS = 4000
    MAX_WORDS = 2000

cdef enum:
    WIDEST_GAP = 7  # A head whose `_gap` to the best is wider is no candidate for the second pass.
    WORK_OF_AN_ARC = 300  # Scoring it takes about as long as so many additions.

cdef struct Arc:
    uint64_t[<int>MAX_FEATURES] features
    int n_features, distance
    double* score


@cython.final
cdef class Attacher:
    """Finds heads. The second pass has no `reach`: it takes the first's tree and candidates.

    The first scores the arcs of up to ``reach[head's tag, word's tag, is the head first]`` words.
    """

    cdef readonly Perceptron model
    cdef Templates templates
    cdef const int32_t[:, :, ::1] reach
    cdef bint is_first, projective

    def __init__(self, Perceptron model, Templates templates, reach, bint projective):
        self.model, self.templates, self.reach = model, templates, reach
        self.is_first, self.projective = reach is not None, projective

    def attach(self, int32_t[:, ::1] table):
        """Fill in the heads, and in the first pass the candidates."""
        cdef Arcs arcs = Arcs(self.templates, table, not self.is_first)
        cdef Graph graph = Graph(arcs.size, self.projective)
        cdef int word
        with nogil:
            self.score(arcs, graph, 0)
            graph.decode()
            for word in range(1, arcs.size):
                table[word, <int>HEAD] = <int32_t>graph.heads[word - 1]
                if self.is_first:
                    _pick_candidates(row_of(arcs, word), graph.row(word), arcs.size)

    def learn(self, int32_t[:, ::1] table, const int32_t[::1] gold, double margin, double dropout):
        """Update the weights, unless the gold tree wins by the margin for each wrong head."""
        cdef Arcs arcs = Arcs(self.templates, table, not self.is_first)
        cdef Graph graph = Graph(arcs.size, self.projective)
        cdef uint64_t[<int>MAX_FEATURES] features
        cdef int word, guess, head, n, change
        self.score(arcs, graph, dropout)
        for word in range(1, arcs.size):
            graph.row(word)[gold[word]] -= margin
        graph.decode()
        for word in range(1, arcs.size):
            guess = <int>graph.heads[word - 1]
            if guess != gold[word] and self.rank_of(arcs, gold[word], word) >= 0:
                for change in range(-1, 2, 2):
                    head = gold[word] if change > 0 else guess
                    n = self.features(arcs, head, word, dropout, features)
                    self.model.update(features, n, ANY_DISTANCE, change)
                    self.model.update(features, n, distance_of(head, word), change)
        self.model.time += 1

    cdef int score(self, Arcs arcs, Graph graph, double dropout) except -1 nogil:
        cdef Arc[2] arcs_at_hand  # One is scored while the other's weights are on their way.
        cdef Arc* last = &arcs_at_hand[0]
        cdef Arc* arc = &arcs_at_hand[1]
        cdef int head, word
        cdef bint has_choice
        cdef double* scores
        cdef int64_t work = 0
        last.score = NULL
        for word in range(arcs.size):
            count_work(&work, WORK_OF_AN_ARC * arcs.size)
            scores = graph.row(word)
            has_choice = self.is_first or row_of(arcs, word)[CANDIDATES + 1] >= 0
            for head in range(arcs.size):
                if word == 0 or head == word:
                    scores[head] = -INFINITY
                elif self.rank_of(arcs, head, word) < 0:
                    # In the first pass, an arc out of reach is the last resort for a tree.
                    scores[head] = -1e15 if self.is_first else -INFINITY
                elif not has_choice:
                    scores[head] = 0
                else:
                    arc.score, arc.distance = &scores[head], distance_of(head, word)
                    arc.n_features = self.features(arcs, head, word, dropout, arc.features)
                    self.model.expect(arc.features, arc.n_features)
                    self.finish(last)
                    last, arc = arc, last
        self.finish(last)
        return 0

    cdef inline void finish(self, const Arc* arc) noexcept nogil:
        if arc.score != NULL:
            arc.score[0] = self.model.score_pair(
                arc.features, arc.n_features, ANY_DISTANCE, arc.distance
            )

    cdef inline int rank_of(self, Arcs arcs, int head, int word) noexcept nogil:
        """Return -1 for an arc that this pass does not consider."""
        cdef int rank, reach
        if self.is_first:
            reach = self.reach[common_tag(arcs, head), common_tag(arcs, word), <int>(head < word)]
            return 0 if max(head - word, word - head) <= reach else -1
        for rank in range(N_CANDIDATES):
            if row_of(arcs, word)[CANDIDATES + rank] == head:
                return rank
        return -1

    cdef inline int features(
        self, Arcs arcs, int head, int word, double dropout, uint64_t* found
    ) noexcept nogil:
        """Write the arc's features and return their number. Dropout is alike in a sentence."""
        cdef int i, kept = 0, n = arcs.features(head, word, self.rank_of(arcs, head, word), found)
        if not dropout:
            return n
        cdef uint64_t salt = <uint64_t>self.model.time * 0x9E3779B97F4A7C15ULL
        cdef uint64_t least = <uint64_t>(dropout * 0x10000) << 48
        for i in range(n):
            found[kept] = found[i]
            kept += (found[i] ^ found[i] >> 32 ^ salt) * 0xBF58476D1CE4E5B9ULL >= least
        return kept


@cython.final
cdef class Graph:
    """Arc scores, and a decoder's scratch space."""

    cdef double* scores  # [dependent][head]
    cdef int64_t* heads
    cdef int size
    cdef bint projective

    def __cinit__(self, int size, bint projective):
        self.size, self.projective = size, projective
        self.scores = <double*>PyMem_Malloc(
            eisner_bytes(size) if projective else edmonds_bytes(size)
        )
        self.heads = <int64_t*>PyMem_Malloc(size * sizeof(int64_t))
        if not (self.scores and self.heads):
            raise MemoryError

    def __dealloc__(self):
        PyMem_Free(self.scores)
        PyMem_Free(self.heads)

    cdef inline double* row(self, Py_ssize_t word) noexcept nogil:
        return self.scores + word * self.size

    cdef int decode(self) except -1 nogil:
        """Fill in `heads`. It cannot fail, since the first pass's tree is among the candidates."""
        if self.projective:
            return eisner(self.scores, self.size, True, self.heads)
        return edmonds(self.scores, self.size, True, self.heads)


cdef void _pick_candidates(int32_t* row, double* scores, int size) noexcept nogil:
    """The word's head comes first, and then the best of the others. The scores are used up."""
    cdef int rank, head, best = row[<int>HEAD]
    cdef double top = scores[best]
    for rank in range(N_CANDIDATES):
        row[GAPS + rank] = _gap(top - scores[best])
        row[CANDIDATES + rank] = best if row[GAPS + rank] <= WIDEST_GAP else -1
        scores[best] = -INFINITY
        for head in range(size):
            best = head if scores[head] > scores[best] else best
    row[<int>GAPS] = row[GAPS + 1]  # for the head itself, its lead


cdef inline int32_t _gap(double difference) noexcept nogil:
    return 0 if difference < 0 else <int32_t>min(1 + sqrt(difference / 2), 15)


@cython.final
cdef class Labeller:
    """Classifies each word: it gives the label of its arc, or a tag that it lacks.

    `allowed[1]` marks the classes that a child of the root may have, and `allowed[0]` the rest.
    """

    cdef readonly Perceptron model
    cdef Templates templates
    cdef const uint8_t[:, ::1] allowed
    cdef int column

    def __init__(self, Perceptron model, Templates templates, allowed, int column):
        self.model, self.templates, self.allowed, self.column = model, templates, allowed, column

    def label(self, int32_t[:, ::1] table):
        cdef Arcs arcs = Arcs(self.templates, table, self.column == LABEL)
        cdef uint64_t[<int>MAX_FEATURES] features
        cdef int word, head, n
        with nogil:
            for word in range(1, arcs.size):
                if arcs.has_tree or table[word, self.column] == UNKNOWN:
                    head = table[word, <int>HEAD] * arcs.has_tree
                    n = arcs.features(head, word, 0, features)
                    table[word, self.column] = FIRST_ID + self.best(features, n, head == 0, 0, 0)

    def learn(self, int32_t[:, ::1] table, float margin):
        cdef Arcs arcs = Arcs(self.templates, table, self.column == LABEL)
        cdef uint64_t[<int>MAX_FEATURES] features
        cdef int word, head, n, gold, guess
        for word in range(1, arcs.size):
            head, gold = table[word, <int>HEAD] * arcs.has_tree, table[word, self.column] - FIRST_ID
            if gold < 0:
                continue
            n = arcs.features(head, word, 0, features)
            guess = self.best(features, n, head == 0, gold, margin)
            if guess != gold:
                self.model.update(features, n, gold, 1)
                self.model.update(features, n, guess, -1)
            self.model.time += 1

    cdef int best(
        self, const uint64_t* features, int n, bint is_root, int gold, float margin
    ) noexcept nogil:
        cdef float[<int>MAX_LABELS] scores
        cdef int label, best = -1
        for label in range(self.model.n_classes):
            scores[label] = 0
        scores[gold] = -margin
        self.model.score(features, n, scores)
        for label in range(self.model.n_classes):
            if self.allowed[is_root, label] and (best < 0 or scores[label] > scores[best]):
                best = label
        return max(best, 0)
