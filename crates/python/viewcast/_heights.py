"""Elevation models, and the `dem` argument that gives one to a map."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import File, Floats, Rows, as_array, columns, existing, is_file, numbers, point, shaped


class Grid(NamedTuple):
    """Heights as the compiled module takes and gives them."""

    values: Floats
    spacing: tuple[float, float]
    origin: tuple[float, float]


class Heights:
    """An elevation model on a grid of its own, with row 0 at the north. It holds a copy, and never changes.

    A height is that of a cell's centre, and the surface is bilinear between centres.

    Args:
        values: (rows, columns) in metres. NaN, what a masked array hides, and fills such as -9999 are holes.
        spacing: The size of a cell in metres: one number, or one along x and one along y.
        origin: The position of the grid's lower-left corner.
    """

    def __init__(self, values: ArrayLike, spacing: ArrayLike, origin: ArrayLike = (0.0, 0.0)) -> None:
        if is_file(values):
            raise TypeError("Heights are made from an array; give a file as a map's dem")
        sides = numbers("spacing", spacing)
        along_x, along_y = point("spacing", sides if sides.ndim else [sides, sides])
        west, south = point("origin", origin)
        self.__setstate__(_native.make_heights(Grid(height_array("values", values), (along_x, along_y), (west, south))))

    @classmethod
    def _of(cls, grid: tuple[Any, ...]) -> Heights:
        instance = cls.__new__(cls)
        instance.__setstate__(grid)
        return instance

    def __getstate__(self) -> tuple[Any, ...]:
        return tuple(self._grid)

    def __setstate__(self, grid: tuple[Any, ...]) -> None:
        self._grid = read_only(grid)

    @property
    def values(self) -> Floats:
        """(rows, columns) in metres, with NaN for a hole."""
        return self._grid.values

    @property
    def spacing(self) -> tuple[float, float]:
        """The size of a cell in metres, along x and along y."""
        return self._grid.spacing

    @property
    def origin(self) -> tuple[float, float]:
        """The position of the grid's lower-left corner."""
        return self._grid.origin

    @property
    def extent(self) -> tuple[float, float]:
        """Metres from west to east, and from south to north."""
        return self.values.shape[1] * self.spacing[0], self.values.shape[0] * self.spacing[1]

    def at(self, places: Rows) -> Floats:
        """The surface's height at each of (n, 2) places. It is NaN over a hole and off the grid."""
        return _native.heights_at(self._grid, columns("places", places, ("x_m", "y_m")))

    def __repr__(self) -> str:
        rows, across = self.values.shape
        cells = f"{across} x {rows} cells of {self.spacing[0]:g} x {self.spacing[1]:g} m"
        return f"<Heights of {cells}, from {self.origin}>"


Dem: TypeAlias = Heights | ArrayLike | File
# A grid with its own position, an array that covers the map, or a file.
CheckedDem: TypeAlias = Grid | Floats | str


def read_only(grid: tuple[Any, ...]) -> Grid:
    values, spacing, origin = grid
    # An array that has crossed a network may be unaligned.
    aligned = numbers("heights", values)
    aligned.flags.writeable = False
    return Grid(aligned, spacing, origin)


def height_array(name: str, value: object) -> Floats:
    if as_array(name, value).dtype.itemsize == 1:
        raise TypeError(f"{name} has 8-bit samples, so it is an image; if they are heights in metres, give floats")
    values = shaped(name, value, "rows", "columns")
    if values.size == 0:
        raise ValueError(f"{name} has no heights")
    return values


def checked_dem(name: str, dem: object) -> CheckedDem:
    if isinstance(dem, Heights):
        return dem._grid
    return existing(name, dem) if is_file(dem) else height_array(name, dem)


@contextmanager
def dem_file(dem: CheckedDem | None) -> Iterator[str | None]:
    """What the reader of a map's file is given. A grid has its own position, and needs no reader.

    An array is saved for it, since only the reader knows how the map's pixels lie: they may be rotated, or read in part.
    """
    if not isinstance(dem, np.ndarray):
        yield dem if isinstance(dem, str) else None
        return

    with tempfile.TemporaryDirectory(prefix="viewcast-") as folder:
        file = os.path.join(folder, "dem.npy")
        np.save(file, dem)
        yield file
