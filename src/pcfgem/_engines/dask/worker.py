"""What a worker runs."""

import pickle
import threading
from dataclasses import replace

import numpy as np
from distributed import get_worker

from ..._util.errors import PcfgemError
from ..chart._kernels import Cancellation
from ..chunked import ChunkedEngine, Outcome
from ..factory import chunked_engine
from ..tally import Tally
from .parcels import exact_version, pack

REMEDY = "install the same commit on every machine, the scheduler's too"

_compiling = threading.Lock()
_engines: dict[str, ChunkedEngine] = {}  # the latest, by the name of its pass
_ENGINES_KEPT = 2


def count_shard(
    shard: bytes, version: str, name: str, rules: bytes, choice: bytes, weights: bytes
) -> bytes:
    """Return the packed `Outcome` of a shard's chunks."""
    if version != exact_version():
        raise PcfgemError(f"this is pcfgem {version}, but a worker has {exact_version()}; {REMEDY}")
    terminals, chosen_bits = pickle.loads(choice)
    fields, viterbi, with_counts = pickle.loads(weights)
    with _compiling:
        if name not in _engines:
            _engines[name] = chunked_engine(replace(pickle.loads(rules), **fields), viterbi, 1)
        engine = _engines[name]
        for old in list(_engines)[:-_ENGINES_KEPT]:
            del _engines[old]

    places, found, tally = [], [], Tally(engine.n_rules * with_counts)
    for chunk in pickle.loads(shard):
        if _is_abandoned():
            raise PcfgemError("the E-step was cancelled")
        chosen = (chosen_bits[chunk.originals // 8] >> chunk.originals % 8 & 1).astype(np.bool_)
        outcome = engine.work_on(chunk, chosen, terminals, Cancellation(), with_counts)
        places.append(outcome.places)
        found.append(outcome.log_probabilities)
        tally.add(outcome.counts)
    return pack(Outcome(np.concatenate(places), np.concatenate(found), tally.parts()))


def _is_abandoned() -> bool:
    """Dask cannot stop a task that has begun, as after Ctrl-C. It only marks it."""
    worker = get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    return task is not None and task.state == "cancelled"
