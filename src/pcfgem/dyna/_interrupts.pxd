"""Lets Ctrl-C into a loop whose turns are too short for a check in each."""

from cpython.exc cimport PyErr_CheckSignals


cdef inline int allow_interrupt(Py_ssize_t turn) except -1:
    return 0 if turn & 1023 else PyErr_CheckSignals()
