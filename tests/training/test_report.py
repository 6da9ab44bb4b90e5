import base64
import hashlib
import math
from html.parser import HTMLParser
from xml.etree.ElementTree import TreeBuilder

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pcfgem import Grammar, Rule, Terminal, Tree, train
from pcfgem._training.history import Iteration, TrainingResult
from pcfgem._training.report.axes import linear_axis, logarithmic_axis
from pcfgem._training.report.page import grammar_page
from pcfgem._training.skipping import SkippedSentence

TINY = Grammar([Rule("S", ("a",))])


class StrictParser(HTMLParser):
    """Builds an element tree, and insists that the tags nest."""

    def __init__(self):
        super().__init__()
        self.builder = TreeBuilder()

    def handle_starttag(self, tag, attrs):
        self.builder.start(tag, dict(attrs))
        if tag == "meta":
            self.builder.end(tag)

    def handle_endtag(self, tag):
        assert self.builder.end(tag).tag == tag

    def handle_data(self, data):
        self.builder.data(data)


def page_of(initial=TINY, result=None, source="corpus.txt", parses=(), **outcome):
    html = grammar_page(
        initial, result or TrainingResult(grammar=initial, **outcome), source, parses
    )
    parser = StrictParser()
    parser.feed(html.encode().decode())
    return parser.builder.close()


def history_of(length, **series):
    """Each series is a function of the iteration."""
    constants = {"log_likelihood": -5.0, "rmse": 0.0, "rmse_from_initial": 0.0, "skipped": 0}
    return tuple(
        Iteration(
            iteration=i,
            rules=1,
            parsed=1,
            seconds=0.0,
            **constants | {name: value(i) for name, value in series.items()},
        )
        for i in range(1, length + 1)
    )


def section(page, name):
    return page.find(f".//section[@id='{name}']")


def text_of(element):
    return "".join(element.itertext())


def points_of(plot, kind="first"):
    points = plot.find(f"g[@class='{kind}']/polyline").get("points").split()
    return [tuple(map(float, point.split(","))) for point in points]


def values_of(plot, kind="first"):
    """Read a curve off a linear axis, as a reader would."""
    ticks = plot.findall("text[@class='y']")
    (y0, low), (y1, high) = (
        (float(tick.get("y")), float(tick.text.replace(",", ""))) for tick in (ticks[0], ticks[-1])
    )
    return [low + (y - y0) / (y1 - y0) * (high - low) for _, y in points_of(plot, kind)]


def tables_of(page):
    return {
        table.find("thead//code").text: [tuple(map(text_of, row)) for row in table.find("tbody")]
        for table in section(page, "rules").iter("table")
    }


def test_the_users_text_stays_text_and_nothing_is_loaded():
    symbols = ("<script>", "&amp;", "]]>", "</style>", '"><img', "<!--", "a\x1b")
    shown = [*symbols[:-1], r"a\x1b"]
    grammar = Grammar([Rule("<b>", symbols)])
    page = page_of(
        grammar,
        source="</title>\udc80",
        parses=[Tree("<b>", symbols)],
        history=history_of(2),
        skipped_sentences=tuple(SkippedSentence(1, "unknown token", s) for s in symbols * 2),
    )
    assert page.find("head/title").text == r"Training on </title>\udc80"
    assert tables_of(page) == {"<b>": [(" ".join(shown), "1.000", "1.000")]}
    assert [text.text for text in section(page, "parses").iter("text")] == ["<b>", *shown]
    assert {code.text for code in section(page, "skipped").iter("code")} == set(shown)
    for element in page.iter():
        assert element.tag not in ("script", "img", "link", "b")
        assert not {"src", "style"} & set(element.attrib)
        assert element.get("href", "#").startswith("#")


def test_the_policy_allows_only_the_style_sheet():
    page = page_of()
    policy = page.find("head/meta[@http-equiv='Content-Security-Policy']").get("content")
    digest = base64.b64encode(hashlib.sha256(page.find("head/style").text.encode()).digest())
    assert policy.startswith(f"default-src 'none'; style-src 'sha256-{digest.decode()}';")


