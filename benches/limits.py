"""Measures what `--memory-limit` and `--deadline` hold a run to, and what they cost it."""

import argparse
import json
import os
import subprocess
import tempfile
from statistics import median
from typing import Any

Result = dict[str, Any]
YARDS = (1, 4, 6, 8)


def run(*command: str) -> tuple[Result, float]:
    """The result, and the process's peak resident memory in MiB."""
    with subprocess.Popen([*command, "--json"], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"this failed: {' '.join(command)}")
    return json.loads(output), usage.ru_maxrss / 1024


def memory(program: str) -> None:
    print("| Backend | Nodes | Limit | Peak, MiB | Seconds |\n" + "|---" * 5 + "|")
    with tempfile.TemporaryDirectory() as folder:
        run(program, "demo", "--backend", "cpu", "--nodes", "50", "--out", folder)
        job: tuple[str, ...] = ("--map", f"{folder}/yard.png", "--resolution", "0.01", "--path", f"{folder}/path.csv")
        job += ("--metric", "je")
        for backend, nodes in (("cpu", "5000"), ("gpu", "250")):
            # A run that compiles the shaders needs more, and the driver keeps them for the next.
            run(program, "plan", *job, "--backend", backend, "--nodes", "50")
            for limit in ("", "256M", "96M"):
                flags = ("--memory-limit", limit) if limit else ()
                result, peak = run(program, "plan", *job, "--backend", backend, "--nodes", nodes, *flags)
                figures = f"{peak:.0f} | {result['timing']['compute_s']:.1f}"
                print(f"| {result['device']} | {nodes} | {limit or 'None'} | {figures} |", flush=True)


def deadlines(program: str) -> None:
    print(
        "| Deadline, s | Median step | Slowest | Steps over it | Searches cut | Drift, mm | Failed steps |\n"
        + "|---" * 7
        + "|"
    )
    for deadline in (None, 0.25, 0.15, 0.05):
        flags = ("--backend", "cpu", *(("--deadline", str(deadline)) if deadline else ()))
        drives = [run(program, "drive", "--yard", str(yard), *flags)[0] for yard in YARDS]
        steps = [step for drive in drives for step in drive["steps"][1:]]
        times = [step["compute_s"] for step in steps]
        late = f"{sum(time > deadline for time in times)} of {len(steps)}" if deadline else ""
        cells = (deadline or "None", f"{median(times):.3f}", f"{max(times):.3f}", late)
        drift = f"{1e3 * median(drive['drift_m'] for drive in drives):.1f}"
        counts = (sum(step["cut_short"] for step in steps), drift, sum(drive["failed_steps"] for drive in drives))
        print("| " + " | ".join(map(str, cells + counts)) + " |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("memory", "deadlines"))
    parser.add_argument("--program", default="target/release/viewcast")
    arguments = parser.parse_args()
    (memory if arguments.what == "memory" else deadlines)(arguments.program)
