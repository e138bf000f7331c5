"""Runs the same J_F and J_D work through Viewcast and through OpenCV with kornia-rs, and prints the ratios.

Viewcast's time is its whole process's, from start-up and reading the map to printing. The peer's leaves those out.
Each is the best of several rounds, in which they take turns on one core. Needs Linux.
"""

import argparse
import json
import os
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import astuple
from functools import partial
from itertools import combinations
from pathlib import Path
from statistics import median
from typing import Any

import cv2
import numpy as np
from libraries import Array, Peer, View

RESOLUTION_M = 0.01
DRIVE_M = 3.0
COUNTED = 500
PAIRED = 120
X86_LEVELS = ["avx512", "avx2", "sse4.2", "portable"]
CORES = sorted(os.sched_getaffinity(0))


class Program:
    def __init__(self, path: Path, folder: Path) -> None:
        self.path = path.resolve()
        self.folder = folder

    def run(self, words: str, level: str = "", cores: int = 1) -> Any:
        os.sched_setaffinity(0, CORES[:cores])
        command = [str(self.path), *words.split(), "--backend", "cpu", "--json"]
        environment = {**os.environ, "VIEWCAST_SIMD": level}
        done = subprocess.run(command, cwd=self.folder, env=environment, capture_output=True, text=True, check=False)
        os.sched_setaffinity(0, CORES[:1])
        if done.returncode != 0:
            raise SystemExit(done.stderr)
        return json.loads(done.stdout)

    def write(self, name: str, header: str, rows: list[Any]) -> None:
        (self.folder / name).write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))

    def variants(self) -> list[tuple[str, int]]:
        """Each SIMD level on one core, and the best on two."""
        best = self.run("doctor")["simd"]
        levels = X86_LEVELS[X86_LEVELS.index(best) :] if best in X86_LEVELS else [best]
        return [(level, 1) for level in levels] + [(best, 2)] * (len(CORES) > 1)


def grounds(program: Program, file: Path | None) -> dict[str, Array]:
    def read(path: Path) -> Array:
        if (image := cv2.imread(str(path), cv2.IMREAD_GRAYSCALE)) is None:
            raise SystemExit(f"{path} is not an image")
        return image

    if file:
        return {file.name: read(file)}
    program.run("demo --metric jv --out demo")
    grains = [cv2.GaussianBlur(np.random.default_rng(size).normal(size=(1200, 1200)), (0, 0), size) for size in (1, 3)]
    gravel = np.clip(128 + sum(15 * grain / grain.std() for grain in grains), 0, 255).astype(np.uint8)
    return {"the built-in yard": read(program.folder / "demo" / "yard.png"), "gravel everywhere": gravel}


def drive(ground: Array, count: int) -> list[View]:
    """Eastwards through the middle, with the mast anywhere in its range."""
    random = np.random.default_rng(count)
    north, east = RESOLUTION_M * np.array(ground.shape) / 2
    places = np.linspace(east - DRIVE_M, east, count)
    return [View(x, north, 0, random.uniform(-90, 90), random.uniform(30, 45)) for x in places]


def steps(views: list[View]) -> list[tuple[int, int]]:
    """The pairs that the planner's default limits allow."""
    aims = [view.aim() for view in views]
    near = ((i, j) for i, j in combinations(range(len(views)), 2) if 0.15 <= views[j].x_m - views[i].x_m <= 0.75)
    return [(i, j) for i, j in near if np.linalg.norm(aims[j] - aims[i]) < 1]


def best_of(rounds: int, jobs: list[Callable[[], Any]]) -> list[tuple[float, Any]]:
    def timed(job: Callable[[], Any]) -> tuple[float, Any]:
        started = time.perf_counter()
        result = job()
        return 1e3 * (time.perf_counter() - started), result

    table = [[timed(job) for job in jobs] for _ in range(rounds)]
    return [min(column, key=lambda run: run[0]) for column in zip(*table)]


def race(program: Program, name: str, ground: Array, rounds: int) -> None:
    counted = drive(ground, COUNTED)
    paired = drive(ground, PAIRED)
    variants = program.variants()
    pairs = steps(paired)
    peer = Peer(ground, RESOLUTION_M, paired[::4])
    cv2.imwrite(str(program.folder / "map.png"), ground)
    for file, views in (("counted.csv", counted), ("paired.csv", paired)):
        program.write(file, "x_m,y_m,heading_deg,pan_deg,tilt_deg", [astuple(view) for view in views])
    program.write("pairs.csv", "from,to", pairs)

    def against(job: Callable[[], Any], flags: str) -> list[tuple[float, Any]]:
        words = f"score --map map.png --resolution {RESOLUTION_M} {flags}"
        return best_of(rounds, [job, *(partial(program.run, words, *variant) for variant in variants)])

    jf = against(partial(peer.count, [peer.warp_of(view) for view in counted]), "--metric jf --views counted.csv")
    jd = against(partial(peer.errors, paired, pairs), "--metric jd --views paired.csv --pairs pairs.csv")
    print(f"\nOn {name}: J_F of {COUNTED} views, and J_D of {len(pairs)} pairs among {PAIRED}.\n")
    print("| By | J_F, ms | Ratio | J_D, ms | Ratio |\n|---|---|---|---|---|")
    names = ["The peer", *(level + ", two threads" * (cores > 1) for level, cores in variants)]
    for by, (count, _), (solve, _) in zip(names, jf, jd):
        print(f"| {by} | {count:.0f} | {jf[0][0] / count:.1f} | {solve:.0f} | {jd[0][0] / solve:.1f} |")
    print(f"\nThe peer's stages, in ms. {'; '.join(peer.stages)}.")
    for by, errors in (("The peer", jd[0][1]), ("Viewcast", [it["error_m"] for it in jd[1][1]["pairs"] if it["ok"]])):
        print(f"{by} solves {len(errors)} pairs, with a median error of {1e3 * median(errors or [np.nan]):.1f} mm.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=Path("target/release/viewcast"))
    parser.add_argument("--map", type=Path, help="your own ground, taken to be 1 cm a pixel")
    parser.add_argument("--rounds", type=int, choices=range(1, 100), metavar="N", default=5)
    options = parser.parse_args()
    cv2.setNumThreads(1)
    with tempfile.TemporaryDirectory() as folder:
        program = Program(options.program, Path(folder))
        for name, ground in grounds(program, options.map).items():
            race(program, name, ground, options.rounds)


if __name__ == "__main__":
    main()
