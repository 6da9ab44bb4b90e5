"""Each example program against an answer that is found in another way."""

import itertools
import math
import random

import numpy as np
import pytest
from hypothesis import given, settings

from pcfgem import Parser, expected_counts
from pcfgem.dyna import Chart, Program, Term, grammar_facts, lattice_facts, sentence_facts

from support.engines import ROOT
from support.grammars import astronomers, dense_grammar, problems


def chart_of(*names, **options):
    return Chart(Program.load(*(ROOT / "examples/dyna" / f"{n}.dyna" for n in names)), **options)


def replace_facts(chart, functors, facts):
    chart.update({term: False for term in chart.facts if term.functor in functors})
    chart.update(facts)


@pytest.mark.parametrize(
    ("semiring", "value"),
    [
        ("real", 0.0015876),
        ("viterbi", 0.0009072),
        ("boolean", True),
        ("log", math.log(0.0015876)),
        ("minplus", -math.log(0.0009072)),
    ],
)
def test_cky(semiring, value):
    chart = chart_of("cky", semiring=semiring)
    sentence = sentence_facts(["astronomers", "saw", "stars", "with", "ears"])
    chart.update(grammar_facts(astronomers()) | sentence, as_weights=True)
    assert chart["goal"] == pytest.approx(value)


@pytest.mark.parametrize("empty", [False, True])
def test_earley_with_left_recursion_and_cycles(empty):
    @settings(max_examples=25)
    @given(problems(longest=5, empty=empty))
    def check(problem):
        grammar, words = problem[0], problem[1][0]
        if words:
            chart, facts = chart_of("earley"), grammar_facts(grammar, lists=True)
            chart.update(facts | sentence_facts(words))
            step, slopes = expected_counts(grammar, [words]), chart.gradient()
            assert chart.log_value("goal") == pytest.approx(step.log_likelihood, abs=1e-10)
            counts = [
                weight * slopes.get(fact, 0) / chart["goal"] for fact, weight in facts.items()
            ]
            assert counts == pytest.approx(step.counts, rel=1e-9, abs=1e-12)

    check()


def test_lattices():
    assert chart_of("cky", "lattice")["goal"] == pytest.approx((0.3 + 0.12) * (0.36 + 0.06))
    rng, chart = random.Random(0), chart_of("cky")
    grammar = dense_grammar(rng, 3)
    arcs = [(i, j, w, rng.random()) for i, j in itertools.combinations(range(4), 2) for w in "ab"]
    chart.update(grammar_facts(grammar) | lattice_facts(arcs, [3]))
    paths = [
        path
        for length in (1, 2, 3)
        for path in itertools.product(arcs, repeat=length)
        if [0, *(arc[1] for arc in path)] == [*(arc[0] for arc in path), 3]
    ]
    scores = Parser(grammar).score_all([arc[2] for arc in path] for path in paths)
    weights = [math.prod(arc[3] for arc in path) for path in paths]
    assert chart["goal"] == pytest.approx(np.exp(list(scores)) @ weights)


@pytest.mark.parametrize(("semiring", "combine"), [("real", sum), ("viterbi", max)])
def test_the_hidden_markov_model(semiring, combine):
    chart, words = chart_of("hmm", semiring=semiring), ["wade", "swim", "swim", "wade"]
    chart.update(sentence_facts(words))
    paths = [
        0.5
        * math.prod(chart[f"move({a},{b})"] for a, b in itertools.pairwise(states))
        * math.prod(chart[f'emit({s},"{w}")'] for s, w in zip(states, words, strict=True))
        for states in itertools.product(["ebb", "flood"], repeat=4)
    ]
    assert chart["goal"] == pytest.approx(combine(paths))


def test_edit_distance():
    nltk, rng, chart = pytest.importorskip("nltk"), random.Random(0), chart_of("edit_distance")
    assert chart["goal"] == 2
    for _ in range(20):
        a, b = (rng.choices("abc", k=rng.randint(0, 8)) for _ in range(2))
        facts = [Term("lengths", len(a), len(b))]
        facts += [Term(f, x, i) for f, s in [("source", a), ("target", b)] for i, x in enumerate(s)]
        replace_facts(chart, {"source", "target", "lengths"}, dict.fromkeys(facts, 0))
        assert chart["goal"] == nltk.edit_distance(a, b)


def test_shortest_paths():
    graphs, chart = pytest.importorskip("scipy.sparse.csgraph"), chart_of("shortest_paths")
    assert chart["goal"] == 9
    random = np.random.default_rng(0)
    lengths = random.random((60, 60)) * (random.random((60, 60)) < 0.08)
    flights = {
        Term("flight", *pair): lengths[tuple(pair)] for pair in np.argwhere(lengths).tolist()
    }
    replace_facts(chart, {"flight", "distance"}, flights | {Term("distance", 0): 0})
    found = [chart[Term("distance", i)] for i in range(60)]
    assert found == pytest.approx(graphs.dijkstra(lengths, indices=0))


def test_the_inversion_transduction_grammar():
    chart = chart_of("itg")
    assert chart["goal"] == pytest.approx(0.3 * 0.2 * 0.2 * 0.1 * 0.2)
    # Of the orders of four words, Wu's grammars can produce all but two.
    missing = []
    for order in itertools.permutations(range(4)):
        facts = [Term("lengths", 4, 4)]
        for i, word in enumerate(order):
            facts += [Term("source", i, i), Term("target", word, i), Term("translate", i, i)]
        replace_facts(chart, {"source", "target", "lengths"}, dict.fromkeys(facts, 1))
        missing += [order] * ("goal" not in chart)
    assert missing == [(1, 3, 0, 2), (2, 0, 3, 1)]


def test_composed_transducers():
    arcs = np.array([[0.5 * 0.5, 0.25 * 0.4], [0.5 * 0.5, 0]])
    reach = np.linalg.inv(np.eye(2) - arcs)
    stops = np.array([0.025, 0.05])
    chart = chart_of("transducers")
    assert chart["goal"] == pytest.approx(reach[0] @ stops)
    slope = reach[0, 0] * 0.25 * (reach[1] @ stops)
    assert chart.gradient()[Term.parse("second(0,0,y,w)")] == pytest.approx(slope)
