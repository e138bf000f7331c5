"""Runs `viewcast.Drive` on one drive, and then each fixed mast along the track that it left."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import cv2
import numpy as np
import viewcast
from drift_bench.geometry import LEFT_FROM_RIGHT, Array, angle, apply, inverse, length, rigid
from drift_bench.ground import Ground
from drift_bench.judge import ODOMETRIES, Outcome
from drift_bench.renderer import Frame, Image, hidden_by_body
from drift_bench.rover import Drive

from .base import Base, State
from .camera import StereoCamera, body_from_camera
from .terrain import Terrain

PLANNED = "Planned"
# Each as its pan and its tilt in degrees, and its step in metres.
FIXED_MASTS = [(0, 30, 0.75), *((pan_deg, 40, 0.5) for pan_deg in (0, 45, -45, 90, -90))]
# An odometry discards an answer that is further than this from the wheels', in radians or in metres.
MAX_DISAGREEMENT = 0.12
MAX_DISAGREEMENT_M = 0.15
# The planned mast's encoders are calibrated where it starts, and err by up to twice this elsewhere.
ENCODER_ERROR_DEG = 0.1
START_DEG = np.array([0, 30])


@dataclass(frozen=True)
class Result:
    by_mast: dict[str, Outcome]
    # Why the drive ended short of its goal, if it did.
    stopped: str | None


class Odometry:
    """One of the drift benchmark's odometries, in the form that `viewcast.Drive` takes."""

    def __init__(self, name: str) -> None:
        self.kind = ODOMETRIES[name]
        self.last: Any = None

    def __call__(self, shot: viewcast.Shot, guess: Array) -> viewcast.Motion | None:
        left = body_from_camera(shot.pan_deg, shot.tilt_deg)
        masks = [(~hidden_by_body(camera)).astype(np.uint8) for camera in (left, left @ LEFT_FROM_RIGHT)]
        last = self.last
        self.last = self.kind(Frame(Image(shot.left, masks[0]), Image(shot.right, masks[1])), left)

        predicted = inverse(guess)
        motion = None if last is None else last.motion_to(self.last, predicted)
        if motion is None or angle(motion @ guess) > MAX_DISAGREEMENT or length(motion @ guess) > MAX_DISAGREEMENT_M:
            return None
        return viewcast.Motion(inverse(motion), inliers=len(self.last.points))


