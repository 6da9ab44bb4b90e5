"""score, parse, sample, check and induce."""

import csv
import io
import json
import math
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from pcfgem import Grammar, Parser, Tree, check
from pcfgem._cli.overview import COMMANDS

from support.engines import ROOT


@pytest.mark.parametrize(
    ("command", "nothing"),
    [("score", "-inf"), ("parse", "()"), ("parse -k 3", "()"), ("parse --decode mbr", "()")],
)
def test_output_lines_stay_aligned(run, command, nothing):
    Path("c").write_text("Ada waits\n\nAda sings\n  \nBen watches Ada with a camera\nwaits Ada")
    status, out, err = run(f"{command} -g g -c c")
    assert status == 0
    assert [line == nothing for line in out.splitlines()] == [0, 1, 1, 1, 0, 1]
    assert "c: no tree for 2 sentences: line 3 (unknown 'sings'), line 6\n" in err


def test_scores_are_in_full_precision(run):
    Path("g").write_text("S -> a S [.3]\nS -> a [.7]")
    Path("c").write_text("a a a\nb\na")
    _, out, err = run("score -g g -c c")
    assert [*map(float, out.split())] == list(Parser("g").score_all([["a"] * 3, ["b"], ["a"]]))
    assert f"perplexity {(0.3 * 0.3 * 0.7 * 0.7) ** -0.25:.6g} a token" in err
    assert "leaving out 1 with no tree" in err


def test_the_surprisal_table(run):
    Path("g").write_text('S\nS -> " S [.25]\nS -> # [.75]')
    Path("c").write_text('" #\n\nx #')
    rows = list(csv.reader(io.StringIO(run("score -g g -c c --surprisal").out), delimiter="\t"))
    assert rows[0] == ["line", "position", "word", "surprisal"]
    assert ["".join(row[:3]) for row in rows[1:]] == [
        '11"',
        "12#",
        "13</s>",
        "31x",
        "32#",
        "33</s>",
    ]
    values = [math.log(4), math.log(4 / 3), 0, math.inf, math.nan, math.nan]
    assert [float(row[3]) for row in rows[1:]] == pytest.approx(values, nan_ok=True)


def test_several_trees_with_their_scores(run):
    Path("c").write_text("Ben watches Ada with a camera")
    fields = run("parse -g g -c c -k 5 --scores").out.rstrip("\n").split("\t")
    found = [
        (Tree.from_string(t), float(s)) for s, t in zip(fields[::2], fields[1::2], strict=True)
    ]
    assert found == list(Parser("g").best_trees(Path("c").read_text().split()))
    assert len(found) == 2


def test_drawings(run):
    assert "─" in run("parse -g g -c c --draw").out
    images = run("parse -g g -c c --draw svg").out.splitlines()
    assert [ElementTree.fromstring(image).tag[-3:] for image in images] == ["svg"] * 9


@pytest.mark.parametrize("command", ["score", "parse"])
def test_each_line_is_answered_before_the_next_comes(command):
    arguments = [sys.executable, "-m", "pcfgem", command, "-g", "g", "-c", "-"]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(arguments, text=True, **pipes) as process:
        answers = []
        for line in ["Ada waits", "", "Ben waits"]:
            print(line, file=process.stdin, flush=True)
            answers.append(process.stdout.readline())
        process.communicate()
    assert [len(answer) > 5 for answer in answers] == [True, False, True]


def test_a_grammar_that_loses_mass(run):
    Path("g").write_text("S -> S S [.9]\nS -> a [.1]")
    assert json.loads(run("check -g g --json").out)["total_mass"] == pytest.approx(1 / 9)
    status, out, err = run("sample -g g -n 7 --seed 2")
    assert (status, len(out.splitlines())) == (0, 7)
    assert "infinite trees, and are rejected" in err


def test_json_has_no_infinity(run):
    Path("g").write_text("S -> S S\nS -> a")
    Path("c").write_text("a b")
    found = json.loads(run("check -g g -c c --json").out, parse_constant=pytest.fail)
    assert (found["expected_length"], found["unknown_words"]) == (None, {"b": 1})


def test_from_trees_to_training_in_two_commands(run):
    shutil.copy(ROOT / "examples" / "birds.trees", "t")
    assert run("induce t t --tags --cnf --plain -s g --sentences c").status == 0
    assert Path("c").read_text().startswith("DT NN VBZ\nDT NN VBZ IN DT NN\n")
    found = check(Grammar.load("g"), "c")
    assert (found.cnf, found.parsed) == (True, 18)
    assert run("-g g -c c -o").status == 0


def test_the_report(run):
    Path("g").write_text("S -> <script> [.5]\nS -> b [.5]")
    Path("c").write_text("<script>\nunheard")
    assert run("-g g -c c --report r.html").status == 0
    page = Path("r.html").read_text("utf-8")
    assert "<script>" not in page
    assert all(part in page for part in ["&lt;script&gt;", "unheard", "<svg"])


@pytest.mark.parametrize(
    ("arguments", "status", "complaint"),
    [
        ("parse -g g -c c --decode mbr -k 2", 2, "gives one tree"),
        ("score -g - -c -", 2, "both be standard input"),
        ("score -g g -c missing", 1, "missing: cannot be read"),
        ("induce c", 1, "c:1: there is no tree in this file"),
        ("induce g c -s c", 2, "--save and TREES name the same file"),
        ("-g g -c c --report nowhere/r.html", 1, "cannot be written"),
    ],
)
def test_refusals(run, arguments, status, complaint):
    done = run(arguments)
    assert (done.status, done.out) == (status, "")
    assert complaint in done.err


@pytest.mark.parametrize(
    "command",
    [
        *COMMANDS,
        *(f"tagger {name}" for name in ("train", "tag", "eval", "stats")),
        *(f"dep {name}" for name in ("train", "parse", "eval")),
        *(f"dyna {name}" for name in ("run", "train")),
    ],
)
def test_each_help_has_an_example(run, command):
    status, out, _ = run(f"{command} --help")
    assert status == 0
    assert f"pcfgem {command}".removesuffix(" train") in out.partition("example:")[2]


@pytest.mark.parametrize("command", ["init --nonterminals 1", "score -g g"])
@pytest.mark.parametrize(
    ("name", "hint"), [("trees", "--brackets"), ("conllu", "CoNLL-U"), ("txt", None)]
)
def test_an_annotated_corpus_that_is_read_as_text(run, command, name, hint):
    Path("c").write_text("\n" + (ROOT / "examples" / f"birds.{name}").read_text())
    warning = run(f"{command} -c c").err.partition("c:2: this is read as text")[2]
    assert hint in warning if hint else not warning


def test_a_mistyped_command(run):
    status, _, err = run("prase -g g -c c")
    assert status == 2
    assert "'prase' is no command; they are train, learn, induce, init, parse," in err
