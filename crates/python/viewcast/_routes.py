"""Plans a route, and ranks the ways to mount a camera."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

from numpy.typing import ArrayLike

from . import _native
from ._arrays import File, Rows, each_optional, existing, file_or, numbers, optional, point, scalar
from ._heights import Dem
from ._map import Map, MapArgument, frames
from ._mast import Steer, waypoints
from ._results import Mounts, Route
from ._settings import CameraOptions, JobContext, Progress, json_value

if TYPE_CHECKING:
    from typing_extensions import Unpack


def route(
    map: Map | ArrayLike | File,
    start: ArrayLike,
    goal: ArrayLike,
    *,
    dem: Dem | None = None,
    resolution: float | None = None,
    origin: ArrayLike | None = None,
    margin: float | None = None,
    body: str | float | None = None,
    max_detour: float | None = None,
    max_slope: float | None = None,
    hazards: ArrayLike | File | None = None,
    steer: Steer | None = None,
    cameras: File | None = None,
    out: File | None = None,
    progress: Progress | None = None,
    **options: Unpack[CameraOptions],
) -> Route:
    """Plans the way from `start` to `goal` together with the views along it, as `viewcast route` does.

    Args:
        max_detour: The longest route, as a multiple of the straight line. By default it is 1.3 times the shortest route.
        max_slope: The most that the body may lean, in degrees.
        hazards: A mask that is not 0 where the rover must not go. An array is stretched over the whole map.

    The other arguments are as for `plan`.

    Raises:
        InfeasibleError: The start or the goal is too steep or is walled in, or no route is short enough.
    """
    arguments = {
        "start": point("start", start),
        "goal": point("goal", goal),
        "margin": optional(scalar, "margin", margin),
        "frames": frames(body),
        "hazards": file_or(numbers, "hazards", hazards),
        "cameras": optional(existing, "cameras", cameras),
        **each_optional(json_value, max_detour=max_detour, max_slope=max_slope, steer=steer),
    }
    context = JobContext(options, out, progress, has_camera=True)
    with MapArgument.of(map, resolution, origin, dem).inputs() as ground:
        return Route._of(_native.route({**arguments, **ground}, context))


def mount(
    map: Map | ArrayLike | File,
    *paths: Rows | File,
    dem: Dem | None = None,
    resolution: float | None = None,
    origin: ArrayLike | None = None,
    margin: float | None = None,
    body: str | float | None = None,
    up: Literal["z", "-y", "-z", "y"] | None = None,
    pans: Sequence[float] | None = None,
    tilts: Sequence[float] | None = None,
    heights: Sequence[float] | None = None,
    fields_of_view: Sequence[float] | None = None,
    baselines: Sequence[float] | None = None,
    out: File | None = None,
    progress: Progress | None = None,
    **options: Unpack[CameraOptions],
) -> Mounts:
    """Ranks the ways to fix one camera to a robot that drives these paths, as `viewcast mount` does.

    Args:
        pans, tilts: The angles to try, in degrees.
        heights, baselines: The camera's heights and stereo baselines to try, in metres.
        fields_of_view: The lenses to try, as degrees across the image.

    The other arguments are as for `plan`.
    """
    arguments = {
        "paths": [waypoints(path) for path in paths],
        "margin": optional(scalar, "margin", margin),
        "frames": frames(body, up),
        **each_optional(json_value, pans=pans, tilts=tilts, heights=heights),
        **each_optional(json_value, fields_of_view=fields_of_view, baselines=baselines),
    }
    context = JobContext(options, out, progress, has_camera=True)
    with MapArgument.of(map, resolution, origin, dem).inputs() as ground:
        return Mounts._of(_native.mount({**arguments, **ground}, context))
