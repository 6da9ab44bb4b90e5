"""An engine is compiled once, and takes weights and scores at each call."""

import gc
import math
import random
import weakref
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose

from pcfgem import Grammar, Parser, expected_counts, train
from pcfgem._engines._parallel import Cancellation
from pcfgem._engines.chart import compiler
from pcfgem._engines.factory import compile_engine
from pcfgem._engines.parallel import Threads
from pcfgem._grammar import table_of
from pcfgem._model.encoded_corpus import Selection, Sentences
from pcfgem._model.lexicon import terminal_ids

from support.engines import CHART_ENGINES
from support.grammars import astronomers, dense_grammar, grammar_of, problems, random_sentence


@pytest.fixture(params=CHART_ENGINES)
def _each_kernel(request, monkeypatch):
    monkeypatch.setenv("PCFGEM_SIMD", request.param.partition("-")[2])


def naive_total(table, tokens, word_scores, span_scores):
    """Iterate the grammar's equations for each span, without its own score until it is done."""
    rules, n = list(table.rows(range(table.n_symbols))), len(tokens)
    inside = np.zeros((n + 1, n + 1, table.n_symbols))
    inside[range(n), range(1, n + 1), tokens] = 1
    for width in range(n + 1):
        for start, end in zip(range(n + 1), range(width, n + 1), strict=False):
            cell, old = inside[start, end], None
            while old is None or not np.allclose(old, cell, rtol=1e-15, atol=0):
                old, new = cell.copy(), np.zeros(table.n_nonterminals)
                for lhs, rhs, weight, _ in rules:
                    ways = np.eye(n + 1)[start]
                    for child in rhs:
                        ways = ways @ inside[:, :, child]
                    is_lexical = width == 1 and max(rhs, default=0) >= table.n_nonterminals
                    new[lhs] += weight * ways[end] * (word_scores[start, lhs] if is_lexical else 1)
                cell[: len(new)] = new
            if width:
                cell[: len(new)] *= span_scores[start, width - 1]
    return inside[0, n, table.start]


def scored(table, corpus, seed, scale=1.0, zeros=0.0):
    rng = np.random.default_rng(seed)
    sentences = Sentences.of(*(terminal_ids(words, table) for words in corpus))
    shapes = [(len(sentences.tokens), n) for n in (table.n_nonterminals, max(map(len, corpus)))]
    words, spans = (rng.uniform(0, 3, shape) * (rng.random(shape) > zeros) for shape in shapes)
    return replace(sentences, word_scores=words * scale, span_scores=spans)


def run(table, sentences):
    everything = np.ones(len(sentences), bool), np.arange(table.n_symbols, dtype=np.int32)
    logs = np.empty(len(sentences))
    engine = compile_engine(table, "chart")
    counts = engine.run(table, Selection(sentences, *everything), logs.put, Threads(1), True)
    return logs, counts


def check_scores(grammar, corpus):
    table = table_of(grammar)
    corpus = [words for words in corpus if words and (terminal_ids(words, table) >= 0).all()]
    if not corpus:
        return
    sentences = scored(table, corpus * 2, 0, zeros=0.05)
    logs, counts = run(table, sentences)
    for index, log in enumerate(logs):
        one = sentences.take(np.array([index]))
        total = naive_total(table, one.tokens, one.word_scores, one.span_scores)
        assert math.exp(log) == pytest.approx(total, rel=1e-9, abs=0)

    direction = np.random.default_rng(0).normal(size=len(table))
    up, down = (
        run(table.reweighted(table.weights * np.exp(nudge * direction)), sentences)[0][
            logs > -np.inf
        ]
        for nudge in (1e-6, -1e-6)
    )
    assert counts @ direction == pytest.approx((up - down).sum() / 2e-6, rel=1e-5, abs=1e-6)


@pytest.mark.usefixtures("_each_kernel")
@pytest.mark.parametrize("empty", [False, True])
def test_scores_of_words_and_spans(empty):
    @settings(max_examples=12)
    @given(problems(longest=4, empty=empty))
    def check(problem):
        check_scores(problem[0], problem[1][:2])

    check()


@pytest.mark.usefixtures("_each_kernel")
def test_scores_under_a_dense_grammar():
    rng = random.Random(0)
    check_scores(dense_grammar(rng, 3, 1, 3), [random_sentence(rng, n) for n in (1, 4)])


@pytest.mark.usefixtures("_each_kernel")
@pytest.mark.parametrize("scale", [1e-200, 1e200])
@pytest.mark.parametrize("n_symbols", [1, 4])
def test_scores_beyond_the_range_of_a_double(scale, n_symbols):
    rng = random.Random(0)
    table, corpus = table_of(dense_grammar(rng, n_symbols, 0, 2)), [random_sentence(rng, 12)]
    (log, counts), (scaled, same) = (run(table, scored(table, corpus, 1, s)) for s in (1, scale))
    assert scaled[0] == pytest.approx(log[0] + 12 * math.log(scale), rel=1e-12)
    assert math.isfinite(log[0])
    assert_allclose(same, counts, rtol=1e-10)


def test_a_constituents_count_is_the_derivative_for_its_spans_score():
    table = table_of(grammar_of("S -> S S; S -> S S S; S -> a"))
    sentence = scored(table, [["a"] * 5], 2)
    log, chart = compile_engine(table, "chart").constituents(table, sentence, Cancellation(), True)
    assert len(chart) > 10
    for start, end, count in chart[["start", "end", "count"]].tolist():
        doubled = sentence.span_scores.copy()
        doubled[start, end - start - 1] *= 2
        (new,), _ = run(table, replace(sentence, span_scores=doubled))
        assert count == pytest.approx(math.expm1(new - log), rel=1e-9, abs=1e-14)


@pytest.mark.parametrize("empty", [False, True])
def test_new_weights_give_what_a_new_grammar_gives(empty):
    def answers(grammar, corpus):
        parser = Parser(grammar)
        return list(parser.score_all(corpus)), list(parser.best_trees_all(corpus, 2))

    @settings(max_examples=20)
    @given(problems(empty=empty))
    def check(problem):
        grammar, corpus = problem
        before = answers(grammar, corpus)
        other = grammar.with_weights(np.random.default_rng(0).uniform(0.1, 1, len(grammar)))
        assert answers(other, corpus) == answers(Grammar(other.rules, other.start), corpus)
        assert answers(grammar, corpus) == before

    check()


@pytest.mark.parametrize("options", [{}, {"batch_size": 1}, {"viterbi": True}, {"anneal": 0.5}])
def test_training_compiles_once(options, monkeypatch):
    compiled, compile = [], compiler._Compiler.compile
    monkeypatch.setattr(compiler._Compiler, "compile", lambda *a: compiled.append(1) or compile(*a))
    corpus = [["stars", "saw", "ears"], ["astronomers", "saw", "stars", "with", "ears"]]
    grammar = train(astronomers(), corpus, 3, prior=0.1, **options).grammar
    expected_counts(grammar.with_weights(np.ones(len(grammar))), corpus)
    Parser(grammar).span_posteriors(corpus[0])
    Parser(grammar).parse(corpus[0])
    assert len(compiled) == 1


@pytest.mark.parametrize("rules", ["S -> S S; S -> a", "S -> S a; S ->"])
def test_what_was_compiled_is_freed_with_the_grammar(rules):
    grammar = grammar_of(rules)
    gc.disable()
    try:
        expected_counts(grammar, [["a", "a"]])
        engine = weakref.ref(compile_engine(table_of(grammar), "chart"))
        del grammar
        assert engine() is None
    finally:
        gc.enable()
