"""Runs a job for every combination of its arguments, on a Dask cluster."""

from __future__ import annotations

import functools
import itertools
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np

from ._cluster import broadcast, broadcast_value, cancelled_on_failure

if TYPE_CHECKING:
    from distributed import Client

T = TypeVar("T")
MAX_TRIALS = 1_000_000


@dataclass(frozen=True, eq=False)
class Trial(Generic[T]):
    """One run of a sweep."""

    arguments: dict[str, Any]
    """The values that it took of those that were swept."""
    error: BaseException | None
    """What it raised, if it failed."""
    _value: Any

    @property
    def result(self) -> T:
        """What the job returned. If it failed, this raises its error."""
        if self.error is not None:
            raise self.error
        value: T = self._value
        return value

    def __repr__(self) -> str:
        return f"<Trial of {self.arguments}: {self._value if self.error is None else self.error!r}>"


def sweep(client: Client, job: Callable[..., T], over: Mapping[str, Iterable[Any]], /, **fixed: Any) -> list[Trial[T]]:
    """Calls `job` on the cluster's workers for every combination of `over`'s values, with the last name changing fastest.

    Every argument goes to each worker once, however many trials use it. Dicts and lists are copied for each trial,
    arrays are read-only, and anything else is shared. A trial that raises spoils no other.

    Args:
        job: A planner, such as `plan`, or a function of your own. Dask runs a trial on each of a worker's threads, so a
            planner gets `threads=1` unless you give it.
        over: For each of its keywords that is swept, the values: `{"map": [a, b], "seed": range(10)}`.
        fixed: Its other keywords. If one is `out`, each trial gets a numbered folder within it.
    """
    if not callable(job) or not isinstance(over, Mapping):
        raise TypeError("sweep takes a client, a function, and a dict of the values to sweep")
    swept = {name: listed(name, values) for name, values in over.items()}
    if twice := sorted(swept.keys() & fixed.keys()):
        raise ValueError(f"{twice[0]} is both swept and fixed")
    choices = list(itertools.islice(itertools.product(*(range(len(it)) for it in swept.values())), MAX_TRIALS + 1))
    if len(choices) > MAX_TRIALS:
        raise ValueError(f"a sweep has at most {MAX_TRIALS} trials")
    function, bound = (job.func, job.keywords) if isinstance(job, functools.partial) else (job, {})
    if getattr(function, "__module__", None) == __package__ and "options" in getattr(function, "__annotations__", ()):
        fixed = {"threads": bound.get("threads", 1), **fixed}

    with broadcast(client, (job, swept, fixed)) as name:
        futures = client.map(run_trial, [name] * len(choices), range(len(choices)), choices, pure=False)
        with cancelled_on_failure(client, futures):
            return [collect(chosen(swept, choice), future) for choice, future in zip(choices, futures)]


def listed(name: str, values: Any) -> list[Any]:
    if isinstance(values, (str, bytes, Mapping)) or not isinstance(values, Iterable):
        raise TypeError(f"the values to sweep of {name} must be a list, but are one {type(values).__name__}")
    return list(itertools.islice(values, MAX_TRIALS + 1))


def chosen(swept: dict[str, list[Any]], choice: tuple[int, ...]) -> dict[str, Any]:
    return {name: values[index] for (name, values), index in zip(swept.items(), choice)}


def run_trial(name: str, number: int, choice: tuple[int, ...]) -> Any:
    job, swept, fixed = broadcast_value(name)
    folder = {} if fixed.get("out") is None else {"out": os.path.join(fixed["out"], f"{number:05}")}
    try:
        return job(**own_copy({**fixed, **folder, **chosen(swept, choice)}))
    except SystemExit as error:
        # It would end the worker, and the trials beside this one.
        raise RuntimeError(f"the trial called sys.exit({error.code!r})") from None


def own_copy(value: Any) -> Any:
    """A worker's trials share their arguments, so each gets its own dicts and lists, and arrays that it cannot write."""
    if isinstance(value, np.ndarray):
        view = value.view()
        view.flags.writeable = False
        return view
    if type(value) in (list, tuple, set):
        return type(value)(map(own_copy, value))
    return {key: own_copy(inner) for key, inner in value.items()} if type(value) is dict else value


def collect(arguments: dict[str, Any], future: Any) -> Trial[Any]:
    try:
        return Trial(arguments, None, future.result())
    except Exception as error:  # noqa: BLE001
        return Trial(arguments, error, None)
