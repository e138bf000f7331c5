"""Runs `viewcast inspect` and `viewcast cluster`, and prints the tables of docs/inspect.md.

Each run but those of `million` has one thread, and times are only right on an idle machine. Start it by `benches/peers/run inspection`.
"""

import argparse
import itertools
import json
import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from plyfile import PlyData  # type: ignore[import-untyped]
from pypcd4.pypcd4 import PointCloud
from scipy.sparse import coo_array  # type: ignore[import-untyped]
from scipy.sparse.csgraph import dijkstra  # type: ignore[import-untyped]
from scipy.spatial import KDTree  # type: ignore[import-untyped]
from sklearn.cluster import DBSCAN  # type: ignore[import-untyped]

Points = NDArray[np.float64]
Answer = dict[str, Any]
MODES = ("nav", "mono", "dual")
CLEARANCE = 0.6
CROSSINGS = {"sunken_ship.ply": ("-13,-6,2", "14,1,3"), "svin_gopro_map.ply": ("-9,-1,-1", "7,-7,-1")}


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def execute(options: argparse.Namespace, *words: object) -> tuple[int, Answer]:
    command = [options.program, *map(str, words), "--backend", "cpu", "--threads", "1", "--json"]
    finished = subprocess.run(command, stdout=subprocess.PIPE, check=False)
    return finished.returncode, json.loads(finished.stdout)


def answer(options: argparse.Namespace, *words: object) -> Answer:
    return execute(options, *words)[1]


def read(file: Path) -> Points:
    if file.suffix == ".pcd":
        return np.array(PointCloud.from_path(file).numpy(("x", "y", "z")), dtype=np.float64)
    vertices = PlyData.read(str(file))["vertex"]
    return np.stack([vertices[axis] for axis in "xyz"], axis=1).astype(np.float64)


def write(file: Path, points: Points) -> Path:
    properties = "".join(f"property double {axis}\n" for axis in "xyz")
    header = f"ply\nformat binary_little_endian 1.0\nelement vertex {len(points)}\n{properties}end_header\n"
    file.write_bytes(header.encode() + points.astype("<f8").tobytes())
    return file


def wall(low: Iterable[float], high: Iterable[float]) -> Points:
    axes = [np.linspace(a, b, round((b - a) / 0.1) + 1) for a, b in zip(low, high)]
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)


def trap(height: float, has_roof: bool, half_width: float = 3) -> Points:
    """A U that is 10 m long, and open to the west."""
    walls = [wall((10, -half_width, -height), (10, half_width, height))]
    walls += [wall((0, side, -height), (10, side, height)) for side in (-half_width, half_width)]
    return np.vstack(walls + [wall((0, -half_width, z), (10, half_width, z)) for z in (-height, height) if has_roof])


def pipe() -> Points:
    """From x = 0 to 6 m, with a bore of 1.5 m."""
    x, angle = np.meshgrid(np.linspace(0, 6, 61), np.linspace(0, 2 * np.pi, 48, endpoint=False))
    return np.stack([x, 0.75 * np.cos(angle), 0.75 * np.sin(angle)], axis=-1).reshape(-1, 3)


def track(run: Answer) -> Points:
    return np.array([[waypoint[f"{axis}_m"] for axis in "xyz"] for waypoint in run["waypoints"]])


def finely(path: Points, step: float = 0.01) -> Points:
    metres = np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(path, axis=0), axis=1))])
    marks = np.linspace(0, metres[-1], int(metres[-1] / step) + 2)
    return np.stack([np.interp(marks, metres, path[:, axis]) for axis in range(3)], axis=1)


def length(path: Points) -> float:
    return float(np.linalg.norm(np.diff(path, axis=0), axis=1).sum())


