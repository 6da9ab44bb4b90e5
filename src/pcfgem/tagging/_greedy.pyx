"""Tags from left to right, by the words around each word and the two tags before it."""

import numpy as np

from .._model.tree import unbroken

cimport cython
from cpython.bytes cimport PyBytes_FromStringAndSize
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy, memset

from .._util.perceptron cimport Perceptron
from ._words cimport (
    CLASS, EDGE, FIRST_ID, ID_BITS, LOWER_CLASS, N_PREFIXES, N_SUFFIXES, NORM, OUTLINE, PREFIXES,
    SHAPE, SUFFIXES, SURE_TAG, WIDTH, WORD, Vocabulary
)


cdef extern from "Python.h":
    void PyObject_GC_UnTrack(void* container)


cdef enum:
    MAX_FEATURES = 64
    N_OWN_FEATURES = 6 + N_SUFFIXES + N_PREFIXES
    MAX_CACHED_BYTES = 1 << 26

cdef struct Word:
    int32_t[<int>WIDTH] of

cdef struct Features:
    uint64_t[<int>MAX_FEATURES] keys
    int size

cdef Word OUTSIDE
for _attribute in range(WIDTH):
    OUTSIDE.of[_attribute] = EDGE


cdef inline void add(Features* features, uint64_t a, uint64_t b) noexcept:
    """A feature is its place in the list and two ids, so no two are ever confused."""
    features.keys[features.size] = (<uint64_t>(features.size + 1) << ID_BITS | a) << ID_BITS | b
    features.size += 1


cdef inline const int32_t* word_at(const Word* words, Py_ssize_t size, Py_ssize_t at) noexcept:
    return <const int32_t*>(words + at if 0 <= at < size else &OUTSIDE)


# Saved models depend on the order of the features in these two functions.
cdef void own_features(Features* out, const int32_t* this) noexcept:
    cdef int i
    out.size = 0
    for i in (WORD, NORM, SHAPE, CLASS):
        add(out, this[i], 0)
    for i in range(SUFFIXES, SUFFIXES + N_SUFFIXES):
        add(out, this[i], 0)
    for i in range(PREFIXES, PREFIXES + N_PREFIXES):
        add(out, this[i], 0)
    add(out, this[<int>LOWER_CLASS], this[<int>OUTLINE])
    add(out, this[<int>OUTLINE], this[SUFFIXES + 1])


cdef void context_features(
    Features* out, const Word* words, Py_ssize_t size, Py_ssize_t at, int tag1, int tag2
) noexcept:
    """Add to the word's own. `tag1` is the id of the last tag, and `tag2` of the one before."""
    cdef const int32_t* this = word_at(words, size, at)
    cdef const int32_t* left = word_at(words, size, at - 1)
    cdef const int32_t* left2 = word_at(words, size, at - 2)
    cdef const int32_t* right = word_at(words, size, at + 1)
    cdef const int32_t* right2 = word_at(words, size, at + 2)
    out.size = N_OWN_FEATURES
    add(out, tag1, 0)
    add(out, tag1, tag2)
    add(out, tag1, this[<int>NORM])
    add(out, tag1, this[<int>LOWER_CLASS])
    add(out, tag1, this[<int>OUTLINE])
    add(out, tag1, right[<int>LOWER_CLASS])

    add(out, left[<int>NORM], 0)
    add(out, left2[<int>NORM], 0)
    add(out, right[<int>NORM], 0)
    add(out, right2[<int>NORM], 0)
    add(out, left[SUFFIXES + 2], 0)
    add(out, right[SUFFIXES + 2], 0)
    add(out, left[<int>NORM], this[<int>NORM])
    add(out, right[<int>NORM], this[<int>NORM])
    add(out, left[<int>OUTLINE], this[<int>OUTLINE])
    add(out, right[<int>OUTLINE], this[<int>OUTLINE])
    add(out, right[<int>CLASS], 0)
    add(out, right[<int>LOWER_CLASS], this[<int>NORM])
    add(out, right[<int>LOWER_CLASS], right2[<int>LOWER_CLASS])
    add(out, right2[<int>CLASS], 0)


cdef int best_of(const float* scores, int size) noexcept:
    cdef int label, best = 0
    cdef float top = scores[0]
    for label in range(1, size):
        if scores[label] > top:
            best, top = label, scores[label]
    return best


