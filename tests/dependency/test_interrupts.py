import numpy as np
import pytest

from pcfgem.dependency import chu_liu_edmonds, eisner

from support.interrupts import interrupted


@pytest.mark.parametrize(("decode", "n_words"), [(eisner, 1500), (chu_liu_edmonds, 5000)])
def test_a_decoder_can_be_interrupted(decode, n_words):
    scores = np.broadcast_to(np.arange(n_words + 1.0), (n_words + 1, n_words + 1))
    with interrupted(at_chance=4):
        decode(scores)