def dives(options: argparse.Namespace, name: str, flags: list[object], cloud: Points | None) -> None:
    """Where there is a `cloud`, the clearance is measured again from the waypoints, with SciPy."""
    tree = None if cloud is None else KDTree(cloud)
    for mode in options.modes:
        words = ["inspect", *flags, "--mode", mode, "--current", options.current, *options.flags, "--seed"]
        with ThreadPoolExecutor(options.jobs) as pool:
            started = [pool.submit(answer, options, *words, seed) for seed in options.seeds]
        runs = [run.result() for run in started]
        clearances = [run["clearance_m"] if tree is None else tree.query(finely(track(run)))[0].min() for run in runs]
        shares = [[100 * run[share] for run in runs] for share in ("front_seen_fraction", "seen_fraction")]
        median = statistics.median(run["replan_s"]["median"] for run in runs)
        row(
            name,
            f"`{mode}`",
            f"{sum(run['reached'] for run in runs)} of {len(runs)}",
            f"{min(clearances):.2f}",
            *(f"{statistics.mean(each):.1f} ({min(each):.1f} to {max(each):.1f})" for each in shares),
            *(f"{statistics.mean(run[key] for run in runs):.0f}" for key in ("path_length_m", "elapsed_s")),
            f"{1e3 * median:.1f} ({1e3 * max(run['replan_s']['longest'] for run in runs):.0f})",
        )


def heading() -> None:
    row("World", "Mode", "Arrived", "Clearance, m", "Front, %", "Any sensor, %", "Path, m", "Time, s", "Replan, ms")


def worlds(options: argparse.Namespace, _: Path) -> None:
    heading()
    for world in ("boxes", "shipwreck"):
        dives(options, world.capitalize(), ["--world", world], None)


def clouds(options: argparse.Namespace, _: Path) -> None:
    heading()
    for name, (start, goal) in CROSSINGS.items():
        file = options.clouds / name
        dives(options, file.stem, ["--cloud", file, "--start", start, "--goal", goal], read(file))
    dives(options, "The same, upwards", ["--cloud", file, "--start", "-1,-4,-4", "--goal", "-1,-4,3"], read(file))


def traps(options: argparse.Namespace, scratch: Path) -> None:
    heading()
    for name, cloud, bounds in [("U", trap(3, False), ["--heights", "-2,2"]), ("Roofed U", trap(3, True), [])]:
        file = write(scratch / "trap.ply", cloud)
        dives(options, name, ["--cloud", file, "--start", "-2,0,0", "--goal", "16,0,0", *bounds], cloud)


def tight(options: argparse.Namespace, scratch: Path) -> None:
    """A hundred dives, each with its own seed, in each mode in turn. It fails unless every one is safe."""
    places = [
        ("Up through the SLAM map", options.clouds / "svin_gopro_map.ply", "-1,-4,-4", "-1,-4,3", 45),
        ("Turning in a tunnel 1.4 m wide", write(scratch / "tunnel.ply", trap(0.7, True, 0.7)), "8,0,0", "13,0,0", 30),
        ("Out of a pipe 1.5 m wide", write(scratch / "pipe.ply", pipe()), "3,0,0", "8,0,0", 15),
        ("Out of the roofed U, from under its roof", write(scratch / "u.ply", trap(3, True)), "8,2,2", "13,0,0", 10),
    ]
    row("Place", "Dives", "Arrived", "Declined", "Unsafe", "Clearance, m")
    all_unsafe = 0
    for name, file, start, goal, count in places:
        words = ["inspect", "--cloud", file, "--start", start, "--goal", goal, "--current", options.current]
        flags = [["--seed", 10 + dive, "--mode", options.modes[dive % len(options.modes)]] for dive in range(count)]
        with ThreadPoolExecutor(options.jobs) as pool:
            started = [pool.submit(execute, options, *words, *options.flags, *own) for own in flags]
        runs = [run.result() for run in started]

        tree = KDTree(read(file))
        clearances = [tree.query(finely(track(run)))[0].min() for _, run in runs]
        statuses = [status for (status, _), metres in zip(runs, clearances) if metres >= 2 / 3 * CLEARANCE]
        unsafe = count - statuses.count(0) - statuses.count(3)
        row(name, count, statuses.count(0), statuses.count(3), unsafe, f"{min(clearances):.2f}")
        all_unsafe += unsafe
    if all_unsafe:
        raise SystemExit(f"{all_unsafe} dives neither arrived nor declined with two thirds of the clearance kept")


