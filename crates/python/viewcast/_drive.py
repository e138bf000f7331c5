"""The closed loop, for a robot or a simulator that your own code runs."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from numpy.typing import ArrayLike

from . import _native
from ._arrays import File, Floats, Rows, excludes, optional, point, shaped
from ._mast import waypoints
from ._odometry import Motion, Odometry, Shot, checked_shot, level_pose, matrix_of, rigid
from ._settings import CameraOptions, config_tables, resolve

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Look(NamedTuple):
    """Point the mast, let it settle, take a frame, and give that to `Drive.saw`."""

    pan_deg: float
    tilt_deg: float


class Move(NamedTuple):
    """Turn to the left on the spot or drive ahead, stop, and give the wheel odometry to `Drive.moved`."""

    turn_deg: float
    ahead_m: float


class Stop(NamedTuple):
    """The estimate at the end of a step.

    Attributes:
        world_from_body: The body's 4 x 4 pose.
        covariance: 6 x 6, of its translation along the world's axes in metres, and then its rotation about them in
            radians. It is None if the odometry gives none.
        failed: Whether odometry failed, so that the wheels stood in.
        predicted_inliers: What the rover's own map foretold for this step.
    """

    world_from_body: Floats
    covariance: Floats | None
    pan_deg: float
    tilt_deg: float
    failed: bool
    inliers: int
    predicted_inliers: int | None


class Drive:
    """Drives to a goal or along a path with a planned mast, as `viewcast drive` does, by commands that you carry out.

    Iterate over it, and answer each `Look` with `saw` and each `Move` with `moved`. It ends at the goal.

    Args:
        start: The body's pose in the world, as (x_m, y_m, heading_deg), or as 4 x 4 if it leans.
        wheels: What the wheel odometry reads at the start, as (x_m, y_m, heading_deg) in any frame.
        odometry: Your own, in place of `VisualOdometry`. It is called with each `Shot` and the 4 x 4 motion that the
            wheels suggest, and returns the `Motion` since its last call, or None if it has none.

    Attributes:
        stops: The estimate after each step so far, from the start on.

    Raises:
        InfeasibleError: While iterating, if the way on is blocked, unseen or too steep.
    """

    def __init__(
        self,
        start: ArrayLike,
        goal: ArrayLike | None = None,
        *,
        path: Rows | File | None = None,
        wheels: ArrayLike = (0, 0, 0),
        odometry: Odometry | None = None,
        **options: Unpack[CameraOptions],
    ) -> None:
        excludes("goal", goal, path=path)
        if not (odometry is None or callable(odometry)):
            raise TypeError(f"odometry must be a function, but is {type(odometry).__name__}")

        settings = resolve(options)
        course = optional(point, "goal", goal), None if path is None else waypoints(path)
        self.stops: list[Stop] = []
        self._camera = config_tables(settings)["camera"]
        self._odometry = odometry
        self._native = _native.Drive(
            matrix_of("start", start), level_pose("wheels", wheels), *course, odometry is not None, settings
        )
        # The request that has yet to be answered, as its kind and its values.
        self._request: tuple[str, Any] | None = None

    def __iter__(self) -> Iterator[Look | Move]:
        return self

    def __next__(self) -> Look | Move:
        # A command is never given twice, since a robot would then move twice.
        if self._request and self._request[0] in ("look", "move"):
            raise RuntimeError(f"the last {self._request[0].title()} has not been answered")

        while True:
            self._request = self._request or self._native.wait()
            kind, values = self._request
            if kind == "look":
                return Look(*map(math.degrees, values))
            if kind == "move":
                return Move(math.degrees(values[0]), values[1])
            if kind == "end":
                raise values or StopIteration

            if kind == "track":
                self._track(*values)
            else:
                pose, covariance, pan, tilt, *counts = values
                self.stops.append(Stop(pose, covariance, math.degrees(pan), math.degrees(tilt), *counts))
            self._request = None

    def saw(self, shot: Shot) -> None:
        """Answers a `Look`."""
        self._expect("look")
        self._native.saw(*checked_shot(shot, self._camera))
        self._request = None

    def moved(self, wheels: ArrayLike) -> None:
        """Answers a `Move` with the wheel odometry, as (x_m, y_m, heading_deg)."""
        self._expect("move")
        self._native.moved(level_pose("wheels", wheels))
        self._request = None

    def _expect(self, kind: str) -> None:
        if self._request is None or self._request[0] != kind:
            raise RuntimeError(f"no {kind.title()} is waiting for an answer")

    def _track(self, images: Any, pan: float, tilt: float, guess: Floats) -> None:
        assert self._odometry is not None
        motion = self._odometry(Shot(images[0], images[1], math.degrees(pan), math.degrees(tilt)), guess)
        if motion is None:
            self._native.tracked(None, None, 0)
        elif isinstance(motion, Motion):
            covariance = optional(shaped, "the motion's covariance", motion.covariance, 6, 6)
            self._native.tracked(rigid("last_from_this", motion.last_from_this), covariance, motion.inliers)
        else:
            raise TypeError(f"odometry must return a Motion or None, but returned {type(motion).__name__}")
