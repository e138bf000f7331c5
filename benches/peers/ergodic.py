"""Races `viewcast eval ergodic` against NumPy on one core, and compares their answers."""

import argparse
import json
import os
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits  # type: ignore[import-untyped]

Floats = NDArray[np.floating[Any]]
SIZE = (100.0, 60.0)
MODES = 32
BLOCK = 16


def waves(places: Floats, length: float, out: Floats | None = None) -> Floats:
    """The cosines at each place, in its precision."""
    numbers = np.arange(MODES, dtype=places.dtype)
    angles = np.multiply(places[..., np.newaxis], numbers * (np.pi / length), out=out)
    found: Floats = np.cos(angles, out=angles)
    return found


def with_numpy(density: Floats, paths: Floats) -> Floats:
    """Small blocks stay in the cache, and the cosines' norms go into the weights."""
    east, north = ((np.arange(cells) + 0.5) * length / cells for cells, length in zip(density.shape[::-1], SIZE))
    goal = waves(east, SIZE[0]).T @ density[::-1].T @ waves(north, SIZE[1]) / density.sum()
    across, up = np.indices((MODES, MODES))
    weights = 2.0 ** (np.sign(across) + np.sign(up)) / np.prod(SIZE) / (1 + across**2 + up**2) ** 1.5
    goal = goal.astype(paths.dtype)
    weights = weights.astype(paths.dtype)
    # With new tables for each block, NumPy spends most of its time on page faults.
    eastward, northward = np.empty((2, BLOCK, paths.shape[1], MODES), paths.dtype)
    found = []
    for block in np.split(paths, len(paths) // BLOCK):
        sums = waves(block[..., 0], SIZE[0], eastward).mT @ waves(block[..., 1], SIZE[1], northward)
        found.append(np.square(sums / block.shape[1] - goal).reshape(BLOCK, -1) @ weights.ravel())
    return np.concatenate(found)


def race(program: str, folder: Path) -> None:
    random = np.random.default_rng(0)
    density = random.exponential(size=(60, 100))
    paths = (random.random((16384, 200, 2)) * SIZE).astype(np.float32)
    np.save(folder / "density.npy", density)
    np.save(folder / "paths.npy", paths)
    flags = f"--density density.npy --extent {SIZE[0]},{SIZE[1]} --modes {MODES} --trajectories paths.npy"
    command = [str(Path(program).resolve()), "eval", "ergodic", *flags.split(), "--backend", "cpu", "--json"]
    ours = []
    theirs = []
    for _ in range(5):
        started = time.perf_counter()
        output = subprocess.run(command, cwd=folder, capture_output=True, check=True).stdout
        between = time.perf_counter()
        with_numpy(density, paths)
        ours.append(between - started)
        theirs.append(time.perf_counter() - between)
    error = np.abs(json.loads(output)["metric"] / with_numpy(density, paths.astype(np.float64)) - 1).max()
    print(f"Viewcast {min(ours):.3f} s, NumPy {min(theirs):.3f} s: {min(theirs) / min(ours):.1f} times as fast")
    print(f"The largest relative gap from NumPy in f64 is {error:.1e}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", required=True)
    program = parser.parse_args().program
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        race(program, Path(folder))


if __name__ == "__main__":
    main()