def lattice_way(cloud: Points, start: Points, goal: Points) -> Points:
    """Dijkstra over a lattice with 98 directions. It has no limit of slope."""
    step = 0.25
    tree = KDTree(cloud)
    everything = np.vstack([cloud, start, goal])
    low = start - step * np.ceil((start - everything.min(axis=0) + 1) / step)
    shape = tuple(np.ceil((everything.max(axis=0) + 1 - low) / step).astype(int) + 1)
    cells = np.argwhere(np.ones(shape, dtype=bool))
    room = tree.query(low + step * cells, distance_upper_bound=2)[0].reshape(shape)
    edges = []
    for move in np.array(list(itertools.product(range(-2, 3), repeat=3))):
        if np.gcd.reduce(move) == 1 and tuple(move) > (0, 0, 0):
            near = cells[((cells + move >= 0) & (cells + move < shape)).all(axis=1)]
            ends = [near, near + move]
            metres = step * np.linalg.norm(move)
            is_clear = np.minimum(*(room[tuple(end.T)] for end in ends)) >= CLEARANCE
            numbers = [np.ravel_multi_index(tuple(end[is_clear].T), shape) for end in ends]
            edges.append(np.stack([*numbers, np.full(is_clear.sum(), metres)]))
    one, other, lengths = np.hstack(edges)
    graph = coo_array((lengths, (one.astype(int), other.astype(int))), shape=(len(cells), len(cells)))
    first, last = (int(np.ravel_multi_index(tuple(np.rint((it - low) / step).astype(int)), shape)) for it in (start, goal))
    parents = dijkstra(graph, directed=False, indices=first, return_predecessors=True)[1]
    nodes = [last]
    while nodes[-1] != first:
        nodes.append(parents[nodes[-1]])
    return np.vstack([goal, low + step * cells[nodes], start])


def taut_length(cloud: Points, path: Points) -> float:
    tree = KDTree(cloud)
    for spacing in (0.4, 0.1):
        path = finely(path, spacing)
        for _ in range(1500):
            path[1:-1] = (path[:-2] + 2 * path[1:-1] + path[2:]) / 4
            for _ in range(2):
                distances, nearest = tree.query(path, distance_upper_bound=CLEARANCE)
                inside = np.flatnonzero(distances < CLEARANCE)
                points = cloud[nearest[inside]]
                path[inside] = points + (path[inside] - points) * (CLEARANCE / distances[inside, None])
    return length(path)


def shortest(options: argparse.Namespace, scratch: Path) -> None:
    files = [options.clouds / name for name in CROSSINGS]
    cases = [(file, *ends) for file, ends in zip(files, CROSSINGS.values())]
    cases += [(files[0], "3,-8,2", "3,7,2"), (files[0], "-11,0,2", "12,0,3"), (files[1], "-6,-8,-3", "4,0,2")]
    cases.append((write(scratch / "roofed_u.ply", trap(3, True)), "6,0,0", "16,0,0"))
    row("Cloud", "From", "To", "Straight, m", "Shortest, m", "Travelled, m", "Most over, %")
    for file, start, goal in cases:
        ends = np.array([end.split(",") for end in (start, goal)], dtype=np.float64)
        words = ["inspect", "--cloud", file, "--start", start, "--goal", goal, "--mode", "nav", "--known"]
        # The shortest way may pass under a cloud.
        words += ["--heights", "-100,100", "--current", options.current, *options.flags]
        # With what is left to the goal itself.
        tracks = [np.vstack([track(answer(options, *words, "--seed", seed)), ends[1]]) for seed in options.seeds]
        cloud = read(file)
        paths = [length(path) for path in tracks]
        best = min(taut_length(cloud, path) for path in (lattice_way(cloud, *ends), min(tracks, key=length)))
        travelled = f"{min(paths):.2f} to {max(paths):.2f}"
        over = f"{100 * (max(paths) / best - 1):.1f}"
        row(file.stem, start, goal, f"{length(ends):.2f}", f"{best:.2f}", travelled, over)


