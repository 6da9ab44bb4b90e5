"""Interned terms: equal terms have one number, which is where their record begins.

A record is a functor, a slot for the owner's use, and the arguments' numbers. An integer has the
functor INTEGER, and its 64 bits in place of two arguments.
"""

from cpython.mem cimport PyMem_RawFree
from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from .._util.buffer cimport Buffer, extend


cdef enum:
    NONE = -1
    INTEGER = 0

cdef enum:  # the parts of a record
    FUNCTOR
    SLOT
    ARGUMENTS

cdef struct Entry:
    uint32_t hash
    int32_t term  # NONE if the entry is free

cdef struct Store:
    Buffer records
    Buffer table  # of entries, a power of two in number and at most half full
    int64_t size


cdef inline int32_t* record(const Store* store, int32_t term) noexcept:
    return <int32_t*>store.records.data + term


cdef inline int32_t intern(
    Store* store, int32_t functor, const int32_t* arguments, int arity, bint create
) except -2:
    """Return the term's number, or NONE if it is new and not to be created."""
    if <size_t>store.size * 2 * sizeof(Entry) >= store.table.size:
        _grow(store)
    cdef uint64_t state = <uint64_t>functor * 0x9E3779B97F4A7C15ULL
    cdef int i
    for i in range(arity):
        state = ((state ^ state >> 29) + <uint32_t>arguments[i]) * 0x9E3779B97F4A7C15ULL
    cdef uint32_t hash = <uint32_t>(state >> 32)
    cdef Entry* entries = <Entry*>store.table.data
    cdef size_t mask = store.table.size // sizeof(Entry) - 1, place = hash & mask
    while entries[place].term != NONE:
        if entries[place].hash == hash:
            if _equals(record(store, entries[place].term), functor, arguments, arity):
                return entries[place].term
        place = (place + 1) & mask
    if not create:
        return NONE
    entries[place] = Entry(hash, _append(store, functor, arguments, arity))
    return entries[place].term


cdef inline int32_t intern_integer(Store* store, int64_t value) except -2:
    cdef int32_t[2] halves
    memcpy(halves, &value, sizeof(value))
    return intern(store, INTEGER, halves, 2, True)


cdef inline bint read_integer(const Store* store, int32_t term, int64_t* value) noexcept:
    """Say whether the term is an integer, and if so, get it."""
    if record(store, term)[<int>FUNCTOR] != INTEGER:
        return False
    memcpy(value, record(store, term) + <int>ARGUMENTS, sizeof(int64_t))
    return True


cdef inline bint _equals(
    const int32_t* found, int32_t functor, const int32_t* arguments, int arity
) noexcept:
    cdef int i
    if found[<int>FUNCTOR] != functor:
        return False
    for i in range(arity):
        if found[ARGUMENTS + i] != arguments[i]:
            return False
    return True


cdef inline int32_t _append(
    Store* store, int32_t functor, const int32_t* arguments, int arity
) except -2:
    cdef size_t term = store.records.size // sizeof(int32_t)
    if term + ARGUMENTS + arity > INT32_MAX:
        raise MemoryError
    cdef int32_t* new = <int32_t*>extend(&store.records, (ARGUMENTS + arity) * sizeof(int32_t))
    new[<int>FUNCTOR], new[<int>SLOT] = functor, NONE
    memcpy(new + <int>ARGUMENTS, arguments, arity * sizeof(int32_t))
    store.size += 1
    return <int32_t>term


cdef inline int _grow(Store* store) except -1:
    cdef Buffer larger = Buffer(NULL, 0, 0)
    cdef size_t size = max(2 * store.table.size, 64 * sizeof(Entry)), i, place
    cdef Entry* entries = <Entry*>memset(extend(&larger, size), NONE, size)
    cdef Entry* old = <Entry*>store.table.data
    cdef size_t mask = size // sizeof(Entry) - 1
    for i in range(store.table.size // sizeof(Entry)):
        if old[i].term != NONE:
            place = old[i].hash & mask
            while entries[place].term != NONE:
                place = (place + 1) & mask
            entries[place] = old[i]
    PyMem_RawFree(old)
    store.table = larger
    return 0
