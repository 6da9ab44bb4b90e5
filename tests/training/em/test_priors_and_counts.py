import itertools
import math
import random

import pytest
from hypothesis import given, settings

from pcfgem import Corpus, Grammar, InputError, Trainer, expected_counts, train

from support.grammars import dense_grammar, grammar_of, problems


def assert_weights_act_as_repeats(grammar, corpus, engine):
    times = [3, 1, 2, 0]
    weighted = expected_counts(grammar, Corpus(corpus, weights=times), engine=engine)
    repeats = [s for s, n in zip(corpus, times, strict=True) for _ in range(n)]
    repeated = expected_counts(grammar, repeats, engine=engine)
    assert weighted.log_likelihood == pytest.approx(repeated.log_likelihood, rel=1e-12)
    assert weighted.counts == pytest.approx(repeated.counts, rel=1e-10, abs=1e-20)


@settings(max_examples=40)
@given(problems(longest=8) | problems(extreme=True))
def test_a_count_acts_as_repeats(problem):
    for engine in ("chart", "recursive"):
        assert_weights_act_as_repeats(*problem, engine)


def test_a_count_acts_as_repeats_on_a_dense_grammar():
    corpus = [list(words) for words in ("ab", "abca", "c", "bb")]
    assert_weights_act_as_repeats(dense_grammar(random.Random(0), 5), corpus, "chart")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("a b", "a count must come first"),
        ("-1 a", "neither 0 nor between"),
        ("1e-320 a", "neither 0 nor between"),
        ("5", "no sentence"),
    ],
)
def test_bad_counts(tmp_path, line, cause):
    (tmp_path / "c").write_text(f"0.5 a\n\n{line}")
    with pytest.raises(InputError, match=f"c:3: .*{cause}"):
        Corpus.load(tmp_path / "c", weighted=True)


def test_there_must_be_a_count_for_each_sentence():
    with pytest.raises(ValueError, match="shorter"):
        Corpus([["a"], ["b"]], weights=[1])


def test_a_rules_own_pseudocount_overrides_the_prior():
    grammar = Grammar.from_string("1 S --> a\n1 0 S --> b\n1 4 S --> c\n1 S --> d")
    trained = train(grammar, [["a"], ["a"]], prior=1).grammar
    assert trained.to_string(format="lt") == "0.375 S --> a\n0.5 4.0 S --> c\n0.125 S --> d\n"


def test_a_rule_that_the_prior_revives_brings_its_sentence_back(engine):
    result = train(grammar_of("S -> a [1]; S -> b [0]"), [["a"], ["b"]], prior=1, engine=engine)
    assert [step.parsed for step in result.history] == [1, 2, 2]
    assert [rule.weight for rule in result.grammar.rules] == [0.5, 0.5]


def test_the_prior_gives_nothing_to_rules_that_derive_nothing():
    trained = train(grammar_of("S -> a; S -> X; X -> X X"), [["a"]], 1, prior=1).grammar
    assert str(trained) == "S\nS --> a [1.0]\n"


@settings(max_examples=40)
@given(problems(longest=8))
def test_the_posterior_never_falls(problem):
    trainer, posteriors = Trainer(*problem, prior=0.5), []
    trainer.step()
    for _ in range(6):
        log_prior = 0.5 * sum(math.log(rule.weight) for rule in trainer.result.grammar.rules)
        posteriors.append(log_prior + trainer.step().log_likelihood)
    assert all(after >= before - 1e-10 for before, after in itertools.pairwise(posteriors))
