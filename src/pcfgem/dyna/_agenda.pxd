"""A heap of items, the highest key first, and of equal keys the one that came first."""

from libc.stdint cimport int32_t, int64_t

from .._util.buffer cimport Buffer, extend
from ._store cimport NONE


cdef struct Waiting:
    double key
    int64_t ticket
    int32_t item

cdef struct Agenda:
    Buffer heap
    Buffer places  # for each item: where it is in the heap, or NONE
    int64_t tickets


cdef inline int add_item(Agenda* agenda) except -1:
    (<int32_t*>extend(&agenda.places, sizeof(int32_t)))[0] = NONE
    return 0


cdef inline bint is_waiting(const Agenda* agenda, int32_t item) noexcept:
    return (<int32_t*>agenda.places.data)[item] != NONE


cdef inline int schedule(Agenda* agenda, int32_t item, double key) except -1:
    """Put the item on the agenda, or give it a new key."""
    cdef Py_ssize_t place = (<int32_t*>agenda.places.data)[item]
    if place == NONE:
        place = agenda.heap.size // sizeof(Waiting)
        (<Waiting*>extend(&agenda.heap, sizeof(Waiting))).ticket = agenda.tickets
        agenda.tickets += 1
    _settle(agenda, place, Waiting(key, (<Waiting*>agenda.heap.data)[place].ticket, item))
    return 0


cdef inline int32_t take_first(Agenda* agenda) noexcept:
    cdef Waiting* heap = <Waiting*>agenda.heap.data
    cdef int32_t item = heap[0].item
    agenda.heap.size -= sizeof(Waiting)
    if agenda.heap.size:
        _settle(agenda, 0, heap[agenda.heap.size // sizeof(Waiting)])
    (<int32_t*>agenda.places.data)[item] = NONE
    return item


cdef inline bint _precedes(const Waiting* a, const Waiting* b) noexcept:
    return a.key > b.key or (a.key == b.key and a.ticket < b.ticket)


cdef inline void _settle(Agenda* agenda, Py_ssize_t place, Waiting entry) noexcept:
    """Move a gap in the heap up or down to where the entry belongs."""
    cdef Waiting* heap = <Waiting*>agenda.heap.data
    cdef int32_t* places = <int32_t*>agenda.places.data
    cdef Py_ssize_t other, size = agenda.heap.size // sizeof(Waiting)
    while True:
        other = (place - 1) // 2
        if not (place and _precedes(&entry, &heap[other])):
            other = 2 * place + 1
            other += other + 1 < size and _precedes(&heap[other + 1], &heap[other])
            if other >= size or not _precedes(&heap[other], &entry):
                break
        heap[place] = heap[other]
        places[heap[place].item], place = <int32_t>place, other
    heap[place], places[entry.item] = entry, <int32_t>place
