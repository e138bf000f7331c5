"""The simulated rover of `viewcast drive`, for your own code to command."""

from __future__ import annotations

import math
import operator
from typing import TYPE_CHECKING, SupportsIndex

from numpy.typing import ArrayLike

from . import _native
from ._arrays import RADIANS, Floats, optional, scalar
from ._map import Map
from ._odometry import Shot, level_pose
from ._settings import CameraOptions, resolve

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Simulator:
    """A rover with a stereo mast and wheels that slip. It takes the keywords of `settings`.

    Args:
        ground: One of the yards 0 to 9, or a map, with or without heights.
        start: (x_m, y_m, heading_deg). A yard has its own. The wheel odometry starts at (0, 0, 0).
    """

    def __init__(
        self, ground: SupportsIndex | Map = 0, start: ArrayLike | None = None, **options: Unpack[CameraOptions]
    ) -> None:
        if not (isinstance(ground, Map) or 0 <= operator.index(ground) <= 9):
            raise ValueError(f"ground must be a Map or a yard from 0 to 9, but is {ground}")
        given = ground._parts if isinstance(ground, Map) else operator.index(ground)
        self._native = _native.Simulator(given, optional(level_pose, "start", start), resolve(options))

    @property
    def goal(self) -> tuple[float, float] | None:
        """Where a yard's own drive ends."""
        goal = self._native.goal
        return None if goal is None else (goal[0], goal[1])

    @property
    def world_from_body(self) -> Floats:
        """The body's true pose, as 4 x 4."""
        return self._native.world_from_body()

    def attitude(self) -> tuple[float, float] | None:
        """Reads the inclinometer as (pitch_deg, roll_deg), unless `simulator.inclinometer` is off."""
        angles = self._native.attitude()
        return None if angles is None else (math.degrees(angles[0]), math.degrees(angles[1]))

    def body_from_camera(self, pan_deg: float, tilt_deg: float) -> Floats:
        """The left camera's 4 x 4 pose on the body, at these angles."""
        return self._native.body_from_camera(*_radians(pan_deg, tilt_deg))

    def look(self, pan_deg: float, tilt_deg: float) -> Shot:
        """Points the mast, and takes a frame.

        Raises:
            RuntimeError: The mast stalled or the frame was dropped, by a chance that the config gives. Look again.
        """
        (left, right), pan, tilt = self._native.look(*_radians(pan_deg, tilt_deg))
        return Shot(left, right, math.degrees(pan), math.degrees(tilt))

    def move(self, turn_deg: float, ahead_m: float) -> tuple[float, float, float]:
        """Turns to the left and then drives, and returns the wheel odometry as (x_m, y_m, heading_deg).

        Raises:
            RuntimeError: The rover touched a rock, or left its heights.
        """
        x, y, heading = self._native.travel(scalar("turn_deg", turn_deg) * RADIANS, scalar("ahead_m", ahead_m))
        return x, y, math.degrees(heading)


def _radians(pan_deg: float, tilt_deg: float) -> tuple[float, float]:
    return scalar("pan_deg", pan_deg) * RADIANS, scalar("tilt_deg", tilt_deg) * RADIANS
