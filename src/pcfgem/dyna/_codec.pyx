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
        if (number := self.leaf(argument)) is not None:
            return number
        cdef dict done = {}  # by identity, since subterms may be shared
        cdef list parts, pending = [argument]
        cdef Py_ssize_t height
        while pending:
            PyErr_CheckSignals()
            term, height, parts = pending[len(pending) - 1], len(pending), []
            name, arguments = functor_and_args(term)
            for part in <tuple>arguments:
                if (number := self.leaf(part)) is not None:
                    parts.append(number)
                elif id(part) in done:
                    parts.append(done[id(part)])
                else:
                    pending.append(part)
            if len(pending) == height:
                number = self.machine.term(self.functor_number((name, len(parts))), parts)
                done[id(pending.pop())] = number
        return number

    cdef leaf(self, argument):
        """Return the number of an atom or a constant, or None for a term with arguments."""
        cdef bint is_atom = type(argument) is Term
        cdef dict known = self.atoms if is_atom else self.constants
        name, arguments = <tuple>functor_and_args(argument) if is_atom else (argument, ())
        if <tuple>arguments:
            return None
        if (number := known.get(name)) is None:
            if isinstance(name, int):
                number = self.machine.integer(name)
            else:
                functor = self.functor_number((name, 0 if is_atom else CONSTANT))
                number = self.machine.term(functor, [])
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
