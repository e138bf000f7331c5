"""Stereo odometry by descriptors: SIFT, Lowe's ratio test, triangulation and PnP."""

from dataclasses import dataclass

import cv2
import numpy as np

from . import pose
from .geometry import Array, apply, project, triangulate
from .renderer import Frame, Image

MAX_FEATURES = 1500
# An eighth of OpenCV's default, which finds little on faint ground.
CONTRAST_THRESHOLD = 0.005
MASK_MARGIN_PX = 4
MAX_RATIO = 0.8
MAX_ROW_ERROR_PX = 1.5
MAX_DISPARITY_PX = 160.0
# Wide enough for the wheels' error over the longest step.
SEARCH_RADIUS_PX = 50.0


@dataclass(frozen=True)
class Features:
    pixels: Array
    descriptors: Array


class SiftOdometry:
    """What is kept of one frame: the left image's features, and the 3D points of those that the right one has too."""

    def __init__(self, frame: Frame, body_from_camera: Array) -> None:
        self.left = detect(frame.left)
        right = detect(frame.right)

        disparities = np.subtract.outer(self.left.pixels[:, 0], right.pixels[:, 0])
        row_errors = np.abs(np.subtract.outer(self.left.pixels[:, 1], right.pixels[:, 1]))
        in_range = (disparities > pose.MIN_DISPARITY_PX) & (disparities < MAX_DISPARITY_PX)
        ours, theirs = match(self.left.descriptors, right.descriptors, in_range & (row_errors < MAX_ROW_ERROR_PX))

        pixels = self.left.pixels[ours].astype(float)
        pixels[:, 1] = (pixels[:, 1] + right.pixels[theirs, 1]) / 2
        self.points = triangulate(pixels, disparities[ours, theirs])
        self.descriptors = self.left.descriptors[ours]

    def motion_to(self, second: "SiftOdometry", predicted: Array) -> Array | None:
        expected = project(apply(predicted, self.points)).astype(np.float32)
        across = np.subtract.outer(expected[:, 0], second.left.pixels[:, 0])
        down = np.subtract.outer(expected[:, 1], second.left.pixels[:, 1])
        ours, theirs = match(self.descriptors, second.left.descriptors, across**2 + down**2 < SEARCH_RADIUS_PX**2)
        return pose.solve(self.points[ours], second.left.pixels[theirs].astype(float))


def detect(image: Image) -> Features:
    # Without the precise upscaling, every keypoint is a quarter of a pixel off.
    sift = cv2.SIFT.create(MAX_FEATURES, contrastThreshold=CONTRAST_THRESHOLD, enable_precise_upscale=True)
    mask = cv2.erode(image.mask, np.ones((2 * MASK_MARGIN_PX + 1,) * 2, np.uint8))
    keypoints, descriptors = sift.detectAndCompute(image.grey, mask)
    if not keypoints:
        return Features(np.empty((0, 2), np.float32), np.empty((0, 128), np.float32))

    # RootSIFT (Arandjelovic and Zisserman, 2012), which also has unit length.
    roots = np.sqrt(descriptors / np.maximum(descriptors.sum(axis=1, keepdims=True), 1))
    return Features(np.array([keypoint.pt for keypoint in keypoints], np.float32), roots)


def match(first: Array, second: Array, allowed: Array) -> tuple[Array, Array]:
    """Indices of the mutual nearest neighbours, among the allowed pairs, that pass the ratio test."""
    if min(allowed.shape) < 2:
        return np.empty(0, int), np.empty(0, int)

    # Forbidden pairs stand at the distance of unrelated features, so that a lone candidate must still be alike.
    unrelated = 0.5
    squared_distances = np.where(allowed, 2 - 2 * first @ second.T, unrelated)
    ours = np.arange(len(first))
    theirs = squared_distances.argmin(axis=1)
    mutual = squared_distances.argmin(axis=0)[theirs] == ours

    nearest = squared_distances[ours, theirs]
    squared_distances[ours, theirs] = np.inf
    kept = mutual & (nearest < MAX_RATIO**2 * squared_distances.min(axis=1))
    return ours[kept], theirs[kept]
