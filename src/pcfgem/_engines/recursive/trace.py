"""Verbose levels 7 to 10: what the recursive calculator does, step by step."""

from collections.abc import Mapping

from ..._core import ABSENT
from ..._util.log import format_probability, is_verbose, verbose
from .productions import Productions


class Tracer:
    """Receives the calculator's events. Its C structs arrive as mappings."""

    def __init__(self, productions: Productions) -> None:
        self._name = productions.name

    def result(self, kind: str, item: Mapping[str, int], log_value: float) -> None:
        verbose(7, "Calculator: %s = %s", self._call(kind, item), format_probability(log_value))

    def term(
        self,
        kind: str,
        item: Mapping[str, int],
        production: Mapping[str, int],
        position: int,
        log_value: float,
    ) -> None:
        if is_verbose(8):
            rule = f"{self._name(production['lhs'])} --> {self._name(production['first'])}"
            if production["second"] != ABSENT:
                place = "split at" if kind == "inside" else "with the sibling reaching"
                rule += f" {self._name(production['second'])}, {place} {position},"
            value = format_probability(log_value)
            verbose(8, "Calculator: %s adds %s to %s", rule, value, self._call(kind, item))

    def lookup(self, kind: str, item: Mapping[str, int], key: int, found: bool) -> None:
        if is_verbose(10):
            bits = f"{key >> 32:032b} {key >> 16 & 0xFFFF:016b} {key & 0xFFFF:016b}"
            outcome = "hit" if found else "miss"
            verbose(10, "Cache: %s has the key %s: %s", self._call(kind, item), bits, outcome)

    def _call(self, kind: str, item: Mapping[str, int]) -> str:
        return f"{kind}({self._name(item['symbol'])}, {item['start']}, {item['end']})"
