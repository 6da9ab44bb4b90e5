cdef int put_under(labels, list built, Py_ssize_t first) except -1