@cython.final
cdef class Decoder:
    cdef Perceptron model
    cdef Vocabulary vocabulary
    cdef tuple tags
    cdef dict known  # the attributes of the training corpus's words
    # For each token that has come: its attributes, and its own features' scores. On a declared
    # dict, Cython's `get` would borrow an entry that another thread may be freeing.
    cdef object cache

    def __init__(self, Perceptron model, Vocabulary vocabulary, tuple tags, attributes):
        self.model, self.vocabulary, self.tags, self.cache = model, vocabulary, tags, {}
        rows = attributes.view(f"V{sizeof(Word)}").tolist()
        self.known = dict(zip(map(unbroken, vocabulary.classes), rows, strict=True))

    def tag(self, list tokens):
        """Return each token with its tag."""
        cdef Py_ssize_t at, size = len(tokens)
        cdef size_t score_bytes = self.model.n_classes * sizeof(float)
        cdef Word* words = <Word*>PyMem_Malloc(size * sizeof(Word) + score_bytes)
        cdef Features features
        cdef int tag, tag1 = EDGE, tag2 = EDGE
        cdef list result = [], entries = []
        if words == NULL:
            raise MemoryError
        cdef float* scores = <float*>(words + size)  # its own, since threads may share a decoder
        try:
            for at in range(size):
                entries.append(self.cache.get(tokens[at]) or self.new_entry(tokens[at]))
                memcpy(&words[at], <char*>entries[at], sizeof(Word))
            for at in range(size):
                tag = words[at].of[<int>SURE_TAG]
                if not 0 <= tag < self.model.n_classes:
                    memcpy(scores, <char*>entries[at] + sizeof(Word), score_bytes)
                    context_features(&features, words, size, at, tag1, tag2)
                    self.model.score(
                        &features.keys[N_OWN_FEATURES], features.size - N_OWN_FEATURES, scores
                    )
                    tag = best_of(scores, self.model.n_classes)
                tag1, tag2 = FIRST_ID + tag, tag1
                pair = tokens[at], self.tags[tag]
                if type(tokens[at]) is str:
                    PyObject_GC_UnTrack(<void*>pair)  # as the collector would, but at more cost
                result.append(pair)
        finally:
            PyMem_Free(words)
        return result

    cdef bytes new_entry(self, token):
        if not isinstance(token, str):
            raise TypeError(f"the token {token!r} is not a string")
        cdef str name = unbroken(token)
        cdef bytes word = self.known.get(name) or self.vocabulary.attributes(name, False)
        cdef Py_ssize_t size = sizeof(Word) + self.model.n_classes * sizeof(float)
        cdef bytes entry = PyBytes_FromStringAndSize(NULL, size)
        cdef char* data = <char*>memset(<char*>entry, 0, size)
        cdef Features features
        own_features(&features, <int32_t*>memcpy(data, <char*>word, sizeof(Word)))
        self.model.score(features.keys, features.size, <float*>(data + sizeof(Word)))
        if len(self.cache) * size >= MAX_CACHED_BYTES:
            self.cache.clear()
        self.cache[token] = entry
        return entry


@cython.final
cdef class Learner:
    """The tokens are rows of attributes, and sentence s is ``offsets[s]:offsets[s + 1]``."""

    cdef Perceptron model
    cdef const int32_t[:, ::1] tokens
    cdef const int64_t[::1] offsets, gold
    cdef float[::1] scores
    cdef float margin
    cdef uint64_t state, dropout

    def __init__(self, model, tokens, offsets, gold, float margin, double dropout, uint64_t seed):
        self.model, self.tokens, self.offsets, self.gold = model, tokens, offsets, gold
        self.scores = np.empty(self.model.n_classes, np.float32)
        self.margin, self.dropout, self.state = margin, <uint64_t>(dropout * 2.0**32), seed

    def learn(self, const int64_t[::1] sentences):
        """Go through these sentences once, and return the number of wrong tags."""
        cdef Py_ssize_t i, at, begin, size, mistakes = 0
        cdef const Word* words
        cdef Features features
        cdef int tag, tag1, tag2
        for i in range(len(sentences)):
            begin = self.offsets[sentences[i]]
            size, words = self.offsets[sentences[i] + 1] - begin, <Word*>&self.tokens[begin, 0]
            tag1 = tag2 = EDGE
            for at in range(size):
                tag = words[at].of[<int>SURE_TAG]
                if tag < 0:
                    own_features(&features, word_at(words, size, at))
                    context_features(&features, words, size, at, tag1, tag2)
                    tag = self.learn_tag(&features, <int>self.gold[begin + at])
                mistakes += tag != self.gold[begin + at]
                tag1, tag2 = FIRST_ID + tag, tag1
        return mistakes

    cdef int learn_tag(self, Features* features, int gold) except -1:
        """Return the guess, with some features off. Update unless gold wins by the margin."""
        cdef float* scores = &self.scores[0]
        cdef int i, guess, rival, size = 0
        for i in range(features.size):
            self.state = self.state * 6364136223846793005ULL + 1442695040888963407ULL
            features.keys[size] = features.keys[i]
            size += self.state >> 32 >= self.dropout
        memset(scores, 0, len(self.scores) * sizeof(float))
        self.model.score(features.keys, size, scores)
        guess = best_of(scores, self.model.n_classes)
        scores[gold] -= self.margin
        rival = best_of(scores, self.model.n_classes)
        if rival != gold:
            self.model.update(features.keys, size, gold, 1)
            self.model.update(features.keys, size, rival, -1)
        self.model.time += 1
        return guess
