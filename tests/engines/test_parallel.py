import gc
import itertools
import random
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given, settings
from threadpoolctl import threadpool_info

from pcfgem import PcfgemError, expected_counts
from pcfgem._engines.parallel import Threads
from pcfgem._util.blas import serial_blas

from support.grammars import astronomers, dense_grammar, problems, random_sentence

pytestmark = pytest.mark.usefixtures("small_chunks")

POOL_MODULES = "threading", "concurrent", "weakref", "_weakrefset"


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


def test_the_first_caller_may_leave_first():
    def blas_threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    before = blas_threads()
    with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        blocks = {first: serial_blas(), second: serial_blas()}
        for pool, block in blocks.items():
            pool.submit(block.__enter__).result()
        for pool, block in blocks.items():
            assert min(pool.submit(blas_threads).result(), default=1) == 1  # SciPy has its own.
            pool.submit(block.__exit__, None, None, None).result()
    assert blas_threads() == before


@pytest.mark.skipif(threading.current_thread() is not threading.main_thread(), reason="no signals")
def test_ctrl_c_at_any_line_of_the_thread_pool_arrives():
    def interrupt_at(moment):
        lines = itertools.count()

        def trace(frame, event, _):
            is_pool = frame.f_globals.get("__name__", "").startswith(POOL_MODULES)
            if is_pool and event == "line" and next(lines) == moment:
                sent.append(moment)
                signal.raise_signal(signal.SIGINT)
            return trace

        sys.settrace(trace)
        try:
            Threads(2).map(lambda task, _: task, range(3), int)
        except KeyboardInterrupt:
            arrived.append(moment)
        finally:
            sys.settrace(None)

    sent, arrived = [], []
    gc.collect()  # Other tests' threads would run their finalisers at any moment.
    old = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        for moment in range(400):
            interrupt_at(moment)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, old)
    assert len(sent) > 100
    assert arrived == sent


def test_an_instruction_set_that_is_not_there(monkeypatch):
    monkeypatch.setenv("PCFGEM_SIMD", "mmx")
    with pytest.raises(PcfgemError, match=r"'mmx', but this processor runs .*baseline"):
        expected_counts(astronomers(), [["stars", "saw", "ears"]])
