"""What all commands do in the same way."""

import shutil
from pathlib import Path

import pytest

from pcfgem._cli import overview
from pcfgem._cli.overview import COMMANDS

from support.engines import ROOT


@pytest.mark.parametrize("flag", ["--help", "-h", "help"])
def test_the_help_leads_with_the_commands(run, flag):
    status, out, _ = run(flag)
    listed = [
        line.split()[0] for line in out.partition("examples:")[0].splitlines() if line[:1] == " "
    ]
    assert (status, listed, "--prior" in out) == (0, list(COMMANDS), False)
    assert run("") == (2, "", out)
    assert run(f"{flag} dep parse") == run("dep parse --help")
    assert "--prior" in run("-g g --help").out


def test_each_module_with_a_main_is_listed():
    folder = Path(overview.__file__).parent
    found = {path.stem for path in folder.glob("*.py") if "\ndef main(" in path.read_text("utf-8")}
    assert found - {"main"} == set(COMMANDS)


@pytest.mark.parametrize(
    "command",
    [
        "train -g g -c c",
        "init -c c --nonterminals 2",
        "convert -g g",
        "induce examples/birds.trees",
        "explain -g g -c c",
        "dyna train examples/dyna/earley.dyna -g g --lists -c c -i 1",
        "dyna train examples/dyna/earley.dyna -g g --lists -c c -i 1 --parameters rewrite(X,_)",
    ],
)
def test_a_result_is_saved_and_printed(run, command):
    shutil.copytree(ROOT / "examples", "examples")
    printed = run(f"{command} -o").out
    assert len(printed) > 100
    assert run(f"{command} -s - -o").out == run(f"{command} -s both -o").out == printed
    assert run(f"{command} -s saved").out == ""
    assert Path("both").read_text("utf-8") == Path("saved").read_text("utf-8") == printed


@pytest.mark.parametrize("flags", ["--splits 1", "--sentences -"])
def test_what_induce_cannot_print(run, flags):
    assert run(f"induce trees -s saved -o {flags}").status == 2


@pytest.mark.parametrize("command", ["-g g -c c", "convert -g g", "explain -g g -c c"])
def test_a_file_after_the_flag_for_printing(run, command):
    status, _, err = run(f"{command} -o result")
    assert (status, "-s FILE saves it" in err) == (2, True)
