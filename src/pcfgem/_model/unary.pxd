from libc.stdint cimport int64_t

from .._util.wide cimport Wide


cdef struct Step:
    int64_t target
    int64_t source
    Wide coefficient
