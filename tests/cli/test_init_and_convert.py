from pathlib import Path

import pytest

from pcfgem import Grammar, random_grammar


@pytest.mark.parametrize("format", ["pcfg", "lt", "nltk"])
def test_convert(run, format):
    assert run(f"convert -g g --to {format}").out == Grammar.load("g").to_string(format=format)
    assert run(f"convert -g g --to {format} --cnf -s out") == (0, "", "")
    assert Grammar.load("out") == Grammar.load("g").to_cnf()


def test_the_format_can_be_forced(run):
    assert "g:1: no nonterminal and arrow" in run("convert -g g --format nltk").err


def test_init(run):
    assert run("init -c c --nonterminals 3 --seed 7").out == str(random_grammar("c", 3, seed=7))


def test_init_does_not_replace_its_corpus(run):
    before = Path("c").read_text()
    assert run("init -c c --nonterminals 3 -s c").status == 2
    assert Path("c").read_text() == before
