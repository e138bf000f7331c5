"""A rover with four steered wheels and a rocking rear axle, which MuJoCo's physics moves over the terrain."""

from dataclasses import dataclass

import mujoco  # type: ignore[import-untyped, import-not-found, unused-ignore]
import numpy as np
from drift_bench.geometry import Array, rigid
from drift_bench.rover import WHEELS_M

from .terrain import Terrain

WHEEL_RADIUS_M = 0.12
SPEED_M_S = 0.2
TIME_STEP_S = 0.004
SETTLING_S = 0.4
# The base is logged after this much of the wheels' travel, so that a fixed mast can have stops of its own.
LOG_SPACING_M = 0.025
# With frames every 0.5 m, a fixed mast takes one every 10 degrees of a turn.
PROGRESS_M_PER_DEG = 0.05
# MuJoCo's ground is rigid. Loose soil is stood in for by a fraction of each move that is lost, as in Viewcast's simulator.
SLIP = (0.02, 0.08)
INCLINOMETER_NOISE_DEG = 0.1
INCLINOMETER_MOUNTING_DEG = 0.5

SETTINGS = f"""
    <option timestep="{TIME_STEP_S}" integrator="implicitfast" cone="elliptic" impratio="10"/>
    <default><joint armature="0.05" damping="0.5"/></default>
    <actuator>
      {"".join(f'<position joint="steer{wheel}" kp="500" kv="30"/>' for wheel in range(4))}
      {"".join(f'<position joint="roll{wheel}" kp="500" kv="30"/>' for wheel in range(4))}
    </actuator>"""


@dataclass(frozen=True)
class State:
    world_from_body: Array
    # x_m, y_m and heading_deg.
    wheels: Array
    # The inclinometer's pitch_deg and roll_deg.
    attitude: Array
    # The metres driven so far by the wheels, with an allowance for turning.
    progress_m: float


def chassis_xml() -> str:
    def wheel(index: int) -> str:
        x, y = WHEELS_M[index]
        return f"""
            <body pos="{x} {y} 0">
              <joint name="steer{index}" axis="0 0 1"/>
              <joint name="roll{index}" axis="0 1 0"/>
              <geom type="sphere" size="{WHEEL_RADIUS_M}" mass="2" friction="1.2" contype="2"/>
            </body>"""

    return f"""
        <body name="rover">
          <freejoint/>
          <inertial pos="0 0 0.2" mass="30" diaginertia="2 3 4"/>
          <body pos="0 0 {WHEEL_RADIUS_M}">{wheel(0)}{wheel(1)}</body>
          <body pos="0 0 {WHEEL_RADIUS_M}">
            <joint axis="1 0 0" range="-30 30"/>
            <inertial pos="0 0 0" mass="1" diaginertia="0.1 0.1 0.1"/>
            {wheel(2)}{wheel(3)}
          </body>
        </body>"""


class Base:
    def __init__(self, terrain: Terrain, world_from_body: Array, random: np.random.Generator) -> None:
        self.model = terrain.model(SETTINGS, chassis_xml())
        self.data = mujoco.MjData(self.model)
        self.random = random
        self.body_from_inclinometer = self.random_tilt(INCLINOMETER_MOUNTING_DEG)
        self.wheels = np.zeros(3)
        self.progress_m = 0.0

        # It is dropped from a little above the ground.
        self.data.qpos[:3] = world_from_body[:3, 3] + (0, 0, 0.05)
        mujoco.mju_mat2Quat(self.data.qpos[3:7], world_from_body[:3, :3].flatten())
        self.run(np.zeros(8), 3 * SETTLING_S)
        self.log = [self.state()]

    def move(self, turn_deg: float, ahead_m: float) -> None:
        """Turns on the spot, or drives."""
        x, y = WHEELS_M.T
        if turn_deg:
            steering = np.arctan(-x / y)
            travels_m = -np.sign(y) * np.hypot(x, y) * np.radians(turn_deg)
        else:
            steering = np.zeros(4)
            travels_m = np.full(4, ahead_m)
        self.run(np.append(steering - self.data.ctrl[:4], np.zeros(4)), SETTLING_S)

        parts = int(abs(travels_m[0]) / LOG_SPACING_M) + 1
        part_m = abs(travels_m[0]) / parts
        angles = (1 - self.random.uniform(*SLIP)) * travels_m / parts / WHEEL_RADIUS_M
        for _ in range(parts):
            self.run(np.append(np.zeros(4), angles), part_m / SPEED_M_S)
            heading = np.radians(self.wheels[2])
            self.wheels += np.array([ahead_m * np.cos(heading), ahead_m * np.sin(heading), turn_deg]) / parts
            self.progress_m += (abs(ahead_m) + abs(turn_deg) * PROGRESS_M_PER_DEG) / parts
            self.log.append(self.state())
        self.run(np.zeros(8), SETTLING_S)
        self.log[-1] = self.state()

    def run(self, change: Array, seconds: float) -> None:
        """Changes the steering and the wheels' angles evenly."""
        ticks = max(round(seconds / TIME_STEP_S), 1)
        for _ in range(ticks):
            self.data.ctrl += change / ticks
            mujoco.mj_step(self.model, self.data)

    def state(self) -> State:
        body = self.data.body("rover")
        world_from_body = rigid(translation=body.xpos)
        world_from_body[:3, :3] = body.xmat.reshape(3, 3)

        sensor = world_from_body @ self.body_from_inclinometer @ self.random_tilt(INCLINOMETER_NOISE_DEG)
        ahead, left, up = sensor[2, :3]
        attitude = np.degrees([-np.arcsin(ahead), np.arctan2(left, up)])
        return State(world_from_body, self.wheels.copy(), attitude, self.progress_m)

    def random_tilt(self, sigma_deg: float) -> Array:
        return rigid(np.append(self.random.normal(0, np.radians(sigma_deg), 2), 0))
