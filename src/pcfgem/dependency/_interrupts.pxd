"""Lets Ctrl-C into a loop that runs without the GIL."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int64_t


cdef enum:
    # In additions: some hundredths of a second. Short sentences never wait for the GIL.
    WORK_BETWEEN_CHECKS = 1 << 24


cdef inline int count_work(int64_t* work, int64_t more) except -1 nogil:
    work[0] += more
    if work[0] < WORK_BETWEEN_CHECKS:
        return 0
    work[0] = 0
    return _check_signals()


cdef inline int _check_signals() except -1 with gil:
    return PyErr_CheckSignals()
