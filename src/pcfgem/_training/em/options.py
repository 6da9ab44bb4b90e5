"""The choices that decide what training computes."""

from dataclasses import dataclass

from ..._util.defaults import CONFLICTS, MAX_JITTER, MAX_PSEUDOCOUNT, RESTART_JITTER
from ..._util.validation import check_count, check_range


@dataclass(frozen=True, kw_only=True)
class Method:
    """`Trainer` explains the fields."""

    prior: float
    variational: bool
    viterbi: bool
    batch_size: int | None
    step_power: float
    anneal: float | None
    anneal_iterations: int
    prune: float
    jitter: float | None
    restarts: int
    seed: int

    def __post_init__(self) -> None:
        check_range("prior", self.prior, 0, MAX_PSEUDOCOUNT)
        check_range("step_power", self.step_power, 0.5, 1)
        check_range("prune", self.prune, 0, 1)
        check_range("jitter", self.jitter, 0, MAX_JITTER)
        if self.anneal is not None and not 0 < self.anneal <= 1:
            raise ValueError(f"anneal must be above 0 and at most 1, not {self.anneal}")
        for name in ("batch_size", "anneal_iterations", "restarts"):
            check_count(name, getattr(self, name), 1)
        check_count("seed", self.seed, 0)
        for a, b in CONFLICTS:
            if getattr(self, a) and getattr(self, b):
                raise ValueError(f"{a} and {b} do not go together")

    @property
    def annealed_iterations(self) -> int:
        return 0 if self.anneal is None else self.anneal_iterations

    def exponent(self, iteration: int) -> float:
        """Return the power that the E-step raises the weights to. It grows by a fixed factor."""
        if self.anneal is None or iteration > self.anneal_iterations:
            return 1.0
        return float(self.anneal ** (1 - (iteration - 1) / self.anneal_iterations))

    def jitter_in(self, restart: int) -> float:
        """Unless jitter was asked for, the first run starts from the grammar as it is."""
        return RESTART_JITTER * (restart > 1) if self.jitter is None else self.jitter
