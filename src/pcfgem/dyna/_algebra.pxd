"""The three kinds of arithmetic behind the value types. `_semirings.py` converts to and from them.

SUM and MAX work on wide numbers, so nothing underflows. MIN_PLUS keeps a cost in the mantissa.
"""

from libc.math cimport INFINITY, fabs

from .._util.wide cimport Wide, wide, wide_add, wide_log, wide_mul


cdef enum Kind:
    SUM
    MAX
    MIN_PLUS

cdef enum:
    MAX_ROUNDS = 1000000  # updates of one value


cdef inline Wide zero(Kind kind) noexcept:
    return Wide(INFINITY if kind == MIN_PLUS else 0, 0)


cdef inline Wide times(Kind kind, Wide a, Wide b) noexcept:
    return Wide(a.mantissa + b.mantissa, 0) if kind == MIN_PLUS else wide_mul(a, b)


cdef inline Wide plus(Kind kind, Wide a, Wide b) noexcept:
    if kind == SUM:
        return wide_add(a, b)
    return b if beats(kind, b, a, 0) else a


cdef inline Wide minus(Wide a, Wide b) noexcept:
    return wide_add(a, Wide(-b.mantissa, b.exponent))


cdef inline bint is_larger(Wide a, Wide b, double factor) noexcept:
    """Is the size of a more than this factor times that of b?"""
    b = wide_mul(b, wide(factor))
    if a.mantissa == 0 or b.mantissa == 0 or a.exponent == b.exponent:
        return fabs(a.mantissa) > fabs(b.mantissa)
    return a.exponent > b.exponent


cdef inline bint beats(Kind kind, Wide a, Wide b, double tolerance) noexcept:
    if kind == MIN_PLUS:
        return a.mantissa + tolerance * fabs(a.mantissa) < b.mantissa
    return is_larger(a, b, 1 + tolerance)


cdef inline bint matters(Kind kind, Wide update, Wide value, double tolerance) noexcept:
    """Would adding the update change the value by more than the tolerance?"""
    if kind == SUM:
        return is_larger(update, value, tolerance)
    return beats(kind, update, value, tolerance)


cdef inline double merit(Kind kind, Wide value) noexcept:
    if kind == MIN_PLUS:
        return -value.mantissa
    return wide_log(Wide(fabs(value.mantissa), value.exponent))


cdef inline bint is_out_of_range(Wide value) noexcept:
    """Stop repeated squaring well before the exponent overflows."""
    return value.mantissa == -INFINITY or fabs(<double>value.exponent) > 2.0**40
