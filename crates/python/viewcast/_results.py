"""Each planner's result. The manual's page of commands says what the fields mean."""

from __future__ import annotations

from types import SimpleNamespace

import numpy as np
from numpy.typing import NDArray

from ._arrays import Floats, Table, columns
from ._pictures import figure
from ._poses import ROVER_COLUMNS, listed_views, view_rows
from ._result import Result


class Plan(Result):
    """Where the mast points along a path. `steps` has a row for each view.

    `expected_drift_m` is the root mean square error that odometry is expected to have at the goal. `fixed_mast` has the
    same for the starting pointing at its own best stops, and `best_fixed_mast` for the best single pointing.
    """

    steps: Table
    steer: str
    cameras: list[str]
    metric: str | None
    cost: float
    nodes: int
    edges: int
    resumed_edges: int
    stopped: str | None
    map: SimpleNamespace
    expected_drift_m: float
    drift_covariance_m2: Floats
    expected_error_m: float | None
    failed_steps: int
    steps_at_risk: int
    failure_cause: str | None
    fixed_mast: SimpleNamespace
    best_fixed_mast: SimpleNamespace | None
    gain: float
    planning_helps: bool

    @property
    def views(self) -> Floats | Table:
        """The steps as (n, 5): x, y, heading, pan and tilt. For a flight or fixed cameras, they are a table."""
        if {"z_m", "fixed_camera"} & set(self.steps.dtype.names or ()):
            return listed_views(view_rows(self.steps))
        return columns("steps", self.steps, ROVER_COLUMNS)

    def _headline(self) -> str:
        baselines = f"{1e3 * self.fixed_mast.expected_drift_m:.1f} mm with a fixed mast"
        if self.best_fixed_mast is not None:
            baselines += f" and {1e3 * self.best_fixed_mast.expected_drift_m:.1f} mm with the best fixed one"
        return f"{1e3 * self.expected_drift_m:.1f} mm of expected drift at the goal, against {baselines}"

    def __repr__(self) -> str:
        return f"<Plan: {self._headline()}; {self._summary.splitlines()[0]}>"

    def _repr_html_(self) -> str:
        return figure(self.picture(), f"{self._headline()}\n{self._summary}")


class Route(Plan):
    """A route, with the plan of views along it. `route.options` are the routes that were compared."""

    route: SimpleNamespace


class Mounts(Result):
    """The ways to fix a camera that were tried. `mounts` has a row for each, best first."""

    mounts: Table
    current: SimpleNamespace
    mast: SimpleNamespace
    map: SimpleNamespace


class Survey(Result):
    """A spectrometer's traverse. `map`, `variance` and `classes` are on the cube's grid.

    A sample's `bands` are the columns `band_0` to `band_4`.
    """

    map: Floats
    variance: Floats
    classes: Floats
    path: Table
    samples: Table
    plans: list[SimpleNamespace]
    model: SimpleNamespace
    strategy: str
    reached: bool
    elapsed_s: float
    budget_s: float
    path_length_m: float
    drift_m: float
    accuracy: float | None
    uniform_accuracy: float | None
    correlation: float | None
    share_on_basalt: float | None
    crossings: int
    unusable_spectra: int
    calibrations: int


class Exploration(Result):
    """A search for rocks. `information` is its last map, and `baselines` are the other cameras' searches."""

    information: Floats
    rocks: Table
    detections: Table
    path: Table
    baselines: list[SimpleNamespace]
    camera_policy: str
    stopped: str | None
    elapsed_s: float
    path_length_m: float
    images: int
    labels_right: int
    rocks_found: int
    rocks_shown: int
    false_detections: int
    seen_fraction: float
    body_plan_s: SimpleNamespace | None
    camera_plan_s: SimpleNamespace | None
    classify_s: SimpleNamespace | None


class Cover(Result):
    """An ergodic trajectory. `path` has a column for each axis."""

    path: Table
    metric: float
    path_length_m: float
    density: str
    bounds_m: Floats
    motion: str
    modes: NDArray[np.int64]


class Scouting(Result):
    """A rover's route and a copter's images. `mean` and `variance` are the belief that was planned on."""

    expected_drift_m: float
    straight_drift_m: float | None
    mean: Floats
    variance: Floats
    rover_path: Table
    first_rover_path: Table
    observations: Table
    copter_path: Table
    costs: Floats
    before: SimpleNamespace
    after: SimpleNamespace
    random: SimpleNamespace | None
    reduction_pct: float
    quantile_reduction_pct: float
    first_route_cost: float
    path_length_m: float
    flight_s: float
    map: str
    resolution_m: float
    origin_m: Floats
    copter_policy: str


class Inspection(Result):
    """A swim past a structure. `waypoints` are as travelled."""

    waypoints: Table
    objectives: Table
    sensors: Table
    mode: str
    reached: bool
    elapsed_s: float
    path_length_m: float
    clearance_m: float
    points: int
    seen_fraction: float
    front_seen_fraction: float
    goal_m: Floats
    current_m_s: Floats
    blind_s: float
    replans: int
    restarts: int
    escapes: int
    replan_s: SimpleNamespace | None
    most_returns: int


class Profile(Result):
    """The rocks along a transect, and the attempts to take a spectrum of each."""

    rocks: Table
    attempts: Table
    path: Table
    catalogue: SimpleNamespace
    baseline: SimpleNamespace | None
    strategy: str
    model: str | None
    length_m: float
    budget_s: float
    reached: bool
    elapsed_s: float
    drift_m: float
    lost: int
    missed: int
    successful: int
    rocks_measured: int


class Detections(Result):
    """The rocks in one image, as boxes in pixels, with the highest score first."""

    rocks: Table
    method: str
    threshold: float
