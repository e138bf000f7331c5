"""The closed loop, for a robot or a simulator that your own code runs."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from numpy.typing import ArrayLike

from . import _native
from ._arrays import RADIANS, File, Floats, Rows, excludes, optional, point, shaped
from ._mast import waypoints
from ._messages import warn
from ._odometry import Images, Odometry, Shot, checked_motion, checked_shot, level_pose, matrix_of
from ._settings import CameraOptions, config_tables, resolve

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Look(NamedTuple):
    """Point the mast, to the left and down, let it settle, take a frame, and give that to `Drive.saw`."""

    pan_deg: float
    tilt_deg: float


class Move(NamedTuple):
    """Turn left on the spot or drive ahead, either of which may be negative, stop, and give the wheel odometry to `Drive.moved`."""

    turn_deg: float
    ahead_m: float


class Stop(NamedTuple):
    """The estimate at the end of a step.

    Attributes:
        world_from_body: The body's 4 x 4 pose.
        covariance: 6 x 6, of its translation along the world's axes in metres, and then its rotation about them in
            radians. It is None if the odometry gives none.
        failed: Whether odometry failed, so that the wheels stood in.
        doubt: The likely cause, if odometry and the wheels disagree.
        predicted_inliers: What the rover's own map foretold for this step.
    """

    world_from_body: Floats
    covariance: Floats | None
    pan_deg: float
    tilt_deg: float
    failed: bool
    doubt: str | None
    inliers: int
    predicted_inliers: int | None


class Drive:
    """Drives to a goal or along a path with a planned mast, as `viewcast drive` does, by commands that you carry out.

    Iterate over it, and answer each `Look` with `saw` and each `Move` with `moved`. It ends at the goal.

    Args:
        start: The body's pose in the world, as (x_m, y_m, heading_deg), or as 4 x 4 if it leans.
        wheels: What the wheel odometry reads at the start, as (x_m, y_m, heading_deg) in any frame.
        attitude: What an inclinometer reads there, as (pitch_deg, roll_deg): positive nose down, and left side up.
        odometry: Your own, in place of `VisualOdometry`. It is called with each `Shot` that is to be tracked and the
            4 x 4 motion that the wheels suggest, and returns the `Motion` since its last call, or None if it has none.

    Attributes:
        stops: The estimate after each step so far, from the start on.

    Raises:
        InfeasibleError: While iterating, if the way on is blocked, unseen or too steep.
        RuntimeError: While iterating, if odometry keeps failing or the goal gets no nearer.
    """

    def __init__(
        self,
        start: ArrayLike,
        goal: ArrayLike | None = None,
        *,
        wheels: ArrayLike,
        attitude: ArrayLike | None = None,
        path: Rows | File | None = None,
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
            matrix_of("start", start), _base_reading(wheels, attitude), *course, odometry is not None, settings
        )
        # The number of the last command that iteration gave.
        self._given: int | None = None

    def __iter__(self) -> Iterator[Look | Move]:
        return self

    def __next__(self) -> Look | Move:
        number, command = self._wait()
        if command is None:
            raise StopIteration
        # A robot that was given a command twice would move twice.
        if number == self._given:
            raise RuntimeError(f"{command} has not been answered")
        self._given = number
        return command

    @property
    def command(self) -> Look | Move | None:
        """The command that awaits an answer, or None at the goal. After Ctrl-C, it says where to carry on."""
        return self._wait()[1]

    def saw(self, shot: Shot) -> None:
        """Answers a `Look`."""
        self._native.saw(*checked_shot(shot, self._camera))

    def moved(self, wheels: ArrayLike, attitude: ArrayLike | None = None) -> None:
        """Answers a `Move` with the wheel odometry and any inclinometer. Wheels that are far from the move are refused."""
        self._native.moved(_base_reading(wheels, attitude))

    def _wait(self) -> tuple[int, Look | Move | None]:
        number, kind, values = self._native.wait()
        while kind == "track":
            self._track(*values)
            number, kind, values = self._native.wait()

        for fields in self._native.stops_from(len(self.stops)):
            self.stops.append(Stop(*fields))
            if doubt := self.stops[-1].doubt:
                warn(doubt)

        if kind == "look":
            return number, Look(*map(math.degrees, values))
        if kind == "move":
            return number, Move(math.degrees(values[0]), values[1])
        if values is not None:
            raise values
        return number, None

    def _track(self, images: Images, pan: float, tilt: float, guess: Floats) -> None:
        assert self._odometry is not None
        answer: tuple[Floats | None, Floats | None, int] = None, None, 0
        try:
            motion = self._odometry(Shot(*images, math.degrees(pan), math.degrees(tilt)), guess)
            answer = answer if motion is None else checked_motion(motion)
        finally:
            # An exception fails the step. If it were asked again, the odometry would match the frame with itself.
            self._native.tracked(*answer)


def _base_reading(wheels: ArrayLike, attitude: ArrayLike | None) -> tuple[list[float], list[float] | None]:
    angles_deg = optional(shaped, "attitude", attitude, 2)
    if angles_deg is not None and not all(abs(angle) <= 90 for angle in angles_deg):
        raise ValueError(f"attitude must be a pitch and a roll from -90 to 90 degrees, but is {angles_deg.tolist()}")
    return level_pose("wheels", wheels), None if angles_deg is None else [angle * RADIANS for angle in angles_deg]
