"""Scores a batch of a plan's steps: by the settings' metric, or by the user's own function."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import Floats, scalar, shaped
from ._map import Map
from ._poses import listed_views, rover_views
from ._views import Renderings, camera_matrix, render

Pairs: TypeAlias = NDArray[np.uintp]
# From the rows of views, pairs of their indices and the row of the view at the goal, to costs with NaN for a step that
# fails.
Score: TypeAlias = Callable[[Floats, Pairs, Floats | None], Floats]
CustomScore: TypeAlias = Callable[[Floats, Pairs], Floats]
StepCost: TypeAlias = "Callable[[Frame, Frame], float | None]"
BatchCost: TypeAlias = Callable[[NDArray[Any], NDArray[np.intp]], ArrayLike]
# The bytes of a view's row. Its numbers could not be a key, since a NaN equals nothing.
ViewKey: TypeAlias = bytes

MAX_COST = 1e100
# Steps come in the order of the path, so these need only hold the views within one step of each other.
MAX_CACHED_FRAMES = 4096
# For each of left images, right images and depths.
MAX_CACHED_IMAGE_BYTES = 256 << 20


def row_of(view: ViewKey) -> Floats:
    return np.frombuffer(view)[None].copy()


class Camera:
    """Renders single views, and caches the latest."""

    def __init__(self, scorer: _native.ViewScorer) -> None:
        def rendering(view: ViewKey, *, right: bool) -> Renderings:
            result = render(scorer, row_of(view), noise=True, right=right)
            result.images.flags.writeable = result.masks.flags.writeable = False
            return result

        def depths(view: ViewKey) -> NDArray[np.float32]:
            result = scorer.depths(row_of(view))
            result.flags.writeable = False
            return result

        def cache_size(pixel_bytes: int) -> int:
            return max(2, MAX_CACHED_IMAGE_BYTES // (pixel_bytes * scorer.size[0] * scorer.size[1]))

        self.scorer = scorer
        self.left = lru_cache(cache_size(2))(partial(rendering, right=False))
        self.right = lru_cache(cache_size(2))(partial(rendering, right=True))
        self.depths = lru_cache(cache_size(4))(depths)


class Frame:
    """One view, as a cost of your own is given it. An image, a mask or the depth is rendered only when it is read.

    Attributes:
        x_m, y_m, heading_deg, pan_deg, tilt_deg: Where the rover stands, and how its mast points in the body's frame.
        memo: A dict for what you have worked out from this view, such as its features. A view is in dozens of steps,
            and the dict is usually still there for the next.
    """

    def __init__(self, view: ViewKey, camera: Camera) -> None:
        self._view = view
        self._camera = camera
        self.x_m, self.y_m, self.heading_deg, self.pan_deg, self.tilt_deg = map(float, rover_views(row_of(view))[0])
        self.memo: dict[Any, Any] = {}

    @property
    def image(self) -> NDArray[np.uint8]:
        """(rows, columns), read-only, with the sensor's noise of `odometry.noise_grey`."""
        return self._camera.left(self._view).images[0, ...]

    @property
    def mask(self) -> NDArray[np.bool_]:
        """True on known ground. Its edges make false corners, so keep features away from them."""
        return self._camera.left(self._view).masks[0, ...]

    @property
    def right_image(self) -> NDArray[np.uint8]:
        """The image of the stereo pair's right camera, which is rectified with the left one."""
        return self._camera.right(self._view).images[0, ...]

    @property
    def right_mask(self) -> NDArray[np.bool_]:
        """True where the right image shows known ground."""
        return self._camera.right(self._view).masks[0, ...]

    @property
    def depth(self) -> NDArray[np.float32]:
        """For each pixel of `image`, the true metres along the optical axis. NaN where no known ground is seen."""
        return self._camera.depths(self._view)[0, ...]

    @property
    def intrinsics(self) -> Floats:
        """The 3 x 3 matrix of either camera, with pixel centres at whole numbers."""
        return camera_matrix(self._camera.scorer.camera_of(row_of(self._view))[0])

    @property
    def baseline_m(self) -> float:
        """How far the right camera lies along the left one's x."""
        return self._camera.scorer.camera_of(row_of(self._view))[1]

    @property
    def pose(self) -> Floats:
        """The true 4 x 4 transform to the world from the left camera, which has x right, y down and z forward."""
        return self._camera.scorer.poses(row_of(self._view))[0, ...]

    def __repr__(self) -> str:
        return f"<Frame at ({self.x_m:.2f}, {self.y_m:.2f}), pan {self.pan_deg:.1f}, tilt {self.tilt_deg:.1f}>"


@dataclass(frozen=True)
class Scoring:
    """All that is needed to score steps, here or on another machine."""

    map: Map
    settings: _native.Settings
    cost: StepCost | None
    batch_cost: BatchCost | None
    failure_cost: float
    mask_body: bool

    def start(self) -> Score:
        if self.batch_cost is not None:
            return self.checked(in_batches(self.batch_cost))
        scorer = _native.ViewScorer(self.map._parts, self.settings, self.mask_body)
        return scorer.costs if self.cost is None else self.checked(step_by_step(self.cost, Camera(scorer)))

    def checked(self, custom: CustomScore) -> Score:
        def score(views: Floats, pairs: Pairs, _goal: Floats | None) -> Floats:
            result = custom(views, pairs)
            result = np.where(result == np.inf, np.nan, result)
            if np.any(result < -MAX_COST):
                raise ValueError(f"the cost returned {np.nanmin(result)}, which no sum can hold")
            if np.any(result > self.failure_cost):
                raise ValueError(
                    f"the cost returned {np.nanmax(result)}, so a step that fails would be better; "
                    f"give a failure_cost above {self.failure_cost}"
                )
            return result

        return score


def in_batches(cost: BatchCost) -> CustomScore:
    def score(views: Floats, pairs: Pairs) -> Floats:
        result: Any = cost(listed_views(views), pairs.astype(np.intp))
        if isinstance(result, (list, tuple)):
            result = [np.nan if value is None else value for value in result]
        return shaped("what batch_cost returns", result, len(pairs))

    return score


def step_by_step(cost: StepCost, camera: Camera) -> CustomScore:
    frame = lru_cache(MAX_CACHED_FRAMES)(lambda view: Frame(view, camera))

    def score(views: Floats, pairs: Pairs) -> Floats:
        frames = [frame(view.tobytes()) for view in views]
        result = (cost(frames[start], frames[end]) for start, end in pairs.tolist())
        return np.array([np.nan if value is None else scalar("what cost returns", value) for value in result])

    return score
