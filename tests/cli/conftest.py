import shutil

import pytest

from support.engines import ROOT


@pytest.fixture(autouse=True)
def _in_a_folder_with_the_example(tmp_path, monkeypatch):
    shutil.copy(ROOT / "examples" / "birds.pcfg", tmp_path / "g")
    shutil.copy(ROOT / "examples" / "birds.txt", tmp_path / "c")
    monkeypatch.chdir(tmp_path)
