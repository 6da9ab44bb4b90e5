"""Random Dyna programs, and an evaluator that tries every value for every variable."""

import itertools
import math
import operator
import random
from collections import defaultdict

from hypothesis import strategies as st

DOMAIN = (0, 1, 2)
ARITIES = {"a": 0, "b": 1, "c": 2, "d": 1}
COMPARISONS = {"<": operator.lt, "!=": operator.ne, "=": operator.eq, ">=": operator.ge}
# For each: its sum of weights, and how it writes a weight.
SEMIRINGS = {
    "real": (operator.add, lambda w: w),
    "viterbi": (max, lambda w: w),
    "boolean": (max, lambda w: w > 0),
    "log": (operator.add, lambda w: math.log(w) if w else -math.inf),
    "minplus": (max, lambda w: -math.log(w) if w else math.inf),
}


def text_of(functor, arguments):
    """The functor d wraps its argument, so that terms nest."""
    inner = ",".join(f"[{a}]/x" if functor == "d" else str(a) for a in arguments)
    return f"{functor}({inner})" if arguments else functor


class RandomProgram:
    def __init__(self, rng):
        ground = [(f, a) for f, n in ARITIES.items() for a in itertools.product(DOMAIN, repeat=n)]
        self.items = ground
        self.facts = {
            item: rng.uniform(0.05, 0.5) for item in rng.sample(ground, rng.randint(2, 9))
        }
        self.rules = [self._rule(rng) for _ in range(rng.randint(1, 4))]

    def _rule(self, rng):
        def item(choices):
            functor = rng.choice(list(ARITIES))
            return functor, tuple(rng.choice(choices) for _ in range(ARITIES[functor]))

        body = [item(["X", "X", "Y", "Z", "X-1", "Y+1", 0]) for _ in range(rng.randint(1, 3))]
        if rng.random() < 0.3:
            body.append(rng.choice(body))
        sides = [body.pop()] if rng.random() < 0.3 else []
        # Each variable also stands alone somewhere, which keeps it within the domain.
        used = {str(a)[0] for _, arguments in body + sides for a in arguments} - {"0"}
        sides += [("in", (name,)) for name in sorted(used)]
        names = [*sorted(used), 1]
        conditions = [(rng.choice(names), rng.choice(list(COMPARISONS)), rng.choice(names))]
        return item(names), rng.uniform(0.01, 0.03), body, sides, conditions * (rng.random() < 0.4)

    def text(self, semiring="real"):
        written = SEMIRINGS[semiring][1]
        lines = [f"in({value})." for value in DOMAIN]
        lines += [
            f"{text_of(*item)} += {str(written(w)).lower()}." for item, w in self.facts.items()
        ]
        for head, weight, body, sides, conditions in self.rules:
            factors = [str(written(weight)).lower(), *(text_of(*item) for item in body)]
            factors += [f"SIDE({text_of(*item)})" for item in sides]
            factors += [f"{a} {sign} {b}" for a, sign, b in conditions]
            lines.append(f"{text_of(*head)} += {' * '.join(factors)}.")
        return "\n".join(lines)

    def values(self, semiring="real"):
        """Return each item's value, by its text."""
        add, written = SEMIRINGS[semiring]
        instances, values = list(self._instances()), defaultdict(float)
        for _ in range(1000):
            new = defaultdict(float, self.facts)
            for head, weight, body, sides in instances:
                if all(values[item] for item in sides):
                    new[head] = add(new[head], weight * math.prod(values[item] for item in body))
            if all(new[item] == values[item] for item in self.items):
                return {text_of(*item): written(new[item]) for item in self.items}
            values = new
        raise AssertionError("the equations did not settle")

    def _instances(self):
        for head, weight, body, sides, conditions in self.rules:
            names = [arguments[0] for functor, arguments in sides if functor == "in"]
            for chosen in itertools.product(DOMAIN, repeat=len(names)):
                known = dict(zip(names, chosen, strict=True))
                known |= {f"{n}{d:+}": v + d for n, v in known.items() for d in (-1, 1)}
                if all(COMPARISONS[s](known.get(a, a), known.get(b, b)) for a, s, b in conditions):
                    heads, bodies, others = (
                        [(f, tuple(known.get(a, a) for a in args)) for f, args in part if f != "in"]
                        for part in ([head], body, sides)
                    )
                    yield heads[0], weight, bodies, others


programs = st.integers(0, 2**32).map(lambda seed: RandomProgram(random.Random(seed)))
