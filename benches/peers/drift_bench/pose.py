"""Fits a step's motion to matches between 3D points and pixels. Both odometries end here."""

import cv2
import numpy as np

from .geometry import INTRINSICS, Array, apply, project, rigid

MIN_DISPARITY_PX = 3.0
# Few, since even a rough answer beats the wheels, and a wild one is caught by its disagreement with them.
MIN_INLIERS = 8
MAX_INLIER_PX = 2.0
MIN_INLIER_PX = 0.3
# Three medians keep all but 0.2% of a Gaussian error in two dimensions.
INLIER_MEDIANS = 3.0
REFINEMENTS = 3
NO_DISTORTION = np.zeros(4)


def solve(points: Array, pixels: Array) -> Array | None:
    """The second camera from the first, given points in the first's frame and their pixels in the second."""
    if len(points) < MIN_INLIERS:
        return None
    found, rotation, translation, consensus = cv2.solvePnPRansac(
        points,
        pixels,
        INTRINSICS,
        NO_DISTORTION,
        iterationsCount=1000,
        reprojectionError=MAX_INLIER_PX,
        confidence=0.9999,
        flags=cv2.SOLVEPNP_SQPNP,
    )
    if not found:
        return None

    # RANSAC's threshold is far wider than the matches' noise, so the inliers are chosen again from the residuals.
    inliers = consensus.ravel()
    for _ in range(REFINEMENTS):
        residuals = np.linalg.norm(project(apply(rigid(rotation, translation), points)) - pixels, axis=1)
        threshold = np.clip(INLIER_MEDIANS * np.median(residuals[inliers]), MIN_INLIER_PX, MAX_INLIER_PX)
        inliers = np.flatnonzero(residuals < threshold)
        if len(inliers) < MIN_INLIERS:
            return None
        rotation, translation = cv2.solvePnPRefineLM(
            points[inliers], pixels[inliers], INTRINSICS, NO_DISTORTION, rotation, translation
        )
    return rigid(rotation, translation)
