"""What has been used can still be pickled and copied, as `multiprocessing` needs."""

import copy
import multiprocessing
import pickle

import pytest

import pcfgem

from support.grammars import astronomers

WORDS = ["astronomers", "saw", "stars", "with", "ears"]

copiers = pytest.mark.parametrize(
    "copied", [copy.copy, copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))]
)


def answers_of(parser):
    trees = parser.parse(WORDS), parser.parse(WORDS, decode="mbr"), list(parser.best_trees(WORDS))
    return trees, parser.score(WORDS), parser.surprisals(WORDS).tolist()


@copiers
def test_a_parser(copied):
    parser = pcfgem.Parser(astronomers())
    answers = answers_of(parser)
    assert answers_of(copied(parser)) == answers


def test_a_parser_in_another_process():
    parser = pcfgem.Parser(astronomers())
    tree = parser.parse(WORDS)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.map(parser.parse, [WORDS]) == [tree]


@copiers
def test_a_calculator(copied):
    calculator = pcfgem.InsideOutsideCalculator(astronomers(), iter(WORDS))
    calculator.outside("NP", 2, 3)
    assert copied(calculator).inside("VP", 1, 5) == pytest.approx(0.015876)


@copiers
def test_a_trainer_and_what_it_returns(copied):
    trainer = pcfgem.Trainer(astronomers(), [WORDS, ["unknown"]])
    result = trainer.run(1)
    assert copied(result) == result
    assert copied(trainer).run(1).grammar == trainer.run(1).grammar


@copiers
def test_an_error(copied):
    error = pcfgem.InputError("cause", "file", 1, 2)
    assert str(copied(error)) == "file:1:2: cause"
