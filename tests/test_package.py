import subprocess
import sys

import pytest

import pcfgem

from support.engines import ROOT


def test_every_public_name_is_there_and_in_the_manual():
    manual = (ROOT / "docs" / "library.md").read_text(encoding="utf-8")
    for name in pcfgem.__all__:
        assert getattr(pcfgem, name).__name__ == name
        assert f"`{name}" in manual


def test_the_command_line_starts_without_numpy():
    script = "import sys, pcfgem._cli.main; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"


@pytest.mark.parametrize("part", ["dependency", "dyna", "tagging"])
def test_every_name_of_a_part_is_in_its_manual(part):
    manual = (ROOT / "docs" / f"{part}.md").read_text("utf-8")
    assert [name for name in getattr(pcfgem, part).__all__ if f"`{name}" not in manual] == []
