"""Coarse-to-fine parsing under a split-merge model, with the max-rule-product decoder.

The X-bar grammar lists a sentence's likely edges, and each finer guide thins them out. The tree is
that whose edges have the largest product of posteriors, over all members (Petrov and Klein 2007).
"""

from collections.abc import Sequence

import numpy as np

from .._engines._parallel import Cancellation
from .._engines.chart.processor import arithmetic
from .._engines.latent._passes import best_rules
from .._engines.latent.forest import EDGE, ForestChart
from .._engines.latent.pruning import CoarseGrammar, coarse_chart
from .._model.latent import LatentGrammars, Refinement, Singles
from .._model.lexicon import word_classes
from .._model.punctuation import Mark, mark_of
from .._model.tree import Tree
from .._model.tree.cleaning import category
from .._model.xbar import Kind
from .._util.arrays import Floats, Records, Tokens, group_offsets, int_range, ranges
from .._util.errors import PcfgemError, count_of, quote
from .._util.log import logger
from .batches import pieces

# A sentence of more tokens is parsed in pieces, since time grows with the cube of its length.
LONGEST_PIECE = 300
# The posterior that an edge needs under the X-bar grammar, and under each later guide.
_THRESHOLD, _LATER_THRESHOLD = 1e-5, 2e-4
# If that leaves no tree, these are tried in turn for the X-bar grammar, with no later guide.
_FALLBACK_THRESHOLDS = 1e-9, 0.0
# This share of the last guide's posterior is added to each member's, so that none can veto an edge.
_GUIDES_SHARE = 0.01
_ROOT = np.ones(1, np.int64)


class MaxRuleDecoder:
    """Threads may share it."""

    def __init__(self, model: LatentGrammars, memory_limit: int) -> None:
        self._model, self.xbar, xbar = model, model.xbar, model.xbar
        self._coarse = CoarseGrammar(model.guides[0])
        words = np.flatnonzero(xbar.kinds == Kind.WORD)
        self._word_rules = words[np.argsort(xbar.rights[words], kind="stable")]
        self._word_offsets = group_offsets(xbar.rights[words], len(xbar.terminals))
        self._tags = {xbar.labels[t]: t for t in range(xbar.n_tags) if not xbar.is_hidden[t]}
        self._unknown_tags: set[str] = set()
        self._most_edges = memory_limit // (4 * EDGE.itemsize)

    def parse(
        self,
        words: list[str],
        tokens: Tokens,
        tags: Sequence[str | None] | None,
        exact: bool,
        cancellation: Cancellation,
    ) -> Tree | None:
        """A sentence that the grammar cannot derive gets a flat tree of its likeliest tags."""
        xbar, rules, children = self._model.xbar, self._rules_of(tokens), list[Tree | str]()
        for place, tag in enumerate(tags or ()):
            if tag is not None:
                self._allow_only(tag, words[place], rules[place])
        is_long = len(words) > LONGEST_PIECE
        for piece in pieces([is_long and mark_of(w) == Mark.BREAK for w in words], LONGEST_PIECE):
            with arithmetic():
                found = self._derivation(rules[piece], exact, cancellation)
            if found:
                children += xbar.tree(found, words[piece]).children
            else:
                shown = quote(" ".join(words[piece]))
                logger.warning("the model has no tree but a flat one for %s", shown)
                best = (self._scores(rules[piece]) * self._model.tag_frequencies).argmax(axis=1)
                for tag_id, word in zip(best.tolist(), words[piece], strict=True):
                    is_bare = xbar.is_hidden[tag_id]
                    children.append(word if is_bare else Tree(xbar.labels[tag_id], [word]))
        return Tree(xbar.root, children) if children else None

    def _rules_of(self, tokens: Tokens) -> Tokens:
        """Return for each token and tag the rule, or -1."""
        xbar, begins = self._model.xbar, self._word_offsets[tokens]
        sizes = self._word_offsets[tokens + 1] - begins
        own = self._word_rules[ranges(begins, sizes)]
        rules = np.full((len(tokens), xbar.n_tags), -1, np.int32)
        rules[np.repeat(int_range(len(tokens)), sizes), xbar.parents[own]] = own
        return rules

    def _allow_only(self, name: str, word: str, rules: Tokens) -> None:
        """A word that never had the tag is read as its narrowest class that did."""
        if (tag := self._tags.get(category(name))) is None:
            if name not in self._unknown_tags:
                logger.warning("the model has no tag %s, so it chooses its own there", quote(name))
            self._unknown_tags.add(name)
            return
        if (rule := rules[tag]) < 0:
            ids = map(self._model.xbar.signature.terminal_id, word_classes(word))
            found = self._rules_of(np.array([i for i in ids if i is not None], np.int32))[:, tag]
            rule = found[found >= 0][0]
        rules[:] = -1
        rules[tag] = rule

    def _scores(self, rules: Tokens) -> Floats:
        """Divide by each word's own probability, so that a span's value changes little with it."""
        scores = np.where(rules < 0, 0, self._coarse.weights[rules])
        return np.asarray(scores / (scores @ self._model.tag_frequencies)[:, np.newaxis])

    def _derivation(self, rules: Tokens, exact: bool, cancellation: Cancellation) -> list[int]:
        chart = coarse_chart(self._coarse, rules, self._scores(rules), cancellation)
        if chart is None:
            return []
        thresholds = *[0.0] * exact, _THRESHOLD, *_FALLBACK_THRESHOLDS
        size = count_of(len(rules), "token")
        for threshold in thresholds:
            if (forest := chart.forest(threshold, self._most_edges)) is None:
                if threshold:
                    raise PcfgemError(f"a sentence of {size} needs a higher --memory-limit")
                logger.warning(
                    "a sentence of %s is too long for --memory-limit unless pruned", size
                )
                continue
            edges, n_items = forest
            guesses = np.ones(len(edges), np.float32)
            for guide in self._model.guides[1:] if threshold == _THRESHOLD else ():
                guesses = _posteriors(guide, edges, n_items, cancellation)
                is_kept = guesses > _LATER_THRESHOLD
                edges, guesses = edges[is_kept], guesses[is_kept]
            logs, floors = np.zeros(len(edges)), _GUIDES_SHARE * guesses
            for member in self._model.members:
                logs += np.log(_posteriors(member, edges, n_items, cancellation) + floors)
            if found := best_rules(edges, logs, n_items):
                return found
        return []


def _posteriors(
    grammar: Refinement, edges: Records, n_items: int, cancellation: Cancellation
) -> Singles:
    chart = ForestChart(grammar, edges, n_items, cancellation)
    chart.fill(slice(0, len(edges)), slice(1, n_items), _ROOT)
    return chart.posteriors
