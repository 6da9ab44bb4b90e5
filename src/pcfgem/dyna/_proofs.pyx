"""The proof graph: values from the facts up, and derivatives from an item down."""

import numpy as np

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport fabs
from libc.stdint cimport int32_t, int64_t

from .._util.wide cimport Wide, wide_add, wide_mul
from ._algebra cimport (
    MAX, MAX_ROUNDS, MIN_PLUS, SUM, Kind, beats, is_larger, is_out_of_range, minus, times
)
from ._interrupts cimport allow_interrupt

from .._util.arrays import int_range, offsets_of
from .._model.unary import WIDE
from ._cycles import Cycle
from ._limits import Excess

KINDS = {"sum": SUM, "max": MAX, "min-plus": MIN_PLUS}

cdef enum:
    NONE = -1
    NUMBERS_A_STEP = 8  # A round of a cycle counts as one step for so many numbers in its edges.

cdef struct Visit:
    int64_t at        # in the edges
    int64_t edge_end
    int32_t item
    int32_t place     # among those waiting for a component, counted from 1

_VISIT = np.dtype([("at", "i8"), ("edge_end", "i8"), ("item", "i4"), ("place", "i4")])


@cython.final
cdef class _ByHead:
    """The edges into item i are ``edges[offsets[i]:offsets[i + 1]]``, each a rule and its body."""

    cdef const int32_t[::1] arities
    cdef int64_t[::1] offsets
    cdef int32_t[::1] edges

    def __init__(self, const int32_t[::1] stream, Py_ssize_t n_items, const int32_t[::1] arities):
        cdef int64_t[::1] places = np.zeros(n_items, np.int64)
        cdef Py_ssize_t at = 0, i, size, turn = 0
        while at < len(stream):
            turn += 1
            allow_interrupt(turn)
            places[stream[at]] += 1 + arities[stream[at + 1]]
            at += 2 + arities[stream[at + 1]]
        self.arities, self.offsets = arities, offsets_of(places)
        self.edges = _room_for_edges(self.offsets[n_items])
        places[:], at = self.offsets[:n_items], 0
        while at < len(stream):
            turn += 1
            allow_interrupt(turn)
            size = 1 + arities[stream[at + 1]]
            for i in range(size):
                self.edges[places[stream[at]] + i] = stream[at + 1 + i]
            places[stream[at]] += size
            at += 1 + size

    def components(self, const int64_t[::1] roots):
        """Number the strongly connected components below the roots, bodies first (Tarjan).

        The other items get NONE.
        """
        cdef Py_ssize_t n_items = len(self.offsets) - 1
        result = np.full(n_items, NONE, np.int32)
        cdef int32_t[::1] component = result
        cdef int32_t[::1] lowest = np.zeros(n_items, np.int32)  # 0 until it is visited
        cdef int32_t[::1] waiting = np.empty(n_items, np.int32)
        cdef Visit[::1] path = np.empty(n_items, _VISIT)
        cdef int32_t child, n_waiting = 0, n_components = 0
        cdef Py_ssize_t i, depth, turn = 0
        cdef Visit* top
        for i in range(len(roots)):
            child, depth = <int32_t>roots[i], 0
            while depth or not lowest[child]:
                turn += 1
                allow_interrupt(turn)
                if not lowest[child]:
                    waiting[n_waiting] = child
                    n_waiting += 1
                    path[depth] = Visit(self.offsets[child], self.offsets[child], child, n_waiting)
                    lowest[child], depth = n_waiting, depth + 1
                top = &path[depth - 1]
                if component[child] == NONE:
                    lowest[top.item] = min(lowest[top.item], lowest[child])
                if self.next_child(top, &child):
                    continue
                child, depth = top.item, depth - 1
                if lowest[child] == top.place:
                    while n_waiting >= top.place:
                        n_waiting -= 1
                        component[waiting[n_waiting]] = n_components
                    n_components += 1
        return result

    cdef inline bint next_child(self, Visit* visit, int32_t* child) noexcept:
        while visit.at == visit.edge_end:
            if visit.at == self.offsets[visit.item + 1]:
                return False
            visit.edge_end += 1 + self.arities[self.edges[visit.at]]
            visit.at += 1
        child[0] = self.edges[visit.at]
        visit.at += 1
        return True


