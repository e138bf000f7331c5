"""Plans on the middle of an orbital image, and prints the tables of docs/scout.md.

The crop is given the paper's 0.2 m a cell, whatever the image's own scale. Times are only right on an idle machine.
"""

import argparse
import json
import statistics
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

import cv2
import numpy as np

Plan = dict[str, Any]
CELLS = 800
RESOLUTION = 0.2
TENFOLD = 2530
BELIEF = ["--mean", "belief/mean.npy", "--variance", "belief/variance.npy", "--resolution", str(RESOLUTION)]


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def mission(start_x: float = 20, scale: float = 1) -> list[str]:
    places = {"--start": (start_x, 20), "--goal": (140, 140), "--take-off": (30, 70), "--landing": (120, 140)}
    return [f"{flag}={x * scale},{y * scale}" for flag, (x, y) in places.items()]


class Desk:
    """A folder with crops of the image in it."""

    def __init__(self, program: Path, image: Path, folder: Path) -> None:
        self.program = program.resolve()
        self.folder = folder
        grey = cv2.imread(str(image), cv2.IMREAD_GRAYSCALE)
        if grey is None or min(grey.shape) < CELLS:
            raise SystemExit(f"{image} must be an image of {CELLS} pixels or more each way")
        self.grey = grey

    def crop(self, name: str, cells: int, resized: int) -> list[str]:
        top, left = ((side - cells) // 2 for side in self.grey.shape)
        middle = self.grey[top : top + cells, left : left + cells]
        cv2.imwrite(str(self.folder / name), cv2.resize(middle, (resized, resized), interpolation=cv2.INTER_LANCZOS4))
        return ["--map", name, "--resolution", str(RESOLUTION * cells / resized)]

    def rocks(self, cells: int) -> list[str]:
        """A mask of 300 discs in the same places, whatever its size."""
        mask = np.zeros((cells, cells), np.uint8)
        for x, y in np.random.default_rng(0).uniform(0.17, 0.83, (300, 2)) * cells:
            cv2.circle(mask, (round(x), round(y)), round(cells / 160), (255,), cv2.FILLED)
        cv2.imwrite(str(self.folder / f"rocks-{cells}.png"), mask)
        return ["--hazards", f"rocks-{cells}.png"]

    def scout(self, *flags: str, settings: str = "") -> Plan:
        (self.folder / "settings.toml").write_text(f"[scout]\n{settings}\n")
        command = [str(self.program), "scout", *flags, "--config", "settings.toml", "--backend", "cpu", "--json"]
        started = time.perf_counter()
        plan: Plan = json.loads(subprocess.run(command, cwd=self.folder, stdout=subprocess.PIPE, check=True).stdout)
        return plan | {"whole_s": time.perf_counter() - started}


def gains(gain: Plan) -> list[str]:
    return [f"{gain['reduction_pct']:.1f}", f"{gain['quantile_reduction_pct']:.1f}"]


def pictures(desk: Desk) -> None:
    row("Camera", "Pictures, at (x, y, z) in metres", "Variance, %", "Quantile, %", "Algorithm 2, %", "Flight, s")
    for camera in ("high", "low"):
        for images in (1, 2, 3):
            flags = [*BELIEF, *mission(), f"--images={images}", f"--copter-camera={camera}"]
            plan = desk.scout(*flags)
            sampled = [desk.scout(*flags, "--copter-policy=sampled", f"--seed={seed}") for seed in range(5)]
            places = " ".join("({x_m:g}, {y_m:g}, {z_m:g})".format(**it) for it in plan["observations"])
            by_sampling = statistics.mean(it["reduction_pct"] for it in sampled)
            row(camera, places, *gains(plan), f"{by_sampling:.1f}", f"{plan['flight_s']:.0f}")


def starts(desk: Desk, settings: str, draws: int) -> None:
    row("Start", "Planned: variance, %", "Quantile, %", "Random: variance, %", "Quantile, %")
    plans = []
    for x in range(10, 101, 10):
        plans.append(desk.scout(*BELIEF, *mission(x), "--images=1", f"--random-draws={draws}", settings=settings))
        row(f"({x}, 20)", *gains(plans[-1]), *gains(plans[-1]["random"]))
    names = ("reduction_pct", "quantile_reduction_pct")
    planned, random = (
        {name: statistics.mean(it[name] for it in each) for name in names}
        for each in (plans, [plan["random"] for plan in plans])
    )
    row("Mean", *gains(planned), *gains(random))
    print("Planned over random: " + " and ".join(f"{planned[name] / random[name]:.2f}" for name in names))


def speed(desk: Desk) -> None:
    crop = desk.crop("crop.png", CELLS, CELLS)
    finer = desk.crop("finer.png", CELLS, TENFOLD)
    cases = {
        "The built-in scenario": ([], ""),
        "The crop": (crop + mission(), ""),
        "Ten times the cells, finer": (finer + mission(), ""),
        "The crop, with hazards": (crop + mission() + desk.rocks(CELLS), ""),
        "Finer, with hazards": (finer + mission() + desk.rocks(TENFOLD), ""),
    }
    if min(desk.grey.shape) >= TENFOLD:
        wider = desk.crop("wider.png", TENFOLD, TENFOLD) + mission(scale=TENFOLD / CELLS)
        scale = TENFOLD / CELLS
        cases["Ten times the cells, wider"] = (wider, f"flight_s = {90 * scale}")
        cases["Wider, with hazards"] = (wider + desk.rocks(TENFOLD), f"flight_s = {90 * scale}")
    row("Map", "Median of 3, s", "Slowest, s")
    for name, (flags, settings) in cases.items():
        times = [desk.scout(*flags, "--threads=1", settings=settings)["whole_s"] for _ in range(3)]
        row(name, f"{statistics.median(times):.2f}", f"{max(times):.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job", choices=("pictures", "starts", "speed"))
    parser.add_argument("image", type=Path)
    parser.add_argument("--program", type=Path, default="target/release/viewcast")
    parser.add_argument("--draws", type=int, default=100, help="random pictures for each start")
    parser.add_argument("--settings", default="", help="a line of the config's [scout], for `starts`")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        desk = Desk(options.program, options.image, Path(folder))
        desk.scout(*desk.crop("crop.png", CELLS, CELLS), *mission(), "--images=0", "--out=belief")
        if options.job == "pictures":
            pictures(desk)
        elif options.job == "starts":
            starts(desk, options.settings, options.draws)
        else:
            speed(desk)


if __name__ == "__main__":
    main()
