from pathlib import Path

import pytest

from pcfgem import Grammar, random_grammar


@pytest.mark.parametrize("format", ["pcfg", "lt", "nltk"])
def test_convert(run, format):
    assert run(f"convert -g g --to {format}").out == Grammar.load("g").to_string(format=format)
    assert run(f"convert -g g --to {format} --cnf -s out") == (0, "", "")
    assert Grammar.load("out") == Grammar.load("g").to_cnf()


def test_the_format_can_be_forced(run):
    assert "terminals need quotes" in run("convert -g g --format nltk").err


def test_init(run):
    assert run("init -c c --nonterminals 3 --seed 7").out == str(random_grammar("c", 3, seed=7))


def test_init_does_not_replace_its_corpus(run):
    before = Path("c").read_text()
    assert run("init -c c --nonterminals 3 -s c").status == 2
    assert Path("c").read_text() == before


def test_a_lexicon_can_be_named_and_is_never_overwritten(run, tmp_path):
    (tmp_path / "rules").write_text("2\tS\tN\n")
    (tmp_path / "words").write_text("terns\tN 2\n")
    convert = "convert -g rules --lexicon words"
    assert run(convert) == (0, "S\nS --> N [1.0]\nN --> terns [1.0]\n", "")
    assert "name the same file" in run(f"{convert} -s words").err
    assert "invalid choice" in run(f"{convert} --to bitpar").err
    assert "both be standard input" in run("convert -g - --lexicon -").err
