import shlex
import shutil
from collections import namedtuple

import pytest

from pcfgem._cli.main import main

from support.engines import ROOT

Run = namedtuple("Run", "status out err")


@pytest.fixture(autouse=True)
def _in_a_folder_with_the_example(tmp_path, monkeypatch):
    shutil.copy(ROOT / "examples" / "birds.pcfg", tmp_path / "g")
    shutil.copy(ROOT / "examples" / "birds.txt", tmp_path / "c")
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capsys):
    def run_command(arguments):
        try:
            status = main(shlex.split(arguments))
        except SystemExit as stop:
            status = stop.code
        return Run(status, *capsys.readouterr())

    return run_command
