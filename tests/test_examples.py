import re
import subprocess
import sys

from support.engines import ROOT


def test_brackets_help_with_the_palindromes():
    command = [sys.executable, ROOT / "examples" / "palindromes.py", "--seeds", "1"]
    printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    bracketed, raw = map(float, re.findall(r"([\d.]+)%", printed))
    assert bracketed > 90
    assert raw < 70