def labels(options: argparse.Namespace, scratch: Path) -> None:
    row("Cloud", "Points", "Settings", "Clusters", "Labels that differ", "Viewcast, s", "scikit-learn, s")
    for file in sorted(options.clouds.iterdir()):
        cloud = read(file)
        counts = []
        wrong = 0
        seconds = [0.0, 0.0]
        spacing = float(np.median(KDTree(cloud).query(cloud, 6)[0][:, -1]))
        settings = list(itertools.product([0.7 * spacing, 1.3 * spacing, 4 * spacing], [1, 5, 20]))
        for radius, least in settings:
            ours = answer(options, "cluster", file, "--radius", radius, "--min-points", least, "--out", scratch)
            started = time.perf_counter()
            theirs = DBSCAN(eps=radius, min_samples=least).fit_predict(cloud)
            seconds = [seconds[0] + ours["timing"]["compute_s"], seconds[1] + time.perf_counter() - started]
            wrong += int((np.load(scratch / "labels.npy") != theirs).sum())
            counts.append(ours["clusters"])
        row(file.name, len(cloud), len(settings), f"{min(counts)} to {max(counts)}", wrong, *np.round(seconds, 3))


def million(options: argparse.Namespace, scratch: Path) -> None:
    random = np.random.default_rng(0)
    count = 1_000_000
    cube = random.random((count, 3))
    ship = read(options.clouds / "sunken_ship.ply")
    shell = random.normal(size=(count, 3))
    shell *= (np.where(np.arange(count) % 2, 0.001, 0.4011) / np.linalg.norm(shell, axis=1))[:, None]
    cases = [
        ("The ship, jittered", ship[random.integers(len(ship), size=count)] + random.normal(0, 0.03, (count, 3)), 5),
        ("Every point every other's neighbour", 0.2 * cube, 5),
        ("One point, repeated", np.ones((count, 3)), 5),
        ("A cube with 4 neighbours a point", 40 * cube, 5),
        ("A cube with 270 neighbours a point, and 250 asked for", 10 * cube, 250),
        ("A ball in a shell, just out of reach", shell, 5),
    ]
    row("A million points", "Clusters", "Time, s", "Memory, MB")
    for name, cloud, least in cases:
        # Started from a small process, since a child's peak of memory starts at its parent's.
        measure = "import resource as r, subprocess as s, sys; s.run(sys.argv[1:]); print(r.getrusage(-1).ru_maxrss)"
        words = [options.program, "cluster", write(scratch / "big.ply", cloud), "--min-points", least, "--json"]
        started = time.perf_counter()
        lines = subprocess.check_output(["python3", "-c", measure, *map(str, words)]).splitlines()
        row(name, json.loads(lines[0])["clusters"], f"{time.perf_counter() - started:.2f}", int(lines[1]) // 1000)


def main() -> None:
    jobs: dict[str, Callable[[argparse.Namespace, Path], None]]
    jobs = {job.__name__: job for job in (worlds, clouds, traps, tight, shortest, labels, million)}
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other flags go to `inspect`.", allow_abbrev=False)
    parser.add_argument("--program", default="target/release/viewcast")
    parser.add_argument("job", choices=jobs)
    parser.add_argument("clouds", nargs="?", type=Path, help="the folder of real clouds, for all but worlds and traps")
    parser.add_argument("--seeds", type=int, nargs="+", default=range(10))
    parser.add_argument("--modes", nargs="+", choices=MODES, default=MODES)
    parser.add_argument("--current", type=float, default=0.1)
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="runs at once")
    options, flags = parser.parse_known_args()
    options.flags = flags
    if options.clouds is None and options.job not in ("worlds", "traps"):
        parser.error(f"{options.job} needs the folder of clouds")
    with tempfile.TemporaryDirectory() as scratch:
        jobs[options.job](options, Path(scratch))


if __name__ == "__main__":
    main()
