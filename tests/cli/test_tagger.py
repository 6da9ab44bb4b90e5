import json
import shutil
from pathlib import Path

import pytest

from support.engines import ROOT

CONLLU = (
    "# sent_id = 1\n"
    "1-2\ttheheron\t_\t_\t_\t_\t_\t_\t_\t_\n"
    "1\tthe\tthe\tDET\t{}\t_\t2\tdet\t2:det\t_\n"
    "2\theron\theron\tNOUN\t{}\t_\t0\troot\t0:root\tSpaceAfter=No\n"
    "2.1\tis\tbe\tAUX\t_\t_\t_\t_\t2:cop\t_\n\n"
)


@pytest.fixture(autouse=True)
def _with_a_model(_in_a_folder_with_the_example, run):
    shutil.copy(ROOT / "examples" / "birds.trees", "t")
    status, _, err = run("tagger train t -m m --dev t")
    assert status == 0
    assert err.endswith("100.00% on dev\n")


def test_conllu_keeps_all_but_the_trained_column(run):
    Path("u").write_text(CONLLU.format("_", "?") * 2)
    assert run("tagger tag -m m u").out == CONLLU.format("DT", "NN") * 2
    run("tagger train u -m upos --tags upos")
    Path("u").write_text(CONLLU.format("a", "b").replace("DET", "_"))
    assert run("tagger tag -m upos u").out == CONLLU.format("a", "b")


def test_plain_text(run):
    Path("c").write_text("the heron\n\nthe and/or")
    assert run("tagger tag -m m c").out == "the/DT heron/NN\n\nthe/DT and\\/or/NN\n"
    assert run("tagger tag -m m c --tags-only").out == "DT NN\n\nDT NN\n"
    assert run("tagger tag -m m c --to conllu").out.startswith(
        "# sent_id = 1\n# text = the heron\n1\tthe\t_\t_\tDT\t_\t_\t_\t_\t_\n2\theron\t"
    )


@pytest.mark.parametrize("format", ["tagged", "conllu"])
def test_what_it_writes_it_reads(run, format):
    Path("out").write_text(run(f"tagger tag -m m c --to {format}").out)
    assert run("tagger stats out").out == run("tagger stats t").out
    assert json.loads(run("tagger eval -m m out --json").out)["accuracy"] == 1


def test_tags_reach_a_grammar_over_tags(run):
    run("induce t --tags --cnf --plain -s g")
    Path("tags").write_text(run("tagger tag -m m c --tags-only").out)
    status, _, err = run("-g g -c tags -o")
    assert (status, "skipped" in err) == (0, False)


@pytest.mark.parametrize(
    ("arguments", "status", "complaint"),
    [
        ("train c -m new", 1, "c:1: the token 'the' is not of the form word/TAG"),
        ("train t -m t", 2, "name the same file"),
        ("train - --dev - -m new", 2, "FILES and --dev cannot both be standard input"),
        ("tag -m t c", 1, "t: this is not a pcfgem tagger model"),
        ("tag -m nowhere c", 1, "nowhere: cannot be read"),
    ],
)
def test_refusals(run, arguments, status, complaint):
    done = run(f"tagger {arguments}")
    assert done.status == status
    assert complaint in done.err


def test_conllu_keeps_its_spelling(run):
    text = CONLLU.format("DT", "NN").replace("sent_id = 1", "text = he\u0301ron a\u200bb")
    Path("u").write_text(text, "utf-8")
    assert run("tagger tag -m m u").out == text


@pytest.mark.parametrize(
    "text", ["12/05/2001 10/11/2002", "1.5 million _ a b c d e f g", "( AP ) Lol :))", "# 1 tern"]
)
def test_plain_text_that_looks_like_more(run, text):
    Path("c").write_text(text)
    assert len(run("tagger tag -m m c --tags-only").out.split()) == len(text.split())
    assert run("tagger tag -m m c").out.startswith(text.split()[0].replace("/", "\\/") + "/")


def test_a_corpus_in_a_folder_is_not_overwritten(run):
    Path("folder").mkdir()
    shutil.copy("t", "folder/a.mrg")
    assert "name the same file" in run("tagger train folder -m folder/a.mrg").err
    assert "would replace the corpus" in run("tagger train -m folder/a.mrg t").err


@pytest.mark.parametrize("separator", "/_")
def test_tagged_text_is_told_by_the_models_tags(run, separator):
    Path("c").write_text("the/DT heron/NN".replace("/", separator))
    done = run("tagger tag -m m c")
    assert (done.out, done.err) == ("the/DT heron/NN\n", "")
    Path("c").write_text("the/DET heron/NOUN".replace("/", separator))
    assert "c:1: this looks tagged" in run("tagger tag -m m c").err
    assert not run("tagger tag -m m c --format text").err


def test_eval_of_two_files_in_any_formats(run):
    Path("gold").write_text(CONLLU.format("DT", "NN"))
    Path("found").write_text("the/DT heron/NOUN\n")
    expected = "all words:      50.00% of 2 tokens\n\ncommonest confusions:\n      1  {}\n"
    assert run("tagger eval gold found") == (0, expected.format("NN as NOUN"), "")
    assert run("tagger eval gold found --tags upos").out == expected.format("DET as DT")
    for wrong in "gold", "- -", "-m m gold --tags upos":
        assert run(f"tagger eval {wrong}").status == 2


def test_eval_of_the_column_that_was_only_copied_warns(run):
    Path("gold").write_text(CONLLU.format("DT", "NN"))
    Path("found").write_text(CONLLU.format("DT", "NN").replace("NOUN", "VERB"))
    assert "--tags upos scores that" in run("tagger eval gold found").err
    assert run("tagger eval gold gold").err == ""
    Path("found").write_text("1\ttheheron\t_\tX\tNN" + "\t_" * 5)
    assert "--tags" not in run("tagger eval gold found").err
