cdef class Cancellation:
    cdef int flag
