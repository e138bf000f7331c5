"""The ground, as an image with a position in the world."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import excludes, existing, is_file, numbers, optional, pixels, point, scalar, string
from ._heights import CheckedDem, Dem, Grid, Heights, checked_dem, dem_file, read_only
from ._messages import warn
from ._pictures import png


class Parts(NamedTuple):
    """A map as the compiled module takes and gives it."""

    image: NDArray[np.uint8]
    resolution: float
    origin: tuple[float, float]
    mask: NDArray[np.uint8] | None
    heights: Grid | None = None

    def with_dem(self, dem: CheckedDem | None) -> Parts:
        """The same map over this elevation model, in place of any that it has."""
        if dem is None:
            return self
        flat = self._replace(heights=None)
        return flat._replace(heights=read_only(_native.heights_under(flat, dem)))


class Map:
    """A top-down image of the ground, with row 0 at the north. It holds a copy, and never changes.

    Args:
        image: (rows, columns), perhaps with 3 or 4 channels. uint8 is taken as it is, and any other type is scaled to
            8 bits as a file of it would be. NaN, an alpha of 0 and what a masked array hides are unknown ground.
        resolution: The width of a cell in metres.
        origin: The position of the lower-left corner.
        mask: (rows, columns), true where the ground is known.
        dem: The ground's heights in metres: (rows, columns) at any cell size, which cover the image; `Heights`, which
            have their own grid; or a GeoTIFF, PDS3 or NumPy file. Without it the ground is z = 0.
    """

    def __init__(
        self,
        image: ArrayLike,
        resolution: float,
        origin: ArrayLike = (0.0, 0.0),
        mask: ArrayLike | None = None,
        *,
        dem: Dem | None = None,
    ) -> None:
        if is_file(image):
            raise TypeError("a Map is made from an array; `read_map` reads a file")
        cells = pixels("the map", image)
        known: Any = None if mask is None else numbers("mask", mask, np.float32)
        if known is not None and known.shape != cells.shape[:2]:
            raise ValueError(f"mask must have the map's shape, {cells.shape[:2]}, but has {known.shape}")
        known = None if known is None else (known != 0) & ~np.isnan(known)
        if isinstance(image, np.ma.MaskedArray) and cells.ndim in (2, 3):
            shown = ~np.atleast_3d(np.ma.getmaskarray(image)).any(axis=2)
            known = shown if known is None else known & shown
        levels = None if known is None else np.ascontiguousarray(known) * np.uint8(255)
        flat = Parts(*_native.make_map(cells, scalar("resolution", resolution), point("origin", origin), levels)[:4])
        self.__setstate__(flat.with_dem(optional(checked_dem, "dem", dem)))

    @classmethod
    def _of(cls, parts: tuple[Any, ...]) -> Map:
        instance = cls.__new__(cls)
        instance.__setstate__(parts)
        return instance

    def __getstate__(self) -> tuple[Any, ...]:
        return tuple(self._parts)

    def __setstate__(self, parts: tuple[Any, ...]) -> None:
        self._parts = Parts(*parts)
        self._parts.image.flags.writeable = False
        if self._parts.heights is not None:
            self._parts = self._parts._replace(heights=read_only(self._parts.heights))

    @property
    def image(self) -> NDArray[np.uint8]:
        """(rows, columns) of grey levels."""
        return self._parts.image

    @property
    def mask(self) -> NDArray[np.bool_] | None:
        """(rows, columns), true where the ground is known. None if the map has no mask."""
        return None if self._parts.mask is None else np.greater(self._parts.mask, 0)

    @property
    def heights(self) -> Heights | None:
        """The elevation model, on its own grid. None if the ground is z = 0."""
        return None if self._parts.heights is None else Heights._of(self._parts.heights)

    @property
    def resolution(self) -> float:
        """The width of a cell in metres."""
        return self._parts.resolution

    @property
    def origin(self) -> tuple[float, float]:
        """The position of the lower-left corner."""
        return self._parts.origin

    @property
    def extent(self) -> tuple[float, float]:
        """Metres from west to east, and from south to north."""
        return self.image.shape[1] * self.resolution, self.image.shape[0] * self.resolution

    def __repr__(self) -> str:
        rows, columns = self.image.shape
        terrain = "" if self.heights is None else ", with heights"
        return f"<Map of {columns} x {rows} cells of {self.resolution:g} m, from {self.origin}{terrain}>"

    def _repr_png_(self) -> bytes:
        return png(self.image, self.mask)


def frames(body: str | float | None = None, up: str | None = None) -> tuple[str | None, str | None]:
    """The planetary body and the up axis, which files of maps and paths may not state."""
    return None if body is None else str(body), optional(string, "up", up)


class MapArgument(NamedTuple):
    """A `map` argument. Only a file has a resolution, an origin or an elevation model beside it."""

    map: Parts | str
    resolution: float | None = None
    origin: list[float] | None = None
    dem: CheckedDem | None = None

    @classmethod
    def of(cls, map: Any, resolution: float | None, origin: ArrayLike | None, dem: Dem | None = None) -> MapArgument:
        terrain = optional(checked_dem, "dem", dem)
        if is_file(map):
            cell_size = optional(scalar, "resolution", resolution)
            corner = optional(point, "origin", origin)
            return cls(existing("map", map), cell_size, corner, terrain)
        if isinstance(map, Map):
            excludes("a Map, which has its place already,", map, resolution=resolution, origin=origin)
            return cls(map._parts.with_dem(terrain))

        cells = map if isinstance(map, np.ndarray) else pixels("map", map)
        if resolution is None:
            raise ValueError("a map that is an array needs resolution, the width of a cell in metres")
        return cls(Map(cells, resolution, (0.0, 0.0) if origin is None else origin)._parts.with_dem(terrain))

    @property
    def grid(self) -> Grid | None:
        """Heights to lay under a map's file once it is read."""
        return self.dem if isinstance(self.dem, Grid) else None

    @contextmanager
    def inputs(self) -> Iterator[dict[str, Any]]:
        """The map as the arguments of a job, which reads its files itself."""
        with dem_file(self.dem) as file:
            yield {**self._asdict(), "dem": file or self.grid}

    def read(self, body: str | float | None = None, *, refuse_heights: bool = False) -> Map:
        """Reads the whole map. A file that seems to be an elevation model gets a warning, or else an error."""
        if not isinstance(self.map, str):
            return Map._of(self.map)

        with dem_file(self.dem) as file:
            parts, evidence = _native.read_map(self.map, self.resolution, self.origin, file, frames(body))
        if evidence is not None:
            problem = (
                f"{self.map} seems to be an elevation model: {evidence}. Give it as dem, with an image of the ground "
                "as the map; if it is an image, convert it to 8 bits"
            )
            if refuse_heights:
                raise ValueError(problem)
            warn(problem)
        return Map._of(Map._of(parts)._parts.with_dem(self.grid))
