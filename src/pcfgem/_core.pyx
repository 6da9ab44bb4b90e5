"""The textbook algorithm: inside and outside values as memoised recursions.

It follows chapter 11 of Manning and Schütze, with half-open spans, over the productions that
`_engines.recursive.productions` derives from a grammar. The recursions keep their own stacks on the
heap, so nothing can overflow the C stack, and they use wide numbers, so nothing underflows.
"""

import numpy as np

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from cpython.mem cimport PyMem_Free, PyMem_Realloc
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from ._util.wide cimport Wide, wide, wide_div, wide_fma, wide_log, wide_mul, wide_to_double

from ._util.arrays import group_offsets
from ._model.unary import WIDE

cdef enum:
    NONE = -1

ABSENT = NONE
PRODUCTION = np.dtype(
    [("weight", WIDE), ("lhs", "i4"), ("first", "i4"), ("second", "i4"), ("rule", "i4")]
)

cdef struct Production:
    Wide weight
    int32_t lhs
    int32_t first
    int32_t second  # NONE if there is one child
    int32_t rule    # its number among the user's rules, or NONE


@cython.final
cdef class _Grouping:
    """The productions for symbol s are ``productions[offsets[s]:offsets[s + 1]]``."""

    cdef const Production[::1] productions
    cdef const int64_t[::1] offsets

    def __init__(self, productions, str field, Py_ssize_t n_symbols):
        productions = productions[productions[field] != NONE]
        self.productions = productions[np.argsort(productions[field], kind="stable")]
        self.offsets = group_offsets(productions[field], n_symbols)


@cython.final
cdef class RuleIndex:
    """Productions by left-hand side, by first child and by second child."""

    cdef _Grouping by_lhs, by_first, by_second
    cdef _Grouping rules              # the user's rules, by left-hand side, to be counted
    cdef const int64_t[::1] exit_of   # for each nonterminal: the symbol with its outside value
    cdef const uint8_t[::1] terminal  # for each symbol
    cdef const uint8_t[::1] narrow    # for each symbol: it never covers more than one token
    cdef const uint8_t[::1] partial   # for each symbol: it is part of a rule, and no constituent
    cdef int32_t start

    def __init__(self, productions, rules, exit_of, is_terminal, is_partial, int32_t start):
        self.partial = is_partial.view(np.uint8)
        self.by_lhs = _Grouping(productions, "lhs", len(is_terminal))
        self.by_first = _Grouping(productions, "first", len(is_terminal))
        self.by_second = _Grouping(productions, "second", len(is_terminal))
        self.rules, self.exit_of = _Grouping(rules, "lhs", len(is_terminal)), exit_of
        lexical = (productions["second"] == NONE) & is_terminal[productions["first"]]
        narrow = np.ones(len(is_terminal), np.uint8)
        narrow[productions["lhs"][~lexical]] = False
        self.terminal, self.narrow, self.start = is_terminal.view(np.uint8), narrow, start


cdef struct Item:
    int32_t symbol
    int32_t start
    int32_t end


cdef inline uint64_t pack(Item item) noexcept nogil:
    """Give the symbol 32 bits and each position 16. No span ends at 0, so no key is 0."""
    return <uint64_t>item.symbol << 32 | <uint64_t>item.start << 16 | <uint64_t>item.end


cdef struct Entry:
    uint64_t key  # 0 if the entry is free
    Wide value

# A table is at least a quarter full, and while it grows, the old one is there too.
CACHE_BYTES_PER_ITEM = 6 * sizeof(Entry)


