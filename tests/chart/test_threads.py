import random
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given, settings
from threadpoolctl import threadpool_info

from pcfgem import PcfgemError, expected_counts

from support.grammars import astronomers, dense_grammar, problems, random_sentence


def outcome(grammar, corpus, threads):
    step = expected_counts(grammar, corpus, threads=threads)
    return step.log_likelihood, step.counts.tobytes()


@settings(max_examples=20)
@given(problems(longest=25, most_symbols=6, most_rules=20))
def test_the_thread_count_changes_no_bit(problem):
    grammar, corpus = problem
    assert len({outcome(grammar, corpus * 100, threads) for threads in (1, 2, 3, 8)}) == 1


def test_the_thread_count_changes_no_bit_with_blas():
    rng = random.Random(0)
    grammar = dense_grammar(rng, 20, n_unary=5)
    corpus = [random_sentence(rng, rng.randint(1, 20)) for _ in range(150)]
    assert len({outcome(grammar, corpus, threads) for threads in (1, 2, 3, 8)}) == 1


def test_callers_may_have_threads_of_their_own():
    rng = random.Random(0)
    grammar = dense_grammar(rng, 20)
    corpus = [random_sentence(rng, 12) for _ in range(40)]
    blas_before = threadpool_info()
    with ThreadPoolExecutor(4) as pool:
        outcomes = set(pool.map(lambda _: outcome(grammar, corpus, 2), range(12)))
    assert outcomes == {outcome(grammar, corpus, 1)}
    assert threadpool_info() == blas_before


def test_an_instruction_set_that_is_not_there(monkeypatch):
    monkeypatch.setenv("PCFGEM_SIMD", "mmx")
    with pytest.raises(PcfgemError, match=r"'mmx', but this processor runs .*baseline"):
        expected_counts(astronomers(), [["stars", "saw", "ears"]])
