"""The sums that a chart shows, against a listing of every term."""

import itertools
import math

import pytest
from hypothesis import given

import pcfgem
from pcfgem._inference.explanation.chart import TERMS_SHOWN, Explainer

from support.brute_force import BruteForce
from support.grammars import astronomers, grammar_of, problems


def all_terms(table, chart):
    """Yield each rule over each span in each way, with its children's log inside probabilities."""
    inside, row_of = chart.values.inside, chart.values.row_of
    for rule in range(len(table)):
        children = table.rhs[table.offsets[rule] : table.offsets[rule + 1]].tolist()
        positions = range(len(chart.words) + 1)
        for bounds in itertools.combinations_with_replacement(positions, len(children) + 1):
            items = [
                (c, *span) for c, span in zip(children, itertools.pairwise(bounds), strict=True)
            ]
            if table.weights[rule] and bounds[0] < bounds[-1]:
                yield rule, list(bounds), items, [inside[row_of[c], i, j] for c, i, j in items]


def listed(table, chart):
    """Map (kind, item) to the log value of each of its terms, by rule, bounds and child."""
    found = {}
    for rule, bounds, items, logs in all_terms(table, chart):
        parent, log_weight = (table.lhs[rule], bounds[0], bounds[-1]), math.log(table.weights[rule])
        if -math.inf in logs:
            continue
        found.setdefault(("inside", parent), {})[(rule, *bounds, None)] = log_weight + sum(logs)
        for place, item in enumerate(items):
            value = (
                log_weight + chart.values.outside[parent] + sum(logs[:place] + logs[place + 1 :])
            )
            if value > -math.inf:
                found.setdefault(("outside", item), {})[(rule, *bounds, place)] = value
    return found


def check_terms(grammar, words):
    explainer = Explainer(grammar)
    chart = explainer.explain(words, 1000)
    expected = listed(explainer.table, chart)
    root = explainer.table.start, 0, len(words)
    for entry, kind in itertools.product(chart.entries, ["inside", "outside"]):
        every = expected.get((kind, entry[:3]), {})
        total = sum(map(math.exp, every.values())) + ((kind, entry[:3]) == ("outside", root))
        assert math.exp(getattr(chart.values, kind)[entry[:3]]) == pytest.approx(total, rel=1e-8)
        terms = getattr(entry, f"{kind}_terms")
        values = [term.log_value for term in terms]
        assert values == pytest.approx(sorted(every.values(), reverse=True)[: TERMS_SHOWN + 1])
        keys = [(term.rule, *term.bounds, term.place) for term in terms]
        assert len(set(keys)) == len(keys)
        assert [every[key] for key in keys] == pytest.approx(values)
    return chart


@given(problems(longest=4))
def test_terms_and_counts_of_random_grammars(problem):
    grammar, corpus = problem
    for words in corpus[-2:]:
        chart, peer = check_terms(grammar, words), BruteForce(grammar)
        assert math.exp(chart.log_probability) == pytest.approx(float(peer.probability(words)))
        assert chart.counts == pytest.approx(peer.expected_counts([words])[1])


@given(problems(longest=4, empty=True))
def test_terms_with_empty_children(problem):
    grammar, corpus = problem
    if corpus[0]:
        check_terms(grammar, corpus[0])


def test_the_best_terms_of_a_long_rule_with_many_splits():
    grammar = grammar_of("S -> S S S S S [.1]; S -> S S [.2]; S -> a [.4]; S -> b [.3]")
    chart = check_terms(grammar, list("abaabbaba"))
    assert max(len(entry.outside_terms) for entry in chart.entries) == TERMS_SHOWN + 1


def test_the_textbook_example():
    chart = Explainer(grammar := astronomers()).explain(
        ["astronomers", "saw", "stars", "with", "ears"], 99
    )
    vp = grammar.signature.nonterminal_id("VP")
    (entry,) = (entry for entry in chart.entries if entry[:3] == (vp, 1, 5))
    found = [
        (grammar.rules[t.rule].rhs, t.bounds, math.exp(t.log_value)) for t in entry.inside_terms
    ]
    assert found == [
        (("V", "NP"), [1, 2, 5], pytest.approx(0.009072)),
        (("VP", "PP"), [1, 3, 5], pytest.approx(0.006804)),
    ]
    assert [math.exp(value) for _, value in chart.trees] == pytest.approx([0.0009072, 0.0006804])


def test_the_likeliest_entries_are_the_ones_kept():
    grammar, words = pcfgem.random_grammar([["a", "b"]], 5), list("abba")
    posteriors = pcfgem.Parser(grammar).span_posteriors(words)
    chart = Explainer(grammar).explain(words, 7)
    kept = [
        (grammar.signature.name(entry.symbol), entry.start, entry.end) for entry in chart.entries
    ]
    assert set(kept) == set(sorted(posteriors, key=posteriors.get)[-7:])
    assert chart.sizes.sum() == 5 * 10
    assert len(Explainer(grammar, max_symbols=2).explain(words, 99).entries) == 2 * 10


def test_unlikely_entries_go_only_from_a_chart_that_is_too_full():
    explainer = Explainer(grammar_of("S -> A; S -> B [1e-4]; S -> C [1e-5];A -> a;B -> a;C -> a"))
    assert [len(explainer.explain(["a"], most).entries) for most in (4, 3)] == [4, 2]
