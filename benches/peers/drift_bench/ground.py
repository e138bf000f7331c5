"""A site's texture and heights. Row 0 is at the north, and the origin is the lower-left corner."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates  # type: ignore[import-untyped]

from .geometry import Array

SAND_SHARE = 0.8
SAND_CONTRAST = 0.05
SAND_SCALE_M = 1.0
SAND_GRID_M = 0.125
# In standard deviations of the random field, which makes a drift's edge a few decimetres wide.
SAND_EDGE = 0.3


@dataclass(frozen=True, eq=False)
class Ground:
    """Both rasters cover the same extent. Unknown heights are NaN."""

    texture: Array
    heights: Array
    width_m: float

    @property
    def texture_cell_m(self) -> float:
        return float(self.width_m / self.texture.shape[1])

    @property
    def height_cell_m(self) -> float:
        return float(self.width_m / self.heights.shape[1])

    @property
    def extent_m(self) -> Array:
        return np.array([self.width_m, self.texture_cell_m * len(self.texture)])

    @cached_property
    def digest(self) -> str:
        content = self.texture.tobytes() + self.heights.tobytes() + self.extent_m.tobytes()
        return hashlib.sha256(content).hexdigest()

    def height_at(self, places: Array) -> Array:
        columns = places[:, 0] / self.height_cell_m - 0.5
        rows = len(self.heights) - places[:, 1] / self.height_cell_m - 0.5
        return np.asarray(map_coordinates(self.heights, [rows, columns], output=float, order=1, cval=np.nan))

    def under_sand(self, seed: list[int]) -> "Ground":
        """Fades the texture to its local mean wherever a smooth random field is low. The heights stay."""
        columns, rows = np.ceil(self.extent_m / SAND_GRID_M).astype(int)
        noise = np.random.default_rng(seed).normal(size=(rows, columns))
        # Wrapped, since a reflection would gather the bare patches along the site's edges.
        field = gaussian_filter(noise, SAND_SCALE_M / SAND_GRID_M, mode="wrap")
        field = (field - np.quantile(field, SAND_SHARE)) / field.std()
        field = cv2.resize(field, self.texture.shape[::-1], interpolation=cv2.INTER_CUBIC)
        bare = np.clip(0.5 + field / SAND_EDGE, 0, 1)
        contrast = SAND_CONTRAST + (1 - SAND_CONTRAST) * bare**2 * (3 - 2 * bare)

        mean: Array = cv2.resize(self.texture.astype(float), (columns, rows), interpolation=cv2.INTER_AREA)
        mean = cv2.GaussianBlur(mean, (0, 0), SAND_SCALE_M / SAND_GRID_M)
        mean = cv2.resize(mean, self.texture.shape[::-1], interpolation=cv2.INTER_CUBIC)
        return replace(self, texture=np.rint(mean + contrast * (self.texture - mean)).astype(np.uint8))

    def coarsened(self, cell_m: float) -> "Ground":
        """Averages each raster that is finer than this."""

        def shrink(raster: Array) -> Array:
            columns, rows = np.maximum(np.rint(self.extent_m / cell_m), 1).astype(int)
            if columns >= raster.shape[1]:
                return raster
            return cv2.resize(raster, (columns, rows), interpolation=cv2.INTER_AREA)

        return replace(self, texture=shrink(self.texture), heights=shrink(self.heights))