@cython.final
cdef class Proofs:
    """The items below some roots, as *nodes*: bodies come before heads, and a cycle's together.

    `items` has each node's number in the machine, and `terms` its term.
    """

    cdef readonly object items, terms
    cdef const int32_t[::1] arities
    cdef const int64_t[::1] offsets  # as in _ByHead
    cdef int32_t[::1] edges
    cdef const int64_t[::1] bounds   # of the components

    def __init__(self, machine, const int32_t[::1] arities, roots):
        cdef _ByHead graph = _ByHead(machine.edges, len(machine.items), arities)
        components = graph.components(roots)
        items = np.flatnonzero(components != NONE)
        # Within a cycle, the order of the agenda is one in which values settle soon.
        self.items = items = items[np.lexsort((machine.items["rank"][items], components[items]))]
        self.terms = machine.items["term"][items]
        self.bounds = offsets_of(np.bincount(components[items]))
        self.arities, self.offsets = arities, offsets_of(np.diff(graph.offsets)[items])
        self.edges = _room_for_edges(self.offsets[len(items)])

        components[items] = int_range(len(items))
        cdef const int32_t[::1] node_of = components
        cdef const int64_t[::1] item_of = items
        cdef const int32_t* source
        cdef Py_ssize_t node, at, i
        for node in range(len(item_of)):
            allow_interrupt(node)
            source, at = &graph.edges[graph.offsets[item_of[node]]], self.offsets[node]
            while at < self.offsets[node + 1]:
                self.edges[at] = source[0]
                for i in range(1, 1 + arities[source[0]]):
                    self.edges[at + i] = node_of[source[i]]
                at += 1 + arities[source[0]]
                source += 1 + arities[source[0]]

    @property
    def nbytes(self):
        return 4 * len(self.edges) + 28 * len(self.items)

    def bodies(self, Py_ssize_t node):
        """Return the nodes in each edge into a node, by where that edge is."""
        cdef Py_ssize_t at = self.offsets[node]
        found = {}
        while at < self.offsets[node + 1]:
            found[at] = [self.edges[at + 1 + i] for i in range(self.arities[self.edges[at]])]
            at += 1 + self.arities[self.edges[at]]
        return found

    cdef bint is_cycle(self, Py_ssize_t first, Py_ssize_t end) noexcept:
        cdef Py_ssize_t i, at = self.offsets[first]
        while end == first + 1 and at < self.offsets[end]:
            for i in range(self.arities[self.edges[at]]):
                if self.edges[at + 1 + i] == first:
                    return True
            at += 1 + self.arities[self.edges[at]]
        return end > first + 1


