"""Trains and runs the rock detectors, and prints the tables of docs/rocks.md.

`garden` profiles the simulated garden, `detector` cross-validates both detectors on a folder of images and masks, and
`speed` times them on one core. It needs nothing but Python.
"""

import argparse
import json
import os
import statistics
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

Result = dict[str, Any]
METHODS = ("network", "cascades")
PARTS = 4
COUNTS = ("right", "wrong", "repeats", "half_rock", "found", "sought")


def run(program: str, *words: str) -> Result:
    command = [program, "rocks", *words, "--backend", "cpu", "--json"]
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
    if done.returncode:
        raise SystemExit(done.returncode)
    result: Result = json.loads(done.stdout)
    return result


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def share(part: int, whole: int) -> str:
    return f"{part}/{whole} ({part / whole:.1%})" if whole else "none"


def tallies(runs: list[Result]) -> list[str]:
    def total(*names: str, of: str = "") -> int:
        return sum((one[of] if of else one)[name] for one in runs for name in names)

    return [
        f"{total('rocks_measured') / len(runs):g}",
        share(total("successful"), total("lost", "missed", "successful")),
        f"{total('lost')}, {total('missed')}",
        share(total("duplicates", of="catalogue"), total("entries", of="catalogue")),
        f"{max(one['elapsed_s'] for one in runs):.0f}",
        share(total("successful", of="baseline"), total("lost", "missed", "successful", of="baseline")),
    ]


def garden(program: str, seeds: range) -> None:
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        runs = list(pool.map(lambda seed: run(program, "profile", "--threads", "1", "--seed", str(seed)), seeds))
    row("Seed", "Rocks measured", "Successful", "Lost, missed", "Duplicates", "At the goal, s", "Baseline")
    for seed, one in zip(seeds, runs):
        row(seed, *tallies([one]))
    row("All", *tallies(runs))
    for part, whole in (
        ("on_rock", "entries"),
        ("half_rock", "entries"),
        ("mismatches", "sightings"),
        ("true_rocks_found", "true_rocks"),
    ):
        print(f"{part} of {whole}:", share(*(sum(one["catalogue"][name] for one in runs) for name in (part, whole))))
    print("Misfiled spectra:", sum(one["catalogue"]["misfiled_spectra"] for one in runs))
    print(f"Median position error: {statistics.median(one['catalogue']['position_error_m'] for one in runs):.2f} m")
    print(f"Median drift at the goal: {statistics.median(one['drift_m'] for one in runs):.2f} m")
    print(f"Median computing time: {statistics.median(one['timing']['compute_s'] for one in runs):.0f} s")


def rates(parts: list[Result], threshold: float) -> list[str]:
    """Of the parts' detections together."""
    counts = dict.fromkeys(COUNTS, 0)
    for part in parts:
        reached = [point for point in part["curve"] if point["threshold"] >= threshold]
        for name in COUNTS:
            counts[name] += reached[-1][name] if reached else part[name] * (name == "sought")
    right, wrong, repeats, half_rock, found, sought = counts.values()
    return [share(right, right + wrong), share(found, sought), share(half_rock, right + wrong + repeats)]


def detector(program: str, folder: Path, models: Path) -> None:
    for method in METHODS:
        parts = []
        for part in (f"{number}/{PARTS}" for number in range(1, PARTS + 1)):
            model = models / f"{method}-{part[0]}" / "rocks.model"
            if not model.exists():
                run(program, "train", str(folder), "--method", method, "--hold-out", part, "--out", str(model.parent))
            parts.append(run(program, "evaluate", str(folder), "--model", str(model), "--part", part))
        default = parts[0]["threshold"]
        row(method, "Threshold", "Precision", "Recall", "Boxes that are half rock")
        for number, one in enumerate(parts, 1):
            row(f"Part {number}", default, *rates([one], default))
        for threshold in sorted({default, *(tenths / 10 for tenths in range(1, 10))}):
            row("All", threshold, *rates(parts, threshold))


def speed(program: str, image: Path) -> None:
    for method in METHODS:
        words = ("detect", str(image), "--method", method, "--threads", "1")
        times = [run(program, *words)["timing"]["compute_s"] for _ in range(15)]
        print(f"{method}: median {statistics.median(times):.3f} s, slowest {max(times):.3f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", default="target/release/viewcast")
    tables = parser.add_subparsers(dest="table", required=True)
    tables.add_parser("garden").add_argument("--seeds", type=int, default=10)
    validation = tables.add_parser("detector")
    validation.add_argument("folder", type=Path)
    validation.add_argument("models", type=Path, help="where the models go; those that are there are used again")
    tables.add_parser("speed").add_argument("image", type=Path)
    options = parser.parse_args()
    if options.table == "garden":
        garden(options.program, range(options.seeds))
    elif options.table == "detector":
        detector(options.program, options.folder, options.models)
    else:
        speed(options.program, options.image)


if __name__ == "__main__":
    main()
