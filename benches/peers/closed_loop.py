"""Drives `viewcast.Drive` over real terrain in MuJoCo, with an odometry from OpenCV, and compares it with fixed masts.

MuJoCo moves the rover and renders its frames. Each drive is made on the site as it is (rich ground) and with most of
its texture faded under sand (poor ground). Drift is a geometric mean over the drives, and a gain is the share of a
fixed mast's figure that the planned one saves. Start it by `benches/peers/run closed_loop SITE...`.
"""

import argparse
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import geometric_mean

import numpy as np
from drift_bench.judge import ODOMETRIES
from drift_bench.program import Program
from drift_bench.report import gain
from drift_bench.rover import random_drive
from loop_bench.trial import PLANNED, Result, Trial


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sites", type=Path, nargs="+", metavar="SITE", help="a folder with ortho.tif and dem.tif")
    parser.add_argument("--program", type=Path, default=Path("target/release/viewcast"))
    parser.add_argument("--drives", type=int, default=6, metavar="N", help="in all, taking the sites in turn")
    parser.add_argument("--seed", type=int, default=0, help="of the drives, the sand and the noise")
    parser.add_argument("--odometry", choices=list(ODOMETRIES), default="Lucas-Kanade")
    options = parser.parse_args()
    if options.drives < 1 or options.seed < 0:
        parser.error("--drives must be positive, and --seed must not be negative")
    return options


def print_table(kind: str, results: list[Result]) -> None:
    print(f"\n{kind} ground: {sum(result.stopped is None for result in results)} of {len(results)} drives arrive.\n")
    # A drive that stops short counts as far as it went, for every mast, unless it never moved.
    moved = [result.by_mast for result in results if result.by_mast[PLANNED].steps > 0]
    if not moved:
        return

    def figures(masts: list[str], field: str) -> list[str]:
        metres = np.array([min(getattr(outcomes[mast], field) for mast in masts) for outcomes in moved])
        planned = np.array([getattr(outcomes[PLANNED], field) for outcomes in moved])
        return [f"{1e3 * geometric_mean(metres):.1f}", gain(planned, metres)]

    def print_row(name: str, masts: list[str], failures: str) -> None:
        print(f"| {' | '.join([name, *figures(masts, 'drift_m'), *figures(masts, 'goal_error_m'), failures])} |")

    print("| Mast | Drift, mm | Gain | Error at the goal, mm | Gain there | Failed steps |")
    print("|---" * 6 + "|")
    for mast in moved[0]:
        failed = sum(outcomes[mast].failed_steps for outcomes in moved)
        print_row(mast, [mast], f"{failed} of {sum(outcomes[mast].steps for outcomes in moved)}")
    print_row("The best fixed one for each drive and figure", [mast for mast in moved[0] if mast != PLANNED], "")


def main() -> None:
    options = parse_options()
    program = Program(options.program, "cpu", options.seed)
    sites = [program.read_site(folder) for folder in options.sites]
    random = np.random.default_rng(options.seed)

    trials = []
    for index in range(options.drives):
        site = sites[index % len(sites)]
        seed = [options.seed, index]
        drive = random_drive(site, random)
        trials += [Trial(ground, drive, options.odometry, seed) for ground in (site, site.under_sand(seed))]

    # Each process has one core and no window, and reads these as it starts.
    os.environ.update(OPENBLAS_NUM_THREADS="1", LP_NUM_THREADS="0", MUJOCO_GL="egl")
    results = []
    with ProcessPoolExecutor(os.cpu_count(), get_context("spawn")) as pool:
        for result in pool.map(Trial.run, trials):
            results.append(result)
            drifts = ", ".join(f"{1e3 * outcome.drift_m:.1f}" for outcome in result.by_mast.values())
            print(f"{len(results)} of {len(trials)}: {result.stopped or 'arrived'}; {drifts} mm.", file=sys.stderr)
    print_table("Rich", results[::2])
    print_table("Poor", results[1::2])


if __name__ == "__main__":
    main()
