import os
import re
import subprocess
import sys

import pytest

from support.engines import ROOT

pytest.importorskip("torch")


def figures_of(example):
    command = [sys.executable, ROOT / "examples" / example, "--steps", "150"]
    one_thread = os.environ | {"OMP_NUM_THREADS": "1"}
    printed = subprocess.check_output(command, text=True, env=one_thread)
    return map(float, re.findall(r"([\d.]+) nats", printed))


def test_the_transformer_comes_near_the_truth():
    before, after = figures_of("transformer.py")
    assert 0 < after < 0.1 < 1 < before


def test_the_neural_pcfg_comes_near_the_truth():
    before, after, truth = figures_of("neural_pcfg.py")
    assert after < 1.15 * truth < before
