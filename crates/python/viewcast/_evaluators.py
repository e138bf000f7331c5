"""The evaluators of paths, trajectories and states."""

from __future__ import annotations

import copy
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import (
    RADIANS,
    File,
    Floats,
    Rows,
    Table,
    column_names,
    columns,
    coordinates,
    existing,
    indices,
    is_file,
    numbers,
    optional_columns,
    point,
    scalar,
    shaped,
    table,
)
from ._settings import Options, resolve
from ._views import Evaluator

if TYPE_CHECKING:
    from typing_extensions import Unpack

POSITION_COLUMNS = ("x_m", "y_m", "z_m")
# The density, its extent, its origin and the modes.
Domain: TypeAlias = tuple["Floats | str", list[float], list[float], list[int]]


class GaussianProcess(Evaluator):
    """An exact Gaussian process, as in `viewcast eval gp`.

    Its kernel is psi1 + psi2 exp(-sum((dx / lengthscales)^2) / 2).

    Args:
        train: (n, inputs), where values have been observed. It may have no rows.
        lengthscales: One for each input.
        noise_var: The variance of an observation's noise.
        prior_mean: The value that is expected before any observation.
        options: The keywords of `settings`.
    """

    _native: _native.GaussianProcess

    def __init__(
        self,
        train: ArrayLike,
        *,
        lengthscales: ArrayLike,
        psi1: float,
        psi2: float,
        noise_var: float,
        prior_mean: float = 0.0,
        **options: Unpack[Options],
    ) -> None:
        kernel = {"lengthscales": lengthscales, "psi1": psi1, "psi2": psi2, "noise_var": noise_var}
        self._set_up(shaped("train", train, "n", "inputs"), None, kernel, prior_mean, options)

    @classmethod
    def fit(
        cls,
        train: ArrayLike,
        values: ArrayLike,
        *,
        lengthscales: ArrayLike | None = None,
        psi1: float | None = None,
        psi2: float | None = None,
        noise_var: float | None = None,
        prior_mean: float = 0.0,
        **options: Unpack[Options],
    ) -> GaussianProcess:
        """The process under which `values` are likeliest.

        The search starts from the hyperparameters that are given, and otherwise at the scale of the data. A `psi1` of
        0 stays 0. Values so far from `prior_mean` that rounding would hide their noise get their own mean as that.
        """
        points = shaped("train", train, "n", "inputs")
        observed = shaped("values", values, len(points))
        if len(points) == 0 or not (np.isfinite(points).all() and np.isfinite(observed).all()):
            raise ValueError("a fit needs at least one observation, and train and values must be finite")

        variance = variance_or_one(observed)
        offset = observed.mean() - scalar("prior_mean", prior_mean)
        kernel = {
            "lengthscales": np.sqrt(variance_or_one(points)) if lengthscales is None else lengthscales,
            "psi1": offset**2 + variance if psi1 is None else psi1,
            "psi2": variance if psi2 is None else psi2,
            "noise_var": 0.1 * variance if noise_var is None else noise_var,
        }
        process = cls.__new__(cls)
        process._set_up(points, observed, kernel, prior_mean, options)
        return process

    def _set_up(
        self, train: Floats, values: Floats | None, kernel: dict[str, Any], prior_mean: float, options: Options
    ) -> None:
        self._count, self._inputs = train.shape
        hyperparameters = (
            scalar("psi1", kernel["psi1"]),
            scalar("psi2", kernel["psi2"]),
            point("lengthscales", kernel["lengthscales"], self._inputs),
            scalar("noise_var", kernel["noise_var"]),
            scalar("prior_mean", prior_mean),
        )
        settings = resolve(options, has_camera=False)
        self._native = _native.GaussianProcess(train, hyperparameters, values, settings)
        self._recipe = _native.GaussianProcess, train.copy(), self._native.kernel(), None, settings

    @property
    def kernel(self) -> dict[str, Any]:
        """The hyperparameters, as the keywords that make this process."""
        psi1, psi2, scales, noise, mean = self._native.kernel()
        return {"lengthscales": np.array(scales), "psi1": psi1, "psi2": psi2, "noise_var": noise, "prior_mean": mean}

    def log_determinants(self, paths: ArrayLike) -> Floats:
        """For each of (paths, points, inputs), the log-determinant of the posterior covariance of noisy readings.

        The larger it is, the more there is to learn along the path. It is NaN where too little noise leaves it
        undefined.
        """
        return self._native.log_determinants(shaped("paths", paths, "paths", "points", self._inputs))

    def predict(self, values: ArrayLike, points: ArrayLike) -> tuple[Floats, Floats]:
        """Given a value for each training point, the mean and the variance at each of (m, inputs), without the noise."""
        rows = self._native.predict(shaped("values", values, self._count), shaped("points", points, "m", self._inputs))
        return rows[:, 0].copy(), rows[:, 1].copy()

    def log_evidence(self, values: ArrayLike) -> float:
        """The log marginal likelihood of a value for each training point."""
        return self._native.log_evidence(shaped("values", values, self._count))


