import math
import random

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pcfgem import Corpus, expected_counts
from pcfgem._chart import chunks
from pcfgem._chart.tally import Counts, Tally

from support.grammars import dense_grammar, random_sentence


@pytest.mark.parametrize("window", [1, 7, 2**16])
def test_copies_count_as_often_as_they_occur(window, monkeypatch):
    monkeypatch.setattr(chunks, "_WINDOW", window)
    rng = random.Random(0)
    grammar = dense_grammar(rng, 2)
    kinds = [random_sentence(rng, length) for length in (1, 3, 3, 4)] + [["a", "unknown"]]
    sentences = rng.choices(kinds, k=60)
    corpus = Corpus(
        sentences,
        weights=[rng.choice([1, 1, 0.5]) for _ in sentences],
        brackets=[[(rng.randrange(2), len(sentence))] for sentence in sentences],
    )
    step, truth = (expected_counts(grammar, corpus, engine=e) for e in ("chart", "recursive"))
    assert step.log_likelihood == pytest.approx(truth.log_likelihood, rel=1e-12)
    assert_allclose(step.counts, truth.counts, rtol=1e-12)
    assert step.skipped_sentences == truth.skipped_sentences


def test_a_tally_is_the_rounded_exact_sum_in_any_grouping():
    values = np.exp(np.random.default_rng(0).normal(0, 10, 1000))
    whole = Tally(1)
    for group in np.array_split(values, 7):
        part = Tally(1)
        part.add([Counts(np.zeros(len(group), np.int64), group)])
        whole.add(part.parts())
    assert whole.total()[0] == math.fsum(values) != np.cumsum(values)[-1]
