"""Visual odometry: what a drive asks of one, and the built-in one."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import RADIANS, Floats, as_array, indices, numbers, optional, scalar, shaped
from ._settings import CameraOptions, config_tables, resolve

if TYPE_CHECKING:
    from typing_extensions import Unpack

Image: TypeAlias = NDArray[np.uint8]
Images: TypeAlias = tuple[Image, Image]


class Shot(NamedTuple):
    """A rectified stereo pair of 8-bit grey levels, and the mast's angles by its encoders."""

    left: Image
    right: Image
    pan_deg: float
    tilt_deg: float


class Motion(NamedTuple):
    """What odometry measured between two frames.

    Attributes:
        last_from_this: The left camera's 4 x 4 pose in its last frame, with x right, y down and z forward.
        covariance: 6 x 6, of its translation along this camera's axes in metres, and then its rotation about them in
            radians. Without it, a drive cannot say how uncertain its pose is. A drive takes part of it for a bias that
            every step shares, as it does for the built-in odometry.
    """

    last_from_this: ArrayLike
    covariance: ArrayLike | None = None
    inliers: int = 0


class Odometry(Protocol):
    def __call__(self, shot: Shot, guess: Floats, /) -> Motion | None: ...


class VisualOdometry:
    """The odometry that a drive uses unless it is given another. It takes the keywords of `settings`."""

    def __init__(self, **options: Unpack[CameraOptions]) -> None:
        settings = resolve(options)
        self._native = _native.VisualOdometry(settings)
        self._camera = config_tables(settings)["camera"]

    def __call__(self, shot: Shot, guess: ArrayLike) -> Motion | None:
        """The motion since the last frame, or None for the first frame and on failure.

        Args:
            guess: That motion by the wheels and the encoders.
        """
        found = self._native.track(*checked_shot(shot, self._camera), rigid("guess", guess))
        return None if found is None else Motion(*found)


def checked_shot(shot: Shot, camera: Mapping[str, Any]) -> tuple[Images, float, float]:
    """The images, which must be those of the config's camera, and the angles in radians."""
    left, right, pan_deg, tilt_deg = shot
    width, height = camera["size_px"]

    def checked(name: str, image: Image) -> Image:
        if (dtype := as_array(name, image).dtype) != np.uint8:
            raise TypeError(f"{name} must hold 8-bit grey levels, but holds {dtype}")
        return shaped(name, image, height, width, dtype=np.uint8)

    angles = [scalar("pan_deg", pan_deg), scalar("tilt_deg", tilt_deg)]
    if not all(map(math.isfinite, angles)):
        raise ValueError(f"pan_deg and tilt_deg must be finite, but are {angles}")
    images = checked("left", left), checked("right", right)
    return images, angles[0] * RADIANS, angles[1] * RADIANS


def checked_motion(motion: object) -> tuple[Floats, Floats | None, int]:
    if not isinstance(motion, Motion):
        raise TypeError(f"odometry must return a Motion or None, but returned {type(motion).__name__}")
    covariance = optional(shaped, "covariance", motion.covariance, 6, 6)
    if covariance is not None:
        tolerance = 1e-6 * np.abs(covariance).max()
        is_symmetric = np.isfinite(tolerance) and np.abs(covariance - covariance.T).max() <= tolerance
        if not (is_symmetric and np.linalg.eigvalsh(covariance).min() >= -tolerance):
            raise ValueError("covariance must be finite, symmetric and positive semi-definite")
    return rigid("last_from_this", motion.last_from_this), covariance, int(indices("inliers", motion.inliers))


def level_pose(name: str, value: object) -> list[float]:
    """x, y and the heading in radians, from the same in degrees."""
    x, y, heading_deg = map(float, shaped(name, value, 3))
    if not all(map(math.isfinite, (x, y, heading_deg))):
        raise ValueError(f"{name} must be finite, but is {(x, y, heading_deg)}")
    return [x, y, heading_deg * RADIANS]


def matrix_of(name: str, value: object) -> Floats:
    """A 4 x 4 pose, from one or from (x_m, y_m, heading_deg)."""
    if numbers(name, value).ndim == 2:
        return rigid(name, value)
    x, y, heading = level_pose(name, value)
    cos = math.cos(heading)
    sin = math.sin(heading)
    return np.array([[cos, -sin, 0, x], [sin, cos, 0, y], [0, 0, 1, 0], [0, 0, 0, 1]])


def rigid(name: str, value: object) -> Floats:
    matrix = shaped(name, value, 4, 4)
    rotation = matrix[:3, :3]
    is_finite = np.isfinite(matrix).all()
    is_rotation = is_finite and np.allclose(rotation @ rotation.T, np.eye(3), atol=1e-4) and np.linalg.det(rotation) > 0
    if not (is_rotation and np.allclose(matrix[3], [0, 0, 0, 1])):
        raise ValueError(f"{name} must be a rotation with a translation in its last column")
    return matrix
