"""Between Python's terms and a machine's numbers for them. Neither direction recurses."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals

from ._terms import Term, abbreviated, functor_and_args

# In place of an arity: the name is a string or a float that stands for itself.
cdef int CONSTANT = -1


@cython.final
cdef class Codec:
    """Numbers the functors, each a name and an arity. Number 0 is kept for the integers."""

    cdef object machine
    cdef readonly list functors
    cdef dict numbers           # of the functors
    cdef dict atoms, constants  # the numbers of terms that have been seen, by name
    cdef dict decoded

    def __init__(self, machine):
        self.machine, self.functors = machine, [(None, CONSTANT)]
        self.numbers, self.atoms, self.constants, self.decoded = {}, {}, {}, {}

    def copy_for(self, machine):
        cdef Codec new = Codec(machine)
        new.functors, new.numbers = self.functors.copy(), self.numbers.copy()
        new.atoms, new.constants = self.atoms.copy(), self.constants.copy()
        return new

    def __reduce__(self):
        return Codec, (self.machine,), (self.functors, self.numbers, self.atoms, self.constants)

    def __setstate__(self, state):
        self.functors, self.numbers, self.atoms, self.constants = state

    cpdef functor_number(self, functor):
        number = self.numbers.setdefault(functor, len(self.functors))
        if number == len(self.functors):
            self.functors.append(functor)
        return number

    def encode(self, argument):
        if type(argument) is not Term:
            return self.leaf(argument, self.constants, CONSTANT)
        cdef dict done = {}  # by address, since subterms may be shared
        cdef list parts, pending = [argument]
        cdef Py_ssize_t height
        while True:
            PyErr_CheckSignals()
            term, height, parts = pending[len(pending) - 1], len(pending), []
            name, arguments = <tuple>functor_and_args(term)
            for part in <tuple>arguments:
                if type(part) is not Term:
                    parts.append(self.leaf(part, self.constants, CONSTANT))
                elif not (inner := <tuple>functor_and_args(part))[1]:
                    parts.append(self.leaf(inner[0], self.atoms, 0))
                elif <size_t><void*>part in done:
                    parts.append(done[<size_t><void*>part])
                else:
                    pending.append(part)
            if len(pending) == height:
                number = self.machine.term(self.functor_number((name, len(parts))), parts)
                if height == 1:
                    return number
                done[<size_t><void*>term] = number
                pending.pop()

    cdef leaf(self, name, dict known, int arity):
        """Return the number of an atom or a constant, which `known` remembers."""
        if (number := known.get(name)) is None:
            if isinstance(name, int):
                number = self.machine.integer(name)
            else:
                number = self.machine.term(self.functor_number((name, arity)), [])
            known[name] = number
        return number

    def decode(self, number):
        cdef dict done = self.decoded
        cdef list pending = [number]
        while pending:
            if (term := pending.pop()) in done:
                continue
            name, arity = self.functors[self.machine.functor_of(term)]
            arguments = self.machine.arguments_of(term, max(arity, 0))
            if missing := [argument for argument in arguments if argument not in done]:
                pending += [term, *missing]
            elif arity != CONSTANT:
                done[term] = Term(name, *[done[argument] for argument in arguments])
            else:
                done[term] = self.machine.integer_of(term) if name is None else name
        return done[number]

    def describe(self, term, int depth=5):
        """Show the top of a term, of which there may be far too much to decode."""
        name, arity = self.functors[self.machine.functor_of(term)]
        if arity <= 0:
            return abbreviated(self.decode(term))
        arguments = self.machine.arguments_of(term, min(arity, 6)) if depth else []
        parts = [self.describe(argument, depth - 1) for argument in arguments]
        return f"{name}({','.join(parts + ['...'] * (len(parts) < arity))})"[:200]
