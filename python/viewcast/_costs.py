"""Scores a batch of a plan's steps: by the settings' metric, or by the user's own function."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import Floats, scalar, shaped, views_in_degrees
from ._map import Map
from ._views import camera_matrix

Pairs: TypeAlias = NDArray[np.uintp]
# From views in radians and pairs of their indices, to costs with NaN for a step that fails.
Score: TypeAlias = Callable[[Floats, Pairs], Floats]
StepCost: TypeAlias = "Callable[[Frame, Frame], float | None]"
BatchCost: TypeAlias = Callable[[Floats, NDArray[np.intp]], ArrayLike]
View: TypeAlias = tuple[float, ...]

LARGEST_COST = 1e100
# Steps come in the order of the path, so these need only hold the views within one step of each other.
KEPT_FRAMES = 4096
KEPT_IMAGE_BYTES = 256 << 20


class Camera:
    """Renders single views, and keeps the latest."""

    def __init__(self, scorer: _native.ViewScorer) -> None:
        def render(view: View) -> tuple[NDArray[np.uint8], NDArray[np.bool_]]:
            images, masks = scorer.render(np.array([view]), True)
            images.flags.writeable = masks.flags.writeable = False
            return images[0], masks[0].view(np.bool_)

        self.scorer = scorer
        self.render = lru_cache(max(2, KEPT_IMAGE_BYTES // (2 * scorer.size[0] * scorer.size[1])))(render)


class Frame:
    """One view, as a cost of your own is given it. Nothing is rendered until its image or its mask is read.

    Attributes:
        x_m, y_m, heading_deg, pan_deg, tilt_deg: Where the camera is and how it points.
        memo: A dict for what you have worked out from this view, such as its features. A view is in dozens of steps,
            and the dict is usually still there for the next.
    """

    def __init__(self, view: View, camera: Camera) -> None:
        self._view, self._camera = view, camera
        self.x_m, self.y_m, self.heading_deg, self.pan_deg, self.tilt_deg = map(float, views_in_degrees(np.array(view)))
        self.memo: dict[Any, Any] = {}

    @property
    def image(self) -> NDArray[np.uint8]:
        """(rows, columns), read-only, with the sensor's noise of `odometry.noise_grey`."""
        return self._camera.render(self._view)[0]

    @property
    def mask(self) -> NDArray[np.bool_]:
        """True on known ground. Its edges make false corners, so keep features away from them."""
        return self._camera.render(self._view)[1]

    @property
    def intrinsics(self) -> Floats:
        """The camera's 3 x 3 matrix, with pixel centres at whole numbers."""
        return camera_matrix(self._camera.scorer)

    @property
    def pose(self) -> Floats:
        """The true 4 x 4 transform to the world from the camera, which has x right, y down and z forward."""
        x, y, heading, pan, tilt = self._view
        east, north, level, down = np.cos(heading + pan), np.sin(heading + pan), np.cos(tilt), np.sin(tilt)
        return np.array(
            [
                [north, -down * east, level * east, x],
                [-east, -down * north, level * north, y],
                [0.0, -level, -down, self._camera.scorer.height],
                [0.0, 0.0, 0.0, 1.0],
            ]
        )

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

    def start(self) -> Score:
        if self.batch_cost is not None:
            return self.checked(in_batches(self.batch_cost))
        scorer = _native.ViewScorer(self.map._parts, self.settings)
        return scorer.costs if self.cost is None else self.checked(step_by_step(self.cost, Camera(scorer)))

    def checked(self, own: Score) -> Score:
        def score(views: Floats, pairs: Pairs) -> Floats:
            found = own(views, pairs)
            found = np.where(found == np.inf, np.nan, found)
            if np.any(found < -LARGEST_COST):
                raise ValueError(f"the cost returned {np.nanmin(found)}, which no sum can hold")
            if np.any(found > self.failure_cost):
                raise ValueError(
                    f"the cost returned {np.nanmax(found)}, so a step that fails would be better; "
                    f"give a failure_cost above {self.failure_cost}"
                )
            return found

        return score


def in_batches(cost: BatchCost) -> Score:
    def score(views: Floats, pairs: Pairs) -> Floats:
        found: Any = cost(views_in_degrees(views), pairs.astype(np.intp))
        listed = [np.nan if it is None else it for it in found] if isinstance(found, (list, tuple)) else found
        return shaped("what batch_cost returns", listed, len(pairs))

    return score


def step_by_step(cost: StepCost, camera: Camera) -> Score:
    frame = lru_cache(KEPT_FRAMES)(lambda view: Frame(view, camera))

    def score(views: Floats, pairs: Pairs) -> Floats:
        frames = [frame(tuple(view)) for view in views.tolist()]
        found = (cost(frames[start], frames[end]) for start, end in pairs.tolist())
        return np.array([np.nan if it is None else scalar("what cost returns", it) for it in found])

    return score
