"""The limits that stop a program which would never end, and the message for each."""

from dataclasses import dataclass

from .._util.errors import InputError
from .._util.validation import check_count

MAX_INTEGER = 2**62


class Excess(Exception):  # noqa: N818, as it is never seen outside
    """Raised by compiled code at a `limit`: a key of `Limits.error`. `term` is a term's number."""

    def __init__(self, limit: str, term: int) -> None:
        self.limit = limit
        self.term = term


@dataclass(frozen=True)
class Limits:
    tolerance: float
    max_terms: int
    max_steps: int

    def __post_init__(self) -> None:
        if not 0 <= self.tolerance < 1:
            raise ValueError(f"tolerance must be at least 0 and below 1, not {self.tolerance}")
        check_count("max_terms", self.max_terms, 1)
        check_count("max_steps", self.max_steps, 1)

    def error(self, limit: str, term: str) -> InputError:
        causes = {
            "terms": f"the program has built more terms than the limit of {self.max_terms:,} "
            f"(--max-terms), and may never stop; the last is {term}",
            "steps": f"the program has taken more steps than the limit of {self.max_steps:,} "
            f"(--max-steps); it diverges, or needs a higher limit, at {term}",
            "rounds": f"the value of {term} diverges, or does not converge within the limit of "
            "1,000,000 updates",
            "diverges": f"the value of {term} diverges: its cycle has no finite sum",
            "critical": f"the derivatives through {term} are infinite, or too near that for double "
            "precision: its cycle is on the edge of diverging",
            "range": f"the value of {term} diverges beyond the limit of any number",
            "integer": f"arithmetic on {term} goes beyond the limit of 2^62",
        }
        return InputError(causes[limit])
