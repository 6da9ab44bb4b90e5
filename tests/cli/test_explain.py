import re
from pathlib import Path

import pytest

import pcfgem

from support.engines import ROOT


def text_of(page):
    return " ".join(re.sub("<[^>]*>", " ", page.partition("<body>")[2]).split())


def test_the_new_weights_are_those_of_one_iteration(run):
    assert run("explain -g g -c c -s chart.html") == (0, "", "")
    page = Path("chart.html").read_text("utf-8")
    assert page.count('class="chart card"') == 9
    rows = re.findall("<tr><td>(.*?)</td>.*<td>(.*?)</td></tr>", page.partition('id="all"')[2])
    found = {text_of(f"<body>{rule}"): float(weight) for rule, weight in rows}
    trained = pcfgem.train("g", "c", 1).grammar.rules
    expected = {f"{rule.lhs} → {' '.join(rule.rhs)}": rule.weight for rule in trained}
    assert found == pytest.approx(expected, rel=1e-5)


def test_the_library_gives_the_same_page(run):
    Path("c").write_text("\nAda waits\n")
    page = pcfgem.InsideOutsideCalculator("g", ["Ada", "waits"]).to_html()
    assert run("explain -g g -c c") == (0, page, "")
    assert "cut down" not in page


def test_sentences_with_no_tree_or_no_chart(run):
    Path("c").write_text("Ada waits Zoe\n\n" + "Ada " * 101)
    status, out, err = run("explain -g g -c c")
    assert status == 0
    assert "c:3: no chart: it has 101 words, and the limit is 100" in err
    assert "no tree for 1 sentence: line 1 (unknown 'Zoe')" in err
    assert "This sentence has no tree" in text_of(out)
    assert "Zoe not in the grammar" in text_of(out)
    assert 'aria-label="S from 0 to 2, inside 0.0139, outside 0"' in out
    assert "over the memory limit" in run("explain -g g -c c --memory-limit 1K").err


def test_whatever_is_left_out_is_named(run):
    Path("c").write_text("a b a\n" * 51)
    run("init -c c --nonterminals 8 -s dense")
    status, out, err = run("explain -g dense -c c --max-symbols 2 -k 1")
    assert (status, out.count("<svg")) == (0, 50)
    assert "only the first 50 sentences" in err
    # Five cells show two symbols. Over the whole sentence, only the start symbol is in any tree.
    for remark in "first 50 sentences", "to 11 of its 48 entries", "6 not shown", "100 largest":
        assert remark in text_of(out)


def test_too_much_work_is_refused_at_once(run):
    Path("c").write_text("a " * 100)
    run("init -c c --nonterminals 20 -s dense")
    assert "100 words under 8,020 rules would take too long" in run("explain -g dense -c c").err


@pytest.mark.parametrize("flags", ["", "--splits 1"])
def test_a_grammar_or_a_model_from_trees(run, flags):
    run(f"induce {(ROOT / 'examples/birds.trees').as_posix()!r} -s induced {flags}")
    Path("c").write_text("Zoe waits")
    score = float(run("score -g induced -c c").out)
    text = text_of(run("explain -g induced -c c").out)
    assert f"whose log is {score:.6f}" in text
    assert "Zoe read as &lt;unk" in text
    assert "Likeliest derivation: " in text


def test_probabilities_too_small_for_a_float(run):
    Path("g").write_text("S -> A A\nA -> a [1e-200]\nA -> b [1]")
    Path("c").write_text("a a")
    assert "Probability exp(-921.034037)" in text_of(run("explain -g g -c c").out)


def test_wrong_input(run):
    assert run("explain -g g -c c -s c").status == 2
    Path("c").write_text("\n")
    status, _, err = run("explain -g g -c c -s chart.html")
    assert (status, "empty" in err, Path("chart.html").exists()) == (1, True, False)
