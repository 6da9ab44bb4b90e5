import itertools
import math
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pcfgem import InputError
from pcfgem.dependency import chu_liu_edmonds, eisner, log_partition, marginals

EVERY = [chu_liu_edmonds, eisner, log_partition, marginals]


def is_tree(heads, single_root):
    def reaches_root(word):
        for _ in heads:
            word = heads[word - 1] if word else 0
        return word == 0

    has_roots = list(heads).count(0) == 1 or not single_root
    return has_roots and all(map(reaches_root, range(1, len(heads) + 1)))


def is_projective(heads):
    spans = [sorted(arc) for arc in enumerate(heads, 1)]
    return not any(a < c < b < d for (a, b), (c, d) in itertools.permutations(spans, 2))


def score_of(scores, heads):
    return math.fsum(scores[head, word] for word, head in enumerate(heads, 1))


def all_trees(scores, single_root):
    every = itertools.product(range(len(scores)), repeat=len(scores) - 1)
    found = {heads: score_of(scores, heads) for heads in every if is_tree(heads, single_root)}
    return {heads: score for heads, score in found.items() if score > -math.inf}


@st.composite
def graphs(draw):
    """With ties, negative and huge scores, and missing arcs."""
    rng = random.Random(draw(st.integers(0, 2**32)))
    size, missing, scale = rng.randint(2, 6), rng.choice([0, 0.3, 0.6]), rng.choice([1, 1, 1e4])
    value = rng.choice([lambda: rng.randint(-2, 2), lambda: rng.gauss(0, 2)])
    cells = [-math.inf if rng.random() < missing else scale * value() for _ in range(size**2)]
    return np.reshape(cells, (size, size)).astype(float), rng.random() < 0.6


@pytest.mark.parametrize("decode", [chu_liu_edmonds, eisner])
@given(graph=graphs())
def test_decoders_agree_with_enumeration(decode, graph):
    scores, single_root = graph
    trees = all_trees(*graph)
    trees = {h: s for h, s in trees.items() if decode is chu_liu_edmonds or is_projective(h)}
    if not trees:
        with pytest.raises(InputError, match=r"make no .*tree"):
            decode(scores, single_root)
    else:
        found = tuple(decode(scores, single_root))
        assert trees[found] == pytest.approx(max(trees.values()), abs=1e-9)


@given(graphs())
def test_sums_agree_with_enumeration(graph):
    if not (trees := all_trees(*graph)):
        with pytest.raises(InputError, match="make no tree"):
            log_partition(*graph)
        return
    log_total, truth = np.logaddexp.reduce(list(trees.values())), np.zeros_like(graph[0])
    for heads, score in trees.items():
        truth[heads, range(1, len(truth))] += math.exp(score - log_total)
    assert log_partition(*graph) == pytest.approx(log_total, rel=1e-12, abs=1e-12)
    assert marginals(*graph) == pytest.approx(truth, abs=1e-9)


