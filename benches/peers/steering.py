"""Judges robots with no mast on real terrain under sand, with the renderer and the odometries of drift.py.

`cameras` sets a plan among three fixed cameras against the best of them alone. `mount` sets the ranking of `viewcast
mount` against the judge's. `yaw` sets planned headings against a body that faces along its path, and `route` sets a
planned route against a planned mast on the straight line.
Start it by `benches/peers/run steering QUESTION SITE...`.
"""

import argparse
import os
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from drift_bench.cache import CachedJudge
from drift_bench.ground import Ground
from drift_bench.judge import ODOMETRIES
from drift_bench.program import Planner, Program
from drift_bench.rover import Drive, View, random_drive

# For each odometry, one figure.
Figures = dict[str, float]

CAMERA_PANS = {"ahead": 0, "left": 90, "right": -90}
MOUNT_PANS = [0, 90, -90, 180]
MOUNT_TILTS = [30, 60]
# A frame every 0.375 m.
STOPS = 33


def drifts(judge: CachedJudge, views: list[View]) -> Figures:
    return {name: outcome.drift_m for name, outcome in judge.judge(views).items()}


def views_of(plan: Any) -> list[View]:
    return [View(*(step[field] for field in View._fields)) for step in plan["steps"]]


def ratios(ours: Figures, baselines: list[Figures]) -> Figures:
    return {name: drift / min(baseline[name] for baseline in baselines) for name, drift in ours.items()}


def cameras(planner: Planner, judge: CachedJudge, drive: Drive) -> Figures:
    config = planner.folder / "cameras.toml"
    config.write_text("".join(f"[[base.cameras]]\nname = '{name}'\npan_deg = {pan}\n" for name, pan in CAMERA_PANS.items()))
    plan = planner.plan(drive, "--steer", "cameras", "--config", config)
    best = plan["best_fixed_mast"]
    alone = [drive.fixed_mast(pan, 30, STOPS) for pan in CAMERA_PANS.values()]
    alone.append(drive.fixed_mast(best["pan_deg"], 30, best["stops"]))
    return ratios(drifts(judge, views_of(plan)), [drifts(judge, views) for views in alone])


def yaw(planner: Planner, judge: CachedJudge, drive: Drive) -> Figures:
    plan = planner.plan(drive, "--steer", "yaw")
    return ratios(drifts(judge, views_of(plan)), [drifts(judge, drive.fixed_mast(0, 30, STOPS))])


def route(planner: Planner, judge: CachedJudge, drive: Drive) -> Figures:
    start, goal = ("{},{}".format(*position) for position in (drive.start, drive.goal))
    found = planner.program.run("route", *planner.flags, "--start", start, "--goal", goal)
    return ratios(drifts(judge, views_of(found)), [drifts(judge, views_of(planner.plan(drive)))])


def mount(planner: Planner, judge: CachedJudge, drive: Drive) -> Figures:
    """The place, from 1, that the program gives to the mount that is judged best."""
    pans, tilts = (",".join(map(str, angles)) for angles in (MOUNT_PANS, MOUNT_TILTS))
    rig = ["--heights", 1.4, "--fields-of-view", 82, "--baselines", 0.3]
    ranked = planner.along("mount", drive, "--pans", pans, "--tilts", tilts, *rig)["mounts"]
    judged = [drifts(judge, drive.fixed_mast(row["pan_deg"], row["tilt_deg"], STOPS)) for row in ranked]
    return {name: 1.0 + float(np.argmin([figures[name] for figures in judged])) for name in ODOMETRIES}


Question = Callable[[Planner, CachedJudge, Drive], Figures]
QUESTIONS: dict[str, Question] = {"cameras": cameras, "yaw": yaw, "route": route, "mount": mount}


def ask(question: Question, program: Program, ground: Ground, drive: Drive) -> Figures:
    cv2.setNumThreads(1)
    with tempfile.TemporaryDirectory() as folder:
        return question(Planner(program, ground, Path(folder)), CachedJudge(ground, program.seed), drive)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("question", choices=QUESTIONS)
    parser.add_argument("sites", type=Path, nargs="+", metavar="SITE", help="a folder with ortho.tif and dem.tif")
    parser.add_argument("--program", type=Path, default=Path("target/release/viewcast"))
    parser.add_argument("--drives", type=int, default=6, metavar="N", help="in all, taking the sites in turn")
    parser.add_argument("--seed", type=int, default=0, help="of the drives, the sand, the noise and the planner")
    options = parser.parse_args()

    program = Program(options.program, "cpu", options.seed)
    sites = [program.read_site(folder) for folder in options.sites]
    random = np.random.default_rng(options.seed)
    grounds = [sites[index % len(sites)].under_sand([options.seed, index]) for index in range(options.drives)]
    drives = [random_drive(ground, random) for ground in grounds]

    # Each process has one core, and reads this as it starts.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with ProcessPoolExecutor(os.cpu_count(), get_context("spawn")) as pool:
        answers = list(pool.map(partial(ask, QUESTIONS[options.question], program), grounds, drives))

    for name in ODOMETRIES:
        figures = np.array([answer[name] for answer in answers])
        if options.question == "mount":
            print(f"{name}: the best mount is ranked {figures.astype(int).tolist()}")
        else:
            gain = 1 - np.exp(np.log(figures).mean())
            print(f"{name}: {gain:.0%} less drift. Over the baseline's, each drive has {figures.round(2).tolist()}")


if __name__ == "__main__":
    main()
