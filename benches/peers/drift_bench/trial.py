"""Judges the plan and each fixed mast on one drive."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import cv2

from .cache import CachedJudge
from .ground import Ground
from .judge import Outcome
from .program import Planner, Program
from .rover import DRIVE_M, Drive, View

PLAN = "The plan"
SUGGESTED_MAST = "The plan's `best_fixed_mast`"
# Each as its tilt in degrees and its step in metres. The first is the mast's starting pointing.
FORWARD_MASTS = [(30, 0.75), (37, 0.5), (37, 0.3)]


@dataclass(frozen=True)
class Result:
    forecast_m: float
    by_odometry: dict[str, Outcome]


@dataclass(frozen=True)
class Trial:
    program: Program
    ground: Ground
    drive: Drive
    # The cell of the planner's map. The judge always sees the ground itself.
    cell_m: float | None

    def run(self) -> dict[str, Result]:
        cv2.setNumThreads(1)
        judge = CachedJudge(self.ground, self.program.seed)
        known = self.ground if self.cell_m is None else self.ground.coarsened(self.cell_m)

        with tempfile.TemporaryDirectory() as folder:
            planner = Planner(self.program, known, Path(folder))
            plan = planner.plan(self.drive)
            planned = [View(*(step[field] for field in View._fields)) for step in plan["steps"]]
            results = {PLAN: Result(plan["expected_drift_m"], judge.judge(planned))}

            masts = {
                f"Tilt {tilt_deg}, every {step_m} m": self.drive.fixed_mast(0, tilt_deg, round(DRIVE_M / step_m) + 1)
                for tilt_deg, step_m in FORWARD_MASTS
            }
            best = plan["best_fixed_mast"]
            masts[SUGGESTED_MAST] = self.drive.fixed_mast(best["pan_deg"], best["tilt_deg"], best["stops"])
            for name, views in masts.items():
                results[name] = Result(planner.forecast(views), judge.judge(views))
        return results
