import math
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from pcfgem import Corpus, InputError, expected_counts

from support import fixpoint
from support.engines import CHART_ENGINES, ENGINES, count_with
from support.grammars import (
    dense_grammar,
    grammar_of,
    log_catalan,
    problems,
    random_brackets,
    random_sentence,
)

BINARY = "S -> S S [.4]; S -> a [.6]"


def bracket(corpus, seed):
    """Leave the first sentence free, so that something parses."""
    rng = random.Random(seed)
    return [[], *(random_brackets(rng, len(words)) if words else [] for words in corpus[1:])]


@pytest.mark.parametrize("empty", [False, True])
def test_engines_agree_with_the_equations(empty):
    @settings(max_examples=settings().max_examples // 5)
    @given(problems(longest=5, most_symbols=3, most_rules=6, empty=empty), st.integers())
    def check(problem, seed):
        grammar, corpus = problem
        brackets = bracket(corpus, seed)
        log_likelihood, counts = fixpoint.expected_counts(grammar, corpus, brackets)
        for engine in ENGINES:
            step = count_with(engine, grammar, Corpus(corpus, brackets=brackets))
            assert step.log_likelihood == pytest.approx(log_likelihood, rel=1e-12, abs=1e-12)
            assert_allclose(step.counts, counts, rtol=1e-10)

    check()


def assert_engines_agree(grammar, sentences, seed):
    corpus = Corpus(sentences, brackets=bracket(sentences, seed))
    truth = count_with("recursive", grammar, corpus)
    for engine in CHART_ENGINES:
        step = count_with(engine, grammar, corpus)
        assert step.log_likelihood == pytest.approx(truth.log_likelihood, rel=1e-12)
        assert_allclose(step.counts, truth.counts, rtol=1e-10, atol=1e-20)


@pytest.mark.parametrize("kind", [{}, {"empty": True}, {"extreme": True}], ids=str)
def test_engines_agree_on_longer_sentences(kind):
    @settings(max_examples=settings().max_examples // 10)
    @given(problems(70, 6, 18, **kind), st.integers())
    def check(problem, seed):
        assert_engines_agree(*problem, seed)

    check()


def test_engines_agree_on_a_dense_grammar():
    rng = random.Random(0)
    sentences = [random_sentence(rng, rng.randint(1, 12)) for _ in range(20)]
    assert_engines_agree(dense_grammar(rng, 7, n_unary=3), sentences, 0)


@pytest.mark.parametrize(
    ("text", "log_trees"),
    [
        ("a a a a a a", log_catalan(6)),
        ("(a a a a) a a", log_catalan(4) + log_catalan(3)),
        ("( ( a a ) ( (a a) (a (a)) ) ) ()", 0),
    ],
)
def test_brackets_leave_a_known_number_of_trees(tmp_path, engine, text, log_trees):
    (tmp_path / "c").write_text(text)
    corpus = Corpus.load(tmp_path / "c", brackets=True)
    step = expected_counts(grammar_of(BINARY), corpus, engine=engine)
    assert step.log_likelihood == pytest.approx(log_trees + math.log(0.4**5 * 0.6**6))


def test_a_flat_rule_crosses_no_bracket_among_its_children(engine):
    grammar = grammar_of("S -> a b c d [.25]; S -> a X d [.75]; X -> b c")
    corpus = Corpus([list("abcd")], brackets=[[(0, 2)]])
    assert expected_counts(grammar, corpus, engine=engine).counts == pytest.approx([1, 0, 0])


def test_escaped_parentheses_find_their_terminals(tmp_path):
    (tmp_path / "c").write_text("(-LRB- a) -RRB-")
    corpus = Corpus.load(tmp_path / "c", brackets=True)
    assert expected_counts(grammar_of("S -> ( a -RRB-"), corpus).parsed == 1


def test_a_bracket_beyond_its_sentence():
    with pytest.raises(InputError, match=r"<corpus>:2: the bracket \(0, 2\) needs"):
        Corpus([["a"], ["a"]], brackets=[[], [(0, 2)]])
