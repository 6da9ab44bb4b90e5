"""Deals a corpus's chunks out to the workers once, and adds up what they find in each pass."""

import asyncio
import concurrent.futures
import hashlib
import pickle
import uuid
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from distributed import Client, Future, wait

from ..._model.encoded_corpus import Selection, Sentences
from ..._model.rule_table import RuleTable
from ..._util.arrays import Floats
from ..._util.errors import PcfgemError
from ..._util.log import logger, verbose
from ..base import Collect
from ..chunked import Outcome
from ..chunks import Chunk, chunks_of
from ..factory import chunked_engine
from ..tally import Tally
from .parcels import exact_version, pack
from .worker import REMEDY, count_shard

# More shards even out the load, but each costs a task and a set of counts.
_SHARDS_PER_THREAD = 3
_FEWEST_SHARDS = 8
_MOST_CHUNKS = 128  # in a shard, which bounds what a dead worker loses
_PARCELS_KEPT = 8
_SECONDS_TO_WARN = 3


class Cluster:
    """A client, and what has been sent through it."""

    def __init__(self, client: Client) -> None:
        if not isinstance(client, Client) or client.asynchronous:
            raise TypeError(f"client must be a synchronous distributed.Client, not {client!r}")
        self.client = client
        self._shards: dict[tuple[Sentences, int], list[Future[bytes]]] = {}
        self._parcels: dict[bytes, Future[bytes]] = {}

    def shards_of(self, corpus: Sentences, smallest_chunk: int) -> list["Future[bytes]"]:
        if (corpus, smallest_chunk) not in self._shards:
            self._shards[corpus, smallest_chunk] = self._deal(
                list(chunks_of(corpus, smallest_chunk))
            )
        return self._shards[corpus, smallest_chunk]

    def send_if_new(self, value: object) -> "Future[bytes]":
        data = pack(value)
        digest = hashlib.sha256(data).digest()
        is_new = digest not in self._parcels
        self._parcels[digest] = self.send(data) if is_new else self._parcels.pop(digest)
        for old in list(self._parcels)[:-_PARCELS_KEPT]:
            del self._parcels[old]
        return self._parcels[digest]

    def send(self, data: bytes) -> "Future[bytes]":
        """As a task, data stays with the scheduler too. Scattered, it would die with a worker."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            future: Future[bytes] = self.client.submit(bytes, data, key=_new_key("data"))
        return future

    def as_finished(self, futures: Iterable["Future[Any]"]) -> Iterator[Any]:
        pending, has_warned = set(futures), False
        while pending:
            try:
                done, pending = wait(pending, _SECONDS_TO_WARN, "FIRST_COMPLETED")
            except (TimeoutError, asyncio.TimeoutError):
                if not (has_warned or self.client.nthreads()):
                    logger.warning("the cluster has no workers; waiting for one")
                    has_warned = True
            else:
                yield from self.client.gather(list(done))

    def _deal(self, chunks: list[Chunk]) -> list["Future[bytes]"]:
        threads = sum(self.client.nthreads().values())
        wanted = max(_SHARDS_PER_THREAD * threads, _FEWEST_SHARDS, len(chunks) // _MOST_CHUNKS)
        hands = [chunks[first::wanted] for first in range(min(wanted, len(chunks)))]
        verbose(2, "Trainer: sending %d shards to the cluster", len(hands))
        return [self.send(pack(hand)) for hand in hands]


class ClusterEngine:
    def __init__(self, cluster: Cluster, table: RuleTable, viterbi: bool) -> None:
        self._cluster, self._table, self._viterbi = cluster, table, viterbi
        self._local = chunked_engine(table, viterbi, 1)

    def bytes_needed(self, length: int) -> int:
        return self._local.bytes_needed(length)

    def run(self, selection: Selection, collect: Collect, *, with_counts: bool) -> Floats:
        tally = Tally(len(self._table) * with_counts)
        for outcome in self._outcomes(selection, with_counts):
            tally.add(outcome.counts)
            collect(outcome.places, outcome.log_probabilities)
        return tally.total()

    def _outcomes(self, selection: Selection, with_counts: bool) -> Iterator[Outcome]:
        cluster, table, name = self._cluster, self._table, _new_key("count")
        rules = replace(table, weights=np.empty(0), pseudocounts=np.empty(0), leaks=None)
        choice = selection.terminals, np.packbits(selection.chosen, bitorder="little")
        weights = {"weights": table.weights, "leaks": table.leaks}, self._viterbi, with_counts
        with _explained(), cluster.client.as_current():
            shards = cluster.shards_of(selection.stored, self._local.smallest_chunk)
            futures = cluster.client.map(
                count_shard,
                shards,
                key=[f"{name}-{number}" for number in range(len(shards))],
                version=exact_version(),
                name=name,
                rules=cluster.send_if_new(rules),
                choice=cluster.send_if_new(choice),
                weights=cluster.send(pack(weights)),
            )
            try:
                yield from map(pickle.loads, cluster.as_finished(futures))
            finally:
                for future in futures:
                    future.release()


def _new_key(kind: str) -> str:
    return f"pcfgem-{kind}-{uuid.uuid4().hex}"


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except PcfgemError:
        raise
    except (OSError, asyncio.CancelledError, concurrent.futures.CancelledError) as error:
        raise PcfgemError("the connection to the cluster was lost") from error
    except Exception as error:
        # The scheduler reports in its own words that it cannot import a task.
        lacks_code = isinstance(error, ImportError) or "deserializ" in str(error)
        cause = f"it lacks this version of pcfgem; {REMEDY}" if lacks_code else repr(error)
        raise PcfgemError(f"the cluster failed: {cause}") from error
