"""Measures the drift of stereo odometry along `viewcast plan`'s views, and with fixed masts, on real terrain.

Embree renders the frames, and two odometries built from OpenCV run on them. Each drive is judged on the site as it is
(rich ground) and with most of its texture faded under sand (poor ground). Drift is a geometric mean over the drives,
a gain is the share of a fixed mast's figure that the plan saves, and forecast / judged is a median.
Start it by `benches/peers/run drift SITE...`. Judged drives are kept in target/drift-cache.
"""

import argparse
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from drift_bench.check import check
from drift_bench.judge import ODOMETRIES
from drift_bench.program import Program
from drift_bench.report import print_table
from drift_bench.rover import random_drive
from drift_bench.trial import Result, Trial


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sites", type=Path, nargs="+", metavar="SITE", help="a folder with ortho.tif and dem.tif")
    parser.add_argument("--program", type=Path, default=Path("target/release/viewcast"))
    parser.add_argument("--drives", type=int, default=6, metavar="N", help="in all, taking the sites in turn")
    parser.add_argument("--seed", type=int, default=0, help="of the drives, the sand, the noise and the planner")
    parser.add_argument("--cell", type=float, metavar="M", help="give the planner a map with cells this coarse")
    parser.add_argument("--backend", choices=["auto", "cpu", "gpu"], default="cpu")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), metavar="N", help="processes [one a core]")
    parser.add_argument("--check", action="store_true", help="only check the benchmark's own renderer and odometries")
    options = parser.parse_args()
    if options.drives < 1 or options.jobs < 1 or options.seed < 0 or not (options.cell is None or options.cell > 0):
        parser.error("--drives, --jobs and --cell must be positive, and --seed must not be negative")
    return options


def run_all(trials: list[Trial], jobs: int) -> list[dict[str, Result]]:
    # Each process has one core, and reads this as it starts.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    results = []
    with ProcessPoolExecutor(jobs, get_context("spawn")) as pool:
        for result in pool.map(Trial.run, trials):
            results.append(result)
            print(f"Judged {len(results)} of {len(trials)}.", file=sys.stderr)
    return results


def main() -> None:
    options = parse_options()
    program = Program(options.program, options.backend, options.seed)
    sites = [program.read_site(folder) for folder in options.sites]
    random = np.random.default_rng(options.seed)

    if options.check:
        passes = [check(program, site, random_drive(site, random)) for site in sites]
        sys.exit(0 if all(passes) else "A check failed.")

    rich = [sites[index % len(sites)] for index in range(options.drives)]
    poor = [site.under_sand([options.seed, index]) for index, site in enumerate(rich)]
    drives = [random_drive(site, random) for site in rich]
    trials = [Trial(program, ground, drive, options.cell) for ground, drive in zip(rich + poor, 2 * drives)]
    results = run_all(trials, options.jobs)

    for kind, judged in (("Rich", results[: len(drives)]), ("Poor", results[len(drives) :])):
        for odometry in ODOMETRIES:
            print_table(kind, odometry, judged)


if __name__ == "__main__":
    main()
