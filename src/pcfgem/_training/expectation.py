"""The E-step: which sentences take part, and what the engine makes of them."""

import math
import operator
import os
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias, get_args

import numpy as np

from .. import _defaults
from .._arrays import Floats, Ints
from .._corpus import UNKNOWN, Corpus, CorpusLike, as_corpus, terminal_ids
from .._defaults import EngineName
from .._engine import Engine
from .._errors import InputError, quote
from .._formats.reading import StrPath
from .._grammar import Grammar, as_grammar
from .._log import format_probability, is_verbose, verbose
from .._rule_table import RuleTable
from .._sentences import MAX_SENTENCE_LENGTH, Sentences
from .._signature import Signature
from .skipping import Reason, SkippedSentence, nothing_parses, point_out_case, report_skipped

# Called with the number of sentences that are done, and the number in this E-step.
ProgressCallback: TypeAlias = Callable[[int, int], object]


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
    engine: EngineName = _defaults.ENGINE,
    memory_limit: int = _defaults.MEMORY_LIMIT,
) -> ExpectedCounts:
    """Run one E-step. The arguments are as for `Trainer`.

    Raises
    ------
    InputError
        If no sentence can be parsed.
    """
    return Expectation(as_corpus(corpus), engine, threads, memory_limit).compute(
        as_grammar(grammar)
    )


class Expectation:
    """E-steps on one corpus. A sentence that is skipped is reported once, and stays out."""

    def __init__(
        self,
        corpus: Corpus,
        engine: EngineName,
        threads: int | None,
        memory_limit: int,
        progress: ProgressCallback | None = None,
    ) -> None:
        if engine not in get_args(EngineName):
            raise ValueError(f"engine must be 'chart' or 'recursive', not {engine!r}")
        if threads is not None and operator.index(threads) < 1:
            raise ValueError(f"threads must be at least 1, not {threads}")
        if not memory_limit > 0:
            raise ValueError(f"memory_limit must be positive, not {memory_limit}")
        self._corpus = corpus
        self._engine_name = engine
        self._threads = threads or _usable_cores()
        self._memory_limit = memory_limit
        self._progress = progress
        self._skipped: dict[int, SkippedSentence] = {}
        # A prior can revive a rule of weight zero, and with it a sentence that had no parse.
        self._had_zero_weights = False

    def compute(self, grammar: Grammar) -> ExpectedCounts:
        engine = self._engine_for(grammar._table)
        text = self._corpus._sentences
        word_ids = terminal_ids(self._corpus._words, grammar.signature)
        sentences = replace(text, tokens=word_ids[text.tokens])
        skipped = self._too_long(sentences, engine) | self._unknown(sentences, grammar.signature)
        for index, sentence in self._skipped.items():
            may_parse_now = self._had_zero_weights and sentence.reason == "no parse"
            if index in skipped or not may_parse_now:
                skipped[index] = sentence
        chosen = np.delete(np.arange(len(sentences)), list(skipped))

        log_probabilities, counts = self._count(engine, sentences.take(chosen))
        has_parse = log_probabilities > -math.inf
        for index in chosen[~has_parse].tolist():
            skipped[index] = self._skip(index, "no parse")
        self._trace(grammar, chosen, log_probabilities, counts)

        in_order = tuple(skipped[index] for index in sorted(skipped))
        if not has_parse.any():
            unused = set(grammar.signature.terminals).difference(self._corpus._words)
            raise nothing_parses(in_order, self._corpus._source, sorted(unused))
        if not counts.max() < sys.float_info.max / len(counts):
            rule = grammar.rules[np.argmax(counts)]
            raise InputError(f"the count of {rule} overflows: its cycle is almost never left")
        new = sorted(skipped.keys() - self._skipped.keys())
        report_skipped([skipped[index] for index in new], self._corpus._source)
        self._skipped, self._had_zero_weights = skipped, not grammar._table.weights.all()
        log_likelihood = math.fsum((log_probabilities * text.weights[chosen])[has_parse].tolist())
        return ExpectedCounts(
            log_likelihood=log_likelihood,
            counts=counts,
            parsed=int(has_parse.sum()),
            skipped=len(skipped),
            skipped_sentences=in_order,
        )

    def _engine_for(self, table: RuleTable) -> Engine:
        # Imported here so that a run loads only the engine that it uses.
        if self._engine_name == "recursive":
            from .._recursive.engine import RecursiveEngine

            return RecursiveEngine(table)
        from .._chart.engine import ChartEngine

        return ChartEngine(table, self._threads)

    def _count(self, engine: Engine, sentences: Sentences) -> tuple[Floats, Floats]:
        done = 0

        def advance(finished: int) -> None:
            nonlocal done
            done += finished
            if self._progress is not None:
                self._progress(done, len(sentences))

        advance(0)
        return engine.count(sentences, advance)

    def _unknown(self, sentences: Sentences, signature: Signature) -> dict[int, SkippedSentence]:
        places = np.flatnonzero(sentences.tokens == UNKNOWN)
        owners = np.searchsorted(sentences.offsets, places, side="right") - 1
        indices, first = np.unique(owners, return_index=True)
        unknown = self._corpus._sentences.tokens[places]
        words = unknown[first]
        if not self._skipped:
            point_out_case(np.bincount(unknown), self._corpus, signature)
        return {
            index: self._skip(index, "unknown token", quote(self._corpus._words[word]))
            for index, word in zip(indices.tolist(), words.tolist(), strict=True)
        }

    def _too_long(self, sentences: Sentences, engine: Engine) -> dict[int, SkippedSentence]:
        lengths, found = sentences.lengths, {}
        for length in sorted(set(lengths.tolist()), reverse=True):
            if length > MAX_SENTENCE_LENGTH:
                detail = f"{length:,} tokens, and no limit allows over {MAX_SENTENCE_LENGTH:,}"
            elif (needed := engine.bytes_needed(length)) > self._memory_limit:
                detail = f"{length:,} tokens may need {_format_size(needed)}"
            else:
                break
            for index in np.flatnonzero(lengths == length).tolist():
                found[index] = self._skip(index, "too long", detail)
        return found

    def _skip(self, index: int, reason: Reason, detail: str = "") -> SkippedSentence:
        return SkippedSentence(int(self._corpus._lines[index]), reason, detail)

    def _trace(
        self, grammar: Grammar, chosen: Ints, log_probabilities: Floats, counts: Floats
    ) -> None:
        if is_verbose(3):
            for index, log_probability in zip(chosen, log_probabilities, strict=True):
                words = " ".join(self._corpus._sentence(index))
                probability = format_probability(log_probability)
                verbose(3, "Trainer: '%s' has the inside probability %s", words, probability)
        if is_verbose(6):
            totals = grammar._table.sum_by_lhs(counts)
            for symbol, count in zip(grammar.signature.nonterminals, totals, strict=True):
                verbose(6, "Trainer: the symbol %s has the expected count %g", symbol, count)
            for rule, count in zip(grammar.rules, counts, strict=True):
                verbose(6, "Trainer: the rule %s has the expected count %g", rule, count)


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _format_size(size: int) -> str:
    """Round up, in the form that --memory-limit takes."""
    power = min(max((size.bit_length() - 2) // 10, 1), 4)
    return f"{math.ceil(size / 1024**power)}{' KMGT'[power]}"
