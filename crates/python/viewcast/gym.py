"""The simulated rover as a Gymnasium environment, in which an agent points the mast.

Importing this registers it as "viewcast/Mast-v0". It needs `pip install viewcast[gym]`.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, TypeAlias

import gymnasium
import numpy as np
from numpy.typing import NDArray

from ._arrays import File, Floats, scalar, shaped
from ._odometry import Shot, VisualOdometry, matrix_of
from ._settings import settings
from ._simulator import Simulator

Observation: TypeAlias = dict[str, NDArray[Any]]
Info: TypeAlias = dict[str, Any]


class MastEnv(gymnasium.Env[Observation, NDArray[np.float32]]):
    """The rover drives straight across a yard, and the agent says where each step's frame looks.

    An action is the pan and the tilt, each from -1 to 1 across the config's range. An observation has the `left` image
    and the last `action`. The rewards of an episode add up to minus its drift in metres. `reset`'s seed lays out the
    rocks. An episode is truncated if the rover touches one.
    """

    def __init__(self, yard: int = 5, step_m: float = 0.5, config: File | Mapping[str, Any] | None = None) -> None:
        if not 0.01 <= scalar("step_m", step_m) <= 10:
            raise ValueError(f"step_m must be from 0.01 to 10, but is {step_m}")
        tables = settings(config=config)
        mast = tables["mast"]
        width, height = tables["camera"]["size_px"]

        self._yard = yard
        self._step_m = step_m
        self._config = config
        self._start_deg = np.array([mast["start_pan_deg"], mast["start_tilt_deg"]])
        ranges = np.array([mast["pan_deg"], mast["tilt_deg"]])
        self._middle_deg = ranges.mean(axis=1)
        self._reach_deg = ranges[:, 1] - self._middle_deg

        self.action_space = gymnasium.spaces.Box(-1, 1, (2,), np.float32)
        image_space = gymnasium.spaces.Box(0, 255, (height, width), np.uint8)
        observation_space: Any = gymnasium.spaces.Dict({"left": image_space, "action": self.action_space})
        self.observation_space = observation_space

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Observation, Info]:
        super().reset(seed=seed)
        self._rover = Simulator(self._yard, seed=int(self.np_random.integers(2**31)), config=self._config)
        self._odometry = VisualOdometry(config=self._config)
        start = self._rover.world_from_body
        self._steps_left = math.ceil(np.linalg.norm(start[:2, 3] - np.array(self._rover.goal)) / self._step_m)
        self._drift_m = 0.0

        shot = self._rover.look(*self._start_deg)
        self._odometry(shot, np.eye(4))
        self._wheels_from_camera = self._rover.body_from_camera(shot.pan_deg, shot.tilt_deg)
        self._world_from_camera: Floats = start @ self._wheels_from_camera
        self._last = self._observation(shot)
        return self._last, {}

    def step(self, action: NDArray[np.float32]) -> tuple[Observation, float, bool, bool, Info]:
        angles_deg = self._middle_deg + self._reach_deg * shaped("action", action, 2).clip(-1, 1)
        try:
            wheels = self._rover.move(0, self._step_m)
        except RuntimeError as error:
            return self._last, 0.0, False, True, {"drift_m": self._drift_m, "stopped": str(error)}

        shot = self._rover.look(*angles_deg)
        body_from_camera = self._rover.body_from_camera(shot.pan_deg, shot.tilt_deg)
        wheels_from_camera = matrix_of("wheels", wheels) @ body_from_camera
        guess = np.linalg.inv(self._wheels_from_camera) @ wheels_from_camera
        motion = self._odometry(shot, guess)
        step = np.asarray(guess if motion is None else motion.last_from_this, np.float64)
        self._wheels_from_camera = wheels_from_camera
        self._world_from_camera = self._world_from_camera @ step

        error_m = (self._world_from_camera @ np.linalg.inv(body_from_camera) - self._rover.world_from_body)[:3, 3]
        drift_m = float(np.linalg.norm(error_m))
        reward = self._drift_m - drift_m
        self._drift_m = drift_m
        self._steps_left -= 1
        self._last = self._observation(shot)
        return self._last, reward, self._steps_left <= 0, False, {"drift_m": drift_m, "failed": motion is None}

    def _observation(self, shot: Shot) -> Observation:
        offsets_deg = np.array([shot.pan_deg, shot.tilt_deg]) - self._middle_deg
        action = (offsets_deg / np.maximum(self._reach_deg, 1e-9)).clip(-1, 1)
        return {"left": shot.left, "action": action.astype(np.float32)}


gymnasium.register("viewcast/Mast-v0", f"{__name__}:MastEnv")
