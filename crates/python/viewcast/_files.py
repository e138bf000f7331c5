"""Reads users' files, in every format that the program does, and makes the built-in yard."""

from __future__ import annotations

from typing import Literal, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import RADIANS, File, Floats, Table, existing, optional, string, table
from ._heights import Dem
from ._map import Map, MapArgument, frames
from ._poses import listed_views
from ._settings import resolve


def read_map(
    file: File,
    resolution: float | None = None,
    origin: ArrayLike | None = None,
    *,
    dem: Dem | None = None,
    body: str | float | None = None,
) -> Map:
    """Reads the whole of a GeoTIFF, PNG, JPEG, PGM, PDS3 or NumPy file, or of a ROS map by its YAML.

    `resolution` and `origin` override what its files say. A `Map` has no coordinate system, so for GeoJSON in or out,
    or to read only a part of a large TIFF, give a planner the file's name instead. `body` is as for `read_path`.

    `dem` is as for `Map`. A georeferenced one is placed by its own tags, in any coordinate system.
    """
    return MapArgument.of(existing("file", file), resolution, origin, dem).read(body)


def read_path(
    file: File,
    *,
    map: File | None = None,
    path_topic: str | None = None,
    up: Literal["z", "-y", "-z", "y"] | None = None,
    body: str | float | None = None,
) -> Table:
    """Reads a CSV, TUM, KITTI, GeoJSON or MCAP file, as `x_m`, `y_m`, and `t_s` and `heading_deg` if it has them.

    Args:
        map: A georeferenced map's file, into whose metres the path is brought.
        path_topic: A recording's topic, or the name of a GeoJSON's line.
        up: The axis that points up in a file of poses. It is needed only if they do not show it.
        body: For degrees on a body that the file does not name: such as "mars", or a radius in metres.
    """
    file = existing("file", file)
    map_file = optional(existing, "map", map)
    topic = optional(string, "path_topic", path_topic)
    x, y, time, heading = _native.read_path(file, map_file, topic, frames(body, up)).T
    given = {"t_s": time, "heading_deg": heading / RADIANS}
    return table(x_m=x, y_m=y, **{name: column for name, column in given.items() if not np.isnan(column).all()})


def read_views(
    file: File, *, map: File | None = None, up: Literal["z", "-y", "-z", "y"] | None = None, body: str | float | None = None
) -> Floats | Table:
    """Reads a view list. The keywords are as for `read_path`.

    Returns:
        (n, 5) of x, y, heading, pan and tilt, if every view is from a rover on the ground and has no roll. Otherwise a
        table with `z_m` and `roll_deg` too, where a rover's `z_m` is NaN. A `ViewScorer` takes either.
    """
    return listed_views(_native.read_views(existing("file", file), optional(existing, "map", map), frames(body, up)))


def read_cloud(file: File) -> Floats:
    """Reads the finite points of a PLY, PCD or CSV file, as (n, 3). Of a mesh, these are the vertices."""
    return _native.read_cloud(existing("file", file))


def yard(seed: SupportsIndex = 0) -> tuple[Map, Floats]:
    """The map that `viewcast demo` plans on, and its path as (n, 2)."""
    parts, path = _native.yard(resolve({"seed": seed}))
    return Map._of(parts), path[:, :2].copy()
