"""A training state on disk: a zip file of JSON and raw little-endian arrays.

A grammar is stored as weights for some of the initial rules. That is exact, and it is safe because
a checkpoint is opened only beside the inputs that it was made from.
"""

import hashlib
import io
import json
import os
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, astuple
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._corpus import Corpus
from .._errors import InputError, locate
from .._formats.reading import StrPath
from .._formats.writing import check_writable, write_bytes
from .._log import logger, verbose
from .._rule_table import RuleTable
from .._sentences import Sentences
from .expectation import Skipped
from .history import Iteration
from .reporting import name_of
from .skipping import SkippedSentence
from .state import Run, Snapshot, State
from .stopping import Stopping

_FORMAT = "pcfgem checkpoint"
_VERSION = 1
_HEADER = "checkpoint.json"
_DAMAGE = (zipfile.BadZipFile, EOFError, LookupError, RuntimeError, TypeError, ValueError)


def _grammar_digest(table: RuleTable) -> str:
    names = [
        table.start,
        table.signature.nonterminals,
        table.signature.terminals,
        *sorted(table.conventions),
    ]
    own = np.nan_to_num(table.pseudocounts, nan=-1)
    arrays = table.lhs, table.offsets, table.rhs, table.weights, own
    return _digest(names, [array.size for array in arrays], arrays)


def _corpus_digest(corpus: Corpus) -> str:
    text = corpus._sentences
    sizes = [len(text.tokens), len(text.offsets), len(text), 2 * len(text.tokens)]
    return _digest(corpus._words, sizes, _pieces_of(text))


def _pieces_of(text: Sentences) -> Iterator[NDArray[Any]]:
    """Yield its arrays in the types that saved digests are of, and never a copy of a whole one."""
    yield from (window.tokens.astype(np.int32) for _, window in text.windows())
    yield np.zeros(1, np.int64)
    yield from (window.offsets[1:] + text.offsets[begin] for begin, window in text.windows())
    yield from (window.weights for _, window in text.windows())
    for row in range(2):
        yield from (window.widest_spans()[row] for _, window in text.windows())


def _digest(names: object, sizes: list[int], arrays: Iterable[NDArray[Any]]) -> str:
    digest = hashlib.sha256(json.dumps([names, sizes]).encode())
    for array in arrays:
        digest.update(_bytes_of(array))
    return digest.hexdigest()


def _bytes_of(array: NDArray[Any]) -> bytes:
    return array.astype(array.dtype.newbyteorder("<"), copy=False).tobytes()


class Checkpoint:
    """The checkpoint of one training task, whose settings are values that JSON can hold."""

    def __init__(
        self,
        path: StrPath,
        initial: RuleTable,
        corpus: Corpus,
        heldout: Corpus | None,
        settings: Mapping[str, object],
    ) -> None:
        self._path = os.fspath(path)
        if self._path == "-":
            raise ValueError("a checkpoint must be a file")
        self._initial = initial
        self._inputs = {
            "grammar": _grammar_digest(initial),
            "corpus": _corpus_digest(corpus),
            "heldout": None if heldout is None else _corpus_digest(heldout),
            **settings,
        }

    def open(self, resume: bool) -> State | None:
        """Make sure that it can be written, and return the state to go on from, if any."""
        check_writable(self._path)
        if not os.path.exists(self._path):
            if resume:
                logger.warning(locate("there is no checkpoint yet; starting afresh", self._path))
            return None
        if not resume:
            logger.warning(locate("this will be replaced; --resume goes on from it", self._path))
            return None
        state = self._load()
        verbose(0, "resuming after %s", name_of(state.run.history[-1]))
        return state

    def save(self, state: State) -> None:
        data = io.BytesIO()
        with zipfile.ZipFile(data, "w") as archive:
            header = {
                "format": _FORMAT,
                "version": _VERSION,
                "inputs": self._inputs,
                "run": _write_run(archive, "run", state.run),
                "runs": state.n_runs,
                "best": state.best and _write_run(archive, "best", state.best),
                "records": [asdict(record) for record in state.records],
                "stopping": state.stopping and asdict(state.stopping),
            }
            archive.writestr(_HEADER, json.dumps(header, default=np.generic.item))
        write_bytes(self._path, data.getvalue())

    def _load(self) -> State:
        try:
            with zipfile.ZipFile(self._path) as archive:
                header = json.loads(_read(archive, _HEADER))
                self._check(header)
                return State(
                    self._read_run(archive, "run", header["run"]),
                    header["runs"],
                    header["best"] and self._read_run(archive, "best", header["best"]),
                    tuple(Iteration(**fields) for fields in header["records"]),
                    header["stopping"] and Stopping(**header["stopping"]),
                )
        except InputError:
            raise
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}", self._path) from error
        except _DAMAGE as error:
            raise InputError("this is not a checkpoint, or it is damaged", self._path) from error

    def _check(self, header: Mapping[str, Any]) -> None:
        if header["format"] != _FORMAT:
            raise ValueError(header["format"])
        if header["version"] > _VERSION:
            cause = f"the checkpoint has version {header['version']}, and needs a newer pcfgem"
            raise InputError(cause, self._path)
        if changed := [key for key, old in header["inputs"].items() if old != self._inputs[key]]:
            cause = f"the checkpoint is of other inputs; these differ: {', '.join(changed)}"
            raise InputError(cause, self._path)

    def _read_run(self, archive: zipfile.ZipFile, name: str, fields: Mapping[str, Any]) -> Run:
        def array(member: str, dtype: str) -> NDArray[Any]:
            return np.frombuffer(_read(archive, f"{name}/{member}"), f"<{dtype}").astype(dtype)

        def snapshot(role: str) -> Snapshot:
            places, weights = array(f"{role}.places", "i8"), array(f"{role}.weights", "f8")
            found = Snapshot.of(self._initial, fields[role], places, weights)
            if not len(found.grammar) == len(places) == len(weights):
                raise ValueError(role)
            return found

        return Run(
            restart=fields["restart"],
            current=snapshot("current"),
            kept=snapshot("kept"),
            counts=array("counts", "f8") if fields["history"] else None,
            history=tuple(Iteration(**record) for record in fields["history"]),
            skipped=_skipped_from(fields["skipped"]),
            heldout_skipped=_skipped_from(fields["heldout_skipped"]),
            converged=fields["converged"],
        )


def _write_run(archive: zipfile.ZipFile, name: str, run: Run) -> dict[str, object]:
    for role, snapshot in [("current", run.current), ("kept", run.kept)]:
        archive.writestr(f"{name}/{role}.places", _bytes_of(snapshot.places))
        archive.writestr(f"{name}/{role}.weights", _bytes_of(snapshot.grammar._table.weights))
    if run.counts is not None:
        archive.writestr(f"{name}/counts", _bytes_of(run.counts))
    return {
        "restart": run.restart,
        "current": run.current.iteration,
        "kept": run.kept.iteration,
        "history": [asdict(record) for record in run.history],
        "skipped": _rows_of(run.skipped),
        "heldout_skipped": _rows_of(run.heldout_skipped),
        "converged": run.converged,
    }


def _rows_of(skipped: Skipped) -> list[list[object]]:
    return [[index, *astuple(why)] for index, why in skipped.items()]


def _skipped_from(rows: list[list[Any]]) -> Skipped:
    return {index: SkippedSentence(*why) for index, *why in rows}


def _read(archive: zipfile.ZipFile, member: str) -> bytes:
    # None is written compressed, so none can unpack to more than the file's size.
    if archive.getinfo(member).compress_type != zipfile.ZIP_STORED:
        raise ValueError(member)
    return archive.read(member)
