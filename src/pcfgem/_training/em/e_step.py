"""The E-step: which sentences take part, and what the engine makes of them."""

import math
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from ..._corpus import CorpusLike, encode
from ..._engines.base import Engine
from ..._engines.factory import Engines
from ..._grammar import Grammar, grammar_from, table_of
from ..._model.encoded_corpus import EncodedCorpus, Selection
from ..._model.lexicon import UNKNOWN, terminal_ids
from ..._model.rule_table import RuleTable
from ..._model.signature import Signature
from ..._util import defaults
from ..._util.arrays import Floats, Ints, Tokens
from ..._util.defaults import EngineName
from ..._util.errors import InputError, quote
from ..._util.log import format_probability, is_verbose, verbose
from ..._util.reading import StrPath
from ..._util.validation import ProgressCallback
from ..skipping import Reason, SkippedSentence, nothing_parses, point_out_case, report_skipped
from .likelihood import Likelihood

if TYPE_CHECKING:
    from distributed import Client

Skipped: TypeAlias = Mapping[int, SkippedSentence]  # by index in the corpus, in that order
# Called with the number of sentences that were just finished.
Progress: TypeAlias = Callable[[int], object]


@dataclass(frozen=True, eq=False, kw_only=True)
class ExpectedCounts:
    """The result of one E-step.

    Attributes
    ----------
    log_likelihood : float
        The natural log of the probability of the sentences that were parsed.
    counts : ndarray of float
        The expected count of each rule, in the order of ``grammar.rules``.
    parsed, skipped : int
        The numbers of sentences.
    skipped_sentences : tuple of SkippedSentence
    """

    log_likelihood: float
    counts: Floats
    parsed: int
    skipped: int
    skipped_sentences: tuple[SkippedSentence, ...]


def expected_counts(
    grammar: Grammar | StrPath,
    corpus: CorpusLike,
    *,
    threads: int | None = None,
    engine: EngineName = defaults.ENGINE,
    memory_limit: int = defaults.MEMORY_LIMIT,
    client: "Client | None" = None,
) -> ExpectedCounts:
    """Run one E-step. The arguments are as for `Trainer`.

    Raises
    ------
    InputError
        If no sentence can be parsed.
    """
    expectation = Expectation(encode(corpus), Engines(engine, threads, memory_limit).on(client))
    found = expectation.survey(grammar_from(table_of(grammar)), {}, with_counts=True)
    return ExpectedCounts(
        log_likelihood=found.log_likelihood,
        counts=found.counts,
        parsed=len(found.parsed),
        skipped=len(found.skipped),
        skipped_sentences=tuple(found.skipped.values()),
    )


class Survey(NamedTuple):
    """What a grammar makes of a corpus."""

    log_likelihood: float
    counts: Floats  # none, unless they were asked for
    parsed: Selection
    skipped: Skipped