@cython.final
cdef class _Cache:
    """A hash table from packed keys to values, with linear probing."""

    cdef Entry[::1] entries
    cdef int bits  # there are 2**bits entries
    cdef Py_ssize_t size

    def __init__(self):
        self.allocate(8)

    cdef inline Entry* find(self, uint64_t key) noexcept:
        """Return the key's entry, or the free one where it belongs."""
        cdef size_t slot = (key * <uint64_t>0x9E3779B97F4A7C15) >> (64 - self.bits)
        while self.entries[slot].key != key and self.entries[slot].key != 0:
            slot = (slot + 1) & (self.entries.shape[0] - 1)
        return &self.entries[slot]

    cdef int insert(self, uint64_t key, Wide value) except -1:
        if 2 * self.size >= self.entries.shape[0]:
            self.grow()
        self.find(key)[0] = Entry(key, value)
        self.size += 1
        return 0

    cdef grow(self):
        cdef Entry[::1] old = self.entries
        cdef Py_ssize_t slot
        self.allocate(self.bits + 1)
        for slot in range(len(old)):
            if slot % 2**16 == 0:
                PyErr_CheckSignals()  # It would only lose values that can be computed again.
            if old[slot].key != 0:
                self.find(old[slot].key)[0] = old[slot]

    cdef allocate(self, int bits):
        # NumPy asks for huge pages, which make the scattered reads of a large table cheaper.
        self.entries = np.zeros(<size_t>1 << bits, [("key", np.uint64), ("value", WIDE)])
        self.bits = bits


# A call that is under way. Its loops go on from here once the value that it waits for is known.
cdef struct Frame:
    Item item
    Wide sum
    Py_ssize_t production  # how many are done
    int32_t position       # the next one to try with this production, or NONE before the first


cdef class _Recursion:
    """A memoised function of an item. A subclass says how to add up one value."""

    cdef RuleIndex index
    cdef const int32_t[::1] tokens
    cdef const int32_t[:, ::1] widest  # the brackets, as Sentences has them, or None
    cdef _Cache cache
    cdef Frame* stack
    cdef Py_ssize_t height, capacity
    cdef Item missing   # what the top frame waits for
    cdef object tracer  # None unless tracing is on
    cdef str kind

    def __init__(self, RuleIndex index, tokens, widest, tracer, str kind):
        self.index, self.tokens, self.widest = index, tokens, widest
        self.tracer, self.kind = tracer, kind
        self.cache = _Cache()

    def __dealloc__(self):
        PyMem_Free(self.stack)

    cdef bint resume(self, Frame* frame) except -1:
        """Go on adding up the frame's value. Return False if `missing` must be computed first."""
        raise NotImplementedError

    @cython.final
    cdef inline bint crosses_bracket(self, Item item) noexcept:
        if self.widest is None or self.index.partial[item.symbol]:
            return False
        return item.end - item.start > min(self.widest[0, item.start], self.widest[1, item.end - 1])

    @cython.final
    cdef inline bint recall(self, Item item, Wide* value) except -1:
        """Look a value up. If it is not known yet, note it as `missing` and return False."""
        cdef Entry* entry = self.cache.find(pack(item))
        if self.tracer is not None:
            self.trace_lookup(item, entry.key != 0)
        if entry.key == 0:
            self.missing = item
            return False
        value[0] = entry.value
        return True

    cdef Wide compute(self, Item item) except *:
        """Compute `item`, which is not in the cache, after everything that it depends on."""
        cdef Frame* frame
        self.height = 0
        self.push(item)
        while True:
            PyErr_CheckSignals()
            frame = &self.stack[self.height - 1]
            if not self.resume(frame):
                self.push(self.missing)
                continue
            self.cache.insert(pack(frame.item), frame.sum)
            if self.tracer is not None:
                self.tracer.result(self.kind, frame.item, wide_log(frame.sum))
            self.height -= 1
            if self.height == 0:
                return frame.sum

    cdef int push(self, Item item) except -1:
        cdef void* memory
        if self.height == self.capacity:
            memory = PyMem_Realloc(self.stack, 2 * (self.height + 1) * sizeof(Frame))
            if memory == NULL:
                raise MemoryError
            self.stack, self.capacity = <Frame*>memory, 2 * (self.height + 1)
        self.stack[self.height] = Frame(item, wide(0), 0, NONE)
        self.height += 1
        return 0

    @cython.final
    cdef inline int add_term(
        self, Frame* frame, const Production* production, Wide a, Wide b
    ) except -1:
        cdef Wide product = wide_mul(a, b)
        if product.mantissa != 0:
            frame.sum = wide_fma(production.weight, product, frame.sum)
            # Counting goes over the same terms again, with no recursion under way.
            if self.tracer is not None and self.height > 0:
                self.trace_term(frame, production, wide_mul(production.weight, product))
        return 0

    # The calls into Python stand apart, so that the loops above stay small.
    cdef trace_lookup(self, Item item, bint found):
        self.tracer.lookup(self.kind, item, pack(item), found)

    cdef trace_term(self, Frame* frame, const Production* production, Wide term):
        self.tracer.term(self.kind, frame.item, production[0], frame.position, wide_log(term))