def test_rules_are_matched_across_training():
    rules = [Rule("S", (word,), 0.14) for word in "abcde"]
    rules += [Rule("S", ("A",), 0.13), Rule("S", (Terminal("A"),), 0.1), Rule("S", ("f",), 0.07)]
    initial = Grammar([*rules, Rule("A", ())])
    page = page_of(initial, train(initial, [["A"], ["A"], ["A"], ["b"]], 1))
    assert tables_of(page) == {
        "S": [
            ("A", "0.100", "0.750"),
            ("b", "0.140", "0.250"),
            *((word, "0.140", "removed") for word in "acde"),
        ],
        "A": [("(empty)", "1.000", "removed")],
    }
    assert "6 of 8 rules shown. Training removed 6 rules." in text_of(page)


@pytest.mark.parametrize("length", [0, 1, 2, 1000])
@pytest.mark.parametrize(
    "series",
    [
        {},
        {"log_likelihood": lambda i: -77 + i % 2 * 1e-14},
        {"log_likelihood": lambda i: -1e7 / i, "rmse": lambda i: 0.5**i if i < 500 else 0.0},
    ],
)
def test_curves_stay_in_their_frames(length, series):
    page = page_of(history=history_of(length, **series), iteration=length)
    plots = section(page, "curves").findall(".//svg")
    assert len(plots) == (2 if length else 0)
    for plot in plots:
        _, _, width, height = map(float, plot.get("viewbox").split())
        points = points_of(plot)
        assert len(points) == length
        assert all(0 < x < width and 0 < y < height for x, y in points)


def test_curves_can_be_read_off_their_axes():
    history = history_of(
        4,
        log_likelihood=lambda i: -1200 / i,
        lower_bound=lambda i: -1500 / i,
        heldout_log_likelihood=lambda i: -math.inf if i == 1 else -i,
        skipped=lambda i: 0 if i < 3 else 2,
    )
    curves = section(page_of(history=history, iteration=2), "curves")
    likelihood, _, heldout = curves.iter("svg")
    assert values_of(likelihood) == pytest.approx([-1200, -600, -400, -300], abs=1)
    assert values_of(likelihood, "second") == pytest.approx([-1500, -750, -500, -375], abs=1)
    assert values_of(heldout) == pytest.approx([-2, -3, -4], abs=0.01)
    for plot, kind, place in [(likelihood, "change", 2), (heldout, "kept", 0)]:
        (line,) = plot.find(f"path[@class='mark {kind}']").get("d").split("M")[1:]
        assert float(line.split()[0]) == points_of(plot)[place][0]
    assert "0 to 2 at iteration 3" in text_of(curves)


@settings(max_examples=60)
@given(st.lists(st.floats(-1e15, 1e15), min_size=1), st.lists(st.floats(0, 1)))
def test_axes_hold_their_values_under_a_few_distinct_labels(likelihoods, changes):
    # An RMSE is the root of a float, so it is 0 or well above the smallest one.
    rmses = [0.5, *map(math.sqrt, changes)]
    for axis, values in [(linear_axis(likelihoods), likelihoods), (logarithmic_axis(rmses), rmses)]:
        assert all(-1e-4 <= axis.place(value) <= 1 + 1e-4 for value in values)
        assert len(set(axis.ticks.values())) == len(axis.ticks) <= 8


def test_what_is_cut_is_counted():
    grammar = Grammar(Rule(f"N{i}", ("a",)) for i in range(2_100))
    page = page_of(
        grammar,
        parses=[Tree("S", ["a" * 2_000_000]), *[Tree("S", ["a"])] * 4],
        skipped_sentences=tuple(SkippedSentence(i + 1, "no parse") for i in range(5_000)),
    )
    assert len(tables_of(page)) == 2_000
    assert len(section(page, "skipped").findall(".//li")) == 500
    assert len(section(page, "parses").findall(".//svg")) == 4
    for cut in ["100 nonterminals", "4,500 later sentences", "the tree is too"]:
        assert f"Not shown: {cut}" in text_of(page)


@pytest.mark.parametrize("name", ["cnf", "dense"])
def test_a_large_grammar_has_every_nonterminal_on_a_small_page(workloads, name):
    grammar = Grammar.load(workloads / name / "grammar.pcfg")
    page = page_of(grammar)
    assert set(tables_of(page)) == set(grammar.signature.nonterminals)
    assert len(section(page, "rules").findall("div//table")) == 12
    assert len(list(page.iter())) < 50_000
