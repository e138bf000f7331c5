"""J_F and J_D for Viewcast's default camera, put together from OpenCV and kornia-rs."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import cos, radians, sin, tan
from typing import Any

import cv2
import numpy as np
from kornia_rs import features as kornia
from numpy.typing import NDArray

Array = NDArray[Any]
Features = tuple[Array, Array]

SIZE = (640, 480)
HEIGHT_M = 1.4
LENS = np.array([[320 / tan(radians(41)), 0, 319.5], [0, 240 / tan(radians(33)), 239.5], [0, 0, 1]])
THRESHOLD = 15
MAX_FEATURES = 500
MIN_INLIERS = 15
INLIER_PX = 2.0

FAST = cv2.FastFeatureDetector.create(THRESHOLD)
ORB = cv2.ORB.create(nfeatures=MAX_FEATURES, nlevels=1, edgeThreshold=19, fastThreshold=THRESHOLD)
MATCHER = cv2.BFMatcher(cv2.NORM_HAMMING, crossCheck=True)


@dataclass
class View:
    x_m: float
    y_m: float
    heading_deg: float
    pan_deg: float
    tilt_deg: float

    def rotation(self) -> Array:
        """From the world to the camera: a turn about the vertical, and then the tilt."""
        yaw = radians(self.heading_deg + self.pan_deg)
        tilt = radians(self.tilt_deg)
        level = np.array([[sin(yaw), -cos(yaw), 0], [0, 0, -1], [cos(yaw), sin(yaw), 0]])
        return np.asarray(np.array([[1, 0, 0], [0, cos(tilt), -sin(tilt)], [0, sin(tilt), cos(tilt)]]) @ level)

    def ground_from_image(self) -> Array:
        rays_to_ground = np.array([[HEIGHT_M, 0, -self.x_m], [0, HEIGHT_M, -self.y_m], [0, 0, -1]])
        return np.asarray(rays_to_ground @ self.rotation().T @ np.linalg.inv(LENS))

    def aim(self) -> Array:
        x, y, weight = self.ground_from_image() @ LENS[:, 2]
        return np.array([x / weight, y / weight])


def opencv_orb(image: Array) -> Features:
    points, descriptors = ORB.detectAndCompute(image, None)
    return np.asarray(cv2.KeyPoint.convert(points)), descriptors if points else np.zeros((0, 32), np.uint8)


def kornia_orb(image: Array) -> Features:
    found = kornia.orb_detect_and_compute(image, n_keypoints=MAX_FEATURES, n_scales=1)
    return found.keypoints_xy, found.descriptors


def opencv_matches(pair: tuple[Array, Array]) -> Array:
    return np.array([(match.queryIdx, match.trainIdx) for match in MATCHER.match(*pair)], int).reshape(-1, 2)


def kornia_matches(pair: tuple[Array, Array]) -> Array:
    return np.asarray(kornia.match_descriptors(*pair, cross_check=True), int).reshape(-1, 2)


def milliseconds(stage: Callable[[Any], Any], inputs: Sequence[Any]) -> float:
    def once() -> float:
        started = time.perf_counter()
        for one in inputs:
            stage(one)
        return 1e3 * (time.perf_counter() - started) / len(inputs)

    return min(once() for _ in range(3))


class Peer:
    """Each stage is done by whichever library is faster at it on this ground."""

    def __init__(self, ground: Array, resolution: float, views: Sequence[View]) -> None:
        self.ground = ground
        cells = 1 / resolution
        self.map_from_ground = np.array([[cells, 0, -0.5], [0, -cells, len(ground) - 0.5], [0, 0, 1]])
        warps = [self.warp_of(view) for view in views]
        self.stages = [f"warp: OpenCV {milliseconds(self.render, warps):.2f}"]
        images = [self.render(warp) for warp in warps]
        self.corners = self.faster("FAST", images, FAST.detect, lambda image: kornia.fast_detect(image, THRESHOLD))
        self.describe = self.faster("ORB", images, opencv_orb, kornia_orb)
        descriptors = [found for _, found in map(self.describe, images) if len(found)]
        self.match = self.faster("matching", list(pairwise(descriptors)), opencv_matches, kornia_matches)

    def faster(
        self, name: str, inputs: Sequence[Any], opencv: Callable[[Any], Any], kornia_rs: Callable[[Any], Any]
    ) -> Callable[[Any], Any]:
        times = [milliseconds(stage, inputs) for stage in (opencv, kornia_rs)]
        self.stages.append(f"{name}: OpenCV {times[0]:.2f}, kornia-rs {times[1]:.2f}")
        return opencv if times[0] <= times[1] else kornia_rs

    def warp_of(self, view: View) -> Array:
        return np.asarray(self.map_from_ground @ view.ground_from_image())

    def render(self, warp: Array) -> Array:
        return cv2.warpPerspective(self.ground, warp, SIZE, flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)

    def count(self, warps: Sequence[Array]) -> None:
        for warp in warps:
            self.corners(self.render(warp))

    def errors(self, views: Sequence[View], pairs: Sequence[tuple[int, int]]) -> list[float]:
        """Metres, for the pairs that are solved."""
        found = [self.describe(self.render(self.warp_of(view))) for view in views]
        known = [(view, view.ground_from_image(), cv2.Rodrigues(view.rotation())[0]) for view in views]
        errors = (self.error(*known[first], views[second], found[first], found[second]) for first, second in pairs)
        return [error for error in errors if error is not None]

    def error(self, first: View, to_ground: Array, turn: Array, second: View, a: Features, b: Features) -> float | None:
        if min(len(a[1]), len(b[1])) < MIN_INLIERS or len(matches := self.match((a[1], b[1]))) < MIN_INLIERS:
            return None
        before = a[0][matches[:, 0]]
        after = b[0][matches[:, 1]]
        _, agreed = cv2.findHomography(before, after, cv2.USAC_FAST, INLIER_PX)
        if agreed is None or np.count_nonzero(agreed) < MIN_INLIERS:
            return None
        before, after = (pixels[agreed[:, 0] != 0].astype(float) for pixels in (before, after))
        flat = cv2.perspectiveTransform(before[None], to_ground)[0] - [first.x_m, first.y_m]
        places = np.column_stack([flat, np.full(len(flat), -HEIGHT_M)])
        is_solved, turn, shift = cv2.solvePnP(places, after, LENS, np.zeros(4), turn.copy(), np.zeros((3, 1)), True)
        moved = -cv2.Rodrigues(turn)[0].T @ shift[:, 0]
        return float(np.linalg.norm(moved - [second.x_m - first.x_m, second.y_m - first.y_m, 0])) if is_solved else None
