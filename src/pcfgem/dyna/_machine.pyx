"""Forward chaining: runs the join plans that `_planning` writes, as items come off the agenda.

The first time that an item is popped, it enters the indexes, and every rule instance that it
completes is recorded as an edge of the proof graph. Each pop passes the item's update on to the
heads of its instances.
"""

import numpy as np

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from cpython.mem cimport PyMem_RawFree
from libc.math cimport fabs
from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from .._util.wide cimport Wide
from ._agenda cimport Agenda, add_item, is_waiting, schedule, take_first
from ._algebra cimport MAX_ROUNDS, SUM, Kind, is_out_of_range, matters, merit, plus, times, zero
from .._util.buffer cimport Buffer, copy_buffer, extend
from ._interrupts cimport allow_interrupt
from ._store cimport (
    ARGUMENTS, FUNCTOR, NONE, SLOT, Store, intern, intern_integer, read_integer, record
)

from .._model.unary import WIDE
from ._limits import Excess


cpdef enum Op:
    # Operands are registers unless they are named otherwise. A failure ends the plan.
    MATCH       # term, functor, n, n that get the arguments
    MAKE        # result, functor, n, n arguments
    COPY        # result, source
    SAME        # a, b
    DIFFERENT
    LESS
    AT_MOST
    ADD         # result, a, b
    SUBTRACT
    MULTIPLY
    TRIGGER     # the popped item's position in the rule, whether it is a side condition
    SCAN        # position, index, n, n keys, m, m that get the other variables of each item
    INSERT      # unused, index, n, n keys, m, m other variables
    EMIT        # head, rule, the number of positions that have values
    SELECT

cpdef enum Order:
    DISCOVERY  # Find the items and edges, and leave the values to the proof graph.
    PRIORITY
    FIFO
    LIFO

cdef enum:
    MAX_OPERANDS = 1000  # at least `_planning.MAX_RULE_SIZE`
    PATIENCE = 10000  # After so many pops of one item, sums are left to the proof graph.
    N_BUFFERS = 10
    MARK_BITS = 18

cdef enum:  # A bucket of an index is these two numbers, and then its entries.
    USED
    ROOM
    ENTRIES

cdef struct Item:
    Wide value
    Wide update   # what is still to be added to it
    int32_t term
    int32_t rank  # how many items had been popped before its first pop
    int64_t pops

ITEM = np.dtype([("value", WIDE), ("update", WIDE), ("term", "i4"), ("rank", "i4"), ("pops", "i8")])


