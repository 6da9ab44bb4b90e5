import itertools
import math

import pytest
from hypothesis import given, settings

from pcfgem import Grammar, Trainer, train

from support.brute_force import BruteForce
from support.grammars import astronomers, grammar_of, problems

CORPUS = [line.split() for line in ["astronomers saw stars with ears", "stars saw stars"]]


def weights(grammar):
    return {(rule.lhs, *rule.rhs): rule.weight for rule in grammar.rules}


@settings(max_examples=60)
@given(problems(longest=10))
def test_the_likelihood_never_falls(problem):
    for engine in ("chart", "recursive"):
        history = train(*problem, iterations=8, engine=engine).history
        for before, after in itertools.pairwise(history):
            assert after.log_likelihood >= before.log_likelihood - 1e-10
            assert after.parsed == before.parsed


@settings(max_examples=60)
@given(problems(longest=4))
def test_an_iteration_gives_the_users_rules_their_relative_counts(problem):
    grammar, corpus = problem
    counts = dict(
        zip(weights(grammar), BruteForce(grammar).expected_counts(corpus)[1], strict=True)
    )
    truth = {
        rule: count / sum(c for other, c in counts.items() if other[0] == rule[0])
        for rule, count in counts.items()
        if count
    }
    assert weights(train(grammar, corpus, 1).grammar) == pytest.approx(truth, rel=1e-10)


@settings(max_examples=60)
@given(problems(longest=6, extreme=True))
def test_a_trained_grammar_reads_back_even_if_counts_underflow(problem):
    grammar = train(*problem, iterations=4).grammar
    loaded = Grammar.from_string(str(grammar))
    assert loaded == grammar
    assert set(loaded.signature.terminals) == set(grammar.signature.terminals)


def test_rmse_ignores_a_left_hand_side_that_no_sentence_used():
    grammar = grammar_of("S -> a [.5]; S -> b [.25]; S -> X [.25]; X -> x [.5]; X -> y [.5]")
    result = train(grammar, [["a"], ["b"]], iterations=2)
    first, second = result.history
    assert first.rmse == first.rmse_from_initial == pytest.approx(math.sqrt(2 * 0.25**2 / 5))
    assert (second.rmse, second.rmse_from_initial) == (0, first.rmse)
    assert [first.log_likelihood, second.log_likelihood] == pytest.approx(
        [math.log(0.125), math.log(0.25)]
    )
    assert (first.rules, first.parsed, first.skipped) == (2, 2, 0)
    assert str(result.grammar) == "S\nS --> a [0.5]\nS --> b [0.5]\n"
    assert result.grammar.signature.nonterminals == ("S",)


def test_three_iterations_by_default_and_the_arguments_stay_as_they_were():
    grammar, corpus = astronomers(), [list(sentence) for sentence in CORPUS]
    result = train(grammar, corpus)
    assert [step.iteration for step in result.history] == [1, 2, 3]
    assert not result.converged
    assert (grammar, corpus) == (astronomers(), CORPUS)
    assert train(grammar, iter(CORPUS)).grammar == result.grammar


def test_no_iterations():
    assert train(astronomers(), CORPUS, iterations=0).grammar == astronomers()


def test_the_threshold_stops_at_the_first_rmse_at_or_below_it():
    fourth = train(astronomers(), CORPUS, iterations=4).history[-1].rmse
    result = train(astronomers(), CORPUS, threshold=fourth)
    assert (len(result.history), result.converged) == (4, True)
    assert len(train(astronomers(), CORPUS, threshold=math.nextafter(fourth, 0)).history) > 4


def test_a_threshold_out_of_reach(caplog):
    result = train(astronomers(), CORPUS, threshold=0, max_iterations=2)
    assert (len(result.history), result.converged) == (2, False)
    assert "did not converge in 2 iterations" in caplog.text


def test_an_interrupted_trainer_keeps_its_last_grammar_and_can_go_on(engine):
    def interrupt_once(done, total):
        if done == total and len(trainer.result.history) == 2 and not interrupted:
            interrupted.append(True)
            raise KeyboardInterrupt

    interrupted = []
    trainer = Trainer(astronomers(), CORPUS, engine=engine, progress=interrupt_once)
    with pytest.raises(KeyboardInterrupt):
        trainer.run(5)
    assert trainer.result.grammar == train(astronomers(), CORPUS, 2, engine=engine).grammar
    assert trainer.run(3).grammar == train(astronomers(), CORPUS, 5, engine=engine).grammar


@pytest.mark.parametrize(
    "options",
    [
        {"iterations": 1, "threshold": 0.1},
        {"iterations": -1},
        {"threshold": -1},
        {"threshold": math.nan},
        {"threshold": 1, "max_iterations": 0},
        {"prior": -1},
        {"threads": 0},
        {"engine": "steam"},
        {"memory_limit": 0},
    ],
    ids=str,
)
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=list(options)[-1]):
        train(astronomers(), CORPUS, **options)