@dataclass(frozen=True)
class Trial:
    ground: Ground
    drive: Drive
    odometry: str
    seed: list[int]

    def run(self) -> Result:
        cv2.setNumThreads(1)
        random = np.random.default_rng(self.seed)
        terrain = Terrain.around(self.ground, self.drive)
        base = Base(terrain, self.drive.fixed_mast(0, 0, 2)[0].world_from_body(self.ground), random)
        camera = StereoCamera(terrain, random)

        planned, stopped = self.run_loop(base, camera, random.uniform(0, 2 * np.pi, 2))
        by_mast = {PLANNED: planned}
        for pan_deg, tilt_deg, step_m in FIXED_MASTS:
            stops = spaced(base.log, step_m)
            by_mast[f"Pan {pan_deg}, tilt {tilt_deg}, every {step_m} m"] = self.hold(camera, stops, pan_deg, tilt_deg)
        camera.renderer.close()
        return Result(by_mast, stopped)

    def run_loop(self, base: Base, camera: StereoCamera, encoder_phases: Array) -> tuple[Outcome, str | None]:
        def true_angles(pan_deg: float, tilt_deg: float) -> Array:
            angles_deg = np.array([pan_deg, tilt_deg])
            error = np.sin(2 * np.radians(angles_deg - START_DEG) + encoder_phases) - np.sin(encoder_phases)
            return np.asarray(angles_deg + ENCODER_ERROR_DEG * error)

        start = base.log[0]
        drive = viewcast.Drive(
            start.world_from_body,
            self.drive.goal,
            wheels=start.wheels,
            attitude=start.attitude,
            odometry=Odometry(self.odometry),
            # A fixed mast is not stopped by its failures either.
            config={"drive": {"max_blind_steps": 1000}},
            backend="cpu",
            threads=1,
        )

        # A stop is reported before the base moves on from it.
        truths: list[Array] = []
        stopped = None
        try:
            for command in drive:
                now = base.log[-1]
                truths += [now.world_from_body] * (len(drive.stops) - len(truths))
                if isinstance(command, viewcast.Look):
                    drive.saw(viewcast.Shot(*camera.images(now.world_from_body, *true_angles(*command)), *command))
                else:
                    base.move(*command)
                    drive.moved(base.log[-1].wheels, base.log[-1].attitude)
        except (viewcast.InfeasibleError, RuntimeError) as error:
            stopped = str(error)
        truths += [base.log[-1].world_from_body] * (len(drive.stops) - len(truths))

        masts = [body_from_camera(*true_angles(stop.pan_deg, stop.tilt_deg)) for stop in drive.stops]
        estimates = [stop.world_from_body @ body_from_camera(stop.pan_deg, stop.tilt_deg) for stop in drive.stops]
        return measure([body @ mast for body, mast in zip(truths, masts)], estimates, sum(stop.failed for stop in drive.stops)), stopped

    def hold(self, camera: StereoCamera, stops: list[State], pan_deg: float, tilt_deg: float) -> Outcome:
        mast = body_from_camera(pan_deg, tilt_deg)
        odometry = Odometry(self.odometry)

        def track(stop: State, guess: Array) -> viewcast.Motion | None:
            images = camera.images(stop.world_from_body, pan_deg, tilt_deg)
            return odometry(viewcast.Shot(*images, pan_deg, tilt_deg), guess)

        track(stops[0], np.eye(4))
        estimates = [stops[0].world_from_body @ mast]
        failed_steps = 0
        for last, stop in pairwise(stops):
            guess = inverse(mast) @ dead_reckon(last, stop) @ mast
            motion = track(stop, guess)
            failed_steps += motion is None
            step = guess if motion is None else np.asarray(motion.last_from_this)
            estimates.append(estimates[-1] @ step)
        return measure([stop.world_from_body @ mast for stop in stops], estimates, failed_steps)


def spaced(log: list[State], step_m: float) -> list[State]:
    """Evenly spaced states, counting both ends."""
    progress_m = [state.progress_m for state in log]
    wanted_m = np.linspace(0, progress_m[-1], int(np.ceil(progress_m[-1] / step_m)) + 1)
    return [log[index] for index in np.searchsorted(progress_m, wanted_m)]


def dead_reckon(last: State, this: State) -> Array:
    """The body's step by the wheels and the inclinometer, as a drive works it out."""

    def level_pose(state: State) -> Array:
        x, y, heading_deg = state.wheels
        return rigid((0, 0, np.radians(heading_deg)), (x, y, 0))

    def level_from_body(state: State) -> Array:
        pitch, roll = np.radians(state.attitude)
        return np.asarray(rigid((0, pitch, 0)) @ rigid((roll, 0, 0)))

    level = inverse(level_pose(last)) @ level_pose(this)
    turn = level[:3, :3]
    step = np.eye(4)
    step[:3, :3] = level_from_body(last)[:3, :3].T @ turn @ level_from_body(this)[:3, :3]
    step[:3, 3] = (level[:3, 3] + step[:3, :3] @ turn.T @ level[:3, 3]) / 2
    return step


def measure(truths: list[Array], estimates: list[Array], failed_steps: int) -> Outcome:
    """The poses are the left camera's."""
    goal = truths[-1][:3, 3]
    carried_errors = [
        apply(last_truth @ inverse(last_estimate) @ estimate @ inverse(truth), goal) - goal
        for (last_truth, truth), (last_estimate, estimate) in zip(pairwise(truths), pairwise(estimates))
    ]
    goal_error_m = float(np.linalg.norm(estimates[-1][:3, 3] - goal))
    return Outcome(float(np.linalg.norm(carried_errors)), goal_error_m, failed_steps, len(carried_errors))
