"""Runs each command at its usual size and at ten times that, and gives its time and peak memory at both."""

import argparse
import os
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np
from numpy.typing import NDArray

VIEW_COLUMNS = "x_m,y_m,heading_deg,pan_deg,tilt_deg"
MAP = "--map strip.png --resolution 0.02"
GP = "eval gp --train train.csv --candidates paths.npy --lengthscales 1,1,1 --psi1 0.1 --psi2 1 --noise-var 0.01"
random = np.random.default_rng(0)


def measure(command: list[str]) -> tuple[int, float, float, str]:
    """The exit status, the processor's seconds, the peak resident memory in MiB, and the standard error."""
    # A child's peak starts at its parent's size, so GNU time stands between them.
    timed = ["/usr/bin/time", "--quiet", "--format=%U %S %M", *command]
    ended = subprocess.run(timed, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, check=False)
    errors, _, usage = ended.stderr.rstrip().rpartition("\n")
    user, system, peak = map(float, usage.split())
    return ended.returncode, user + system, peak / 1024, errors


def ground(rows: int, columns: int) -> NDArray[np.uint8]:
    def layer(scale: int) -> NDArray[np.float32]:
        coarse = random.standard_normal((rows // scale + 1, columns // scale + 1), np.float32)
        return np.asarray(cv2.resize(coarse, (columns, rows), interpolation=cv2.INTER_CUBIC), np.float32)

    return np.asarray(np.clip(128 + 22 * (layer(3) + layer(12) + layer(50)), 0, 255), np.uint8)


def table(name: str, header: str, rows: NDArray[np.float64]) -> None:
    np.savetxt(name, rows, "%.6g", ",", header=header, comments="")


def views(count: int) -> str:
    along = np.linspace(5, 6, count) + np.arange(count) % 100 * 0.3
    table("views.csv", VIEW_COLUMNS, np.column_stack([along, np.tile([10, 0, 20, 40], (count, 1))]))
    table("pairs.csv", "from,to", np.arange(count, dtype=float).reshape(-1, 2))
    return f"{MAP} --views views.csv"


def path(metres: int) -> str:
    table("path.csv", "x_m,y_m", np.array([[5.0, 10], [5 + metres, 10]]))
    return f"{MAP} --path path.csv --out out"


def terrain(metres: int, posts: int) -> str:
    """A path over a rolling site of 140 x 20 m, whose heights have about so many posts."""
    if not Path("site.png").exists():
        cv2.imwrite("site.png", ground(1250, 8750))
    rows = round((posts / 7) ** 0.5)
    north = np.linspace(0, 20, rows)[:, None]
    east = np.linspace(0, 140, 7 * rows)
    np.save("dem.npy", np.float32(0.2 * np.sin(north) * np.sin(east)))
    table("path.csv", "x_m,y_m", np.array([[5.0, 10], [5 + metres, 10]]))
    return "--map site.png --resolution 0.016 --dem dem.npy --path path.csv --out out"


def image(name: str, times: int, rows: int, columns: int) -> str:
    cv2.imwrite(name, ground(round(rows * times**0.5), round(columns * times**0.5)))
    return name


def pair(times: int) -> str:
    whole = cv2.imread(image("a.png", times, 960, 1280), cv2.IMREAD_GRAYSCALE)
    assert whole is not None
    cv2.imwrite("b.png", whole[40:, 90:])
    return "a.png b.png"


def frames(count: int) -> str:
    strip = ground(480, 640 + 200 * count)
    for index in range(count):
        cv2.imwrite(f"frame{index}.png", strip[:, 200 * index :][:, :640])
    return " ".join(f"frame{index}.png" for index in range(count))


def gp(observations: int, paths: int) -> str:
    table("train.csv", "a,b,c", random.uniform(0, 10, (observations, 3)))
    np.save("paths.npy", random.uniform(0, 10, (paths, 20, 3)))
    return GP


def ergodic(count: int) -> str:
    np.save("trajectories.npy", random.uniform(0, 100, (count, 100, 2)))
    return "eval ergodic --density strip.png --extent 100,100 --trajectories trajectories.npy"


def cloud(points: int) -> str:
    """A wall at x = 0 to 10 m for each 100,000 points."""
    table("cloud.csv", "x_m,y_m,z_m", random.uniform([0, 3, 0], [points / 10_000, 3.2, 3], (points, 3)))
    return "cloud.csv"


def visibility(states: int) -> str:
    table("states.csv", "x_m,y_m,z_m,yaw_deg,pitch_deg", random.uniform(0, 10, (states, 5)))
    return f"eval visibility --states states.csv --objectives {cloud(1000)} --out out"


def labelled(count: int) -> str:
    for index in range(count):
        picture = ground(300, 400) // 2
        mask = np.zeros((300, 400), np.uint8)
        for x, y in random.integers(30, 270, (6, 2)).tolist():
            cv2.circle(mask, (x, y), 14, (255,), -1)
        for kind, pixels in (("images", picture + mask // 3), ("masks", mask)):
            os.makedirs(f"set{count}/{kind}", exist_ok=True)
            cv2.imwrite(f"set{count}/{kind}/{index}.png", pixels)
    return f"set{count}"


def scout(times: int) -> str:
    far = round(140 * times**0.5)
    site = image("site.png", times, 800, 800)
    Path("flight.toml").write_text(f"scout.flight_s = {90 * times**0.5}")
    return f"scout --map {site} --resolution 0.2 --start 20,20 --goal {far},{far} --config flight.toml --out out"


# What is multiplied, and the words for so many times its usual size. Some take the files of the one before.
JOBS: list[tuple[str, Callable[[int], str]]] = [
    ("250 nodes", lambda n: f"demo --nodes {250 * n} --out out"),
    ("3 m", lambda n: f"plan {path(3 * n)}"),
    ("12 m of terrain", lambda n: f"plan {terrain(12 * n, 10**6)}"),
    ("A million posts", lambda n: f"plan {terrain(12, 10**6 * n)}"),
    ("1,000 views", lambda n: f"score {views(1000 * n)}"),
    ("500 pairs", lambda n: f"score {views(1000 * n)} --pairs pairs.csv"),
    ("A PNG of 4 million cells", lambda n: f"score {views(2).replace('strip.png', image('a.png', n, 2000, 2000))}"),
    ("A TIFF of 36 million cells", lambda n: f"score {views(2).replace('strip.png', image('a.tif', n, 6000, 6000))}"),
    ("100 views", lambda n: f"render {views(100 * n)} --out out"),
    ("9 m", lambda n: f"drive {path(9 * n)}"),
    ("1280 x 960 pixels", lambda n: f"align {pair(n)}"),
    ("8 frames", lambda n: f"mosaic {frames(8 * n)} --out out"),
    ("10,000 paths", lambda n: gp(300, 10_000 * n)),
    ("300 observations", lambda n: gp(300 * n, 1000)),
    ("10,000 trajectories", lambda n: ergodic(10_000 * n)),
    ("10,000 states", lambda n: visibility(10_000 * n)),
    ("48 steps", lambda n: f"cover --density strip.png --extent 100,100 --steps {48 * n} --out out"),
    ("24 minutes", lambda n: f"survey --budget {1440 * n} --out out"),
    ("1280 x 960 pixels", lambda n: f"rocks detect {image('a.png', n, 960, 1280)} --out out"),
    ("10 images", lambda n: f"rocks evaluate {labelled(10 * n)} --out out"),
    ("10 images, in 50 steps", lambda n: f"rocks train {labelled(10 * n)} --steps 50 --out out"),
    ("10 images", lambda n: f"rocks examples --crops {labelled(10 * n)} --each 16 --out examples{n}"),
    ("160 images", lambda n: f"rocks classify --examples examples{n}"),
    ("160 images, in 50 steps", lambda n: f"rocks train-classifier examples{n} --steps 50 --out out"),
    ("50 m in 40 minutes", lambda n: f"rocks profile --length {50 * n} --budget {2400 * n} --out profile{n}"),
    ("That catalogue", lambda n: f"rocks export profile{n} --out out"),
    ("90 minutes", lambda n: f"explore --budget {5400 * n} --no-baselines --out out"),
    ("640,000 cells", scout),
    ("100,000 points along 10 m", lambda n: f"inspect --cloud {cloud(100_000 * n)} --start 0,0,1 --goal {10 * n},0,1"),
    ("100,000 points", lambda n: f"cluster {cloud(100_000 * n)} --out out"),
    ("100,000 rows", lambda n: f"info {cloud(100_000 * n)}"),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commands", nargs="*", help="only the jobs of these, such as plan or rocks")
    parser.add_argument("--program", default="target/release/viewcast", type=Path)
    arguments = parser.parse_args()
    program = str(arguments.program.resolve())
    print("| Command | Usual size | Processor seconds | At ten times | MiB | At ten times |\n" + "|---" * 6 + "|")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        cv2.imwrite("strip.png", ground(1000, 5500))
        for size, words in JOBS:
            usual = words(1).split()
            if arguments.commands and usual[0] not in arguments.commands:
                continue
            backend = [] if "export" in usual else ["--backend", "cpu"]
            runs = [measure([program, *usual, *backend]), measure([program, *words(10).split(), *backend])]
            if any(status for status, *_ in runs):
                raise SystemExit(f"this failed: {' '.join(usual)}\n{runs}")
            name = " ".join(usual[: 2 if usual[0] in ("rocks", "eval") else 1])
            figures = [f"{run[1]:.2f}" for run in runs] + [f"{run[2]:.0f}" for run in runs]
            print(f"| `{name}` | {size} | {' | '.join(figures)} |", flush=True)


if __name__ == "__main__":
    main()
