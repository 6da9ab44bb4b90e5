"""A grammar to start from when there is only a corpus."""

import operator

import numpy as np

from ..._corpus import CorpusLike, encode
from ..._grammar import Grammar, checked_symbol, grammar_from
from ..._model.rule import Terminal
from ..._model.rule_table import MAX_GENERATED_RULES, RuleTable
from ..._model.signature import Signature
from ..._util.arrays import int_range, offsets_of
from ..._util.errors import InputError


def random_grammar(corpus: CorpusLike, nonterminals: int, *, seed: int = 0) -> Grammar:
    """Return every rule in Chomsky normal form over the corpus's words, with random weights.

    Each nonterminal gives half of its weight to its binary rules, however many words there are.

    Parameters
    ----------
    corpus : Corpus, path, or iterable of token lists
        Its words become the terminals.
    nonterminals : int
        How many. They are ``S``, which is the start symbol, ``X1``, ``X2`` and so on.
    seed : int
        For the weights.

    Returns
    -------
    Grammar
        A starting point for `train`.

    Raises
    ------
    InputError
        If that would be over ten million rules.

    Examples
    --------
    >>> from pcfgem import random_grammar
    >>> len(random_grammar([["a", "b"]], 2))
    12
    """
    n = operator.index(nonterminals)
    if n < 1:
        raise ValueError(f"nonterminals must be at least 1, not {n}")
    words = tuple(dict.fromkeys(encode(corpus).words))
    for word in words:
        checked_symbol(Terminal(word), "<corpus>")
    n_rules = n * (n * n + len(words))
    if n_rules > MAX_GENERATED_RULES:
        raise InputError(
            f"{n:,} nonterminals and {len(words):,} words make {n_rules:,} rules; "
            f"the limit is {MAX_GENERATED_RULES:,}"
        )
    random = np.random.default_rng(seed)
    kinds = [1 - random.random((n, size)) for size in (n * n, len(words))]
    weights = np.hstack([kind / (2 * kind.sum(axis=1, keepdims=True)) for kind in kinds])
    pairs = np.stack(np.divmod(int_range(n * n), n), axis=1)
    table = RuleTable(
        Signature(("S", *(f"X{i}" for i in range(1, n))), words),
        0,
        np.repeat(int_range(n), n_rules // n),
        offsets_of(np.tile(np.repeat([2, 1], [n * n, len(words)]), n)),
        np.tile(np.concatenate([pairs.ravel(), n + int_range(len(words))]), n),
        weights.ravel(),
        np.full(n_rules, np.nan),
    )
    return grammar_from(table)
