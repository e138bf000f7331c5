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
from drift_bench.judge import ODOMETRIES, Outcome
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
    by_mast = {mast: [result.by_mast[mast] for result in results] for mast in results[0].by_mast}
    fixed = [outcomes for mast, outcomes in by_mast.items() if mast != PLANNED]
    by_mast["The best of them on each drive"] = [min(rivals, key=lambda it: it.drift_m) for rivals in zip(*fixed)]

    def figures(outcomes: list[Outcome], field: str) -> list[str]:
        metres, planned = (np.array([getattr(it, field) for it in some]) for some in (outcomes, by_mast[PLANNED]))
        return [f"{1e3 * geometric_mean(metres):.1f}", gain(planned, metres)]

    print(f"\n{kind} ground: {sum(result.stopped is None for result in results)} of {len(results)} drives arrive.\n")
    print("| Mast | Drift, mm | Gain | Error at the goal, mm | Gain there | Failed steps |")
    print("|---" * 6 + "|")
    for mast, outcomes in by_mast.items():
        failures = f"{sum(it.failed_steps for it in outcomes)} of {sum(it.steps for it in outcomes)}"
        cells = [mast, *figures(outcomes, "drift_m"), *figures(outcomes, "goal_error_m"), failures]
        print(f"| {' | '.join(cells)} |")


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
