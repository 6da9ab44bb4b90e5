"""How likely each labelled span is to be in a sentence's tree."""

from typing import NamedTuple

import numpy as np

from .._engines._parallel import Cancellation
from .._engines.chart.inside_outside import chart_engine
from .._model.encoded_corpus import Sentences
from .._model.rule_table import RuleTable
from .._model.unary import cycle_closures, from_wide, unary_groups
from .._util.arrays import Bools, Floats, Ints, Records, Tokens, offsets_of, ranges
from .trees import meanings


class Posteriors(NamedTuple):
    """One entry for each labelled span. Those of one span are in order, the topmost first."""

    labels: Ints
    starts: Ints
    ends: Ints
    probabilities: Floats
    tag_probabilities: Floats  # the part of each that belongs to symbols with a rule for the word


class PosteriorReader:
    """Reads charts under `table`, which is the given one without its empty rules.

    `labels` names the numbers that `Posteriors` has.
    """

    def __init__(self, given: RuleTable, table: RuleTable) -> None:
        self.table, self._engine = table, chart_engine(table)
        self._engine.prepared(table)
        self._groups = unary_groups(table)
        # A symbol in a unary cycle may stand over one span several times.
        self._repeats = np.ones(table.n_nonterminals)
        for members, closure in cycle_closures(table, self._groups):
            self._repeats[members] = from_wide(closure.diagonal())

        numbers: dict[str, int] = {}
        chains = [meaning.below_root + meaning.labels for meaning in meanings(given)]
        self._chains = np.array(
            [numbers.setdefault(x, len(numbers)) for c in chains for x in c], np.int64
        )
        sizes = np.zeros(table.n_nonterminals, np.int64)  # A helper has no label.
        sizes[: len(chains)] = list(map(len, chains))
        self._offsets = offsets_of(sizes)
        self._n_below_root = np.array([len(meaning.below_root) for meaning in meanings(given)])
        self.labels = list(numbers)
        lexical = given.is_lexical
        words = given.first_child[lexical] - given.n_nonterminals + table.n_nonterminals
        self._lexical = np.sort(given.lhs[lexical] * table.n_symbols + words)

    def bytes_needed(self, length: int) -> int:
        return self._engine.bytes_needed(length)

    def of(self, tokens: Tokens, cancellation: Cancellation) -> Posteriors | None:
        """Return None if the sentence has no tree, or no word."""
        if not len(tokens):
            return None
        _, chart = self._engine.constituents(self.table, Sentences.of(tokens), cancellation, True)
        chart = chart[chart["count"] > 0]
        if not len(chart):
            return None
        begins, sizes = self._offsets[chart["symbol"]], np.diff(self._offsets)[chart["symbol"]]
        places = ranges(begins, sizes)
        depths, chart = places - np.repeat(begins, sizes), np.repeat(chart, sizes)
        symbols = chart["symbol"].astype(np.int64)
        is_high = depths < self._n_below_root[symbols]
        starts = np.where(is_high, 0, chart["start"]).astype(np.int64)
        ends = np.where(is_high, len(tokens), chart["end"]).astype(np.int64)
        probabilities = chart["count"] / self._repeats[symbols]
        is_tag = (ends - starts == 1) & (places == self._offsets[symbols + 1] - 1)
        is_tag &= self._has_rule(symbols, tokens[starts])

        # Several symbols may share a label. The likeliest speaks for it.
        order = np.argsort(-probabilities, kind="stable")
        keys = (starts * (len(tokens) + 1) + ends) * len(self.labels) + self._chains[places]
        _, firsts, distinct = np.unique(keys[order], return_index=True, return_inverse=True)
        sums = [np.bincount(distinct, p[order]) for p in (probabilities, probabilities * is_tag)]
        speakers = order[firsts]
        ranks = np.lexsort([key[speakers] for key in (depths, *self._heights(chart), ~is_high)])
        chosen = speakers[ranks]
        found = self._chains[places[chosen]], starts[chosen], ends[chosen]
        return Posteriors(*found, *(total[ranks].clip(max=1) for total in sums))

    def _has_rule(self, symbols: Ints, words: Tokens) -> Bools:
        keys = symbols * self.table.n_symbols + words
        return np.searchsorted(self._lexical, keys, "right") > np.searchsorted(self._lexical, keys)

    def _heights(self, chart: Records) -> tuple[Floats, Ints, Ints]:
        """Sort keys, the last deciding: parents come before children, and weigh no more."""
        inside = chart["inside"]
        return inside["mantissa"], inside["exponent"], -self._groups[chart["symbol"]]
