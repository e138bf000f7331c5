"""Renders and scores batches of camera views."""

from __future__ import annotations

import copy
import json
from dataclasses import dataclass
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import File, Floats, Rows, Table, column_names, columns, indices, table
from ._drift import Drift, step_table
from ._heights import Dem
from ._map import Map, MapArgument
from ._pictures import contact_sheet
from ._poses import one_view_row, view_rows
from ._settings import CameraOptions, resolve

if TYPE_CHECKING:
    from typing_extensions import Unpack


class NativeEvaluator(Protocol):
    def device(self) -> tuple[str, str]: ...


class Evaluator:
    """Threads may share an evaluator, and take turns. Another process needs its own, which a pickle makes."""

    _native: NativeEvaluator
    # The compiled class and its arguments, from which a copy is made.
    _recipe: tuple[Any, ...]

    def _make(self, native_class: Any, *arguments: Any) -> None:
        self._native = native_class(*arguments)
        self._recipe = (native_class, *arguments)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_native"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        # An array that has crossed a network may be unaligned.
        self._make(*copy.deepcopy(self._recipe))

    @property
    def backend(self) -> str:
        """Where most of the last batch ran: "cpu" or "gpu"."""
        return self._native.device()[0]

    @property
    def device(self) -> str:
        """The adapter's name, or the CPU's SIMD level and threads."""
        return self._native.device()[1]

    def __repr__(self) -> str:
        return f"<{type(self).__name__} on {self.device}>"


@dataclass(frozen=True, eq=False, repr=False)
class Renderings:
    """What a camera would see. Both arrays are (views, rows, columns)."""

    images: NDArray[np.uint8]
    masks: NDArray[np.bool_]
    """True on known ground; false for the sky, what is off the map, and what the lens does not see."""

    def __repr__(self) -> str:
        count, rows, across = self.images.shape
        return f"<Renderings: {count} of {across} x {rows}>"

    def _repr_png_(self) -> bytes | None:
        return contact_sheet(self.images, self.masks) if len(self.images) else None


def camera_matrix(intrinsics: list[float]) -> Floats:
    fx, fy, cx, cy = intrinsics
    return np.array([[fx, 0.0, cx], [0.0, fy, cy], [0.0, 0.0, 1.0]])


def render(scorer: _native.ViewScorer, rows: Floats, *, noise: bool, right: bool) -> Renderings:
    if right and scorer.camera_of(rows)[1] == 0:
        raise ValueError("there is no right camera, since camera.baseline_m is 0")
    images, masks = scorer.render(rows, noise, right)
    return Renderings(images, masks.view(np.bool_))


def pair_indices(pairs: Rows) -> NDArray[np.uintp]:
    return indices("pairs", columns("pairs", pairs, ("from", "to")) if column_names(pairs) else pairs, "m", 2)


