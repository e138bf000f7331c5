"""Checks arguments, and brings arrays of any type and layout into the form that the compiled module takes."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias, TypeGuard, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

File: TypeAlias = str | os.PathLike[str]
# An array, or a table by its columns' names.
Rows: TypeAlias = ArrayLike | Mapping[str, ArrayLike]
Floats: TypeAlias = NDArray[np.float64]
Table: TypeAlias = NDArray[np.void]
T = TypeVar("T")

# As Rust's `to_radians` has it, so that a view here has the bits of one in a file.
RADIANS = math.pi / 180
# Words in a column's name that suggest it was meant as one of the optional columns.
SYNONYMS = {
    "t_s": {"t", "ts", "time", "times", "timestamp", "datetime", "stamp", "sec", "secs", "seconds", "elapsed"},
    "heading_deg": {
        "heading",
        "direction",
        "orientation",
        "hdg",
        "yaw",
        "theta",
        "psi",
        "bearing",
        "azimuth",
        "course",
    },
    "roll_deg": {"roll", "bank"},
}


def as_array(name: str, value: object) -> NDArray[Any]:
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} is not an array: {error}") from None
    if array.dtype.kind not in "biuf":
        found = f"an array of {array.dtype}" if array.ndim else type(value).__name__
        raise TypeError(f"{name} must hold real numbers, but is {found}")
    return array


def numbers(name: str, value: object, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """In C order, aligned, and in the machine's byte order. What a masked array hides becomes NaN."""
    array = as_array(name, value)
    with np.errstate(over="ignore"):
        if isinstance(value, np.ma.MaskedArray) and np.any(value.mask):
            array = np.where(value.mask, np.nan, array)
        return np.require(array, dtype, ["C", "A", "E"])


def shaped(name: str, value: object, *axes: int | str, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """Checks an array's shape. Each of `axes` is a length, or the name of an axis that may have any length."""
    array = numbers(name, value, dtype)
    if array.shape == (0,) and len(axes) == 2 and isinstance(axes[1], int):
        return array.reshape(0, axes[1])
    if array.ndim != len(axes) or any(isinstance(axis, int) and axis != size for axis, size in zip(axes, array.shape)):
        wanted = ", ".join(map(str, axes)) + ("," if len(axes) == 1 else "")
        raise ValueError(f"{name} must have the shape ({wanted}), but has {array.shape}")
    return array


def scalar(name: str, value: object) -> float:
    array = numbers(name, value)
    if array.ndim:
        raise ValueError(f"{name} must be one number, but has the shape {array.shape}")
    return float(array)


def point(name: str, value: object, length: int | str = 2) -> list[float]:
    return [float(number) for number in shaped(name, value, length)]


def coordinates(name: str, value: object) -> list[float]:
    """A number for each axis of a domain. With one axis, a bare number will do."""
    return point(name, np.atleast_1d(numbers(name, value)), "axes")


def string(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{name} must be a string, but is {type(value).__name__}")
    return value


def indices(name: str, value: object, *axes: int | str) -> NDArray[np.uintp]:
    array = shaped(name, value, *axes)
    if not np.all((array >= 0) & (array < 2**32) & (array == np.floor(array))):
        raise ValueError(f"{name} must be whole numbers from 0 to {2**32 - 1}")
    return array.astype(np.uintp)


def pixels(name: str, value: object) -> NDArray[Any]:
    """Unsigned 8 and 16 bits keep their type, which says what is white."""
    dtype = as_array(name, value).dtype
    if dtype.kind != "u" or dtype.itemsize > 2:
        return numbers(name, value, np.float32)
    return numbers(name, np.asarray(value), dtype.newbyteorder("="))


def column_names(value: object) -> Sequence[str] | None:
    """The names of the columns of a structured array, a data frame or a mapping."""
    if isinstance(value, np.ndarray):
        names: Any = value.dtype.names
    else:
        names = value if isinstance(value, Mapping) else getattr(value, "columns", None)
    return None if names is None else list(names)


def columns(name: str, value: Any, wanted: Sequence[str]) -> Floats:
    """Rows of the wanted columns: by name from a table, and by position from a plain array."""
    names = column_names(value)
    if names is None:
        return shaped(name, value, "n", len(wanted))
    if missing := [column for column in wanted if column not in names]:
        raise ValueError(f"{name} has no column {missing[0]}; it has {', '.join(map(str, names))}")
    found = [shaped(f"the column {column} of {name}", value[column], "n") for column in wanted]
    if len({len(column) for column in found}) > 1:
        raise ValueError(f"the columns of {name} differ in length")
    return np.stack(found, axis=1)


def words_in(column: str) -> set[str]:
    """The lower-case words of a name such as `headingRad` or `Time (ms)`."""
    return set(re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", "_", column).lower()))


def optional_columns(name: str, value: object, wanted: Sequence[str]) -> list[str]:
    """The wanted columns that a table has. A synonym of a missing one is refused, since its unit is unknown."""
    names = column_names(value) or ()
    for column in (column for column in wanted if column not in names):
        for other in map(str, names):
            if words_in(other) & SYNONYMS[column]:
                raise ValueError(f"{name} has the column {other}; give it as {column}, in that unit, or leave it out")
    return [column for column in wanted if column in names]


def table(**named: NDArray[Any]) -> Table:
    """A structured array of these columns."""
    dtype = [(name, column.dtype, column.shape[1:]) for name, column in named.items()]
    rows = np.empty(len(next(iter(named.values()))), dtype)
    for name, column in named.items():
        rows[name] = column
    return rows


def is_file(value: object) -> TypeGuard[File]:
    return isinstance(value, (str, os.PathLike))


def existing(name: str, value: object) -> str:
    """A file's name. One that is not there raises what `open` would."""
    if not is_file(value):
        raise TypeError(f"{name} must be the name of a file, but is {type(value).__name__}")
    os.stat(value)
    return os.fspath(value)


def optional(convert: Callable[..., T], name: str, value: object, *arguments: Any) -> T | None:
    return None if value is None else convert(name, value, *arguments)


def file_or(convert: Callable[..., T], name: str, value: object, *arguments: Any) -> T | str | None:
    return existing(name, value) if is_file(value) else optional(convert, name, value, *arguments)


def each_optional(convert: Callable[..., Any], *arguments: Any, **keywords: object) -> dict[str, Any]:
    """Applies `optional` to each keyword, under its own name."""
    return {name: optional(convert, name, value, *arguments) for name, value in keywords.items()}


def each_file_or(convert: Callable[..., Any], *arguments: Any, **keywords: object) -> dict[str, Any]:
    """Applies `file_or` to each keyword, under its own name."""
    return {name: file_or(convert, name, value, *arguments) for name, value in keywords.items()}


def needs(name: str, value: object, **others: object) -> None:
    """Refuses an argument that is given without the others."""
    if value is not None and (missing := [other for other, given in others.items() if given is None]):
        raise ValueError(f"{name} needs {' and '.join(missing)}")


def excludes(name: str, value: object, **others: object) -> None:
    """Refuses an argument that is given with any of the others."""
    if value is not None and (present := [other for other, given in others.items() if given is not None]):
        raise ValueError(f"{name} does not go with {' or '.join(present)}")
