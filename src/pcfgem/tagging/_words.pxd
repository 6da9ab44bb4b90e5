cimport cython
from libc.stdint cimport int32_t


cdef enum:
    EDGE = 1  # the id of what lies beyond a sentence or a word
    FIRST_ID = 2
    ID_BITS = 28

cdef enum:  # a word's attributes
    WORD
    NORM
    SHAPE
    OUTLINE
    CLASS
    LOWER_CLASS
    SURE_TAG
    SUFFIXES
    N_SUFFIXES = 5
    PREFIXES = SUFFIXES + N_SUFFIXES
    N_PREFIXES = 4
    WIDTH = PREFIXES + N_PREFIXES


@cython.final
cdef class Vocabulary:
    cdef dict ids
    cdef readonly dict classes, lower_classes, sure_tags

    cpdef int32_t id_of(self, str string, bint grow) except -1
    cpdef bytes attributes(self, str token, bint grow)
