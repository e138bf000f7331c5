"""Runs both odometries along a list of views, and measures their drift against the true poses."""

import zlib
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from .geometry import Array, angle, apply, inverse, length, rigid
from .ground import Ground
from .renderer import Renderer
from .rover import View
from .sift import SiftOdometry
from .tracking import TrackingOdometry

ODOMETRIES: dict[str, Any] = {"SIFT": SiftOdometry, "Lucas-Kanade": TrackingOdometry}
NOISE_GREY = 2.0
WHEEL_SLIP = 0.1
WHEEL_TURN_ERROR = 0.02
ENCODER_ERROR = np.radians(0.1)
# An odometry discards an answer that is this many times further from the prediction than the wheels err.
MAX_DISAGREEMENT = 3.0


@dataclass(frozen=True)
class Outcome:
    # Each step's error is carried to the goal, and these are added in quadrature.
    drift_m: float
    # With the steps chained, so that biases add up and errors may cancel.
    goal_error_m: float
    failed_steps: int
    steps: int


@dataclass(frozen=True)
class Step:
    """Motions take points from the first camera's frame to the second's."""

    by_wheels: Array
    predicted: Array
    length_m: float

    def is_plausible(self, motion: Array) -> bool:
        disagreement = motion @ inverse(self.predicted)
        # A turn on the spot has no length, and its translation is still measured with some error.
        max_shift_m = MAX_DISAGREEMENT * WHEEL_SLIP * max(self.length_m, 0.15)
        return length(disagreement) < max_shift_m and angle(disagreement) < MAX_DISAGREEMENT * WHEEL_TURN_ERROR


def judge(renderer: Renderer, views: list[View], seed: int, noise_grey: float = NOISE_GREY) -> dict[str, Outcome]:
    ground = renderer.ground
    steps = [dead_reckon(ground, first, second, seed) for first, second in pairwise(views)]
    motions: dict[str, list[Array | None]] = {name: [] for name in ODOMETRIES}

    def observe(view: View) -> dict[str, Any]:
        frame = renderer.frame(view, noise_grey, generator(seed, view))
        return {name: odometry(frame, view.body_from_camera()) for name, odometry in ODOMETRIES.items()}

    for step, (first, second) in zip(steps, pairwise(map(observe, views))):
        for name in ODOMETRIES:
            motion = first[name].motion_to(second[name], step.predicted)
            motions[name].append(motion if motion is not None and step.is_plausible(motion) else None)

    poses = [view.world_from_camera(ground) for view in views]
    # A calibration gives the motion from one fixed camera to another.
    for index in (index for index, pair in enumerate(pairwise(views)) if is_hand_over(*pair)):
        for name in ODOMETRIES:
            motions[name][index] = inverse(poses[index + 1]) @ poses[index]
    return {name: measure(poses, steps, motions[name]) for name in ODOMETRIES}


def is_hand_over(first: View, second: View) -> bool:
    """No mast turns by a quarter between two views from one pose, so those are of two fixed cameras."""
    return first[:3] == second[:3] and abs(second.pan_deg - first.pan_deg) >= 90


def generator(seed: int, *views: View) -> np.random.Generator:
    """Seeded by the views, so that a plan which is a fixed mast ties with it."""
    micro_units = np.rint(1e6 * np.array(views)).astype(np.int64)
    return np.random.default_rng([seed, zlib.crc32(micro_units.tobytes())])


def dead_reckon(ground: Ground, first: View, second: View, seed: int) -> Step:
    random = generator(seed, first, second)
    moved = inverse(first.world_from_body(ground)) @ second.world_from_body(ground)
    slip, turn = random.choice([-1, 1], 2) * (WHEEL_SLIP, WHEEL_TURN_ERROR)
    reckoned = rigid(translation=slip * moved[:3, 3]) @ moved @ rigid((0, 0, turn))

    by_wheels = inverse(reckoned @ second.body_from_camera()) @ first.body_from_camera()
    encoder_error = rigid(random.normal(0, ENCODER_ERROR, 3))
    return Step(by_wheels, encoder_error @ by_wheels, length(moved))


def measure(poses: list[Array], steps: list[Step], motions: list[Array | None]) -> Outcome:
    goal = poses[-1][:3, 3]
    chained = poses[0]
    carried_errors = []
    for (first, second), step, motion in zip(pairwise(poses), steps, motions):
        first_from_second = inverse(step.by_wheels if motion is None else motion)
        carried_errors.append(apply(first @ first_from_second @ inverse(second), goal) - goal)
        chained = chained @ first_from_second

    return Outcome(
        drift_m=float(np.linalg.norm(carried_errors)),
        goal_error_m=float(np.linalg.norm(chained[:3, 3] - goal)),
        failed_steps=sum(motion is None for motion in motions),
        steps=len(steps),
    )
