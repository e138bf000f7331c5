"""Plans the mast."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import (
    RADIANS,
    File,
    Floats,
    Rows,
    column_names,
    columns,
    excludes,
    existing,
    is_file,
    needs,
    optional,
    optional_columns,
    scalar,
    string,
)
from ._cluster import score_on_cluster
from ._costs import MAX_COST, BatchCost, Score, Scoring, StepCost
from ._heights import Dem
from ._map import Map, MapArgument, frames
from ._messages import warn
from ._results import Plan
from ._settings import CameraOptions, JobContext, Progress

if TYPE_CHECKING:
    from distributed import Client
    from typing_extensions import Unpack

# A time limit is checked only between batches, and Python may take milliseconds over each step.
STEPS_PER_BATCH_FOR_COST = 128
STEPS_PER_BATCH = 2048

Steer = Literal["mast", "yaw", "cameras"]


@dataclass(frozen=True)
class Batches:
    """How the compiled module has steps scored. `failure` is None if the scores are the settings' metric."""

    score: Score
    size: int
    failure: float | None


def plan(
    map: Map | ArrayLike | File,
    path: Rows | File,
    *,
    dem: Dem | None = None,
    resolution: float | None = None,
    origin: ArrayLike | None = None,
    margin: float | None = None,
    body: str | float | None = None,
    up: Literal["z", "-y", "-z", "y"] | None = None,
    path_topic: str | None = None,
    steer: Steer | None = None,
    cameras: File | None = None,
    metric: Literal["drift", "je", "jd", "jf", "jv"] | None = None,
    nodes: SupportsIndex | None = None,
    cost: StepCost | None = None,
    batch_cost: BatchCost | None = None,
    failure_cost: float = 1e6,
    mask_body: bool = False,
    client: Client | None = None,
    time_limit: float | None = None,
    out: File | None = None,
    resume: bool = False,
    tree: bool = False,
    progress: Progress | None = None,
    **options: Unpack[CameraOptions],
) -> Plan:
    """Plans where the mast points along a path, and when, so that visual odometry drifts least.

    Args:
        map: A `Map`, an image with its `resolution` and `origin`, or a file.
        path: (n, 2) positions; a table with `x_m`, `y_m` and perhaps `t_s`, `heading_deg` and a flight's `z_m`; or a
            file. A log's jitter and a grid's stairs are smoothed out.
        dem: The ground's heights, as `Map` takes them. They replace any that the map has.
        margin: How many metres from the path a large TIFF is read.
        body, up, path_topic: For files, as `read_path` takes them.
        steer: What the plan moves: the "mast", the body's "yaw", or which of the fixed "cameras" is processed.
        cameras: A Kalibr chain of those cameras, in place of the config's `base.cameras`.
        metric: What to minimise, by default "drift": the expected drift of stereo odometry at the goal.
        nodes: Views to sample, by default 250 for each 3 m.
        cost: Your own cost of a step, in place of a metric. It is given two `Frame`s, and returns a number, or None if
            the step fails. What it raises ends the search and is raised here.
        batch_cost: The same for many steps at once: from (n, 5) views and (m, 2) pairs of their indices, to m costs
            with NaN for a step that fails. The views of a flight or of fixed cameras are a table.
        failure_cost: What a step costs if your own function fails it. No other cost may be above it.
        mask_body: Masks what the rover's own body hides in the frames that `cost` is given.
        client: A Dask client, whose workers then score the steps. The plan is the same.
        time_limit: Seconds after which the search gives its best plan so far.
        out: A folder for the results, the report and a checkpoint, as `viewcast plan --out` writes them.
        resume: Goes on from the checkpoint in `out`. It does not go with a cost of your own.
        tree: Also writes every node, as `tree.csv`.
        progress: Is called now and then with a task's name, how much of it is done, and its total.
        options: The keywords of `settings`: `seed`, `backend`, `gpu`, `threads`, `config`, `camera` and
            `camera_name`.

    Raises:
        InfeasibleError: No plan keeps the limits, or none was found within `time_limit`.
    """
    excludes("metric", metric, cost=cost, batch_cost=batch_cost)
    excludes("cost", cost, batch_cost=batch_cost)
    needs("mask_body", mask_body or None, cost=cost)
    needs("resume", resume or None, out=out)
    needs("tree", tree or None, out=out)

    custom_cost = batch_cost if cost is None else cost
    if not (custom_cost is None or callable(custom_cost)):
        kind = type(custom_cost).__name__
        raise TypeError(f"a cost must be a function, but is {kind}; a built-in one is a metric")
    failure = None if custom_cost is None else scalar("failure_cost", failure_cost)
    if failure is not None and not abs(failure) <= MAX_COST:
        raise ValueError(f"failure_cost is {failure}, but must be finite, so that bad ground still has a best plan")

    context = JobContext(options, out, progress, {"plan": {"metric": metric, "nodes": nodes}}, has_camera=True)
    arguments = {
        "time_limit": optional(scalar, "time_limit", time_limit),
        "resume": bool(resume),
        "tree": bool(tree),
        "margin": optional(scalar, "margin", margin),
        "frames": frames(body, up),
        "path_topic": optional(string, "path_topic", path_topic),
        "steer": optional(string, "steer", steer),
        "cameras": optional(existing, "cameras", cameras),
    }
    with MapArgument.of(map, resolution, origin, dem).inputs() as ground:
        job = _native.MastJob({**arguments, **ground, "path": waypoints(path, may_fly=True)}, context)
    if custom_cost is None and client is None:
        return Plan._of(job.run(None))

    scoring = Scoring(Map._of(job.map()), job.settings(), cost, batch_cost, failure_cost, bool(mask_body))
    with ExitStack() as stack:
        if client is None:
            score = scoring.start()
            size = STEPS_PER_BATCH if cost is None else STEPS_PER_BATCH_FOR_COST
        else:
            score, size = stack.enter_context(score_on_cluster(client, scoring))
        result = Plan._of(job.run(Batches(score, size, failure)))

    if custom_cost is not None and (failed := np.isnan(result.steps["cost"][1:]).sum()):
        warn(f"{failed} of the plan's {len(result.steps) - 1} steps fail by your own cost")
    return result


def waypoints(path: Any, *, may_fly: bool = False) -> str | tuple[Floats, Floats | None, Floats | None, Floats | None]:
    if is_file(path):
        return existing("path", path)
    wanted = ["x_m", "y_m", *optional_columns("path", path, ("t_s", "heading_deg"))]
    rows = columns("path", path, wanted)
    given = [name for name in ("z_m", "pitch_deg", "roll_deg") if name in (column_names(path) or ()) and np.any(path[name])]
    # The job says so if it finds no use for heights.
    heights = columns("path", path, ["z_m"])[:, 0].copy() if may_fly and "z_m" in given else None
    if given and heights is None:
        warn("the path's heights, pitch and roll are not used, since the rover rests on the ground")

    times = rows[:, 2].copy() if "t_s" in wanted else None
    headings = rows[:, -1] * RADIANS if "heading_deg" in wanted else None
    return rows[:, :2].copy(), times, headings, heights
