"""What stereo odometry is expected to make of steps, and of a drive."""

from __future__ import annotations

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np

from ._arrays import Floats, Table, table


@dataclass(frozen=True, eq=False, repr=False)
class Drift:
    """The forecast for a drive, with the fields of `viewcast score --metric drift`."""

    expected_drift_m: float
    """The root mean square distance between the true end of the drive and the end that odometry estimates."""
    drift_covariance_m2: Floats
    """The 3 x 3 covariance of that error, along the world's x, y and z."""
    failed_steps: int
    """The steps that are more likely to fail than not."""
    steps: Table
    """A row for each step, as `ViewScorer.estimate_steps` gives, with the `expected_drift_m` so far."""
    map: SimpleNamespace
    """Whether the map `supports_forecast`, its `cell_m`, the `max_cell_m` that would, and `detail_added`."""

    def __repr__(self) -> str:
        steps = f"{self.failed_steps} of {len(self.steps)} steps fail"
        return f"<Drift: {1e3 * self.expected_drift_m:.1f} mm expected at the goal; {steps}>"


def step_table(rows: Floats, covariances: Floats, **more: Floats) -> Table:
    ok, matches, inliers, failure_chance, error = rows.T
    return table(
        ok=ok.astype(np.bool_),
        matches=matches.astype(np.int64),
        inliers=inliers.astype(np.int64),
        failure_chance=failure_chance,
        error_m=error,
        **more,
        covariance=covariances,
    )
