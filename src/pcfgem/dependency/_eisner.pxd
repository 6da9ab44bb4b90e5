"""The best projective tree, by Eisner's algorithm.

Each table is indexed [head][other end]. A *complete* span has all that its head dominates on that
side. An *open* one has an arc from its head to its other end, and what lies between them.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from ._interrupts cimport count_work


cdef struct Tables:
    size_t size
    const double* rows  # [dependent][head]
    double* complete
    double* by_end      # the complete spans again, as [other end][head]
    double* open

cdef struct Best:
    double score
    int split

cdef struct Piece:
    int head
    int end
    bint is_open


cdef inline size_t eisner_bytes(size_t size) noexcept nogil:
    return 4 * size * size * sizeof(double) + 2 * size * sizeof(Piece)


cdef inline int eisner(double* rows, int size, bint single_root, int64_t* heads) except -1 nogil:
    """The memory starts with ``rows[dependent][head]``. Say whether there is a tree."""
    cdef size_t area = <size_t>size * size
    cdef Tables t = Tables(size, rows, rows + area, rows + 2 * area, rows + 3 * area)
    cdef int width, left, right
    cdef double between
    cdef int64_t work = 0
    for left in range(size):
        _set_complete(&t, left, left, 0)
    for width in range(1, size):
        for left in range(size - width):
            count_work(&work, 3 * width + 50)  # with a wait for memory
            right = left + width
            between = _between(&t, left, right, single_root).score
            t.open[left * t.size + right] = between + rows[right * t.size + left]
            t.open[right * t.size + left] = between + rows[left * t.size + right]
            _set_complete(&t, left, right, _completion(&t, left, right).score)
            _set_complete(&t, right, left, _completion(&t, right, left).score)
    if t.complete[size - 1] == -INFINITY:
        return False
    _read_heads(&t, <Piece*>(rows + 4 * area), single_root, heads)
    return True


cdef inline void _set_complete(Tables* t, int head, int end, double score) noexcept nogil:
    t.complete[head * t.size + end] = t.by_end[end * t.size + head] = score


cdef inline Best _between(const Tables* t, int left, int right, bint single_root) noexcept nogil:
    """A single root has no other child between it and its child."""
    cdef int last = 0 if left == 0 and single_root else right - 1
    return _best_sum(t.complete + left * t.size, t.complete + right * t.size + 1, left, last)


cdef inline Best _completion(const Tables* t, int head, int end) noexcept nogil:
    cdef int first = min(head + 1, end), last = max(head - 1, end)
    return _best_sum(t.open + head * t.size, t.by_end + end * t.size, first, last)


cdef inline Best _best_sum(const double* a, const double* b, int first, int last) noexcept nogil:
    cdef Best best = Best(-INFINITY, first)
    cdef int split
    for split in range(first, last + 1):
        if a[split] + b[split] > best.score:
            best = Best(a[split] + b[split], split)
    return best


cdef inline void _read_heads(
    const Tables* t, Piece* stack, bint single_root, int64_t* heads
) noexcept nogil:
    cdef int split, left, right, height = 1
    cdef Piece piece
    stack[0] = Piece(0, <int>t.size - 1, False)
    while height:
        height -= 1
        piece = stack[height]
        if piece.is_open:
            heads[piece.end - 1] = piece.head
            left, right = min(piece.head, piece.end), max(piece.head, piece.end)
            split = _between(t, left, right, single_root).split
            stack[height] = Piece(left, split, False)
            stack[height + 1] = Piece(right, split + 1, False)
            height += 2
        elif piece.head != piece.end:
            split = _completion(t, piece.head, piece.end).split
            stack[height] = Piece(piece.head, split, True)
            stack[height + 1] = Piece(split, piece.end, False)
            height += 2
