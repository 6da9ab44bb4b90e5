"""Lists every tree of a sentence, in exact fractions. It shares no code with the engines.

Unary cycles make the trees infinite in number, so a chain of unary rules from A down to B counts
as one link, whose weight is an entry of the inverse of I - U.
"""

import itertools
import math
from collections import Counter
from fractions import Fraction
from functools import cache


class BruteForce:
    def __init__(self, grammar):
        self.grammar = grammar
        self.nonterminals = list(dict.fromkeys(rule.lhs for rule in grammar.rules))
        totals = Counter()
        for rule in grammar.rules:
            totals[rule.lhs] += Fraction(rule.weight)
        self.weights = {rule: Fraction(rule.weight) / totals[rule.lhs] for rule in grammar.rules}
        self.unary = [r for r in grammar.rules if len(r.rhs) == 1 and r.rhs[0] in self.nonterminals]
        self.other = [rule for rule in grammar.rules if rule not in self.unary]
        self.chains = self._invert_unary_rules()
        self.trees = cache(self._trees)

    def _invert_unary_rules(self):
        symbols = self.nonterminals
        left = {a: {b: Fraction(a == b) for b in symbols} for a in symbols}
        right = {a: dict(row) for a, row in left.items()}
        for rule in self.unary:
            left[rule.lhs][rule.rhs[0]] -= self.weights[rule]
        for pivot in symbols:
            for a in symbols:
                factor = (left[a][pivot] - (a == pivot)) / left[pivot][pivot]
                for matrix in (left, right):
                    matrix[a] = {b: matrix[a][b] - factor * matrix[pivot][b] for b in symbols}
        return right

    def _trees(self, symbol, words):
        """Return each tree as its weight and its links: (top of the chain, rule below it)."""
        if symbol not in self.nonterminals:
            return [(1, ())] if words == (symbol,) else []
        found = []
        for rule in self.other:
            weight = self.chains[symbol][rule.lhs] * self.weights[rule]
            for cuts in itertools.combinations(range(1, len(words)), len(rule.rhs) - 1):
                parts = [words[i:j] for i, j in itertools.pairwise((0, *cuts, len(words)))]
                for children in itertools.product(*map(self.trees, rule.rhs, parts)):
                    links = sum((links for _, links in children), ((symbol, rule),))
                    found.append((weight * math.prod(w for w, _ in children), links))
        return [tree for tree in found if tree[0]]

    def probability(self, sentence):
        return sum(weight for weight, _ in self.trees(self.grammar.start, tuple(sentence)))

    def expected_counts(self, corpus):
        """Return the log-likelihood of the sentences that have a tree, and the rules' counts."""
        log_likelihood, links = 0.0, Counter()
        for sentence in corpus:
            if total := self.probability(sentence):
                log_likelihood += math.log(total.numerator) - math.log(total.denominator)
                for weight, tree in self.trees(self.grammar.start, tuple(sentence)):
                    for link in tree:
                        links[link] += weight / total
        counts = Counter()
        for (top, rule), count in links.items():
            counts[rule] += count
            for unary in self.unary:
                above, below = self.chains[top][unary.lhs], self.chains[unary.rhs[0]][rule.lhs]
                through = above * self.weights[unary] * below
                counts[unary] += count * through / self.chains[top][rule.lhs]
        return log_likelihood, [float(counts[rule]) for rule in self.grammar.rules]
