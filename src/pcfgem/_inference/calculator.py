"""Inside and outside probabilities by symbol name."""

import operator
import threading
from collections.abc import Callable, Iterable
from typing import TypeAlias
from weakref import WeakKeyDictionary

from .._engines.recursive.textbook import RecursiveEngine
from .._grammar import GrammarLike, grammar_from, table_of
from .._model.encoded_corpus import MAX_SENTENCE_LENGTH
from .._model.epsilon.reduction import without_empty_rules
from .._model.lexicon import terminal_ids
from .._model.rule_table import RuleTable
from .._util.errors import InputError, quote
from .._util.reading import clean
from .._util.validation import tokens_of

_Answer: TypeAlias = tuple[float, float]  # a probability and its logarithm

# Each sentence takes a new calculator, but a grammar loses its empty rules only once.
_reduced: WeakKeyDictionary[RuleTable, RuleTable] = WeakKeyDictionary()


class InsideOutsideCalculator:
    """The inside and outside probabilities of one sentence, computed on demand and cached.

    Spans are half-open, like slices: ``(0, 2)`` is the first two tokens.

    Parameters
    ----------
    grammar : Grammar, model, or path
        The rules and their weights.
    tokens : iterable of str
        The sentence, of at most 65,535 tokens. Nothing derives a token that the grammar lacks.

    References
    ----------
    .. [1] Manning and Schütze (1999). Foundations of Statistical Natural Language Processing,
       chapter 11.

    Examples
    --------
    >>> from pcfgem import Grammar, InsideOutsideCalculator
    >>> grammar = Grammar.from_string("S -> S S [0.4]\\nS -> a [0.6]")
    >>> calculator = InsideOutsideCalculator(grammar, ["a", "a"])
    >>> round(calculator.inside("S", 0, 2), 6), round(calculator.outside("S", 0, 1), 6)
    (0.144, 0.24)
    """

    def __init__(self, grammar: GrammarLike, tokens: Iterable[str]) -> None:
        given, tokens = table_of(grammar), tokens_of(tokens)
        self._arguments = grammar_from(given), tokens
        if given not in _reduced:
            # It takes a copy, because a value that is its own key would never be freed.
            _reduced[given] = without_empty_rules(given.reweighted(given.weights)).table
        table = _reduced[given]
        ids = terminal_ids(map(clean, tokens), table)
        if len(ids) > MAX_SENTENCE_LENGTH:
            raise InputError(
                f"the sentence has {len(ids):,} tokens; the limit is {MAX_SENTENCE_LENGTH:,}"
            )
        self._calculator = table.compiled(RecursiveEngine).calculator(table, ids)
        self._signature = given.signature
        self._length = len(ids)
        self._lock = threading.Lock()

    def inside(self, symbol: str, start: int, end: int) -> float:
        """Return the probability that the nonterminal derives ``tokens[start:end]``.

        Parameters
        ----------
        symbol : str
            A nonterminal.
        start, end : int
            The span, which is half-open and not empty.

        Returns
        -------
        float
            The inside probability.
        """
        return self._ask(self._calculator.inside, symbol, start, end)[0]

    def outside(self, symbol: str, start: int, end: int) -> float:
        """Return the weight of all ways to derive the other tokens around this nonterminal.

        Parameters
        ----------
        symbol : str
            A nonterminal.
        start, end : int
            The span, which is half-open and not empty.

        Returns
        -------
        float
            The outside probability.
        """
        return self._ask(self._calculator.outside, symbol, start, end)[0]

    def log_inside(self, symbol: str, start: int, end: int) -> float:
        """Return the logarithm of `inside`, which is exact even where a float underflows.

        Parameters
        ----------
        symbol : str
            A nonterminal.
        start, end : int
            The span, which is half-open and not empty.

        Returns
        -------
        float
            A natural logarithm, or ``-inf``.
        """
        return self._ask(self._calculator.inside, symbol, start, end)[1]

    def log_outside(self, symbol: str, start: int, end: int) -> float:
        """Return the logarithm of `outside`, which is exact even where a float underflows.

        Parameters
        ----------
        symbol : str
            A nonterminal.
        start, end : int
            The span, which is half-open and not empty.

        Returns
        -------
        float
            A natural logarithm, or ``-inf``.
        """
        return self._ask(self._calculator.outside, symbol, start, end)[1]

    def to_html(self) -> str:
        """Return the web page that ``pcfgem explain`` writes. A notebook shows it by itself.

        Returns
        -------
        str
            A whole page, with the chart, the sums behind its entries, the expected counts and the
            best trees. A large chart is cut down, and the page says so.
        """
        from .explanation.chart import Explainer
        from .explanation.page import explain_all, page

        grammar, tokens = self._arguments
        explainer = Explainer(grammar)
        return page(explainer.table, explain_all(explainer, [tokens]))

    def _repr_html_(self) -> str:
        from .explanation.page import framed

        return framed(self.to_html())

    def __reduce__(self) -> tuple[object, ...]:
        # A copy starts with empty caches.
        return type(self), self._arguments

    def _ask(
        self, query: Callable[[int, int, int], _Answer], symbol: str, start: int, end: int
    ) -> _Answer:
        nonterminal = self._signature.nonterminal_id(clean(symbol))
        if nonterminal is None:
            raise InputError(f"{quote(symbol)} is not a nonterminal of the grammar")
        if not 0 <= operator.index(start) < operator.index(end) <= self._length:
            raise InputError(f"the span ({start}, {end}) needs 0 <= start < end <= {self._length}")
        with self._lock:  # A query changes the caches.
            return query(nonterminal, start, end)