@cython.final
cdef class _Inside(_Recursion):
    """inside(A, i, j) = sum over A -> B C and k of weight * inside(B, i, k) * inside(C, k, j)."""

    cdef inline Wide value(self, Item item) except *:
        cdef Wide value
        return value if self.known(item, &value) else self.compute(item)

    cdef inline bint known(self, Item item, Wide* value) except -1:
        if self.index.narrow[item.symbol] and item.end - item.start > 1:
            value[0] = wide(0)
        elif self.index.terminal[item.symbol]:
            value[0] = wide(self.tokens[item.start] == item.symbol)
        elif self.crosses_bracket(item):
            value[0] = wide(0)
        else:
            return self.recall(item, value)
        return True

    cdef inline int32_t first_split(self, const Production* production, Item item) noexcept:
        return item.end - 1 if self.index.narrow[production.second] else item.start + 1

    cdef inline int32_t last_split(self, const Production* production, Item item) noexcept:
        return item.start + 1 if self.index.narrow[production.first] else item.end - 1

    cdef bint resume(self, Frame* frame) except -1:
        cdef const int64_t* offsets = &self.index.by_lhs.offsets[frame.item.symbol]
        cdef int64_t at
        while frame.production < offsets[1] - offsets[0]:
            at = offsets[0] + frame.production
            if not self.expand(frame, &self.index.by_lhs.productions[at]):
                return False
            frame.production, frame.position = frame.production + 1, NONE
        return True

    cdef inline bint expand(self, Frame* frame, const Production* production) except -1:
        """Add one production's terms, or return False at the first value that is missing."""
        cdef Item item = frame.item
        cdef Wide left, right
        if production.second == NONE:
            if not self.known(Item(production.first, item.start, item.end), &left):
                return False
            self.add_term(frame, production, left, wide(1))
            return True
        if item.end - item.start == 1:
            return True
        frame.position = max(frame.position, self.first_split(production, item))
        while frame.position <= self.last_split(production, item):
            if not self.known(Item(production.first, item.start, frame.position), &left):
                return False
            if left.mantissa != 0:
                if not self.known(Item(production.second, frame.position, item.end), &right):
                    return False
                self.add_term(frame, production, left, right)
            frame.position += 1
        return True


