"""One weighted rule."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Rule:
    """The rule ``lhs --> rhs [weight]``.

    Attributes
    ----------
    lhs : str
        The nonterminal that is rewritten.
    rhs : tuple of str
        The symbols that it is rewritten as.
    weight : float
        In a grammar, the rule's probability given `lhs`.
    """

    lhs: str
    rhs: tuple[str, ...]
    weight: float = 1.0

    def __post_init__(self) -> None:
        if isinstance(self.rhs, str):
            raise TypeError(f"the right-hand side {self.rhs!r} must be a tuple of symbols")
        object.__setattr__(self, "rhs", tuple(self.rhs))

    def __str__(self) -> str:
        return " ".join((self.lhs, "-->", *self.rhs, f"[{float(self.weight)!r}]"))