def variance_or_one(values: Floats) -> Floats:
    """Each column's variance, or 1 where it has none beyond rounding."""
    variance = values.var(axis=0)
    return np.where(variance > 1e-28 * (values.mean(axis=0) ** 2 + 1), variance, 1.0)


def domain(density: ArrayLike | File, extent: ArrayLike, origin: ArrayLike | None, modes: ArrayLike) -> Domain:
    return (
        existing("density", density) if is_file(density) else numbers("density", density),
        coordinates("extent", extent),
        [] if origin is None else coordinates("origin", origin),
        indices("modes", np.atleast_1d(numbers("modes", modes)), "axes").tolist(),
    )


class ErgodicScorer(Evaluator):
    """Scores how well trajectories spend their time in proportion to a density, as `viewcast eval ergodic` does.

    Trajectories are (count, points, axes), with x first.

    Args:
        density: An array of one to three axes, laid out as a map with north up; or a file of one, or an image.
        extent: The domain's length along each axis, x first.
        origin: Its minimum corner, by default 0.
        modes: Cosines along every axis, or along each, counting the constant.
        options: The keywords of `settings`.
    """

    _native: _native.ErgodicScorer

    def __init__(
        self,
        density: ArrayLike | File,
        extent: ArrayLike,
        *,
        origin: ArrayLike | None = None,
        modes: ArrayLike = 16,
        **options: Unpack[Options],
    ) -> None:
        given = domain(density, extent, origin, modes)
        self._axes = len(given[1])
        self._make(_native.ErgodicScorer, copy.deepcopy(given), resolve(options, has_camera=False))

    @property
    def target(self) -> Floats:
        """The density's own coefficients, with x's mode first."""
        return self._native.target()

    def metrics(self, trajectories: ArrayLike) -> Floats:
        """One for each trajectory. Lower is better."""
        return self._native.metrics(self._checked(trajectories))

    def gradients(self, trajectories: ArrayLike) -> tuple[Floats, Floats]:
        """The metrics, and their gradients in the trajectories' shape."""
        return self._native.gradients(self._checked(trajectories))

    def coefficients(self, trajectories: ArrayLike) -> Floats:
        """Each trajectory's, in the shape of `target`."""
        return self._native.coefficients(self._checked(trajectories))

    def _checked(self, trajectories: ArrayLike) -> Floats:
        return shaped("trajectories", trajectories, "count", "points", self._axes)


class VisibilityScorer(Evaluator):
    """Says how far a body's sensors are from seeing an objective, as `viewcast eval visibility` does.

    Args:
        samples: Each sensor's view points across, down and deep. By default it has one, on its axis.
        options: The keywords of `settings`. The sensors are the config's `inspect.sensors`.
    """

    _native: _native.VisibilityScorer

    def __init__(self, *, samples: ArrayLike | None = None, **options: Unpack[Options]) -> None:
        self._make(_native.VisibilityScorer, resolve(options, {"inspect": {"samples": samples}}, has_camera=False))

    def sights(self, states: Rows, objectives: Rows) -> Table:
        """For each state, the minimum `distance_m` from a view point to an objective, and that `objective` and `sensor`.

        Args:
            states: (n, 5) or (n, 6): x, y, z, yaw, pitch and perhaps roll, with pitch positive nose down. A table such
                as an inspection's waypoints will do too.
            objectives: (m, 3).
        """
        if column_names(states):
            has_roll = bool(optional_columns("states", states, ["roll_deg"]))
        else:
            has_roll = numbers("states", states).shape[-1:] == (6,)
        given = columns("states", states, (*POSITION_COLUMNS, "yaw_deg", "pitch_deg", "roll_deg")[: 5 + has_roll])
        poses = np.pad(given, ((0, 0), (0, 1 - has_roll))) * [1, 1, 1, RADIANS, RADIANS, RADIANS]
        distance, objective, sensor = self._native.sights(poses, columns("objectives", objectives, POSITION_COLUMNS)).T
        return table(distance_m=distance, objective=objective.astype(np.int64), sensor=sensor.astype(np.int64))