@cython.final
cdef class Solution:
    """The nodes' `values`, given their own as facts.

    Unless they are sums, `best` has where each node's best edge is, or NONE for its fact.
    """

    cdef readonly object values, best
    cdef object given  # the facts and coefficients, as arrays
    cdef Proofs proofs
    cdef Kind kind
    cdef double tolerance
    cdef int64_t max_steps, steps
    cdef const Wide[::1] facts, coefficients
    cdef Wide[::1] value
    cdef int64_t[::1] best_edge

    def __init__(self, Proofs proofs, Kind kind, facts, coefficients, double tolerance, max_steps):
        self.proofs, self.kind, self.facts, self.coefficients = proofs, kind, facts, coefficients
        self.tolerance, self.max_steps, self.given = tolerance, max_steps, (facts, coefficients)
        self.value = self.values = facts.copy()
        self.best_edge = self.best = np.full(len(facts), NONE, np.int64)
        cdef Py_ssize_t component, first, end, node, changed, rounds
        cdef bint is_cycle
        for component in range(len(proofs.bounds) - 1):
            first, end = proofs.bounds[component], proofs.bounds[component + 1]
            is_cycle, rounds = proofs.is_cycle(first, end), 0
            while True:
                changed = NONE
                for node in range(first, end):
                    allow_interrupt(node + 1)
                    if self.recompute(node, self.tolerance * is_cycle):
                        changed = node
                if changed == NONE or not is_cycle:
                    break
                rounds += 1
                self.count_round(first, end, changed, rounds)
                if kind == SUM and rounds == self.patience(first, end):
                    if (solved := self.cycle(first, end, changed).values()) is not None:
                        self.values[first:end] = solved
                        break

    cdef int64_t patience(self, Py_ssize_t first, Py_ssize_t end) noexcept:
        """Return how many rounds of a cycle take about as long as Newton's method would.

        They may use up half of the limit on steps at most.
        """
        cdef int64_t n = end - first, size = self.proofs.offsets[end] - self.proofs.offsets[first]
        cdef int64_t affordable = self.max_steps // (2 + 2 * size // NUMBERS_A_STEP)
        return min(1000 + (50000 + 20 * n * min(n, 1000)) // size, max(affordable, 1000))

    cdef cycle(self, Py_ssize_t first, Py_ssize_t end, Py_ssize_t blamed):
        cdef Py_ssize_t node, at
        edges = []
        for node in range(first, end):
            PyErr_CheckSignals()
            for at, body in self.proofs.bodies(node).items():
                edges.append((node, self.proofs.edges[at], body))
        return Cycle(range(first, end), edges, *self.given, self.values, self.proofs.terms[blamed])

    cdef int count_round(
        self, Py_ssize_t first, Py_ssize_t end, Py_ssize_t node, Py_ssize_t rounds
    ) except -1:
        PyErr_CheckSignals()
        self.steps += (self.proofs.offsets[end] - self.proofs.offsets[first]) // NUMBERS_A_STEP
        # A best derivation has no node twice on a path, so each round settles one node at least.
        if rounds > (MAX_ROUNDS if self.kind == SUM else end - first):
            raise Excess("rounds", self.proofs.terms[node])
        if self.steps > self.max_steps:
            raise Excess("steps", self.proofs.terms[node])
        return 0

    cdef bint recompute(self, Py_ssize_t node, double tolerance) except -1:
        """Bring a node up to date with its bodies, and say whether that changed it."""
        cdef const int32_t* edges = &self.proofs.edges[0]
        cdef Py_ssize_t i, arity, at = self.proofs.offsets[node]
        cdef Wide product, old = self.value[node]
        cdef Wide total = self.facts[node] if self.kind == SUM else old
        while at < self.proofs.offsets[node + 1]:
            arity, product = self.proofs.arities[edges[at]], self.coefficients[edges[at]]
            for i in range(at + 1, at + 1 + arity):
                product = times(self.kind, product, self.value[edges[i]])
            if self.kind == SUM:
                total = wide_add(total, product)
            elif beats(self.kind, self.doubted(product, at, tolerance), total, tolerance):
                total, self.best_edge[node] = product, at
            at += 1 + arity
        if is_out_of_range(total):
            raise Excess("range", self.proofs.terms[node])
        self.value[node] = total
        if self.kind == SUM:
            return is_larger(minus(total, old), total, tolerance)
        return beats(self.kind, total, old, 0)

    cdef inline Wide doubted(self, Wide product, Py_ssize_t at, double tolerance) noexcept:
        """Raise a cost by its rounding error, so that a cycle of cost 0 cannot seem to gain."""
        cdef const int32_t* edge = &self.proofs.edges[at]
        cdef Py_ssize_t i
        if self.kind == MIN_PLUS and tolerance:
            for i in range(1, 1 + self.proofs.arities[edge[0]]):
                product.mantissa += tolerance * fabs(self.value[edge[i]].mantissa)
        return product

    def derivatives(self, seeds):
        """Return the derivative, for each node's fact, of the values' sum weighted by the seeds."""
        result, waiting = np.zeros(len(seeds), WIDE), seeds.copy()
        cdef Wide[::1] total = result
        cdef Wide[::1] pending = waiting
        cdef Py_ssize_t component, first, end, node, changed, rounds
        cdef Wide adjoint
        self.steps = 0
        for component in reversed(range(len(self.proofs.bounds) - 1)):
            first, end = self.proofs.bounds[component], self.proofs.bounds[component + 1]
            rounds = 0
            while True:
                for node in reversed(range(first, end)):
                    allow_interrupt(node + 1)
                    adjoint, pending[node] = pending[node], Wide(0, 0)
                    if adjoint.mantissa != 0:
                        total[node] = wide_add(total[node], adjoint)
                        self.pass_down(node, adjoint, &pending[0])
                changed = NONE
                for node in range(first, end):
                    if is_larger(pending[node], total[node], self.tolerance):
                        changed = node
                if changed == NONE:
                    break
                rounds += 1
                self.count_round(first, end, changed, rounds)
                if self.kind == SUM and rounds == self.patience(first, end):
                    solved = self.cycle(first, end, changed).adjoints(waiting[first:end])
                    if solved is not None:
                        self.finish_cycle(first, solved, total, pending)
                        break
        result[self.best != NONE] = 0, 0
        return result

    cdef void finish_cycle(
        self, Py_ssize_t first, const Wide[::1] adjoints, Wide[::1] total, Wide[::1] pending
    ) noexcept:
        """What this leaves pending within the cycle is in the adjoints already."""
        cdef Py_ssize_t i
        for i in range(len(adjoints)):
            total[first + i] = wide_add(total[first + i], adjoints[i])
            self.pass_down(first + i, adjoints[i], &pending[0])

    cdef void pass_down(self, Py_ssize_t node, Wide adjoint, Wide* pending) noexcept:
        cdef const int32_t* edges = &self.proofs.edges[0]
        cdef Py_ssize_t i, other, stop, at = self.proofs.offsets[node]
        cdef Wide before, product
        while at < self.proofs.offsets[node + 1]:
            stop = at + 1 + self.proofs.arities[edges[at]]
            if self.kind == MIN_PLUS and at == self.best_edge[node]:
                for i in range(at + 1, stop):
                    pending[edges[i]] = wide_add(pending[edges[i]], adjoint)
            elif self.kind == SUM or at == self.best_edge[node]:
                before = wide_mul(adjoint, self.coefficients[edges[at]])
                for i in range(at + 1, stop):
                    product = before
                    for other in range(i + 1, stop):
                        product = wide_mul(product, self.value[edges[other]])
                    pending[edges[i]] = wide_add(pending[edges[i]], product)
                    before = wide_mul(before, self.value[edges[i]])
            at = stop


cdef _room_for_edges(Py_ssize_t size):
    """Allocate one spare entry, so that a last node with no edges has a valid address."""
    return np.zeros(size + 1, np.int32)
