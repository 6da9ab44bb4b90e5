"""Draws a sentence's trees from the top down, each choice in proportion to its inside value."""

import bisect
import itertools

import numpy as np

cimport cython
from libc.stdint cimport int64_t
from libc.string cimport memset

from .._util.wide cimport Wide, wide, wide_add, wide_div, wide_fma, wide_mul, wide_to_double

from .._model.unary import WIDE


@cython.final
cdef class PosteriorSampler:
    """The constituents of symbol s from position p are those from ``begins[p, s]`` on.

    They have the sentence's terminals and the empty spans among them. A nonterminal's rules are
    ``rules[rule_offsets[A]:rule_offsets[A + 1]]``.
    """

    cdef const int64_t[::1] offsets, rhs, rules, rule_offsets, ends
    cdef const int64_t[:, ::1] begins
    cdef const double[::1] weights
    cdef const Wide[::1] inside
    cdef Wide[:, ::1] sums  # [k, p]: for a rule's first k children to reach position p
    cdef dict choices       # for each constituent: its rules, and their cumulative weights
    cdef Py_ssize_t start

    def __init__(self, table, rules, rule_offsets, begins, ends, inside):
        self.offsets, self.rhs, self.weights = table.offsets, table.rhs, table.weights
        self.rules, self.rule_offsets, self.start = rules, rule_offsets, table.start
        self.begins, self.ends, self.inside, self.choices = begins, ends, inside, {}
        self.sums = np.empty((table.lengths.max() + 1, len(begins)), WIDE)

    def draw(self, uniform, Py_ssize_t most_rules):
        """Return a tree's rules, each before its children's, or None if they are too many."""
        cdef Py_ssize_t symbol, begin, end, middle, rule, k
        drawn, pending = [], [(self.start, 0, len(self.begins) - 1)]
        while pending and len(drawn) < most_rules:
            symbol, begin, end = key = pending.pop()
            if key not in self.choices:
                self.choices[key] = self.rules_for(symbol, begin, end)
            drawn.append(rule := pick(*self.choices[key], uniform()))
            self.match(rule, begin, end)
            for k in reversed(range(self.offsets[rule + 1] - self.offsets[rule])):
                symbol = self.rhs[self.offsets[rule] + k]
                middle = pick(*self.starts_for(k, symbol, begin, end), uniform()) if k else begin
                if symbol < len(self.rule_offsets) - 1:
                    pending.append((symbol, middle, end))
                end = middle
        return None if pending else drawn

    cdef tuple rules_for(self, Py_ssize_t symbol, Py_ssize_t begin, Py_ssize_t end):
        cdef Py_ssize_t i
        cdef Wide value
        found, values = [], []
        for i in range(self.rule_offsets[symbol], self.rule_offsets[symbol + 1]):
            value = self.match(self.rules[i], begin, end)
            if value.mantissa != 0:
                found.append(self.rules[i])
                values.append(wide_mul(value, wide(self.weights[self.rules[i]])))
        return found, cumulative(values)

    cdef tuple starts_for(self, Py_ssize_t k, Py_ssize_t symbol, Py_ssize_t begin, Py_ssize_t end):
        """Weigh where child k of the rule that was last matched may begin, given its end."""
        cdef Py_ssize_t middle, i
        found, values = [], []
        for middle in range(begin, end + 1):
            for i in range(self.begins[middle, symbol], self.begins[middle, symbol + 1]):
                if self.ends[i] == end and self.sums[k, middle].mantissa != 0:
                    found.append(middle)
                    values.append(wide_mul(self.sums[k, middle], self.inside[i]))
        return found, cumulative(values)

    cdef Wide match(self, Py_ssize_t rule, Py_ssize_t begin, Py_ssize_t end) noexcept:
        """Fill in `sums`, and return the inside value of the rule's children over the span."""
        cdef Py_ssize_t k, middle, i, symbol, n = self.offsets[rule + 1] - self.offsets[rule]
        cdef Wide* after
        cdef bint goes_on
        memset(&self.sums[0, begin], 0, (end - begin + 1) * sizeof(Wide))
        self.sums[0, begin] = wide(1)
        for k in range(n):
            symbol, after, goes_on = self.rhs[self.offsets[rule] + k], &self.sums[k + 1, 0], False
            memset(after + begin, 0, (end - begin + 1) * sizeof(Wide))
            for middle in range(begin, end + 1):
                if self.sums[k, middle].mantissa == 0:
                    continue
                for i in range(self.begins[middle, symbol], self.begins[middle, symbol + 1]):
                    if self.ends[i] <= end:
                        goes_on = True
                        after[self.ends[i]] = wide_fma(
                            self.sums[k, middle], self.inside[i], after[self.ends[i]]
                        )
            if not goes_on:
                return wide(0)
        return self.sums[n, end]


cdef list cumulative(list values):
    cdef Wide total = wide(0)
    for value in values:
        total = wide_add(total, value)
    return list(itertools.accumulate([wide_to_double(wide_div(value, total)) for value in values]))


def pick(list options, list bounds, double point):
    return options[bisect.bisect(bounds, point, 0, len(bounds) - 1)]
