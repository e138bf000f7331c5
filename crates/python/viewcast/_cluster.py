"""Scores one plan's steps on the workers of a Dask cluster. Dask is imported only when a client is given."""

from __future__ import annotations

import itertools
import math
import os
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from . import _native
from ._arrays import Floats
from ._costs import Pairs, Score, Scoring
from ._messages import warn
from ._settings import config_tables, resolve

# A task scores one chunk of steps. The views at a chunk's ends are rendered for its neighbours too, so short chunks
# waste work; long ones leave workers idle at a round's end, and lose more when a worker dies.
MIN_CHUNK_STEPS = 512
MAX_CHUNK_STEPS = 16384
CHUNKS_PER_THREAD = 4
# The engine takes the GPU whose number is this variable's value, modulo the number of GPUs.
RANK_VARIABLE = "VIEWCAST_GPU_RANK"


@contextmanager
def broadcast(client: Any, value: object) -> Iterator[str]:
    """Gives a value to each worker once, also to one that starts later, and yields the name that it is held under.

    Scattered data would die with its worker, and Dask drops the copies of a task's result between two rounds.
    """
    if not hasattr(client, "register_plugin"):
        raise TypeError(f"client must be a dask.distributed.Client, but is {type(client).__name__}")
    from ._plugin import SharedValue

    if not client.nthreads():
        warn("the cluster has no workers yet, so the work waits for one")
    name = f"viewcast-{uuid.uuid4().hex}"
    try:
        client.register_plugin(SharedValue(value), name=name)
        yield name
    finally:
        # A cluster that has gone holds nothing, and its error would hide the first.
        with suppress(Exception):
            client.unregister_worker_plugin(name)


@contextmanager
def cancelled_on_failure(client: Any, futures: list[Any]) -> Iterator[None]:
    """A traceback would keep the futures alive, and the workers busy, after Ctrl-C."""
    try:
        yield
    except BaseException:
        with suppress(Exception):
            client.cancel(futures)
        raise


def broadcast_value(name: str) -> Any:
    """On a worker, the value that was broadcast under this name. Every task starts here, so it also claims a GPU."""
    from distributed import get_client, get_worker

    worker = get_worker()
    if RANK_VARIABLE not in os.environ:
        client: Any = get_client()
        os.environ[RANK_VARIABLE] = str(client.run_on_scheduler(claim_rank, worker.address))
    return worker.plugins[name].value  # type: ignore[attr-defined]


def claim_rank(address: str, dask_scheduler: Any) -> int:
    """On the scheduler, gives a worker the lowest rank that no other living worker on its machine has."""
    worker = dask_scheduler.workers[address]
    neighbours = [other for other in dask_scheduler.workers.values() if other.host == worker.host]
    taken = {other.extra.get(RANK_VARIABLE) for other in neighbours}
    return int(worker.extra.setdefault(RANK_VARIABLE, next(rank for rank in itertools.count() if rank not in taken)))


class WorkerScorer:
    """A scorer that is pickled as its inputs, and sets itself up at its first task. A worker's threads share it."""

    def __init__(self, scoring: Scoring) -> None:
        self.scoring = scoring
        self.lock = threading.Lock()
        self.score: Score | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return WorkerScorer, (self.scoring,)

    def start_once(self, threads: int) -> Score:
        with self.lock:
            if self.score is None:
                self.score = replace(self.scoring, settings=with_threads(self.scoring.settings, threads)).start()
            return self.score


def with_threads(settings: _native.Settings, threads: int) -> _native.Settings:
    return resolve({"config": config_tables(settings), "threads": threads})


def score_chunk(name: str, views: Floats, pairs: Pairs, goal: Floats | None) -> Floats:
    from distributed import get_worker

    score: Score = broadcast_value(name).start_once(get_worker().state.nthreads)
    # What has crossed a network may be read-only or unaligned.
    return score(views.copy(), pairs.copy(), None if goal is None else goal.copy())


def chunks(views: Floats, pairs: Pairs, threads: int) -> Iterator[tuple[Floats, Pairs]]:
    """Steps come in the order of the path, so a chunk is a section of it. Each has only the views that it uses."""
    length = int(np.clip(math.ceil(len(pairs) / (CHUNKS_PER_THREAD * threads)), MIN_CHUNK_STEPS, MAX_CHUNK_STEPS))
    for first in range(0, len(pairs), length):
        used, ends = np.unique(pairs[first : first + length], return_inverse=True)
        yield views[used], ends.reshape(-1, 2).astype(np.uintp)


@contextmanager
def score_on_cluster(client: Any, scoring: Scoring) -> Iterator[tuple[Score, int]]:
    """Yields what scores a batch on the cluster, and the steps that a batch should have."""

    def threads() -> int:
        return max(1, sum(client.nthreads().values()))

    def score(views: Floats, pairs: Pairs, goal: Floats | None) -> Floats:
        parts = chunks(views, pairs, threads())
        futures = [client.submit(score_chunk, name, *part, goal, pure=False) for part in parts]
        with cancelled_on_failure(client, futures):
            return np.concatenate(client.gather(futures))

    with broadcast(client, WorkerScorer(scoring)) as name:
        yield score, MAX_CHUNK_STEPS * CHUNKS_PER_THREAD * threads()
