"""Iterates a grammar's equations until they stand still. It shares no code with the engines.

Unlike a list of trees, that copes with empty rules. Counts are complex-step derivatives: each rule
has a lane in which its weight has a tiny imaginary part.
"""

import functools
import math
import operator

import numpy as np

STEP = 1e-40


def crosses(start, end, brackets):
    return any(a < start < b < end or start < a < end < b for a, b in brackets)


def inside_values(grammar, words, weights, add, brackets=(), forbidden=None):
    """Return the value of each (nonterminal, start, end), for empty spans too."""
    nonterminals, values = set(grammar.signature.nonterminals), {}

    def ways(rhs, start, end):
        reached = {start: 1}
        for symbol in rhs:
            before, reached = reached, {}
            for i, left in before.items():
                for j in range(i, end + 1):
                    if symbol in nonterminals:
                        right = values.get((symbol, i, j))
                    else:
                        right = 1 if list(words[i:j]) == [symbol] else None
                    if right is not None:
                        reached[j] = add(reached.get(j, 0), left * right)
        return reached.get(end, 0)

    def settle(start, end):
        for _ in range(10_000):
            new = dict.fromkeys(nonterminals, 0)
            for rule, weight in zip(grammar.rules, weights, strict=True):
                new[rule.lhs] = add(new[rule.lhs], weight * ways(rule.rhs, start, end))
            new = {(symbol, start, end): value for symbol, value in new.items()}
            if forbidden in new:
                new[forbidden] = 0
            if all(np.all(values.get(item) == value) for item, value in new.items()):
                return
            values.update(new)
        raise AssertionError("the equations did not settle")

    settle(0, 0)
    for i in range(len(words) + 1):
        values.update({(symbol, i, i): values[symbol, 0, 0] for symbol in nonterminals})
    for width in range(1, len(words) + 1):
        for start in range(len(words) - width + 1):
            if not crosses(start, start + width, brackets):
                settle(start, start + width)
    return values


def probability(grammar, words, brackets=(), add=operator.add, forbidden=None):
    weights = [rule.weight for rule in grammar.rules]
    return inside_values(grammar, words, weights, add, brackets, forbidden)[
        grammar.start, 0, len(words)
    ]


def best_probability(grammar, words, brackets=()):
    return probability(grammar, words, brackets, max)


def expected_counts(grammar, corpus, brackets=None, weights=None):
    """Return the log-likelihood of the sentences that have a tree, and the rules' counts."""
    weights = np.array([rule.weight for rule in grammar.rules] if weights is None else weights)
    lanes = weights[:, None] * (1 + 1j * STEP * np.eye(len(weights)))
    log_likelihood, counts = 0.0, np.zeros(len(weights))
    for words, spans in zip(corpus, brackets or [()] * len(corpus), strict=True):
        values = inside_values(grammar, words, lanes, operator.add, spans)
        total = values[grammar.start, 0, len(words)]
        if words and total[0].real:
            log_likelihood += math.log(total[0].real)
            counts += total.imag / STEP / total.real
    return log_likelihood, counts


def masses(grammar):
    """Return each nonterminal's probability of a finite tree."""
    return {a: value for (a, _, _), value in _automaton_values(grammar, []).items()}


def prefix_probability(grammar, words):
    return _automaton_values(grammar, words)[grammar.start, 0, len(words)]


def _automaton_values(grammar, words):
    """Sum over all strings that lead from state i to j, where the last state takes any word."""
    n, nonterminals = len(words), grammar.signature.nonterminals
    moves = {
        word: np.diag([float(w == word) for w in words], 1) for word in grammar.signature.terminals
    }
    for matrix in moves.values():
        matrix[n, n] = 1
    values = {a: np.zeros((n + 1, n + 1)) for a in nonterminals}
    for _ in range(100_000):
        known, new = moves | values, dict.fromkeys(nonterminals, 0)
        for rule in grammar.rules:
            product = functools.reduce(np.matmul, map(known.get, rule.rhs), np.eye(n + 1))
            new[rule.lhs] = new[rule.lhs] + rule.weight * product
        if all((abs(new[a] - values[a]) <= 1e-13 * new[a]).all() for a in nonterminals):
            return {(a, 0, n): new[a][0, n] for a in nonterminals}
        values = new
    raise AssertionError("the equations did not settle")
