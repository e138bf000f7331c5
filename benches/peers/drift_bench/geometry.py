"""Rigid transforms as 4 x 4 matrices, and the default stereo camera: x right, y down, z forward."""

from typing import Any

import cv2
import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]

WIDTH = 640
HEIGHT = 480
BASELINE_M = 0.3
FOCAL_X = WIDTH / 2 / np.tan(np.radians(82 / 2))
FOCAL_Y = HEIGHT / 2 / np.tan(np.radians(66 / 2))
INTRINSICS = np.array([[FOCAL_X, 0, (WIDTH - 1) / 2], [0, FOCAL_Y, (HEIGHT - 1) / 2], [0, 0, 1]])


def rigid(rotation_vector: ArrayLike = (0, 0, 0), translation: ArrayLike = (0, 0, 0)) -> Array:
    transform = np.eye(4)
    transform[:3, :3] = cv2.Rodrigues(np.asarray(rotation_vector, dtype=float))[0]
    transform[:3, 3] = np.ravel(translation)
    return transform


LEFT_FROM_RIGHT = rigid(translation=(BASELINE_M, 0, 0))


def inverse(transform: Array) -> Array:
    return np.linalg.inv(transform)


def apply(transform: Array, points: Array) -> Array:
    return np.asarray(points @ transform[:3, :3].T + transform[:3, 3])


def length(transform: Array) -> float:
    return float(np.linalg.norm(transform[:3, 3]))


def angle(transform: Array) -> float:
    return float(np.linalg.norm(cv2.Rodrigues(transform[:3, :3])[0]))


def homogeneous(pixels: Array) -> Array:
    return np.column_stack([pixels, np.ones(len(pixels))])


def project(points: Array, matrix: Array = INTRINSICS) -> Array:
    scaled = points @ matrix.T
    return np.asarray(scaled[:, :2] / scaled[:, 2:])


def rays(pixels: Array) -> Array:
    """The points that these pixels see at a depth of 1."""
    return np.asarray(homogeneous(pixels) @ inverse(INTRINSICS).T)


def triangulate(left_pixels: Array, disparities: Array) -> Array:
    return np.asarray(rays(left_pixels) * (FOCAL_X * BASELINE_M / disparities)[:, None])
