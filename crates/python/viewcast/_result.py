"""What every planner's result does: its JSON as attributes and arrays, its report, and its picture."""

from __future__ import annotations

import json
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _native
from ._arrays import Table, table
from ._pictures import figure

if TYPE_CHECKING:
    from typing_extensions import Self


class Result:
    """What a planner found. Each field of its command's JSON is an attribute.

    A list of rows is a structured array, which `pandas.DataFrame` takes; a list of numbers is an array; and an object
    has attributes of its own. A null is None, or NaN within an array.
    """

    version: int
    backend: str
    gpu_share: float
    device: str
    timing: SimpleNamespace

    _json: str
    _summary: str
    _report: _native.Outcome | tuple[str, str | None]

    @classmethod
    def _of(cls, outcome: _native.Outcome) -> Self:
        result = cls.__new__(cls)
        result._json, result._summary, tables, rasters, error = outcome.take()
        result._report = outcome
        arrays = {pointer: table(**dict(columns)) for pointer, columns in tables.items()}
        vars(result).update(vars(from_json(result.json(), "", arrays)), **dict(rasters))
        if error is not None:
            vars(error)["result"] = result
            raise error
        return result

    def json(self) -> dict[str, Any]:
        """What the command prints with `--json`."""
        fields: dict[str, Any] = json.loads(self._json)
        return fields

    def report(self) -> str:
        """The command's report: one page of HTML that needs nothing else."""
        return self._drawn_report()[0]

    def picture(self) -> str:
        """The report's main drawing, as the text of an SVG file. A notebook shows this."""
        drawing = self._drawn_report()[1]
        if drawing is None:
            raise ValueError("this report has no drawing")
        return drawing

    def _drawn_report(self) -> tuple[str, str | None]:
        """The page and its main drawing, which are drawn when they are first asked for."""
        if not isinstance(self._report, tuple):
            self._report = self._report.report()
        return self._report

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_report": self._drawn_report()}

    def __str__(self) -> str:
        return self._summary

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._summary.splitlines()[0]}>"

    def _repr_html_(self) -> str:
        return figure(self.picture(), self._summary)

    def _repr_svg_(self) -> str:
        return self.picture()


def from_json(value: Any, pointer: str, tables: dict[str, Table]) -> Any:
    """Converts the value at a JSON pointer: an object to a namespace, and a list of rows or of numbers to an array."""
    if pointer in tables:
        return tables[pointer]
    if isinstance(value, dict):
        return SimpleNamespace(**{key: from_json(item, f"{pointer}/{key}", tables) for key, item in value.items()})
    if not isinstance(value, list):
        return value
    if value and isinstance(value[0], str):
        return value
    if value and not isinstance(value[0], dict):
        return np.array(value, np.int64 if pointer == "/modes" else np.float64)
    return [from_json(item, f"{pointer}/{index}", tables) for index, item in enumerate(value)]
