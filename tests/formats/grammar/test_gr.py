import math

import pytest

from pcfgem import Grammar, InputError, Parser

TEXT = "# Birds\n\n1\tROOT\tNP VP\n3\tNP\tgulls # common\n1\tNP\tterns\n1\tVP\tcry\n"


@pytest.mark.parametrize("text", [TEXT, TEXT.replace("\t", "  "), TEXT + "1\tN\t42\n"])
def test_counts_become_weights_without_a_warning(caplog, text):
    assert Parser(Grammar.from_string(text)).score(["gulls", "cry"]) == pytest.approx(
        math.log(0.75)
    )
    assert "normalised" not in caplog.text


@pytest.mark.parametrize(
    ("text", "start"),
    [
        ("1 S a", "S"),
        ("1 NP a\n1 ROOT NP", "ROOT"),
        ("1 NP a\n1 START NP\n1 START START NP", "START"),
        ("1 Word ROOT s\n1 ROOT tern", "Word"),
    ],
)
def test_the_start_symbol(text, start):
    assert Grammar.from_string(text).start == start


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("NP gulls", "'NP' is not a number"),
        ("3", "no parent"),
        ("-3 S b", "negative"),
        ("1/0 S b", "divides by zero"),
        ("1 S --> b", "an arrow"),
    ],
)
def test_malformed_rules(line, cause):
    with pytest.raises(InputError, match=f"^<string>:2: .*{cause}"):
        Grammar.from_string(f"1 S a\n{line}\n1 S c")


def test_rules_that_seem_to_lack_their_lexicon_get_a_warning(caplog):
    Grammar.from_string("1 S DT NN .")
    assert "name it with --lexicon" in caplog.text
