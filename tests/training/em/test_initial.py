import pytest

from pcfgem import Grammar, InputError, random_grammar, train

CORPUS = [["a", "S", "a"], ["X1"]]


def test_it_has_every_rule_and_survives_saving():
    grammar = random_grammar(CORPUS, 3)
    assert len(set(grammar.rules)) == 3 * (3 * 3 + 3)
    binary = sum(rule.weight for rule in grammar.rules if len(rule.rhs) == 2)
    assert binary == pytest.approx(3 / 2)
    assert Grammar.from_string(str(grammar)) == grammar
    assert train(grammar, CORPUS).history[-1].parsed == 2


def test_the_seed_decides_the_weights():
    assert random_grammar(CORPUS, 2, seed=1) == random_grammar(CORPUS, 2, seed=1)
    assert random_grammar(CORPUS, 2, seed=1) != random_grammar(CORPUS, 2, seed=2)


def test_too_many_rules_are_refused():
    with pytest.raises(InputError, match="the limit is 10,000,000"):
        random_grammar(CORPUS, 10**9)
