"""The state of EM in a checkpoint.

A grammar is stored as weights for some of the initial rules. That is exact, and it is safe because
a checkpoint is opened only beside the inputs that it was made from.
"""

from dataclasses import asdict
from typing import Any

from numpy.typing import NDArray

from ..._grammar import table_of
from ..._model.rule_table import RuleTable
from ..checkpoint import Checkpoint, Saved
from ..history import Iteration
from ..skipping import SkippedSentence
from ..stopping import Stopping
from .e_step import Skipped
from .state import Run, Snapshot, State


def save_state(state: State, checkpoint: Checkpoint) -> None:
    arrays: dict[str, NDArray[Any]] = {}

    def fields_of(run: Run, name: str) -> dict[str, object]:
        for role, snapshot in [("current", run.current), ("kept", run.kept)]:
            arrays[f"{name}/{role}.places"] = snapshot.places
            arrays[f"{name}/{role}.weights"] = table_of(snapshot.grammar).weights
        if run.counts is not None:
            arrays[f"{name}/counts"] = run.counts
        return {
            "restart": run.restart,
            "current": run.current.iteration,
            "kept": run.kept.iteration,
            "skipped": _rows_of(run.skipped),
            "heldout_skipped": _rows_of(run.heldout_skipped),
            "converged": run.converged,
        }

    fields = {
        "run": fields_of(state.run, "run"),
        "runs": state.n_runs,
        "best": state.best and fields_of(state.best, "best"),
        "stopping": state.stopping and asdict(state.stopping),
    }
    checkpoint.save(fields, arrays, state.records + state.run.history)


def restore_state(saved: Saved, initial: RuleTable) -> State:
    fields = saved.fields
    # Version 1 keeps the current run's records apart.
    records = [Iteration(**record) for record in saved.records + fields["run"].get("history", [])]

    def snapshot(name: str, role: str) -> Snapshot:
        places = saved.array(f"{name}/{role}.places", "i8")
        weights = saved.array(f"{name}/{role}.weights", "f8")
        found = Snapshot.of(initial, fields[name][role], places, weights)
        if not len(found.grammar) == len(places) == len(weights):
            raise ValueError(role)
        return found

    def run(name: str) -> Run:
        own = fields[name]
        history = tuple(record for record in records if (record.restart or 1) == own["restart"])
        if len(history) != own["current"]:
            raise ValueError(name)
        return Run(
            restart=own["restart"],
            current=snapshot(name, "current"),
            kept=snapshot(name, "kept"),
            counts=saved.array(f"{name}/counts", "f8") if history else None,
            history=history,
            skipped=_skipped_from(own["skipped"]),
            heldout_skipped=_skipped_from(own["heldout_skipped"]),
            converged=own["converged"],
        )

    current = run("run")
    return State(
        current,
        fields["runs"],
        fields["best"] and run("best"),
        tuple(records[: len(records) - len(current.history)]),
        fields["stopping"] and Stopping(**fields["stopping"]),
    )


def _rows_of(skipped: Skipped) -> list[list[object]]:
    return [[index, why.line, why.reason, why.detail] for index, why in skipped.items()]


def _skipped_from(rows: list[list[Any]]) -> Skipped:
    return {index: SkippedSentence(*why) for index, *why in rows}