class Expectation:
    """E-steps on one corpus. It reports each skipped sentence once."""

    def __init__(
        self, corpus: EncodedCorpus, engines: Engines, progress: ProgressCallback | None = None
    ) -> None:
        self._corpus = corpus
        self._engines = engines
        self._progress = progress
        self._reported: set[int] = set()

    def survey(self, grammar: Grammar, left_out: Skipped, *, with_counts: bool) -> Survey:
        """Go through all sentences but those that are left out."""
        engine = self._engines.summing(table_of(grammar))
        stored = self._corpus.sentences
        terminals = terminal_ids(self._corpus.words, table_of(grammar))
        skipped = self._too_long(engine) | self._unknown(terminals, grammar.signature)
        skipped.update(left_out)
        selection = Selection(stored, np.ones(len(stored), np.bool_), terminals)
        selection.chosen[list(skipped)] = False

        likelihood = Likelihood(stored.weights, self.progress_through(len(selection)))
        traced: dict[int, float] = {}

        def collect(places: Ints, log_probabilities: Floats) -> None:
            likelihood.add(places, log_probabilities)
            if is_verbose(3):
                traced.update(zip(places.tolist(), log_probabilities.tolist(), strict=True))

        counts = engine.run(selection, collect, with_counts=with_counts)
        self._trace(grammar, traced, counts)
        selection.chosen[likelihood.unparsed] = False
        skipped.update((index, self._skip(index, "no parse")) for index in likelihood.unparsed)
        skipped = dict(sorted(skipped.items()))

        source = self._corpus.source
        if not len(selection):
            unused = set(grammar.signature.terminals).difference(self._corpus.words)
            raise nothing_parses(list(skipped.values()), source, sorted(unused))
        _refuse_overflow(table_of(grammar), counts)
        report_skipped([why for i, why in skipped.items() if i not in self._reported], source)
        self._reported.update(skipped)
        return Survey(likelihood.of_parsed, counts, selection, skipped)

    def count(
        self, table: RuleTable, selection: Selection, progress: Progress, *, viterbi: bool
    ) -> tuple[float, Floats]:
        """Return the log of the sentences' total weight under any weights, and the counts."""
        engine = (self._engines.maximising if viterbi else self._engines.summing)(table)
        likelihood = Likelihood(selection.stored.weights, progress)
        counts = engine.run(selection, likelihood.add, with_counts=True)
        _refuse_overflow(table, counts)
        if viterbi and not counts.any():
            raise InputError("the best trees are too large to be scored")
        return -math.inf if likelihood.unparsed else likelihood.of_parsed, counts

    def progress_through(self, total: int) -> Progress:
        done = 0

        def advance(finished: int) -> None:
            nonlocal done
            done += finished
            if self._progress is not None:
                self._progress(done, total)

        advance(0)
        return advance

    def _unknown(self, terminals: Tokens, signature: Signature) -> dict[int, SkippedSentence]:
        if UNKNOWN not in terminals:
            return {}
        owners, unknown = self._corpus.sentences.occurrences(terminals == UNKNOWN)
        indices, first = np.unique(owners, return_index=True)
        words = unknown[first]
        if not self._reported:
            point_out_case(np.bincount(unknown), self._corpus, signature)
        return {
            index: self._skip(index, "unknown token", quote(self._corpus.words[word]))
            for index, word in zip(indices.tolist(), words.tolist(), strict=True)
        }

    def _too_long(self, engine: Engine) -> dict[int, SkippedSentence]:
        found = {}
        for begin, window in self._corpus.sentences.windows():
            lengths = window.lengths
            for length in np.flatnonzero(np.bincount(lengths))[::-1].tolist():
                if (detail := self._engines.why_too_long(length, engine)) is None:
                    break
                for index in (begin + np.flatnonzero(lengths == length)).tolist():
                    found[index] = self._skip(index, "too long", detail)
        return found

    def _skip(self, index: int, reason: Reason, detail: str = "") -> SkippedSentence:
        return SkippedSentence(self._corpus.line(index), reason, detail)

    def _trace(self, grammar: Grammar, log_probabilities: dict[int, float], counts: Floats) -> None:
        for index, log_probability in sorted(log_probabilities.items()):
            words = " ".join(self._corpus.sentence(index))
            probability = format_probability(log_probability)
            verbose(3, "Trainer: '%s' has the inside probability %s", words, probability)
        if is_verbose(6) and len(counts):
            totals = table_of(grammar).sum_by_lhs(counts)
            for symbol, count in zip(grammar.signature.nonterminals, totals, strict=True):
                verbose(6, "Trainer: the symbol %s has the expected count %g", symbol, count)
            for rule, count in zip(grammar.rules, counts, strict=True):
                verbose(6, "Trainer: the rule %s has the expected count %g", rule, count)


def _refuse_overflow(table: RuleTable, counts: Floats) -> None:
    if not counts.max(initial=0) < sys.float_info.max / len(table):
        rule = list(table.rules())[np.argmax(counts)]
        raise InputError(f"the count of {rule} overflows: its trees are all but endless")
