"""Searches the simulated hills with each camera policy, and prints the tables of docs/explore.md.

It needs nothing but Python. Each run has one thread, and the planning times are only right on an idle machine.
"""

import argparse
import json
import os
import statistics
import subprocess
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

Search = dict[str, Any]
POLICIES = ("ergodic", "fixed", "random")


def search(program: str, seed: int, policy: str, flags: list[str]) -> Search:
    command = [program, "explore", "--seed", str(seed), "--camera-policy", policy, "--no-baselines", *flags]
    command += ["--backend", "cpu", "--threads", "1", "--json"]
    found: Search = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    return found


def spread(each: Iterable[float], digits: int) -> str:
    values = list(each)
    deviation = statistics.stdev(values) if len(values) > 1 else 0
    return f"{statistics.mean(values):.{digits}f} ({deviation:.{digits}f})"


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def tally(policy: str, runs: list[Search]) -> None:
    errors = [detection["error_m"] for run in runs for detection in run["detections"]]
    row(
        policy,
        spread((100 * run["rocks_found"] / len(run["rocks"]) for run in runs), 1),
        " ".join(str(run["rocks_found"]) for run in runs),
        spread((100 * run["rocks_shown"] / len(run["rocks"]) for run in runs), 1),
        spread((100 * run["seen_fraction"] for run in runs), 1),
        f"{sum(run['false_detections'] for run in runs)} of {len(errors)}",
        f"{statistics.median(errors or [0]):.2f}",
        spread((run["path_length_m"] for run in runs), 0),
        f"{sum(run['labels_right'] for run in runs)} of {sum(run['images'] for run in runs)}",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other flags go to `viewcast explore`.")
    parser.add_argument("--program", default="target/release/viewcast")
    parser.add_argument("--seeds", type=int, nargs="+", default=range(10))
    parser.add_argument("--policies", nargs="+", choices=POLICIES, default=POLICIES)
    options, flags = parser.parse_known_args()
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        started = {
            policy: [pool.submit(search, options.program, seed, policy, flags) for seed in options.seeds]
            for policy in options.policies
        }
    runs = {policy: [run.result() for run in each] for policy, each in started.items()}
    row("Camera", "Found, %", "By seed", "Shown, %", "Ground seen, %", "False", "Error, m", "Path, m", "Labels right")
    for policy, each in runs.items():
        tally(policy, each)
    for name in ("body_plan_s", "camera_plan_s", "classify_s"):
        if times := [run[name] for run in runs[options.policies[0]] if run[name]]:
            median = statistics.median(it["median"] for it in times)
            longest = max(it["longest"] for it in times)
            print(f"{name}: median {1e3 * median:.1f} ms, longest {1e3 * longest:.1f} ms")


if __name__ == "__main__":
    main()
