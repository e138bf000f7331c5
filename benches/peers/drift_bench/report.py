"""Prints the results as Markdown."""

from dataclasses import dataclass
from statistics import geometric_mean

import numpy as np
from scipy.stats import spearmanr  # type: ignore[import-untyped]

from .geometry import Array
from .trial import PLAN, Result

COLUMNS = [
    "Mast",
    "Drift, mm",
    "Plan's gain",
    "Drives the plan wins",
    "Failed steps",
    "Error at the goal, mm",
    "Plan's gain there",
    "Forecast / judged",
    "Rank correlation",
]


@dataclass(frozen=True)
class Series:
    """One mast's results by one odometry, with an element for each drive."""

    drifts_m: Array
    goal_errors_m: Array
    forecasts_m: Array
    failed_steps: int
    steps: int


def collect(results: list[Result], odometry: str) -> Series:
    outcomes = [result.by_odometry[odometry] for result in results]
    return Series(
        drifts_m=np.array([outcome.drift_m for outcome in outcomes]),
        goal_errors_m=np.array([outcome.goal_error_m for outcome in outcomes]),
        forecasts_m=np.array([result.forecast_m for result in results]),
        failed_steps=sum(outcome.failed_steps for outcome in outcomes),
        steps=sum(outcome.steps for outcome in outcomes),
    )


def gain(planned: Array, fixed: Array) -> str:
    return f"{1 - geometric_mean(planned / fixed):+.0%}"


def calibration(series: Series) -> list[str]:
    ratio = f"{np.median(series.forecasts_m / series.drifts_m):.2f}"
    if len(series.drifts_m) < 3:
        return [ratio, ""]
    return [ratio, f"{spearmanr(series.forecasts_m, series.drifts_m).statistic:.2f}"]


def row(name: str, series: Series, plan: Series) -> list[str]:
    is_fixed = series is not plan
    wins = np.count_nonzero(plan.drifts_m < series.drifts_m)
    return [
        name,
        f"{1e3 * geometric_mean(series.drifts_m):.1f}",
        gain(plan.drifts_m, series.drifts_m) if is_fixed else "",
        f"{wins} of {len(plan.drifts_m)}" if is_fixed else "",
        f"{series.failed_steps} of {series.steps}",
        f"{1e3 * geometric_mean(series.goal_errors_m):.1f}",
        gain(plan.goal_errors_m, series.goal_errors_m) if is_fixed else "",
        *calibration(series),
    ]


def print_table(kind: str, odometry: str, drives: list[dict[str, Result]]) -> None:
    masts = {name: collect([drive[name] for drive in drives], odometry) for name in drives[0]}
    plan = masts.pop(PLAN)
    best, *others = sorted(masts, key=lambda name: geometric_mean(masts[name].drifts_m))
    rows = [row(PLAN, plan, plan), row(f"**The best fixed mast:** {best}", masts[best], plan)]
    rows += [row(name, masts[name], plan) for name in others]

    print(f"\n{kind} ground, by {odometry}:\n")
    for cells in [COLUMNS, ["---"] * len(COLUMNS), *rows]:
        print(f"| {' | '.join(cells)} |")

    ratio, correlation = calibration(collect([result for drive in drives for result in drive.values()], odometry))
    print(f"\nOver every mast and drive, forecast / judged is {ratio}, with a rank correlation of {correlation}.")
