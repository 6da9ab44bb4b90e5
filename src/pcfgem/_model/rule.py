"""One weighted rule."""

import inspect
from dataclasses import dataclass, field


class Terminal(str):
    """A symbol that is a terminal even if a nonterminal has the same name, or it has blanks.

    It equals no plain string, so ``S --> S`` and ``S --> Terminal("S")`` are two rules. A grammar
    uses it only where a plain string would not do.

    Parameters
    ----------
    name : str
        The word, given by position.

    Examples
    --------
    >>> from pcfgem import Terminal
    >>> Terminal("S") == "S"
    False
    """

    __slots__ = ()
    __signature__ = inspect.signature(lambda name, /: None)  # `str` has none for `help` to show.

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Terminal) and str.__eq__(self, other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__

    def __repr__(self) -> str:
        return f"Terminal({str.__repr__(self)})"


@dataclass(frozen=True, slots=True)
class Rule:
    """The rule ``lhs --> rhs [weight]``.

    Each parameter is kept as an attribute.

    Parameters
    ----------
    lhs : str
        The nonterminal that is rewritten.
    rhs : tuple of str
        The symbols that it is rewritten as.
    weight : float
        In a grammar, the rule's probability given `lhs`.
    pseudocount : float or None
        What training adds to the rule's count, in place of its `prior`. It may be negative, but
        the sum never falls below 0.

    Examples
    --------
    >>> from pcfgem import Rule
    >>> print(Rule("S", ("NP", "VP"), 0.5))
    S --> NP VP [0.5]
    """

    lhs: str
    rhs: tuple[str, ...]
    weight: float = 1.0
    pseudocount: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if isinstance(self.rhs, str):
            raise TypeError(f"the right-hand side {self.rhs!r} must be a tuple of symbols")
        object.__setattr__(self, "rhs", tuple(self.rhs))

    def __str__(self) -> str:
        return " ".join((self.lhs, "-->", *self.rhs, f"[{float(self.weight)!r}]"))