@pytest.mark.parametrize("single_root", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_larger_graphs_agree_with_networkx(seed, single_root):
    networkx = pytest.importorskip("networkx")
    scores = np.random.default_rng(seed).normal(size=(30, 30))
    graph = networkx.DiGraph()
    for head, word in itertools.permutations(range(30), 2):
        if word:
            graph.add_edge(head, word, weight=scores[head, word] - 100 * (single_root and not head))
    truth = sum(scores[arc] for arc in networkx.maximum_spanning_arborescence(graph).edges)
    heads = chu_liu_edmonds(scores, single_root)
    assert is_tree(heads, single_root)
    assert score_of(scores, heads) == pytest.approx(truth)


def test_larger_sums_agree_with_a_determinant():
    scores = np.random.default_rng(0).normal(size=(41, 41))
    weights = np.exp(scores[1:, 1:]) * (1 - np.eye(40))
    laplacian = np.diag(weights.sum(axis=0)) - weights
    laplacian[0] = np.exp(scores[0, 1:])
    assert log_partition(scores) == pytest.approx(np.linalg.slogdet(laplacian)[1])
    for scale in (1, 1000):
        assert marginals(scale * scores).sum(axis=0)[1:] == pytest.approx(np.ones(40))


@pytest.mark.parametrize(
    ("arcs", "single_root", "heads"),
    [
        ("0>1:9 0>2:10 0>3:9 1>2:20 2>1:30 2>3:30 3>2:0 1>3:3 3>1:11", True, [2, 0, 2]),
        ("0>1:10 0>2:9 1>2:1 2>1:3", True, [2, 0]),
        ("0>1:10 0>2:9 1>2:1 2>1:3", False, [0, 0]),
        ("0>1:-1 0>2:-5 1>2:-2 2>1:-1", True, [0, 1]),
    ],
)
@pytest.mark.parametrize("decode", [chu_liu_edmonds, eisner])
def test_known_trees(decode, arcs, single_root, heads):
    scores = {(int(arc[0]), int(arc[2])): float(arc[4:]) for arc in arcs.split()}
    assert decode(scores, single_root).tolist() == heads


def test_each_token_is_a_node():
    arcs = {("ROOT", "saw"): 5, ("saw", "terns"): 3, ("terns", "terns"): 1}
    assert chu_liu_edmonds(arcs, words=["terns", "saw", "terns"]).tolist() == [2, 0, 2]


@pytest.mark.parametrize("decode", [chu_liu_edmonds, eisner])
def test_all_scores_equal(decode):
    heads = decode(np.zeros((9, 9)))
    assert is_tree(heads, single_root=True)
    assert heads.tolist() == decode(np.ones((9, 9), np.float32)).tolist()


class Tensor:
    def __init__(self, array):
        self.array = array

    def __array__(self, dtype=None, copy=None):
        return self.array


@pytest.mark.parametrize("function", EVERY)
def test_any_array_will_do_and_stays_unchanged(function):
    scores = np.random.default_rng(0).integers(-50, 50, (7, 7)).astype(float)
    scores.flags.writeable = False
    spread = np.repeat(scores[::-1], 2, axis=1)[::-1, ::2]
    forms = [np.asfortranarray(scores), spread, scores.tolist(), Tensor(scores)]
    for form in forms + [scores.astype(dtype) for dtype in ("f4", "f2", ">f8", "i4")]:
        assert np.array_equal(function(form), function(scores))


@pytest.mark.parametrize("function", EVERY)
def test_a_padded_batch(function):
    batch = np.random.default_rng(0).normal(size=(3, 6, 6))
    batch[1, 3:] = np.nan
    for matrix, n, found in zip(batch, [5, 2, 0], function(batch, lengths=[5, 2, 0]), strict=True):
        alone = np.asarray(function(matrix[: n + 1, : n + 1]))
        expected = np.full(np.shape(found), -1.0 if alone.ndim == 1 else 0.0)
        expected[tuple(map(slice, alone.shape))] = alone
        assert np.array_equal(found, expected)


def test_a_chain_of_nested_cycles():
    n = 2000
    scores = np.full((n + 1, n + 1), -np.inf)
    scores[range(n), range(1, n + 1)] = 0
    scores[range(2, n + 1), range(1, n)] = 1
    assert chu_liu_edmonds(scores).tolist() == list(range(n))


@pytest.mark.parametrize("function", EVERY)
@pytest.mark.parametrize(
    ("scores", "options", "complaint"),
    [
        ({(0, 1): 1, (0, 2): 1}, {}, "tree with one root"),
        (np.array([[0, np.nan], [0, 0]], "f4"), {}, "the score of 0 > 1 is nan"),
        (np.array([[[0, np.inf], [0, 0]]]), {}, r"scores\[0\]: the score of 0 > 1 is inf"),
        (np.zeros((2, 3)), {}, r"not of shape \(2, 3\)"),
        (np.zeros((0, 0)), {}, "not of shape"),
        (np.zeros((1, 3, 3)), {"lengths": [3]}, "each from 0 to 2"),
        (np.broadcast_to(0.0, (30_000, 30_000)), {}, "the limit is 20,000"),
    ],
)
def test_refusals(function, scores, options, complaint):
    with pytest.raises(InputError, match=complaint):
        function(scores, **options)


@pytest.mark.parametrize("mask", [-1e12, -1e30, float(np.finfo("f4").min)])
@given(graph=graphs())
def test_a_finite_mask_is_as_good_as_no_arc(mask, graph):
    scores, single_root = graph
    if all_trees(*graph):
        masked = np.maximum(scores, mask)
        for function in log_partition, marginals:
            expected = function(scores, single_root)
            assert function(masked, single_root) == pytest.approx(expected, rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("function", EVERY)
def test_what_is_masked_or_unused_is_not_read(function):
    scores = np.array([[np.nan, 1, 2], [np.nan, np.nan, 1], [np.inf, 3, np.nan]])
    plain = [[0, 1, 2], [0, 0, 1], [0, 3, 0]]
    assert np.array_equal(function(scores), function(plain))
    plain[2][1] = -math.inf
    assert np.array_equal(function(np.ma.masked_equal(scores, 3)), function(plain))


@pytest.mark.parametrize("function", EVERY)
def test_arguments_that_could_be_misread(function):
    with pytest.raises(TypeError, match="given by name"):
        function(np.zeros((2, 3, 3)), [1, 2])
    with pytest.raises(InputError, match="differ in length"):
        function([[0, 1], [0]])
    with pytest.raises(InputError, match="must be a pair"):
        function({"ROOT": {"a": 1}}, words=["a"])
