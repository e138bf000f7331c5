"""Renders and scores batches of camera views."""

from __future__ import annotations

import copy
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import File, Floats, Rows, Table, column_names, columns, indices, shaped, table, views_in_radians
from ._map import Map, Placed
from ._pictures import contact_sheet
from ._settings import CameraOptions, resolve

if TYPE_CHECKING:
    from typing_extensions import Unpack


class HasPlace(Protocol):
    def place(self) -> tuple[str, str]: ...


class Evaluator:
    """Threads may share an evaluator, and take turns. Another process needs its own, which a pickle makes."""

    _native: HasPlace
    # The compiled class and its arguments, from which a copy is made.
    _recipe: tuple[Any, ...]

    def _make(self, *recipe: Any) -> None:
        self._native, self._recipe = recipe[0](*recipe[1:]), recipe

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_native"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        # An array that has crossed a network may be unaligned.
        self._make(*copy.deepcopy(self._recipe))

    @property
    def backend(self) -> str:
        """Where it runs: "cpu" or "gpu"."""
        return self._native.place()[0]

    @property
    def device(self) -> str:
        """The adapter's name, or the CPU's SIMD level and threads."""
        return self._native.place()[1]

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


def camera_matrix(scorer: _native.ViewScorer) -> Floats:
    fx, fy, cx, cy = scorer.intrinsics
    return np.array([[fx, 0.0, cx], [0.0, fy, cy], [0.0, 0.0, 1.0]])


class ViewScorer(Evaluator):
    """Renders and scores views of one map, as `viewcast render` and `viewcast score` do.

    Views are (n, 5): x, y, heading, pan and tilt. A table with the columns `x_m`, `y_m`, `heading_deg`, `pan_deg` and
    `tilt_deg` will do too, such as a plan's steps. The mast's limits do not apply. Large batches are the fastest.

    Args:
        map: A `Map`, an image with its `resolution` and `origin`, or a file.
        options: The keywords of `settings`.
    """

    _native: _native.ViewScorer

    def __init__(
        self,
        map: Map | ArrayLike | File,
        *,
        resolution: float | None = None,
        origin: ArrayLike | None = None,
        **options: Unpack[CameraOptions],
    ) -> None:
        settings = resolve(options)
        self._make(_native.ViewScorer, Placed.of(map, resolution, origin).whole()._parts, settings)

    @property
    def intrinsics(self) -> Floats:
        """The camera's 3 x 3 matrix, with pixel centres at whole numbers."""
        return camera_matrix(self._native)

    def render(self, views: Rows, *, noise: bool = False) -> Renderings:
        """With `noise`, the images are those that odometry is scored on."""
        images, masks = self._native.render(views_in_radians(views), bool(noise))
        return Renderings(images, masks.view(np.bool_))

    def count(self, views: Rows, metric: Literal["jf", "jv"] = "jf") -> NDArray[np.int64]:
        """For each view, the corners in its image ("jf"), or the map's own corners that it would see ("jv")."""
        if metric not in ("jf", "jv"):
            raise ValueError(f"metric must be 'jf' or 'jv', but is {metric!r}; `odometry` gives J_E and J_D")
        return self._native.count(views_in_radians(views), metric == "jv")

    def odometry(self, views: Rows, pairs: Rows) -> Table:
        """Runs odometry on each of `pairs`, which is (m, 2) indices of `views`.

        Returns:
            `ok`, `matches`, `inliers`, `error_m` (J_D) and `expected_error_m` (J_E). The errors are NaN unless `ok`.
        """
        ends = indices("pairs", columns("pairs", pairs, ("from", "to")) if column_names(pairs) else pairs, "m", 2)
        matches, inliers, error, expected = self._native.odometry(views_in_radians(views), ends).T
        counts = {"matches": matches.astype(np.int64), "inliers": inliers.astype(np.int64)}
        return table(ok=~np.isnan(expected), **counts, error_m=error, expected_error_m=expected)

    def features(self, view: Rows) -> Floats:
        """The features that odometry finds in one view, as (n, 2) columns and rows."""
        row: Any = view
        # A row of a data frame has names too, unless they are only its places.
        names = row.dtype.names if isinstance(row, np.void) else list(row.keys()) if hasattr(row, "keys") else ()
        is_named = any(isinstance(name, str) for name in names or ())
        one: Rows = {name: [row[name]] for name in names or ()} if is_named else shaped("view", row, 5)[None]
        return self._native.features(views_in_radians(one)[0].tolist())
