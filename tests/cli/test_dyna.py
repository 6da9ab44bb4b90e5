import shutil
from pathlib import Path

import pytest

from pcfgem import Grammar, train

from support.engines import ROOT


@pytest.fixture(autouse=True)
def _with_the_programs(_in_a_folder_with_the_example):
    shutil.copytree(ROOT / "examples" / "dyna", ".", dirs_exist_ok=True)


@pytest.mark.parametrize(
    ("text", "flags", "printed"),
    [
        ("a += 2. goal += a * a.", "", "goal = 4\n"),
        ("a += 0.5. goal += a. goal += 0.25.", "--semiring viterbi", "goal = 0.5\n"),
        ("goal += 3.", "--semiring boolean --query goal --query x", "goal = true\nx = false\n"),
        ("", "--semiring min-plus", "goal = inf\n"),
        ('f("a",2) += 0.1. f(b,1).', "--query f(X,Y) --query g(X)", 'f("a",2) = 0.1\nf(b,1) = 1\n'),
        ("a += 2e-300. goal += a * a.", "", "goal = 4.00000000000000e-600\n"),
        ("a += 3. goal += a * a.", "--gradient", "goal = 9\nd goal / d a = 6\n"),
        ("n(0). n(I+1) += n(I). goal += n(5).", "--until goal", "goal = 1\n"),
    ],
)
def test_run(run, text, flags, printed):
    Path("p").write_text(text)
    assert run(f"dyna run p {flags}")[:2] == (0, printed)


def test_training_a_grammar_that_is_not_binary(run):
    status, out, _ = run("dyna train earley.dyna -g g --lists -c c")
    found, wanted = (
        {(rule.lhs, rule.rhs): rule.weight for rule in grammar.rules}
        for grammar in (Grammar.from_string(out), train("g", "c").grammar)
    )
    assert (status, found) == (0, pytest.approx(wanted, rel=1e-8))


def test_trained_facts_can_be_run(run):
    Path("p").write_text("goal += seen(X) * p(X).")
    Path("start").write_text("p(a) += 1. p(b) += 1. p(c) += 1.")
    for name, word in enumerate("aaab"):
        Path(str(name)).write_text(f"seen({word}).")
    assert run("dyna train p start --examples 0 1 2 3 --parameters p(_) -s new").status == 0
    assert float(run("dyna run p new 0").out.split()[-1]) == pytest.approx(0.75)


def test_rules_that_the_program_cannot_use_are_pointed_out(run):
    assert "no rule reads 1 of the grammar's facts" in run("dyna run cky.dyna -g g").err


@pytest.mark.parametrize(
    ("arguments", "status", "complaint"),
    [
        ("", 2, "required: command"),
        ("run c", 1, "c:1:5: found 'heron', not '+='"),
        ("run cky.dyna --query f(", 2, "--query 'f(', at character 3"),
        ("run cky.dyna --order topological --until goal", 2, "need the order"),
        ("run cky.dyna --semiring boolean --gradient", 1, "no gradient"),
        ("train cky.dyna -c c -g g --parameters rewrite(X,_) -s g", 2, "name the same file"),
        ("train cky.dyna -c - -g -", 2, "cannot both be standard input"),
        ("train cky.dyna -c c -g g --parameters f(X,_,_)", 1, "parameters f(X,_,_)"),
        ("train cky.dyna -c c", 2, "say what to train"),
        ("train cky.dyna -c c -g g --l2 1", 2, "need --method"),
        ("train cky.dyna -g g --examples hmm.dyna", 1, "hmm.dyna:2:1: an example has only facts"),
    ],
)
def test_refusals(run, arguments, status, complaint):
    done = run(f"dyna {arguments}")
    assert done.status == status
    assert complaint in done.err


@pytest.mark.parametrize(
    ("arguments", "missing"),
    [
        ("hmm.dyna --sentence wade --query gaol", "gaol/0"),
        ("cky.dyna -g g", "end/1, word/3"),
        ("cky.dyna -g g --sentence waits", None),
    ],
)
def test_a_zero_for_want_of_a_definition_is_explained(run, arguments, missing):
    status, out, err = run(f"dyna run {arguments}")
    assert (status, out.split()[-1]) == (0, "0")
    assert err.partition("no rule or fact gives ")[2].strip() == (missing or "")


def test_a_skipped_sentence_is_named_by_its_line(run):
    Path("c").write_text("wade swim\n\n\nfly\n")
    err = run("dyna train hmm.dyna -c c --parameters emit(State,_)").err
    assert "c: skipped 1 example with no value above 0 for goal: line 4" in err
