"""Runs simulated surveys, and prints the tables of docs/survey.md.

`site` gives the paper's Tables 2 and 3 on the built-in site, `searches` its Figure 16, and `cube` the maps of six
corridors across each square cube that is named. `benches/peers/run surveys` installs what they need.
"""

import argparse
import json
import os
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats  # type: ignore[import-untyped]

Survey = dict[str, Any]
Methods = dict[str, list[str]]
PAPER = ["--reward", "entropy", "--search", "greedy"]
METHODS: Methods = {
    "Adaptive": [],
    "Adaptive, greedy search alone": ["--search", "greedy"],
    "Adaptive, greedy search for entropy": PAPER,
    "Zig-zag": ["--strategy", "coverage"],
    "Transect": ["--strategy", "transect"],
    "The paper's kernel: greedy search for entropy": [*PAPER, "--kernel", "paper"],
    "The paper's kernel: zig-zag": ["--strategy", "coverage", "--kernel", "paper"],
}


def run_all(program: str, jobs: list[list[str]], workers: int | None = None) -> list[Survey]:
    def run(flags: list[str]) -> Survey:
        command = [program, "survey", "--backend", "cpu", "--threads", "1", "--json", *flags]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode:
            raise SystemExit(done.stderr)
        result: Survey = json.loads(done.stdout)
        return result

    with ThreadPoolExecutor(workers or os.cpu_count()) as pool:
        return list(pool.map(run, jobs))


def row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |")


def spread(values: list[float], decimals: int) -> str:
    return f"{np.mean(values):.{decimals}f} ({np.std(values, ddof=1):.{decimals}f})"


def chance(values: list[float], baseline: list[float]) -> str:
    """Of a one-tailed t-test, paired by seed, that the values are no higher than the baseline's."""
    return "" if values == baseline else f"{stats.ttest_rel(values, baseline, alternative='greater').pvalue:.3f}"


def site(program: str, seeds: range, methods: Methods) -> None:
    def accuracies(surveys: list[Survey]) -> list[float]:
        return [one["accuracy"] for one in surveys]

    def rates(surveys: list[Survey]) -> list[float]:
        return [one["crossings"] / len(one["samples"]) for one in surveys]

    row("Image", "Method", "Accuracy", "p", "Spectra", "On basalt", "Crossings", "Crossing rate", "p")
    for metres in ("1", "15"):
        ground = [["--orbital-resolution", metres, "--seed", str(seed)] for seed in seeds]
        found = {name: run_all(program, [[*it, *flags] for it in ground]) for name, flags in methods.items()}
        for name, surveys in found.items():
            row(
                f"{metres} m",
                name,
                spread(accuracies(surveys), 3),
                chance(accuracies(surveys), accuracies(found["Zig-zag"])),
                spread([len(one["samples"]) for one in surveys], 0),
                spread([one["share_on_basalt"] for one in surveys], 2),
                spread([one["crossings"] for one in surveys], 1),
                spread(rates(surveys), 3),
                chance(rates(surveys), rates(found["Zig-zag"])),
            )
    print("One class everywhere:", spread([one["uniform_accuracy"] for one in found["Zig-zag"]], 3))


def searches(program: str, seeds: range) -> None:
    row("Reward", "Plans", "Search", "Least", "Lower quartile", "Median", "Upper quartile", "Greatest")
    for reward in ("entropy", "variance"):
        surveys = run_all(program, [["--seed", str(seed), "--reward", reward, "--compare"] for seed in seeds])
        plans = [plan["rewards"] for one in surveys for plan in one["plans"] if "rewards" in plan]
        for search in ("straight", "greedy", "chosen"):
            shares = np.quantile([plan[search] / plan["exhaustive"] for plan in plans], np.linspace(0, 1, 5))
            row(reward, str(len(plans)), search, *(f"{share:.3f}" for share in shares))
    surveys = run_all(program, [["--seed", str(seed)] for seed in seeds], workers=1)
    times = [plan["compute_s"] for one in surveys for plan in one["plans"]]
    print(f"A plan on one thread, fitting included: median {np.median(times):.3f} s, slowest {max(times):.3f} s")


def corridors(file: Path, folder: Path) -> list[list[str]]:
    """The cube as 300 m square, with channels 10 to 19 as its orbital image, crossed three times each way."""
    jobs = []
    for turn, cube in enumerate((np.load(file), np.load(file).transpose(1, 0, 2))):
        spectra = folder / f"cube{turn}.npy"
        image = folder / f"image{turn}.npy"
        np.save(spectra, cube)
        np.save(image, cube[..., 10:20].mean(axis=2))
        ground = ["--cube", str(spectra), "--orbital", str(image), "--resolution", str(300 / len(cube))]
        jobs += [[*ground, "--start", f"1,{y}", "--goal", f"299,{y}", "--half-width", "48"] for y in (50, 150, 250)]
    return jobs


def cubes(program: str, seeds: range, methods: Methods, files: list[Path]) -> None:
    row("Cube", "Method", "Correlation", "Accuracy")
    for file in files:
        with tempfile.TemporaryDirectory() as folder:
            jobs = [[*job, "--seed", str(seed)] for job in corridors(file, Path(folder)) for seed in seeds]
            for name, flags in methods.items():
                surveys = run_all(program, [[*job, *flags] for job in jobs])
                means = (np.mean([one[field] or 0 for one in surveys]) for field in ("correlation", "accuracy"))
                row(file.stem, name, *(f"{mean:.3f}" for mean in means))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=("site", "searches", "cube"))
    parser.add_argument("cubes", nargs="*", type=Path)
    parser.add_argument("--program", default="target/release/viewcast")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--brief", action="store_true", help="run only the default method and the zig-zag")
    options = parser.parse_args()
    seeds = range(options.seeds)
    methods = {name: METHODS[name] for name in ("Adaptive", "Zig-zag")} if options.brief else METHODS
    if options.table == "cube":
        cubes(options.program, seeds, methods, options.cubes)
    elif options.table == "site":
        site(options.program, seeds, methods)
    else:
        searches(options.program, seeds)


if __name__ == "__main__":
    main()
