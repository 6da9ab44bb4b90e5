import json
import shutil
from pathlib import Path

import pytest

from support.engines import ROOT

SENTENCE = """\
# text = Ada's heron
1-2\tAda's\t_\t_\t_\t_\t_\t_\t_\t_
1\tAda\tada\tPROPN\tNNP\tA=B\t{}\t2:x\tSpaceAfter=No
2\twatches\twatch\tVERB\tVBZ\t_\t{}\t_\t_
2.1\tit\t_\t_\t_\t_\t_\t_\t2:y\t_
3\tthe\tthe\tDET\tDT\t_\t{}\t_\t_
4\theron\theron\tNOUN\tNN\t_\t{}\t_\t_

"""
PARSED = SENTENCE.format("2\tnsubj", "0\troot", "4\tdet", "2\tobj")


@pytest.fixture(autouse=True)
def _with_a_model(_in_a_folder_with_the_example, run):
    shutil.copy(ROOT / "examples" / "birds.conllu", "trees")
    assert run("dep train trees -m m").status == 0


@pytest.mark.parametrize("old", ["_\t_", "x\twrong"])
def test_only_head_and_deprel_change(run, old):
    Path("in").write_text(SENTENCE.format(*[old] * 4) + "# the end\n")
    assert run("dep parse -m m in") == (0, PARSED + "# the end\n\n", "")


def test_plain_and_tagged_text(run):
    run("tagger train trees -m xpos")
    run("tagger train trees -m upos --tags upos")
    gold = run("dep parse -m m trees").out
    assert run("dep parse -m m --tagger xpos --tagger upos c").out == gold
    Path("tagged").write_text(run("tagger tag -m xpos c").out)
    assert run("dep parse -m m tagged").out == run("dep parse -m m --tagger xpos c").out
    assert "c:1: 'the' has no tag; give a tagger" in run("dep parse -m m c").err
    assert run("dep parse -m m --tagger xpos --tagger xpos c").status == 2


def test_eval_of_a_model_and_of_a_file(run):
    Path("gold").write_text(SENTENCE.format("2\tnsubj:x", "0\troot", "2\tdet", "2\tiobj"))
    Path("found").write_text(PARSED)
    expected = {"uas": 0.75, "las": 0.5, "words": 4, "sentences": 1}
    for arguments in "-m m gold", "gold found":
        assert json.loads(run(f"dep eval {arguments} --json").out) == expected
    assert run("dep eval gold").status == 2


@pytest.mark.parametrize(
    ("command", "text", "complaint"),
    [
        ("train in -m new", PARSED.replace("4\tdet", "9\tdet"), "in:6: the head 9 is not"),
        ("train in -m new", PARSED.replace("4\tdet", "?\tdet"), "in:6: the head '?' is no"),
        ("train in -m new", PARSED.replace("0\troot", "4\troot"), "in:4: the heads of 'watches'"),
        ("train in -m new", "(S (N gulls))", "in:1: CoNLL-U is needed, but there is a bracketed"),
        ("train in -m new", "", "in:1: the corpus is empty"),
        ("eval gold in", PARSED.replace("\tthe\t", "\ta\t"), "in:6: 'a' is 'the' in the gold"),
        ("parse -m m in", PARSED.replace("DET\tDT", "_\t_"), "in:6: 'the' has no tag"),
        ("parse -m m in", PARSED.split("\n", 3)[3], "in:1: expected the word number 1"),
        ("eval gold in", PARSED * 2, "in:11: the gold text ends before this word"),
    ],
)
def test_errors_name_the_line(run, command, text, complaint):
    Path("gold").write_text(PARSED)
    Path("in").write_text(text)
    status, out, err = run(f"dep {command}")
    assert (status, out, Path("new").exists()) == (1, "", False)
    assert complaint in err


def test_each_image_has_a_line(run):
    lines = run("dep parse -m m trees --draw svg").out.splitlines()
    assert [line[:4] + line[-6:] for line in lines] == ["<svg</svg>"] * 9


def test_a_tag_of_both_columns_does_not_choose_the_column(run):
    Path("in").write_text("*/SYM\nthe/DT heron/NN waits/VBZ\n")
    assert "\theron\t_\t_\tNN\t" in run("dep parse -m m in").out
