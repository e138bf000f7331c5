"""What every planner's result does: its JSON as attributes and arrays, its report, and its picture."""

from __future__ import annotations

import json
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from . import _native
from ._arrays import Table, table
from ._messages import in_keywords
from ._pictures import figure

if TYPE_CHECKING:
    from typing_extensions import Self

KINDS = {"": np.float64, "int": np.int64, "bool": np.bool_, "text": np.str_}


class Result:
    """What a planner found. Each field of its command's JSON is an attribute.

    A list of rows is a structured array, which `pandas.DataFrame` takes; a list of numbers is an array; and an object
    has attributes of its own. A null is None, or NaN within an array.
    """

    version: int
    backend: str
    device: str
    timing: SimpleNamespace

    # The columns of each list of rows, as name or name:kind. They are declared so that an empty list has them too.
    _tables: ClassVar[dict[str, str]]
    _json: str
    _summary: str
    _report: _native.Outcome | tuple[str, str | None]

    @classmethod
    def _of(cls, outcome: _native.Outcome) -> Self:
        result = cls.__new__(cls)
        result._json, summary, rasters, fault = outcome.take()
        result._summary, result._report = in_keywords(summary), outcome
        vars(result).update(vars(cls._converted("", result.json())), **dict(rasters))
        if fault is not None:
            vars(fault)["result"] = result
            raise fault
        return result

    @classmethod
    def _converted(cls, name: str, value: Any) -> Any:
        if isinstance(value, dict):
            return SimpleNamespace(**{key: cls._converted(key, inner) for key, inner in value.items()})
        if not isinstance(value, list):
            return value
        if name in cls._tables:
            return rows(value, cls._tables[name])
        if value and not isinstance(value[0], dict):
            return np.array(value, np.int64 if name == "modes" else np.float64)
        return [cls._converted("", inner) for inner in value]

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


def rows(listed: list[dict[str, Any]], declared: str) -> Table:
    """A column that the rows lack, as z does in two dimensions, is left out. A data frame takes no list in a cell."""
    listed = [{**row, **{f"band_{at}": band for at, band in enumerate(row.get("bands", ()))}} for row in listed]
    kinds = {name: kind for name, _, kind in (column.partition(":") for column in declared.split())}

    def column(name: str) -> Any:
        values = [row[name] for row in listed]
        return np.array([value or "" for value in values] if kinds[name] == "text" else values, KINDS[kinds[name]])

    return table(**{name: column(name) for name in kinds if not listed or name in listed[0]})
