"""Stereo odometry by tracking: Shi-Tomasi corners, pyramidal Lucas-Kanade and PnP.

Lucas-Kanade finds only a patch's shift, and a step also changes its shape. So the other image is first warped by the
homography of the ground's plane.
"""

import cv2
import numpy as np

from . import pose
from .geometry import (
    HEIGHT,
    INTRINSICS,
    LEFT_FROM_RIGHT,
    WIDTH,
    Array,
    apply,
    homogeneous,
    inverse,
    project,
    triangulate,
)
from .renderer import Frame, Image

MAX_CORNERS = 800
CORNER_QUALITY = 0.002
CORNER_SPACING_PX = 8
WINDOW_PX = 15
PYRAMID_LEVELS = 3
MAX_ROUND_TRIP_PX = 0.5
MAX_ROW_ERROR_PX = 0.7
# Patches of pure noise can pass the forward-backward check, but they do not correlate.
MIN_CORRELATION = 0.4
WINDOW = np.ones((WINDOW_PX, WINDOW_PX), np.uint8)


class TrackingOdometry:
    """What is kept of one frame: the left image, its corners with their 3D points, and the ground's plane."""

    def __init__(self, frame: Frame, body_from_camera: Array) -> None:
        self.left = frame.left
        # A plane is the vector whose dot product with its points is 1. The wheels' plane is the first guess.
        self.plane = -body_from_camera[2, :3] / body_from_camera[2, 3]

        found = cv2.goodFeaturesToTrack(
            self.left.grey, MAX_CORNERS, CORNER_QUALITY, CORNER_SPACING_PX, mask=interior(self.left.mask), blockSize=7
        )
        corners = np.empty((0, 2)) if found is None else found.reshape(-1, 2)
        right, tracked = track(self.left, frame.right, corners, homography(inverse(LEFT_FROM_RIGHT), self.plane))
        disparities, row_errors = (corners - right).T
        kept = tracked & (disparities > pose.MIN_DISPARITY_PX) & (np.abs(row_errors) < MAX_ROW_ERROR_PX)
        self.corners = corners[kept]
        self.points = triangulate(self.corners, disparities[kept])

        if len(self.points) >= pose.MIN_INLIERS:
            # Fitted in inverse depth, whose noise is even, so that far points do not dominate.
            depths = self.points[:, 2]
            self.plane = np.linalg.lstsq(self.points / depths[:, None], 1 / depths, rcond=None)[0]

    def motion_to(self, second: "TrackingOdometry", predicted: Array) -> Array | None:
        def solve(guess: Array, levels: int) -> Array | None:
            expected = project(apply(guess, self.points))
            warp = homography(guess, self.plane)
            pixels, tracked = track(self.left, second.left, self.corners, warp, expected, levels)
            return pose.solve(self.points[tracked], pixels[tracked])

        rough = solve(predicted, PYRAMID_LEVELS)
        if rough is None:
            # The coarse levels can mislead at the edge of the overlap, and where the textured patches are small.
            rough = solve(predicted, 1)
        if rough is None:
            return None

        # The first answer gives a truer warp, and recovers the corners that were lost.
        refined = solve(rough, 0)
        return rough if refined is None else refined


def homography(second_from_first: Array, plane: Array) -> Array:
    euclidean = second_from_first[:3, :3] + np.outer(second_from_first[:3, 3], plane)
    return np.asarray(INTRINSICS @ euclidean @ inverse(INTRINSICS))


def interior(mask: Array) -> Array:
    """Where a whole window lies on the ground and in the image."""
    return cv2.erode(mask, WINDOW, borderType=cv2.BORDER_CONSTANT, borderValue=(0,))


def track(
    first: Image,
    second: Image,
    corners: Array,
    warp: Array,
    expected: Array | None = None,
    levels: int = PYRAMID_LEVELS,
) -> tuple[Array, Array]:
    """Each corner's pixel in the second image, and whether to trust it."""
    if len(corners) == 0:
        return np.empty((0, 2)), np.empty(0, bool)
    size = (WIDTH, HEIGHT)
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    warped = cv2.warpPerspective(second.grey, warp, size, flags=flags, borderMode=cv2.BORDER_REPLICATE)
    mask = cv2.warpPerspective(second.mask, warp, size, flags=cv2.INTER_NEAREST | cv2.WARP_INVERSE_MAP)

    guesses = corners if expected is None else project(homogeneous(expected), inverse(warp))
    there, found = lucas_kanade(first.grey, warped, corners, guesses, levels)
    back, found_back = lucas_kanade(warped, first.grey, there, there + corners - guesses, levels)

    returned = found & found_back & (np.linalg.norm(back - corners, axis=1) < MAX_ROUND_TRIP_PX)
    visible = cv2.remap(interior(mask), there[None, :, 0], there[None, :, 1], cv2.INTER_NEAREST)[0] > 0
    alike = (patches(first.grey, corners) * patches(warped, there)).sum(axis=1) > MIN_CORRELATION
    return project(homogeneous(there), warp), returned & visible & alike


def lucas_kanade(first: Array, second: Array, pixels: Array, guesses: Array, levels: int) -> tuple[Array, Array]:
    found, status, _ = cv2.calcOpticalFlowPyrLK(
        first,
        second,
        pixels.astype(np.float32),
        guesses.astype(np.float32),
        winSize=WINDOW.shape,
        maxLevel=levels,
        flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
        minEigThreshold=1e-5,
    )
    return found.reshape(-1, 2), status.ravel() == 1


def patches(grey: Array, pixels: Array) -> Array:
    """The window about each pixel as a row, with zero mean and unit length."""
    offsets = np.indices(WINDOW.shape).reshape(2, -1).T - WINDOW_PX // 2
    places = (pixels[:, None] + offsets).astype(np.float32)
    values: Array = cv2.remap(grey.astype(np.float32), places[..., 0], places[..., 1], cv2.INTER_LINEAR)
    values -= values.mean(axis=1, keepdims=True)
    return np.asarray(values / np.maximum(np.linalg.norm(values, axis=1, keepdims=True), 1e-6))
