"""Compare `viewcast align` with OpenCV's ORB and RANSAC on pairs with true homographies.

The data folder has one folder a scene, laid out as in the Oxford affine set: img1.png,
img2.png and so on, with H1to2p and so on. Needs opencv-python-headless.
"""

import argparse
import json
import subprocess
from pathlib import Path

import cv2
import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.float64]

ORB_FEATURES = 2000
RANSAC_THRESHOLD_PX = 3.0
RATIO = 0.8
GOOD_PX = 3.0
NO_ALIGNMENT = 3


def read_grey(file: Path) -> NDArray[np.uint8]:
    image = cv2.imread(str(file), cv2.IMREAD_GRAYSCALE)
    if image is None:
        raise SystemExit(f"{file} is not an image")
    return np.asarray(image, dtype=np.uint8)


def by_viewcast(program: Path, first: Path, second: Path) -> Matrix | None:
    command = [str(program), "align", str(first), str(second), "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode == NO_ALIGNMENT:
        return None
    if done.returncode != 0:
        raise SystemExit(done.stderr)
    return np.array(json.loads(done.stdout)["homography"], dtype=np.float64)


def by_orb(first: Path, second: Path, *, cross_check: bool) -> Matrix | None:
    """Match by one of the two usual rules: mutual nearest, or the ratio test."""
    orb = cv2.ORB.create(nfeatures=ORB_FEATURES)
    points_a, descriptors_a = orb.detectAndCompute(read_grey(first), None)
    points_b, descriptors_b = orb.detectAndCompute(read_grey(second), None)
    matcher = cv2.BFMatcher(cv2.NORM_HAMMING, crossCheck=cross_check)
    if cross_check:
        matches = list(matcher.match(descriptors_a, descriptors_b))
    else:
        nearest = matcher.knnMatch(descriptors_a, descriptors_b, k=2)
        matches = [a for a, b in nearest if a.distance < RATIO * b.distance]
    if len(matches) < 4:
        return None
    source = np.array([points_a[match.queryIdx].pt for match in matches])
    target = np.array([points_b[match.trainIdx].pt for match in matches])
    found, _ = cv2.findHomography(source, target, cv2.RANSAC, RANSAC_THRESHOLD_PX)
    return None if found is None else np.asarray(found, dtype=np.float64)


def corner_error(found: Matrix | None, truth: Matrix, first: Path) -> float:
    """The mean distance between where the two put the first image's corners."""
    if found is None:
        return float("inf")
    bottom, right = (side - 1 for side in read_grey(first).shape)
    corners = np.array([[0, right, right, 0], [0, 0, bottom, bottom], [1, 1, 1, 1]])
    ours = found @ corners
    true = truth @ corners
    return float(np.linalg.norm(ours[:2] / ours[2] - true[:2] / true[2], axis=0).mean())


def correlation(found: Matrix | None, first: Path, second: Path) -> float:
    """How well the first image, once warped, matches the second. It needs no truth."""
    if found is None:
        return float("nan")
    source = read_grey(first)
    target = read_grey(second)
    size = (target.shape[1], target.shape[0])
    warped = cv2.warpPerspective(source, found, size)
    is_covered = cv2.warpPerspective(np.full_like(source, 255), found, size) == 255
    return float(np.corrcoef(warped[is_covered], target[is_covered])[0, 1])


def print_row(cells: list[str]) -> None:
    print("| " + " | ".join(cells) + " |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of scenes")
    parser.add_argument("--program", type=Path, default=Path("target/release/viewcast"))
    arguments = parser.parse_args()
    truths = sorted(arguments.data.glob("*/H1to*p"))
    if not truths:
        parser.error(f"{arguments.data} has no SCENE/H1to2p")

    print(f"OpenCV {cv2.__version__}; mean corner error in pixels\n")
    methods = ["Viewcast", "ORB, ratio test", "ORB, cross-check"]
    print_row(["Pair", *methods, "Correlation: Viewcast, truth"])
    print("|---|---|---|---|---|")
    table = []
    for truth in truths:
        number = truth.name.removeprefix("H1to").removesuffix("p")
        first = truth.with_name("img1.png")
        second = truth.with_name(f"img{number}.png")
        answers = [
            by_viewcast(arguments.program, first, second),
            by_orb(first, second, cross_check=False),
            by_orb(first, second, cross_check=True),
        ]
        errors = [corner_error(found, np.loadtxt(truth), first) for found in answers]
        cells = [f"{error:.2f}" if np.isfinite(error) else "none" for error in errors]
        fits = [correlation(h, first, second) for h in (answers[0], np.loadtxt(truth))]
        cells.append(", ".join(f"{fit:.2f}" for fit in fits))
        print_row([f"{truth.parent.name} 1 to {number}", *cells])
        table.append(errors)
    counts = (np.array(table) <= GOOD_PX).sum(axis=0)
    print_row([f"Within {GOOD_PX:g} px", *(f"{n} of {len(table)}" for n in counts), ""])


if __name__ == "__main__":
    main()
