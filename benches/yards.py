"""Drives the ten simulated yards, and prints each one's drift for the planned mast and the fixed ones.

Flags after `--` go to `viewcast drive`.
"""

import argparse
import json
import os
import random
import subprocess
from concurrent.futures import ThreadPoolExecutor
from math import hypot
from statistics import mean, median, quantiles
from typing import Any

Drive = dict[str, Any]
MASTS = ("planned", "fixed", "fixed_steep")


def drive(program: str, yard: int, seed: int, flags: list[str]) -> Drive:
    command = [program, "drive", "--yard", str(yard), "--seed", str(seed), "--threads", "1", "--json", *flags]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if not done.stdout:
        raise SystemExit(done.stderr)
    result: Drive = json.loads(done.stdout)
    return result


def gains(drives: list[Drive], *masts: str) -> list[float]:
    """Each drive's, over whichever of these masts drifted least on it."""
    drifts = [{mast: one["masts"][mast]["drift_m"] for mast in MASTS} for one in drives]
    return [1 - drift["planned"] / min(drift[mast] for mast in masts) for drift in drifts]


def gain(drives: list[Drive], mast: str) -> str:
    return f"{median(gains(drives, mast)):.0%}"


def with_interval(shares: list[float]) -> str:
    """The median, and its 95% interval by the bootstrap."""
    generator = random.Random(0)
    cuts = quantiles((median(generator.choices(shares, k=len(shares))) for _ in range(4000)), n=40)
    return f"{median(shares):.0%} (95% interval: {cuts[0]:.0%} to {cuts[-1]:.0%})"


def level_gain(one: Drive) -> float:
    last = one["steps"][-1]
    planned, fixed = (
        hypot(*(last["masts"][mast]["estimated"][axis] - last["true"][axis] for axis in ("x_m", "y_m")))
        for mast in MASTS[:2]
    )
    return 1 - planned / fixed


def row(name: str, drives: list[Drive]) -> str:
    drifts = [f"{1e3 * median(one['masts'][mast]['drift_m'] for one in drives):.1f}" for mast in MASTS]
    failures = " / ".join(str(sum(one["masts"][mast]["failed_steps"] for one in drives)) for mast in MASTS)
    return "| " + " | ".join([name, *drifts, gain(drives, "fixed"), gain(drives, "fixed_steep"), failures]) + " |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", default="target/release/viewcast")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    parser.add_argument("--yards", type=int, nargs="+", default=list(range(10)))
    parser.add_argument("flags", nargs="*")
    options = parser.parse_args()
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        jobs = [
            [pool.submit(drive, options.program, yard, seed, options.flags) for seed in options.seeds]
            for yard in options.yards
        ]
        print("| Yard | Planned | Tilt 30 | Tilt 45 | Gain over 30 | Gain over 45 | Failed steps |")
        print("|---" * 7 + "|")
        for yard, some in zip(options.yards, jobs):
            print(row(str(yard), [job.result() for job in some]), flush=True)
    drives = [job.result() for some in jobs for job in some]
    print(row("All", drives))
    print()
    for name, masts in (("tilt 30", MASTS[1:2]), ("tilt 45", MASTS[2:]), ("the better of them on each drive", MASTS[1:])):
        print(f"The gain over {name} is {with_interval(gains(drives, *masts))}.")
    print(f"Leaving out the error in height, the gain over tilt 30 is {median(map(level_gain, drives)):.0%}.")
    times = [step["compute_s"] for one in drives for step in one["steps"][1:]]
    print(f"{sum(one['reached'] for one in drives)} of {len(drives)} drives reached the goal.")
    print(f"{sum(one['contact'] for one in drives)} touched a rock.")
    for yard, some in zip(options.yards, jobs):
        for seed, job in zip(options.seeds, some):
            if not job.result()["reached"]:
                print(f"Yard {yard}, seed {seed} stopped: {job.result()['stopped']}")
    for mast in MASTS:
        ends = [one["masts"][mast] for one in drives]
        ratio = median(end["drift_m"] / end["expected_drift_m"] for end in ends)
        within = sum(end["within_ellipse"] for end in ends)
        print(f"{mast}: {within} of {len(ends)} end within their 95% ellipse, at {ratio:.2f} of the expected drift.")
    print(f"The longest drive was {max(one['path_length_m'] for one in drives):.1f} m.")
    print(f"Odometry failed on {sum(one['failed_hops'] for one in drives)} hops of swings on the spot.")
    kept = [step["kept_scores"] for one in drives for step in one["steps"][2:]]
    print(f"A plan kept {mean(kept):.0f} scores of the one before on average, and {max(kept)} at most.")
    print(f"{len(times)} steps took {median(times):.2f} s at the median and {max(times):.2f} s at most, on one thread.")


if __name__ == "__main__":
    main()
