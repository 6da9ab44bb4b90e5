import json
from pathlib import Path

import pytest

from pcfgem import Grammar, train


def history():
    return [json.loads(line) for line in Path("h").read_text().splitlines()]


@pytest.mark.parametrize(
    "options",
    [
        {"variational": True, "prior": 0.1},
        {"viterbi": True, "max_length": 6},
        {"batch_size": 2, "step_power": 0.9, "seed": 4},
        {"anneal": 0.2, "anneal_iterations": 2},
        {"jitter": 2, "restarts": 2, "prune": 0.01},
        {"tolerance": 1e-4},
        {"heldout": "c", "patience": 2, "max_iterations": 4},
    ],
    ids=lambda options: "-".join(options),
)
def test_each_flag_reaches_the_library(run, options):
    flags = [f"--{name.replace('_', '-')} {value}" for name, value in options.items()]
    status, out, _ = run("-g g -c c -o " + " ".join(flags).replace(" True", ""))
    assert status == 0
    assert Grammar.from_string(out) == train("g", "c", **options).grammar != train("g", "c").grammar


def test_the_history_has_what_applies(run):
    run("-g g -c c -i 1 --history h")
    (plain,) = history()
    run("-g g -c c -i 2 --history h --variational --heldout c --restarts 2")
    assert [(r["restart"], r["iteration"]) for r in history()] == [(1, 1), (1, 2), (2, 1), (2, 2)]
    extra = {"lower_bound", "heldout_log_likelihood", "heldout_skipped", "restart"}
    assert history()[0].keys() - plain.keys() == extra


def test_from_trees_to_a_grammar_over_their_tags(run):
    Path("t").write_text("(S (NP (DT the) (NN tern))\n   (VBD dived))")
    assert run("init -c t --brackets --tags --nonterminals 2 -s g").status == 0
    status, out, err = run("-g g -c t --brackets --tags -o")
    assert (status, set(Grammar.from_string(out).signature.terminals)) == (0, {"DT", "NN", "VBD"})
    assert "t: read as trees" in err


def test_resuming_rewrites_the_history(run):
    run("-g g -c c -i 2 --checkpoint k")
    _, out, err = run("-g g -c c -i 4 --checkpoint k --resume --history h -o")
    assert err.startswith("resuming after iteration 2\niteration 3")
    assert [record["iteration"] for record in history()] == [1, 2, 3, 4]
    assert out == run("-g g -c c -i 4 -o").out


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("--variational --viterbi", "do not go together"),
        ("-i 2 --tolerance 0.1", "do not go together"),
        ("--viterbi --engine recursive", "needs the chart engine"),
        ("--resume", "--resume goes with --checkpoint"),
        ("--patience 2", "goes with --heldout"),
        ("--tags", "goes with --brackets"),
        ("--anneal 0", "expected a number"),
        ("--checkpoint c", "name the same file"),
        ("--checkpoint k -s g", "name the same file"),
        ("--checkpoint -", "must be a file"),
    ],
)
def test_wrong_usage(run, flags, complaint):
    status, _, err = run(f"-g g -c c {flags}")
    assert status == 2
    assert complaint in err
