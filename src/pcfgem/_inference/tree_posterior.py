"""The distribution over one sentence's trees: samples from it, its counts, and its entropy."""

import math
import random
from collections.abc import Iterator

import numpy as np

from .._engines._parallel import Cancellation
from .._engines.chart.inside_outside import chart_engine
from .._model.encoded_corpus import Sentences
from .._model.epsilon.derivations import EmptyDerivations
from .._model.epsilon.reduction import Reduction
from .._model.rule_table import RuleTable
from .._model.unary import to_wide
from .._util.arrays import Floats, Tokens, group_offsets, int_range, logs_of
from .._util.errors import InputError
from ._posterior_sampler import PosteriorSampler

_MOST_RULES = 1_000_000  # in one tree


class TreePosterior:
    """Takes any table. The charts are those of the table without its empty rules."""

    def __init__(self, table: RuleTable) -> None:
        self.table = table
        self._reduction = Reduction(table) if table.has_empty_rules else None
        self._reduced = table if self._reduction is None else self._reduction.table
        self._empties = EmptyDerivations(table)
        self._engine = chart_engine(self._reduced)
        self._engine.prepared(self._reduced)

    def bytes_needed(self, length: int) -> int:
        return self._engine.bytes_needed(length) + 16 * (length + 1) * self.table.n_symbols

    def counts(self, tokens: Tokens, cancellation: Cancellation) -> tuple[float, Floats]:
        """Return the sentence's log probability, and each rule's expected count."""
        if not len(tokens):
            log_probability = float(self._empties.log_probabilities[self.table.start])
            times = np.zeros(self.table.n_symbols)
            times[self.table.start] = log_probability > -math.inf
            return log_probability, self._empties.counts(times)
        logs, parts = self._engine.count(self._reduced, self._sentence(tokens), cancellation, True)
        counts = np.zeros(len(self._reduced))
        for rules, values in parts:
            np.add.at(counts, rules, values)
        return float(logs[0]), counts if self._reduction is None else self._reduction.counts(counts)

    def entropy(self, tokens: Tokens, cancellation: Cancellation) -> float:
        """It is the log probability less its expectation for a tree, which the counts give."""
        log_probability, counts = self.counts(tokens, cancellation)
        if log_probability == -math.inf:
            return math.nan
        used = np.flatnonzero(counts)
        terms = counts[used] * logs_of(self.table.weights[used])
        return max(log_probability - math.fsum(terms.tolist()), 0.0)

    def derivations(
        self, tokens: Tokens, n: int, seed: int, cancellation: Cancellation
    ) -> Iterator[list[int]]:
        """Yield n, or none if the sentence has no tree."""
        if (sampler := self._sampler(tokens, cancellation)) is None:
            return
        # With the seed alone, the draws for different sentences would be alike.
        uniform = random.Random(repr((int(seed), tokens.tolist()))).random
        for _ in range(n):
            if cancellation.is_set():
                return
            if (rules := sampler.draw(uniform, _MOST_RULES)) is None:
                cause = "as cycles or empty rules went on with no word more"
                raise InputError(f"a sampled tree has over {_MOST_RULES:,} rules, {cause}")
            yield rules

    def _sentence(self, tokens: Tokens) -> Sentences:
        return Sentences.of(tokens + np.int32(self._reduced.n_symbols - self.table.n_symbols))

    def _sampler(self, tokens: Tokens, cancellation: Cancellation) -> PosteriorSampler | None:
        table, n, log_empty = self.table, len(tokens), self._empties.log_probabilities
        nullable, places = np.flatnonzero(log_empty > -math.inf), int_range(n + 1)
        positions = np.repeat(places, len(nullable))
        # Symbols, starts, ends and inside values: of the words, and of the empty spans.
        parts = [
            (tokens, places[:-1], places[1:], to_wide(np.ones(n))),
            (
                np.tile(nullable, n + 1),
                positions,
                positions,
                to_wide(np.tile(np.exp(log_empty[nullable]), n + 1)),
            ),
        ]
        log_probability = log_empty[table.start]
        if n:
            log_probability, chart = self._engine.constituents(
                self._reduced, self._sentence(tokens), cancellation, False
            )
            chart = chart[chart["symbol"] < table.n_nonterminals]
            parts.append((chart["symbol"], chart["start"], chart["end"], chart["inside"]))
        if not log_probability > -math.inf:
            return None
        symbols, starts, ends, inside = map(np.concatenate, zip(*parts, strict=True))
        keys = starts * (table.n_symbols + 1) + symbols
        order = np.argsort(keys, kind="stable")
        begins = group_offsets(keys, (n + 1) * (table.n_symbols + 1))[:-1].reshape(n + 1, -1)

        is_present = np.bincount(symbols, minlength=table.n_symbols) > 0
        rules = np.flatnonzero(
            (table.count_children(~is_present[table.rhs]) == 0) & (table.weights > 0)
        )
        rules = rules[np.argsort(table.lhs[rules], kind="stable")]
        rule_offsets = group_offsets(table.lhs[rules], table.n_nonterminals)
        return PosteriorSampler(table, rules, rule_offsets, begins, ends[order], inside[order])
