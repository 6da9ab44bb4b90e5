"""The history, stopping, checkpoints and the report serve a trainer that is not EM."""

import math

import numpy as np
import pytest

from pcfgem import Iteration
from pcfgem._training.checkpoint import Checkpoint
from pcfgem._training.history import History
from pcfgem._training.report.page import page
from pcfgem._training.stopping import Stopping

HEADS, TAILS = 3, 1


def fit_a_coin(path, max_iterations):
    """Find the logit of heads by gradient ascent."""

    def restore(saved):
        records = tuple(Iteration(**fields) for fields in saved.records)
        return saved.array("logit", "f8"), History(records, saved.fields["best"])

    checkpoint = Checkpoint(path, {"flips": [HEADS, TAILS]})
    logit, history = checkpoint.open(True, restore) or (np.zeros(1), History())
    stopping = Stopping(
        iterations=None,
        threshold=1e-9,
        tolerance=None,
        patience=None,
        max_iterations=max_iterations,
    )
    while (final := stopping.verdict(history)) is None:
        p = 1 / (1 + math.exp(-logit[0]))
        logit = logit + (change := HEADS - p * (HEADS + TAILS))
        record = Iteration(
            iteration=len(history) + 1,
            log_likelihood=HEADS * math.log(p) + TAILS * math.log(1 - p),
            rmse=abs(change),
            rmse_from_initial=abs(logit[0]),
            rules=2,
            parsed=HEADS + TAILS,
            skipped=0,
            seconds=0,
        )
        history = history.after(record)
        checkpoint.save({"best": history.best}, {"logit": logit}, history.records)
    return logit[0], final


def test_gradient_ascent_stops_resumes_and_is_reported(tmp_path):
    logit, history = fit_a_coin(tmp_path / "whole", 100)
    assert history.converged
    assert logit == pytest.approx(math.log(HEADS / TAILS))
    assert not fit_a_coin(tmp_path / "broken", 3)[1].converged
    assert fit_a_coin(tmp_path / "broken", 100) == (logit, history)
    html = page("flips", history, [], [("coin", "The coin", "<p>It is bent.</p>")])
    assert f"Converged after {len(history)} iterations" in html
    assert "It is bent." in html
