"""Scores and minimum-risk trees under a learned model, by the factored engine."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from .._engines._parallel import Cancellation
from .._engines.chart.processor import arithmetic
from .._engines.factored._splits import best_bracketings
from .._engines.factored.chart import FactoredChart
from .._engines.factored.words import Words
from .._engines.parallel import Threads, group_by_length
from .._model.encoded_corpus import Sentences
from .._model.ensemble import LONE_WORD, PUNCTUATION, ROOT, Ensemble, symbol_names
from .._model.punctuation import Mark
from .._model.tree import Tree
from .._util.arrays import Floats, Ints, Tokens, int_range
from .batches import pieces

# A sentence of more tokens is parsed in pieces, since time grows with the cube of its length.
LONGEST_PIECE = 200
_SMALLEST_CHUNK = 2048  # in spans
# What a span gains in decoding, beside its posterior, if it reaches an edge on the branching side.
_BRANCHING_GAIN = 0.4


def log_probabilities(model: Ensemble, sentences: Sentences, threads: Threads) -> Floats:
    """Score sentences of terminal ids, none of which is empty."""
    logs, members = model.log_frames(sentences), model.rules()

    def score(chunk: Ints, cancellation: Cancellation) -> tuple[Ints, Floats]:
        words = Words(sentences.take(chunk), model.vocabulary)
        with arithmetic():
            each = [
                FactoredChart(rules, words.ids, words.spans, None, cancellation).log_probabilities
                for rules in members
            ]
        return chunk, np.logaddexp.reduce(each) - math.log(len(each))

    threads.map(score, _chunks(model, sentences), lambda found: np.add.at(logs, *found))
    return logs


def minimum_risk_trees(
    model: Ensemble, sentences: Sequence[tuple[list[str], Tokens]], threads: Threads
) -> Iterator[Tree | None]:
    """Find the binary trees that the members, given the punctuation, agree on most.

    Each sentence is its tokens, and their terminal ids.
    """
    is_break = model.vocabulary.mark_by_id == Mark.BREAK
    cut = [
        [(words[piece], ids[piece]) for piece in pieces(is_break[ids].tolist(), LONGEST_PIECE)]
        for words, ids in sentences
    ]
    tokens = [words for own in cut for words, _ in own]
    encoded = Sentences.of(*(ids for own in cut for _, ids in own))
    n_words, members = model.vocabulary.n_words, model.rules(np.float32)
    names = symbol_names(0, members[0])
    # This is all of a piece that has fewer than two words.
    parsed: list[list[Tree]] = [
        [
            Tree(LONE_WORD if terminal < n_words else PUNCTUATION, [token])
            for token, terminal in zip(own, encoded[index].tolist(), strict=True)
        ]
        for index, own in enumerate(tokens)
    ]

    def parse(chunk: Ints, cancellation: Cancellation) -> None:
        own = encoded.take(chunk)
        words = Words(own, model.vocabulary)
        scores, posteriors = np.exp(-words.costs(model.direction)), np.zeros(len(words.spans))
        with arithmetic():
            for rules in reversed(members):  # The first member's chart gives the labels.
                chart = FactoredChart(rules, words.ids, words.spans, scores, cancellation)
                chart.outside(np.ones(len(chunk)))
                posteriors += chart.span_posteriors() / len(members)
            gains = posteriors + _BRANCHING_GAIN * words.on_branching_side(model.direction)
            chosen = np.flatnonzero(best_bracketings(words.spans, np.nan_to_num(gains)))
            labels = [names[symbol] for symbol in chart.likeliest_symbols(chosen).tolist()]
        leaves = [leaf for index in chunk.tolist() for leaf in parsed[index]]
        firsts, lasts = (
            words.places[ends[chosen]] for ends in (words.spans.firsts, words.spans.lasts)
        )
        nodes = _bracketed(leaves, zip(labels, firsts.tolist(), lasts.tolist(), strict=True))
        for index, (begin, end) in zip(
            chunk, itertools.pairwise(own.offsets.tolist()), strict=True
        ):
            parsed[index] = [node for node in nodes[begin:end] if node is not None]

    threads.map(parse, _chunks(model, encoded), lambda _: None)
    remaining = iter(parsed)
    for own in cut:
        children = [node for _ in own for node in next(remaining)]
        yield Tree(ROOT, children) if children else None


def _chunks(model: Ensemble, sentences: Sentences) -> list[Ints]:
    """Group the sentences that need a chart: those of two or more words."""
    lengths = Words(sentences, model.vocabulary).lengths
    needed = int_range(len(sentences))[lengths > 1]
    return [needed[group] for group in group_by_length(lengths[needed], _SMALLEST_CHUNK)]


def _bracketed(leaves: list[Tree], spans: Iterator[tuple[str, int, int]]) -> list[Tree | None]:
    """Build nodes over first and last tokens, the narrowest first. Each stands at its first."""
    nodes: list[Tree | None] = list(leaves)
    for label, first, last in spans:
        if first == last:
            nodes[first] = Tree(label, leaves[first].children)
        else:
            children = [node for node in nodes[first : last + 1] if node is not None]
            nodes[first : last + 1] = [Tree(label, children), *[None] * (last - first)]
    return nodes