@cython.final
cdef class _Outside(_Recursion):
    """outside(B, i, j) = sum over parents A and siblings C of weight * outside(A) * inside(C)."""

    cdef _Inside inside

    cdef inline Wide value(self, Item item) except *:
        cdef Wide value
        return value if self.recall(item, &value) else self.compute(item)

    cdef bint resume(self, Frame* frame) except -1:
        cdef Item item = frame.item
        cdef const int64_t* firsts = &self.index.by_first.offsets[item.symbol]
        cdef const int64_t* seconds = &self.index.by_second.offsets[item.symbol]
        cdef Py_ssize_t n_firsts = firsts[1] - firsts[0], i
        while frame.production < n_firsts + seconds[1] - seconds[0]:
            if frame.production < n_firsts:
                i = firsts[0] + frame.production
                if not self.as_first_child(frame, &self.index.by_first.productions[i]):
                    return False
            else:
                i = seconds[0] + frame.production - n_firsts
                if not self.as_second_child(frame, &self.index.by_second.productions[i]):
                    return False
            frame.production, frame.position = frame.production + 1, NONE
        if pack(item) == pack(Item(self.index.start, 0, <int32_t>len(self.tokens))):
            frame.sum = wide_fma(wide(1), wide(1), frame.sum)
        return True

    cdef inline bint as_first_child(self, Frame* frame, const Production* production) except -1:
        cdef Item item = frame.item
        cdef int32_t last = <int32_t>len(self.tokens)
        cdef Wide sibling
        if production.second == NONE:
            return self.add_parent(frame, production, item.start, item.end, wide(1))
        if self.index.narrow[production.second]:
            last = min(last, item.end + 1)
        frame.position = max(frame.position, item.end + 1)
        while frame.position <= last:
            sibling = self.inside.value(Item(production.second, item.end, frame.position))
            if not self.add_parent(frame, production, item.start, frame.position, sibling):
                return False
            frame.position += 1
        return True

    cdef inline bint as_second_child(self, Frame* frame, const Production* production) except -1:
        cdef Item item = frame.item
        cdef Wide sibling
        frame.position = max(frame.position, 0)
        if self.index.narrow[production.first]:
            frame.position = max(frame.position, item.start - 1)
        while frame.position < item.start:
            sibling = self.inside.value(Item(production.first, frame.position, item.start))
            if not self.add_parent(frame, production, frame.position, item.end, sibling):
                return False
            frame.position += 1
        return True

    cdef inline bint add_parent(
        self, Frame* frame, const Production* production, int32_t start, int32_t end, Wide sibling
    ) except -1:
        cdef Wide parent
        if sibling.mantissa != 0 and not self.crosses_bracket(Item(production.lhs, start, end)):
            if not self.recall(Item(production.lhs, start, end), &parent):
                return False
            self.add_term(frame, production, parent, sibling)
        return True


@cython.final
cdef class Calculator:
    """The inside and outside values of one sentence, each as (value, natural log)."""

    cdef _Inside _inside
    cdef _Outside _outside

    def __init__(self, RuleIndex index, tokens, widest, tracer):
        self._inside = _Inside(index, tokens, widest, tracer, "inside")
        self._outside = _Outside(index, tokens, widest, tracer, "outside")
        self._outside.inside = self._inside

    def inside(self, int32_t symbol, int32_t start, int32_t end):
        cdef Wide value = self._inside.value(Item(symbol, start, end))
        return wide_to_double(value), wide_log(value)

    def outside(self, int32_t symbol, int32_t start, int32_t end):
        cdef Wide value = self._whole_outside(Item(symbol, start, end))
        return wide_to_double(value), wide_log(value)

    def add_counts(self, double[::1] counts, double weight):
        """Add the weighted expected counts to `counts`; return the sentence's log probability."""
        cdef _Inside inside = self._inside
        cdef Wide total = inside.value(Item(inside.index.start, 0, <int32_t>len(inside.tokens)))
        cdef Wide unit = wide_div(total, wide(weight))
        cdef int32_t symbol, start, end
        if total.mantissa != 0:
            for end in range(1, len(inside.tokens) + 1):
                for start in range(end):
                    for symbol in range(len(inside.index.exit_of)):
                        if inside.value(Item(symbol, start, end)).mantissa != 0:
                            self._count_rules(Item(symbol, start, end), unit, counts)
        return wide_log(total)

    cdef Wide _whole_outside(self, Item item) except *:
        item.symbol = <int32_t>self._outside.index.exit_of[item.symbol]
        return self._outside.value(item)

    cdef int _count_rules(self, Item item, Wide unit, double[::1] counts) except -1:
        cdef _Grouping rules = self._inside.index.rules
        cdef Wide share = wide_div(self._whole_outside(item), unit)
        cdef Frame frame
        cdef Py_ssize_t i
        PyErr_CheckSignals()
        if share.mantissa == 0:
            return 0
        for i in range(rules.offsets[item.symbol], rules.offsets[item.symbol + 1]):
            frame = Frame(item, wide(0), 0, NONE)
            while not self._inside.expand(&frame, &rules.productions[i]):
                self._inside.compute(self._inside.missing)
            counts[rules.productions[i].rule] += wide_to_double(wide_mul(share, frame.sum))
        return 0
