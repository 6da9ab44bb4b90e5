"""The decoders' entry points. A plain matrix skips `batch_of`, to keep small calls fast."""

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
    """Find the dependency tree with the highest sum of arc scores, in time n². Arcs may cross.

    Parameters
    ----------
    scores : array_like, or mapping from (head, dependent) to float
        ``scores[head, dependent]`` is (n + 1) by (n + 1), with the root at 0 and ``-inf`` for no
        arc. With a first axis more, it is a padded batch. It is left unchanged.
    single_root : bool
        Allow only the trees in which the root has exactly one dependent.
    lengths : sequence of int, optional
        The number of words in each sentence of a batch. By default, there is no padding.
    words : sequence of str, optional
        The sentence, if the mapping's keys are words and ``"ROOT"`` in place of positions.

    Returns
    -------
    numpy.ndarray of int
        The head of each of the n words, with 0 for the root. A batch gets a row for each
        sentence, padded with -1.

    Raises
    ------
    InputError
        If a score is NaN or above 1e300, the shape is wrong, or the arcs make no tree.

    References
    ----------
    Chu and Liu (1965). On the Shortest Arborescence of a Directed Graph. Scientia Sinica 14.

    Edmonds (1967). Optimum Branchings. Journal of Research of the National Bureau of Standards 71B.

    Examples
    --------
    >>> from pcfgem.dependency import chu_liu_edmonds
    >>> scores = [[0, 10, 9], [0, 0, 1], [0, 3, 0]]
    >>> chu_liu_edmonds(scores).tolist(), chu_liu_edmonds(scores, single_root=False).tolist()
    ([2, 0], [0, 0])
    """
    return _decode(scores, single_root, lengths, words, False)


def eisner(scores, single_root=True, *, lengths=None, words=None):
    """Find the best dependency tree in which no arcs cross, in time n³.

    Parameters
    ----------
    scores : array_like, or mapping from (head, dependent) to float
        ``scores[head, dependent]`` is (n + 1) by (n + 1), with the root at 0 and ``-inf`` for no
        arc. With a first axis more, it is a padded batch. It is left unchanged.
    single_root : bool
        Allow only the trees in which the root has exactly one dependent.
    lengths : sequence of int, optional
        The number of words in each sentence of a batch. By default, there is no padding.
    words : sequence of str, optional
        The sentence, if the mapping's keys are words and ``"ROOT"`` in place of positions.

    Returns
    -------
    numpy.ndarray of int
        The head of each of the n words, with 0 for the root. A batch gets a row for each
        sentence, padded with -1.

    Raises
    ------
    InputError
        If a score is NaN or above 1e300, the shape is wrong, or the arcs make no tree.

    References
    ----------
    Eisner (1996). Three New Probabilistic Models for Dependency Parsing: An Exploration. COLING.

    Examples
    --------
    >>> from pcfgem.dependency import eisner
    >>> arcs = {("ROOT", "saw"): 5, ("saw", "Ada"): 3, ("saw", "terns"): 3, ("Ada", "terns"): 9}
    >>> eisner(arcs, words=["Ada", "saw", "terns"]).tolist()
    [2, 0, 2]
    """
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
