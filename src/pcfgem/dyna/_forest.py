"""What a chart's proof graph can tell: values, gradients, the best derivation, and a drawing."""

from functools import cached_property

import numpy as np

from .._model.tree import Tree
from .._model.unary import WIDE, from_wide
from .._util.arrays import Ints, Records, int_range, places_in
from .._util.errors import InputError
from ._interpreter import Interpreter
from ._proofs import KINDS, Solution
from ._semirings import logs_of_wide
from ._terms import abbreviated

_MAX_NODES = 1_000_000
_LONGEST_LABEL = 1000


class ProofForest:
    """All derivations of a chart's items.

    An `item` is a number from the interpreter, or -1 for one that was not derived. A `node` is an
    item's place in the proof graph.
    """

    def __init__(self, interpreter: Interpreter, facts: list[int], values: list[float]) -> None:
        self._interpreter, self._semiring = interpreter, interpreter.semiring
        self._proofs = interpreter.proofs(int_range(len(interpreter.machine.items)))
        self._node_of = places_in(self._proofs.items)
        given = np.full(len(self._node_of), self._semiring.zero, np.float64)
        given[self._node_of[facts]] = values
        self._facts = self._semiring.to_wide(given)

    @cached_property
    def _solution(self) -> Solution:
        return self._solve(self._semiring.kind)

    @cached_property
    def values(self) -> Records:
        return self._solution.values[self._node_of]

    @cached_property
    def _best(self) -> Ints:
        if self._semiring.kind != KINDS["sum"]:
            return self._solution.best
        return self._solve(KINDS["max"]).best

    def _solve(self, kind: int) -> Solution:
        with self._interpreter.explaining():
            return self._interpreter.solve(self._proofs, self._facts, kind)

    def gradient(self, item: int, facts: Ints) -> list[float]:
        if item < 0:
            return [0.0] * len(facts)
        root, nodes = self._node_of[item], self._node_of[facts]
        seeds = np.zeros(len(self._facts), WIDE)
        seeds[root] = 1, 0
        with self._interpreter.explaining():
            found = self._solution.derivatives(seeds)[nodes]
        if self._semiring.name != "log":
            return list(from_wide(found).tolist())
        factors = logs_of_wide(self._facts[nodes]) - logs_of_wide(self._solution.values[[root]])
        return list(np.exp(logs_of_wide(found) + factors).tolist())

    def best_derivation(self, item: int) -> Tree:
        built: dict[int, tuple[Tree, int]] = {}  # each node's tree, and its number of nodes
        begun: set[int] = set()
        pending = [root := int(self._node_of[item])]
        while pending:
            node = pending.pop()
            body = self._proofs.bodies(node).get(int(self._best[node]), [])
            if missing := [child for child in body if child not in built]:
                if node in begun:
                    raise InputError("rounding makes a cycle seem to gain; raise the tolerance")
                begun.add(node)
                pending += [node, *missing]
                continue
            if (size := 1 + sum(built[child][1] for child in body)) > _MAX_NODES:
                raise InputError(f"the derivation has more nodes than the limit of {_MAX_NODES:,}")
            built[node] = Tree(self._label(node), [built[child][0] for child in body]), size
        return built[root][0]

    def to_dot(self, item: int) -> str:
        lines = ["digraph proofs {", "  rankdir=BT;", "  node [shape=box];"]
        nodes = [int(self._node_of[item])] if item >= 0 else []
        seen = set(nodes)
        for node in nodes:
            (value,) = self._semiring.from_wide(self._solution.values[[node]])
            is_fact = not self._semiring.is_zero(self._facts[[node]])[0]
            label = f"{_escaped(self._label(node))}\\n{value:.6g}"
            lines.append(f'  item{node} [label="{label}"{", style=filled" * is_fact}];')
            for edge, body in self._proofs.bodies(node).items():
                lines += [f"  rule{edge} [shape=point];", f"  rule{edge} -> item{node};"]
                lines += [f"  item{child} -> rule{edge} [arrowhead=none];" for child in body]
                nodes += [child for child in dict.fromkeys(body) if child not in seen]
                seen.update(body)
            if len(lines) > _MAX_NODES:
                raise InputError(
                    f"the proof forest has more lines than the limit of {_MAX_NODES:,}"
                )
        return "\n".join([*lines, "}\n"])

    def _label(self, node: int) -> str:
        return abbreviated(
            self._interpreter.codec.decode(int(self._proofs.terms[node])), _LONGEST_LABEL
        )


def _escaped(text: str) -> str:
    """Escape a label for Graphviz, which also reads HTML entities in it."""
    return text.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