@cython.final
cdef class Machine:
    """Holds the terms, the items, their indexes and the agenda, and runs the plans.

    Each term has one spare number, its slot. An item's term keeps the item's number there, and an
    index's key keeps the place of its bucket. Most keys that are looked for are missing, so each
    key also sets one bit of `marks`, which is small enough for the fastest cache.
    """

    cdef Store store, keys
    cdef Agenda agenda
    cdef Buffer item_buffer, buckets, marks, edge_buffer
    cdef int32_t n_ranked
    cdef int64_t steps, next_check

    cdef Kind kind
    cdef Order order
    cdef bint in_turn  # Each item is popped once, in the order of their numbers, with no agenda.
    cdef double tolerance
    cdef int64_t max_terms, max_steps
    cdef const int32_t[::1] code
    cdef const int64_t[::1] plans         # where each begins in the code
    cdef const int64_t[::1] plan_offsets  # [2 * functor]: its inserts; one further: its triggers
    cdef int32_t[::1] registers           # Each plan finds the popped term in the first.
    cdef const Wide[::1] coefficients     # for each rule

    # The pop at hand
    cdef object priority
    cdef int32_t popped, trigger
    cdef bint is_first_pop
    cdef Wide old_value, update
    cdef int32_t[MAX_OPERANDS] chosen  # for each position of the rule: its item
    cdef int32_t[MAX_OPERANDS] operands

    def __init__(self, Kind kind, Order order, double tolerance, max_terms, max_steps):
        self.kind, self.order, self.tolerance = kind, order, tolerance
        self.max_terms, self.max_steps, self.in_turn = max_terms, max_steps, order == DISCOVERY
        memset(extend(&self.marks, 1 << MARK_BITS - 3), 0, 1 << MARK_BITS - 3)

    def __dealloc__(self):
        for i in range(N_BUFFERS):
            PyMem_RawFree(self.buffer(i).data)

    cdef Buffer* buffer(self, int number) noexcept:
        cdef (Buffer*)[<int>N_BUFFERS] buffers = [
            &self.store.records, &self.store.table, &self.agenda.heap, &self.agenda.places,
            &self.keys.records, &self.keys.table, &self.marks, &self.item_buffer, &self.buckets,
            &self.edge_buffer,
        ]
        return buffers[number]

    def load(self, code, plans, plan_offsets, registers, coefficients):
        self.code, self.plans, self.plan_offsets = code, plans, plan_offsets
        self.registers, self.coefficients = registers, coefficients

    def copy(self):
        cdef Machine new = Machine(
            self.kind, self.order, self.tolerance, self.max_terms, self.max_steps
        )
        new.load(self.code, self.plans, self.plan_offsets, self.registers.copy(), self.coefficients)
        for i in range(N_BUFFERS):
            copy_buffer(new.buffer(i), self.buffer(i))
        new.counts = self.counts
        return new

    def __reduce__(self):
        settings = <int>self.kind, <int>self.order, self.tolerance, self.max_terms, self.max_steps
        program = [self.code, self.plans, self.plan_offsets, self.registers, self.coefficients]
        contents = [_view(self.buffer(i)).tobytes() for i in range(N_BUFFERS)]
        return Machine, settings, ([np.array(part) for part in program], contents, self.counts)

    def __setstate__(self, state):
        program, contents, self.counts = state
        self.load(*[part.copy() for part in program])  # Pickle may give read-only arrays.
        cdef bytes content
        for i, content in enumerate(contents):
            self.buffer(i).size = 0
            memcpy(extend(self.buffer(i), len(content)), <char*>content, len(content))

    @property
    def counts(self):
        """What a copy needs besides the settings, the program and the buffers."""
        return self.store.size, self.keys.size, self.agenda.tickets, self.n_ranked, self.in_turn

    @counts.setter
    def counts(self, counts):
        self.store.size, self.keys.size, self.agenda.tickets, self.n_ranked, self.in_turn = counts

    def term(self, int32_t functor, list arguments):
        cdef Buffer numbers = Buffer(NULL, 0, 0)
        cdef int32_t* given = <int32_t*>extend(&numbers, len(arguments) * sizeof(int32_t))
        try:
            for i, argument in enumerate(arguments):
                given[i] = argument
            return intern(&self.store, functor, given, <int>len(arguments), True)
        finally:
            PyMem_RawFree(numbers.data)

    def integer(self, int64_t value):
        return intern_integer(&self.store, value)

    def functor_of(self, int32_t term):
        return record(&self.store, term)[<int>FUNCTOR]

    def arguments_of(self, int32_t term, int arity):
        return [record(&self.store, term)[ARGUMENTS + i] for i in range(arity)]

    def integer_of(self, int32_t term):
        cdef int64_t value
        return value if read_integer(&self.store, term, &value) else None

    def item_of(self, int32_t term):
        """Return the term's number as an item, or -1 if it has not been derived."""
        return record(&self.store, term)[<int>SLOT]

    @property
    def items(self):
        """A view that is good until the machine next changes."""
        return _view(&self.item_buffer).view(ITEM)

    @property
    def edges(self):
        """Each edge's head, rule and body in a row, as a view that lasts as `items` does."""
        return _view(&self.edge_buffer).view(np.int32)

    @property
    def is_finished(self):
        return not self.has_work()

    @property
    def has_values(self):
        """Whether the items hold their values. If not, the proof graph must compute them."""
        return self.order != DISCOVERY

    def add_facts(self, const int32_t[::1] terms, const Wide[::1] values, priority):
        """Return the facts' numbers as items."""
        result = np.empty(len(terms), np.int64)
        cdef int64_t[::1] items = result
        cdef Py_ssize_t i
        self.priority = priority
        for i in range(len(terms)):
            allow_interrupt(i)
            items[i] = self.item_for(terms[i])
            if self.order != DISCOVERY:
                self.receive(<int32_t>items[i], values[i])
        self.priority = None
        return result

    def run(self, int32_t until, int64_t max_pops, priority):
        """Pop until the agenda is empty, or the term `until` has been popped, or so many times."""
        cdef int32_t goal
        cdef bint may_give_up = self.kind == SUM and until == NONE and max_pops < 0
        self.steps, self.next_check, self.priority = 0, 0, priority
        while self.has_work() and max_pops:
            goal = NONE if until == NONE else record(&self.store, until)[<int>SLOT]
            if goal != NONE and self.item(goal).pops:
                break
            self.pop()
            max_pops -= 1
            if may_give_up and self.item(self.popped).pops > PATIENCE:
                self.order = DISCOVERY
        self.priority = None

    def select(self, const int32_t[::1] code, int32_t[::1] registers):
        """Return the items that a plan selects."""
        found = []
        for item in range(<int32_t>(self.item_buffer.size // sizeof(Item))):
            allow_interrupt(item)
            registers[0] = self.item(item).term
            if self.execute(&code[0], &registers[0]):
                found.append(item)
        return found

    cdef inline bint has_work(self) noexcept:
        if self.in_turn:
            return self.n_ranked * sizeof(Item) < self.item_buffer.size
        return self.agenda.heap.size != 0

    cdef inline Item* item(self, int32_t number) noexcept:
        return <Item*>self.item_buffer.data + number

    cdef inline int32_t item_for(self, int32_t term) except -1:
        cdef int32_t number = record(&self.store, term)[<int>SLOT]
        if number != NONE:
            return number
        if self.store.size + self.keys.size > self.max_terms:
            raise Excess("terms", term)
        number = <int32_t>(self.item_buffer.size // sizeof(Item))
        (<Item*>extend(&self.item_buffer, sizeof(Item)))[0] = Item(
            zero(self.kind), zero(self.kind), term, INT32_MAX, 0
        )
        record(&self.store, term)[<int>SLOT] = number
        if not self.in_turn:
            add_item(&self.agenda)
            if self.order == DISCOVERY:
                schedule(&self.agenda, number, 0)
        return number

    cdef int receive(self, int32_t number, Wide update) except -1:
        """Merge an update into the item's others. One too small to matter waits for more."""
        cdef Item* item = self.item(number)
        cdef bint waits = is_waiting(&self.agenda, number)
        cdef Wide before = item.update
        item.update = update = plus(self.kind, before, update)
        if not waits and item.pops and not matters(self.kind, update, item.value, self.tolerance):
            return 0
        if self.order != PRIORITY:
            if not waits:
                schedule(&self.agenda, number, self.agenda.tickets * (self.order == LIFO))
        elif not waits or update.mantissa != before.mantissa or update.exponent != before.exponent:
            if self.priority is None:
                schedule(&self.agenda, number, merit(self.kind, update))
            else:
                key = self.priority(item.term, update.mantissa, update.exponent)
                schedule(&self.agenda, number, key)
        return 0

    cdef int pop(self) except -1:
        self.popped = self.n_ranked if self.in_turn else take_first(&self.agenda)
        cdef Item* item = self.item(self.popped)
        self.old_value, self.update, item.update = item.value, item.update, zero(self.kind)
        item.value = plus(self.kind, item.value, self.update)
        self.is_first_pop = item.pops == 0
        item.pops += 1
        if item.pops > MAX_ROUNDS or is_out_of_range(item.value):
            raise Excess("rounds" if item.pops > MAX_ROUNDS else "range", item.term)
        if self.is_first_pop:
            item.rank, self.n_ranked = self.n_ranked, self.n_ranked + 1
        self.count_steps(1)

        self.registers[0] = item.term
        cdef Py_ssize_t plan, first = 2 * record(&self.store, item.term)[<int>FUNCTOR]
        if first + 2 < len(self.plan_offsets):
            for plan in range(
                self.plan_offsets[first + (not self.is_first_pop)], self.plan_offsets[first + 2]
            ):
                self.execute(&self.code[self.plans[plan]], &self.registers[0])
        return 0

    cdef inline int count_steps(self, int64_t n) except -1:
        self.steps += n
        return self.check_limits() if self.steps >= self.next_check else 0

    cdef int check_limits(self) except -1:
        PyErr_CheckSignals()
        if self.store.size + self.keys.size > self.max_terms:
            raise Excess("terms", self.item(self.popped).term)
        if self.steps > self.max_steps:
            raise Excess("steps", self.item(self.popped).term)
        self.next_check = min(self.steps + 65536, self.max_steps + 1)
        return 0

    cdef int execute(self, const int32_t* at, int32_t* registers) except -1:
        """Run a plan, and say whether it selects."""
        cdef const int32_t* found
        cdef int i
        while True:
            if at[0] == MATCH:
                found = record(&self.store, registers[at[1]])
                if found[<int>FUNCTOR] != at[2]:
                    return False
                for i in range(at[3]):
                    registers[at[4 + i]] = found[ARGUMENTS + i]
                at += 4 + at[3]
            elif at[0] == MAKE:
                registers[at[1]] = self.make(&self.store, at + 2, registers, True)
                at += 4 + at[3]
            elif at[0] == COPY:
                registers[at[1]] = registers[at[2]]
                at += 3
            elif at[0] in (SAME, DIFFERENT, LESS, AT_MOST):
                if not self.holds(at[0], registers[at[1]], registers[at[2]]):
                    return False
                at += 3
            elif at[0] in (ADD, SUBTRACT, MULTIPLY):
                registers[at[1]] = self.calculate(at[0], registers[at[2]], registers[at[3]])
                if registers[at[1]] == NONE:
                    return False
                at += 4
            elif at[0] == TRIGGER:
                if at[2] and not self.is_first_pop:
                    return False
                self.trigger, self.chosen[at[1]] = at[1], self.popped
                at += 3
            elif at[0] == SCAN:
                return self.scan(at, registers)
            elif at[0] == INSERT:
                return self.insert(at, registers)
            elif at[0] == EMIT:
                return self.emit(registers[at[1]], at[2], at[3])
            else:
                return True

    cdef inline int32_t make(
        self, Store* store, const int32_t* at, const int32_t* registers, bint create
    ) except -2:
        """Intern the term that the operands ``functor, n, n arguments`` describe."""
        cdef int i
        for i in range(at[1]):
            self.operands[i] = registers[at[2 + i]]
        return intern(store, at[0], self.operands, at[1], create)

    cdef bint holds(self, int32_t op, int32_t a, int32_t b) noexcept:
        cdef int64_t x, y
        if op == SAME or op == DIFFERENT:
            return (a == b) == (op == SAME)
        if not (read_integer(&self.store, a, &x) and read_integer(&self.store, b, &y)):
            return False
        return x < y or (x == y and op == AT_MOST)

    cdef int32_t calculate(self, int32_t op, int32_t a, int32_t b) except -2:
        """Return NONE unless both are integers."""
        cdef int64_t x, y
        if not (read_integer(&self.store, a, &x) and read_integer(&self.store, b, &y)):
            return NONE
        if op == SUBTRACT:
            y = -y
        if fabs(<double>x * <double>y if op == MULTIPLY else <double>x + <double>y) > 2.0**62:
            raise Excess("integer", self.item(self.popped).term)
        return intern_integer(&self.store, x * y if op == MULTIPLY else x + y)

    cdef int scan(self, const int32_t* at, int32_t* registers) except -1:
        cdef int32_t position = at[1], key = self.make(&self.keys, at + 2, registers, False)
        if key == NONE:
            return False
        at += 4 + at[3]
        cdef const int32_t* bucket = self.bucket(key)
        cdef const int32_t* entry = bucket + <int>ENTRIES
        cdef const int32_t* end = entry + bucket[<int>USED]
        # An instance that has the popped item twice is found from its first such position.
        cdef bint is_earlier = self.is_first_pop and position < self.trigger
        cdef int32_t excluded = self.popped if is_earlier else NONE
        cdef Py_ssize_t i, width = at[0]
        cdef const int32_t* rest = at + width + 1
        cdef const uint64_t* marks = <uint64_t*>self.marks.data
        cdef uint64_t mark
        self.count_steps(bucket[<int>USED] // <int32_t>(width + 1))
        while entry < end:
            for i in range(1, width + 1):
                registers[at[i]] = entry[i]
            self.chosen[position], entry = entry[0], entry + width + 1
            if self.chosen[position] == excluded:
                continue
            if rest[0] != SCAN:
                self.execute(rest, registers)
                continue
            mark = _mark_of(rest + 2, registers)
            if marks[mark >> 6] >> (mark & 63) & 1:
                self.scan(rest, registers)
        return False

    cdef inline int32_t* bucket(self, int32_t key) noexcept:
        return <int32_t*>self.buckets.data + record(&self.keys, key)[<int>SLOT]

    cdef int insert(self, const int32_t* at, int32_t* registers) except -1:
        cdef int32_t key = self.make(&self.keys, at + 2, registers, True)
        cdef uint64_t mark = _mark_of(at + 2, registers)
        (<uint64_t*>self.marks.data)[mark >> 6] |= <uint64_t>1 << (mark & 63)
        at += 4 + at[3]
        cdef int i, size = at[0] + 1
        cdef bint is_new = record(&self.keys, key)[<int>SLOT] == NONE
        cdef int32_t used = 0 if is_new else self.bucket(key)[<int>USED]
        if is_new or used == self.bucket(key)[<int>ROOM]:
            self.move_bucket(key, used, max(2 * <int64_t>used, size))
        cdef int32_t* entry = self.bucket(key) + <int>ENTRIES + used
        self.bucket(key)[<int>USED] = used + size
        entry[0] = self.popped
        for i in range(1, size):
            entry[i] = registers[at[i]]
        return False

    cdef int move_bucket(self, int32_t key, int32_t used, int64_t room) except -1:
        cdef int64_t place = self.buckets.size // sizeof(int32_t)
        if place + ENTRIES + room > INT32_MAX:
            raise MemoryError
        cdef int32_t* new = <int32_t*>extend(&self.buckets, (ENTRIES + room) * sizeof(int32_t))
        if used:
            memcpy(new, self.bucket(key), (ENTRIES + used) * sizeof(int32_t))
        new[<int>ROOM], record(&self.keys, key)[<int>SLOT] = <int32_t>room, <int32_t>place
        return 0

    cdef inline int emit(self, int32_t term, int32_t rule, int32_t arity) except -1:
        cdef int32_t head = self.item_for(term), position
        cdef int32_t* edge
        cdef Wide product, factor
        self.steps += arity  # which bounds the edges' memory too
        if self.is_first_pop:
            edge = <int32_t*>extend(&self.edge_buffer, (2 + arity) * sizeof(int32_t))
            edge[0], edge[1] = head, rule
            for position in range(arity):
                edge[2 + position] = self.chosen[position]
        if self.order == DISCOVERY:
            return False
        # The change of x * x is that of x times the new x, plus the old x times that of x.
        product = self.coefficients[rule]
        for position in range(arity):
            factor = self.item(self.chosen[position]).value
            if position <= self.trigger and self.chosen[position] == self.popped:
                factor = self.update if position == self.trigger else self.old_value
            product = times(self.kind, product, factor)
        self.receive(head, product)
        return False


cdef inline uint64_t _mark_of(const int32_t* at, const int32_t* registers) noexcept:
    """Return the bit of the key that the operands ``index, n, n keys`` describe."""
    cdef uint64_t state = <uint32_t>at[0] * 0x9E3779B97F4A7C15ULL
    cdef Py_ssize_t i
    for i in range(at[1]):
        state = (state + <uint32_t>registers[at[2 + i]]) * 0x9E3779B97F4A7C15ULL
    return state >> 64 - MARK_BITS


cdef _view(Buffer* buffer):
    return np.asarray(<char[:buffer.size]>buffer.data) if buffer.size else np.empty(0, np.int8)
