"""The decoders' entry points. A call on a small array does little but the work itself."""

cimport numpy as cnp
from cpython.mem cimport PyMem_RawFree, PyMem_RawMalloc
from libc.math cimport INFINITY
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from ._edmonds cimport edmonds, edmonds_bytes
from ._eisner cimport eisner as run_eisner
from ._eisner cimport eisner_bytes
from ._interrupts cimport count_work

from .._util.errors import InputError
from ._scores import LARGEST_SCORE, MAX_WORDS, batch_of, no_tree, refuse_bad_values

cnp.import_array()

cdef double largest = LARGEST_SCORE
cdef Py_ssize_t most_words = MAX_WORDS

cdef enum Outcome:
    DONE
    BAD_VALUE
    NO_TREE


def chu_liu_edmonds(scores, single_root=True, *, lengths=None, words=None):
    """Return the head of each word in the tree with the highest sum of scores.

    Parameters
    ----------
    scores : array, or mapping from (head, dependent) to a score
        ``scores[head, dependent]`` is (n + 1) by (n + 1), with the root at 0 and ``-inf`` for no
        arc. With a first axis more, it is a padded batch. It is left unchanged.
    single_root : bool
        The root has exactly one dependent.
    lengths : sequence of int, optional
        The number of words in each sentence of a batch. Its padding gets the head -1.
    words : sequence of str, optional
        The sentence, if the mapping's keys are words and ``"ROOT"`` in place of positions.

    Raises
    ------
    InputError
        If a score is NaN or +inf, the shape is wrong, or there is no tree.
    """
    return _decode(scores, single_root, lengths, words, False)


def eisner(scores, single_root=True, *, lengths=None, words=None):
    """Do as `chu_liu_edmonds` does, among the trees in which no arcs cross."""
    return _decode(scores, single_root, lengths, words, True)


cdef _decode(scores, single_root, lengths, words, bint projective):
    cdef cnp.npy_intp n
    if lengths is None and words is None and type(single_root) is bool and _is_plain_matrix(scores):
        n = (<cnp.ndarray>scores).shape[0] - 1
        heads = cnp.PyArray_EMPTY(1, &n, cnp.NPY_INT64, 0)
        _fill(heads, scores, single_root, projective, None)
        return heads
    batch = batch_of(scores, single_root, lengths, words)
    heads = batch.padded(1, -1, "i8")
    for number, matrix in enumerate(batch.matrices()):
        _fill(heads[number], matrix, single_root, projective, batch.name_of(number))
    return batch.unwrapped(heads)


cdef inline bint _is_plain_matrix(scores) noexcept:
    if not cnp.PyArray_CheckExact(scores):
        return False
    cdef cnp.ndarray array = <cnp.ndarray>scores
    return (
        array.ndim == 2
        and 0 < array.shape[0] == array.shape[1] <= most_words + 1
        and cnp.PyArray_TYPE(array) in (cnp.NPY_DOUBLE, cnp.NPY_FLOAT)
        and cnp.PyArray_ISNOTSWAPPED(array)
    )


cdef _fill(cnp.ndarray heads, cnp.ndarray matrix, bint single_root, bint projective, name):
    cdef int size = <int>matrix.shape[0]
    cdef const char* data = matrix.data
    cdef cnp.npy_intp by_head = matrix.strides[0], by_dependent = matrix.strides[1]
    cdef bint is_double = cnp.PyArray_TYPE(matrix) == cnp.NPY_DOUBLE
    cdef int64_t* found = <int64_t*>heads.data
    cdef double* rows = <double*>PyMem_RawMalloc(
        eisner_bytes(size) if projective else edmonds_bytes(size)
    )
    cdef Outcome outcome = DONE
    if rows == NULL:
        raise MemoryError
    try:
        with nogil:
            if not _transpose(rows, data, size, by_head, by_dependent, is_double):
                outcome = BAD_VALUE
            elif projective:
                outcome = DONE if run_eisner(rows, size, single_root, found) else NO_TREE
            else:
                outcome = DONE if edmonds(rows, size, single_root, found) else NO_TREE
    finally:
        PyMem_RawFree(rows)
    if outcome == BAD_VALUE:
        refuse_bad_values(matrix, name)
        raise InputError("the scores changed while they were read")
    if outcome == NO_TREE:
        raise no_tree(single_root, projective, name)


cdef inline int _transpose(
    double* rows,
    const char* data,
    Py_ssize_t size,
    cnp.npy_intp by_head,
    cnp.npy_intp by_dependent,
    bint is_double,
) except -1 nogil:
    """Copy the scores, without loops and arcs into the root. Say whether all are in range."""
    cdef Py_ssize_t head, dependent
    cdef bint is_sound = True
    cdef double value
    cdef float single
    cdef int64_t work = 0
    for dependent in range(1, size):
        count_work(&work, 8 * size)  # Reading down a column is slow.
        for head in range(size):
            if is_double:
                memcpy(&value, data + head * by_head + dependent * by_dependent, sizeof(value))
            else:
                memcpy(&single, data + head * by_head + dependent * by_dependent, sizeof(single))
                value = single
            is_sound &= (value <= largest) | (head == dependent)
            rows[dependent * size + head] = value if value >= -largest else -INFINITY
        rows[dependent * size + dependent] = -INFINITY
    for head in range(size):
        rows[head] = -INFINITY
    return is_sound
