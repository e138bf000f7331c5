"""Brings each form of a view list to the rows that the compiled module takes, and back.

A row is x, y, heading, pan, tilt, z, roll and the fixed camera's number, in metres and radians. The z of a rover on the
ground is NaN, and so is the number of the camera on the mast.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from . import _native
from ._arrays import RADIANS, Floats, Rows, Table, column_names, columns, numbers, shaped, table, words_in
from ._messages import warn

ROVER_COLUMNS = ("x_m", "y_m", "heading_deg", "pan_deg", "tilt_deg")
ALL_COLUMNS = (*ROVER_COLUMNS, "z_m", "roll_deg", "fixed_camera")
QUATERNION_COLUMNS = ("qx", "qy", "qz", "qw")
UNITS = np.array([1, 1, RADIANS, RADIANS, RADIANS, 1, RADIANS, 1])
Z = ALL_COLUMNS.index("z_m")
ROLL = ALL_COLUMNS.index("roll_deg")
CAMERA = ALL_COLUMNS.index("fixed_camera")

# Words for a height or an attitude, which may be the body's as well as the camera's.
AMBIGUOUS_WORDS = {"z", "height", "altitude", "alt", "elevation", "elev", "roll", "bank", *QUATERNION_COLUMNS}
# These two are the limits that a view list's file is held to.
MAX_QUATERNION_ERROR = 0.05
MAX_USUAL_ELEVATION = 60 * RADIANS
# Enough for a rotation that was written with three decimals.
MAX_ROTATION_ERROR = 5e-3


def view_rows(views: Rows) -> Floats:
    names = column_names(views)
    if names is not None:
        return from_table(views, names)

    array = numbers("views", views)
    if array.shape[1:] == (4, 4):
        return from_matrices(array)
    if array.shape != (0,) and array.shape[1:] != (5,):
        raise ValueError(
            f"views must have the shape (n, 5) or (n, 4, 4), but has {array.shape}; "
            "a height, a roll or a quaternion goes in a table, under its column's name"
        )
    return from_angles(array.reshape(-1, 5), ROVER_COLUMNS)


def one_view_row(view: Any) -> Floats:
    # A row of a data frame has names too, unless they are only its indices.
    names = view.dtype.names if isinstance(view, np.void) else list(view.keys()) if hasattr(view, "keys") else ()
    if any(isinstance(name, str) for name in names or ()):
        return view_rows({name: [view[name]] for name in names or ()})

    shape = (4, 4) if numbers("view", view).ndim == 2 else (5,)
    return view_rows(shaped("view", view, *shape)[None])


def rover_views(rows: Floats) -> Floats:
    """(n, 5) in degrees, for rows that are known to have no z and no roll."""
    return np.ascontiguousarray((rows / UNITS)[:, :Z])


def listed_views(rows: Floats) -> Floats | Table:
    """(n, 5) in degrees if that holds all there is, and otherwise a table."""
    if np.isnan(rows[:, [Z, CAMERA]]).all() and not rows[:, ROLL].any():
        return rover_views(rows)
    names = ALL_COLUMNS[:CAMERA] if np.isnan(rows[:, CAMERA]).all() else ALL_COLUMNS
    return table(**dict(zip(names, (rows / UNITS).T)))


def from_table(views: Rows, names: Sequence[str]) -> Floats:
    has_angles = {"heading_deg", "pan_deg", "tilt_deg"} <= set(names)
    parts = [part for part in QUATERNION_COLUMNS if part in names]
    if has_angles and len(parts) == len(QUATERNION_COLUMNS):
        raise ValueError(
            "views has both a camera's quaternion and a rover's heading, pan and tilt; remove one set of columns"
        )

    if parts and not has_angles:
        used = ["x_m", "y_m", "z_m", *QUATERNION_COLUMNS]
        rows = from_matrices(matrices(columns("views", views, used)))
    else:
        used = [*ROVER_COLUMNS, *(name for name in ALL_COLUMNS[Z:] if name in names)]
        rows = from_angles(columns("views", views, used), used)

    for name in (str(name) for name in names if name not in used):
        if AMBIGUOUS_WORDS & words_in(name):
            warn(f"the views' column {name} is not used; the camera's own height and roll go in z_m and roll_deg")
    if len(rows) and (rows[:, Z] == 0).all():
        warn("every view's z_m is 0, and that is the camera's height; for a rover on the ground, give no z_m")
    return rows


def from_angles(given: Floats, names: Sequence[str]) -> Floats:
    rows = np.zeros((len(given), len(ALL_COLUMNS)))
    rows[:, [Z, CAMERA]] = np.nan
    rows[:, [ALL_COLUMNS.index(name) for name in names]] = given
    cameras = np.nan_to_num(rows[:, CAMERA])
    require((cameras >= 0) & (cameras == cameras.round()), "fixed_camera must be a whole number from 0")
    rows *= UNITS
    return rows


def from_matrices(poses: Floats) -> Floats:
    require(np.isfinite(poses).all(axis=(1, 2)), "the pose must be finite")
    require(np.isclose(poses[:, 3], [0, 0, 0, 1]).all(axis=1), "the last row of a pose must be 0, 0, 0, 1")
    rotations = poses[:, :3, :3]
    errors = np.abs(rotations @ rotations.transpose(0, 2, 1) - np.eye(3)).max(axis=(1, 2))
    is_rotation = (errors <= MAX_ROTATION_ERROR) & (np.linalg.det(rotations) > 0)
    require(is_rotation, "the upper-left 3 x 3 of a pose must be a rotation, with no scale or mirroring")

    if len(poses) and (poses[:, 2, 2] > np.sin(MAX_USUAL_ELEVATION)).all():
        warn("every view looks at the sky; a pose must be a camera's, with x right, y down and z forward")
    return _native.views_of_poses(poses)


def matrices(poses: Floats) -> Floats:
    """From rows of a position and a quaternion."""
    require(np.isfinite(poses).all(axis=1), "the pose must be finite")
    lengths = np.linalg.norm(poses[:, 3:], axis=1)
    require(np.abs(lengths - 1) <= MAX_QUATERNION_ERROR, "qx, qy, qz and qw must be a unit quaternion")

    x, y, z, w = poses[:, 3:].T / lengths
    rotations = [
        [w * w + x * x - y * y - z * z, 2 * (x * y - w * z), 2 * (w * y + x * z)],
        [2 * (w * z + x * y), w * w - x * x + y * y - z * z, 2 * (y * z - w * x)],
        [2 * (x * z - w * y), 2 * (w * x + y * z), w * w - x * x - y * y + z * z],
    ]
    world_from_camera = np.tile(np.eye(4), (len(poses), 1, 1))
    world_from_camera[:, :3, :3] = np.moveaxis(np.array(rotations), 2, 0)
    world_from_camera[:, :3, 3] = poses[:, :3]
    return world_from_camera


def require(holds: Any, problem: str) -> None:
    """Raises an error that names the first view for which `holds` is false."""
    if not holds.all():
        raise ValueError(f"view {holds.argmin()}: {problem}")