class ViewScorer(Evaluator):
    """Renders and scores views of one map, as `viewcast render` and `viewcast score` do.

    The mast's limits do not apply. Large batches are the fastest. Views take any of these forms:

    - (n, 5): the x, y, heading, pan and tilt of a rover on the ground.
    - A table with `x_m`, `y_m`, `heading_deg`, `pan_deg` and `tilt_deg`, such as a plan's steps. It may have
      `roll_deg`, and `z_m` for a free camera at that z of the world, whose angles are from the level.
    - A table with `x_m`, `y_m`, `z_m`, `qx`, `qy`, `qz` and `qw`, or (n, 4, 4): the transform to the world from a
      camera that has x right, y down and z forward.

    Args:
        map: A `Map`, an image with its `resolution` and `origin`, or a file.
        dem: The ground's heights, as `Map` takes them. They replace any that the map has.
        mask_body: Masks what the rover's own body hides, in every image and score. Drift always does.
        options: The keywords of `settings`.
    """

    _native: _native.ViewScorer

    def __init__(
        self,
        map: Map | ArrayLike | File,
        *,
        dem: Dem | None = None,
        resolution: float | None = None,
        origin: ArrayLike | None = None,
        mask_body: bool = False,
        **options: Unpack[CameraOptions],
    ) -> None:
        settings = resolve(options)
        ground = MapArgument.of(map, resolution, origin, dem).read(refuse_heights=True)
        self._make(_native.ViewScorer, ground._parts, settings, bool(mask_body))

    @property
    def intrinsics(self) -> Floats:
        """The camera's 3 x 3 matrix, with pixel centres at whole numbers."""
        return camera_matrix(self._native.intrinsics)

    @property
    def baseline_m(self) -> float:
        """How far the right camera of the stereo pair lies along the left one's x."""
        return self._native.baseline

    def poses(self, views: Rows) -> Floats:
        """(n, 4, 4): the transform to the world from each view's camera. A rover's tilts with the ground."""
        return self._native.poses(view_rows(views))

    def render(self, views: Rows, *, noise: bool = False, right: bool = False) -> Renderings:
        """With `noise`, the images have the sensor's, as odometry's do. With `right`, they are the right camera's."""
        return render(self._native, view_rows(views), noise=bool(noise), right=bool(right))

    def depths(self, views: Rows) -> NDArray[np.float32]:
        """(views, rows, columns) of metres along the optical axis, and NaN where no known ground is seen."""
        return self._native.depths(view_rows(views))

    def count(self, views: Rows, metric: Literal["jf", "jv"] = "jf") -> NDArray[np.int64]:
        """For each view, the corners in its image ("jf"), or the map's own corners that it would see ("jv")."""
        if metric not in ("jf", "jv"):
            raise ValueError(f"metric must be 'jf' or 'jv', but is {metric!r}; `odometry` gives J_E and J_D")
        return self._native.count(view_rows(views), metric == "jv")

    def odometry(self, views: Rows, pairs: Rows) -> Table:
        """Runs odometry on each of `pairs`, which is (m, 2) indices of `views`.

        Returns:
            `ok`, `matches`, `inliers`, `error_m` (J_D) and `expected_error_m` (J_E). The errors are NaN unless `ok`.
        """
        matches, inliers, error, expected = self._native.odometry(view_rows(views), pair_indices(pairs)).T
        counts = {"matches": matches.astype(np.int64), "inliers": inliers.astype(np.int64)}
        return table(ok=~np.isnan(expected), **counts, error_m=error, expected_error_m=expected)

    def estimate_steps(self, views: Rows, pairs: Rows) -> Table:
        """Runs stereo odometry on each of `pairs`, which is (m, 2) indices of `views`.

        Returns:
            `ok`, `matches`, `inliers`, `failure_chance`, `error_m` and `covariance`. `ok` is a chance of at most a
            half, and the root mean square `error_m` of the displacement is NaN without it. The 6 x 6 `covariance` is of
            the second camera's pose, given the first's: its shift along the world's x, y and z in metres, and then its
            rotation about them in radians. It is NaN if the inliers fix no pose.
        """
        return step_table(*self._native.estimate_steps(view_rows(views), pair_indices(pairs)))

    def drift(self, views: Rows) -> Drift:
        """Forecasts stereo odometry's drift on a drive that takes these views in order.

        The noise is another draw than `estimate_steps` and a search see, so a plan gains nothing here from lucky ones.
        """
        rows = view_rows(views)
        if len(rows) < 2:
            raise ValueError("drift needs two views or more")

        estimates, so_far, covariances = self._native.drift(rows)
        steps = step_table(*estimates, expected_drift_m=so_far[1:])
        return Drift(
            expected_drift_m=float(so_far[-1]),
            drift_covariance_m2=covariances[-1].copy(),
            failed_steps=int(np.count_nonzero(~steps["ok"])),
            steps=steps,
            map=SimpleNamespace(**json.loads(self._native.map_support())),
        )

    def features(self, view: Rows) -> Floats:
        """The features that odometry finds in one view, as (n, 2) columns and rows."""
        return self._native.features(one_view_row(view))
