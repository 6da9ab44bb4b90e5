from libc.stdint cimport int64_t


cdef extern from "wide.h" nogil:
    ctypedef struct Wide:
        double mantissa
        int64_t exponent

    Wide wide(double value)
    Wide wide_mul(Wide a, Wide b)
    Wide wide_div(Wide a, Wide b)
    Wide wide_add(Wide a, Wide b)
    Wide wide_fma(Wide a, Wide b, Wide c)
    double wide_to_double(Wide a)
    double wide_log(Wide a)
