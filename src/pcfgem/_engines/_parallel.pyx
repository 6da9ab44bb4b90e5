"""What threads share: a flag that stops them, and the sum of their counts."""

import numpy as np

from libc.stdint cimport int64_t


cdef class Cancellation:
    """A flag that running kernels watch."""

    def set(self):
        self.flag = True

    def is_set(self):
        return bool(self.flag)


cdef class Tally:
    """Sums with twice a double's digits, so that no grouping of the chunks shows in the total."""

    cdef object sums, errors

    def __init__(self, Py_ssize_t n_rules):
        self.sums, self.errors = np.zeros(n_rules), np.zeros(n_rules)

    def add(self, counts):
        """Add to the sums, and to the errors what rounding takes from those: Knuth's two-sum."""
        cdef double[::1] sums = self.sums, errors = self.errors
        cdef const int64_t[::1] rules
        cdef const double[::1] values
        cdef Py_ssize_t i, rule
        cdef double old, added
        for rules, values in counts:
            for i in range(len(rules)):
                rule = rules[i]
                old = sums[rule]
                sums[rule] = old + values[i]
                added = sums[rule] - old
                errors[rule] += (old - (sums[rule] - added)) + (values[i] - added)

    def counts(self):
        """Return what another tally can add with no loss."""
        rules = np.flatnonzero(self.sums)
        return [(rules, self.sums[rules]), (rules, self.errors[rules])]

    def total(self):
        return self.sums + self.errors
