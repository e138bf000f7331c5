"""Renders the mast's stereo frames with MuJoCo."""

import mujoco  # type: ignore[import-untyped, import-not-found, unused-ignore]
import numpy as np
from drift_bench.geometry import FOCAL_X, FOCAL_Y, HEIGHT, LEFT_FROM_RIGHT, WIDTH, Array
from drift_bench.judge import NOISE_GREY
from drift_bench.rover import BODY_M, View

from .terrain import Terrain

SETTINGS = f"""
    <statistic extent="1"/>
    <visual>
      <global offwidth="{WIDTH}" offheight="{HEIGHT}"/>
      <quality offsamples="0" shadowsize="0"/>
      <headlight active="0"/>
      <map znear="0.1" zfar="50"/>
    </visual>"""
# MuJoCo's cameras look along -z, with y up.
BODIES = f"""
    <body name="deck" mocap="true">
      <geom type="box" pos="{" ".join(map(str, BODY_M.mean(axis=1)))}" size="{" ".join(map(str, np.ptp(BODY_M, axis=1) / 2))}"/>
    </body>
    <body name="camera" mocap="true">
      <camera name="camera" euler="180 0 0" resolution="{WIDTH} {HEIGHT}" sensorsize="{WIDTH} {HEIGHT}"
              focalpixel="{FOCAL_X} {FOCAL_Y}"/>
      <light directional="true" diffuse="0 0 0" specular="0 0 0" castshadow="false"/>
    </body>"""


def body_from_camera(pan_deg: float, tilt_deg: float) -> Array:
    return View(0, 0, 0, pan_deg, tilt_deg).body_from_camera()


class StereoCamera:
    def __init__(self, terrain: Terrain, random: np.random.Generator) -> None:
        self.model = terrain.model(SETTINGS, BODIES)
        self.data = mujoco.MjData(self.model)
        self.renderer = mujoco.Renderer(self.model, HEIGHT, WIDTH)
        self.random = random

    def images(self, world_from_body: Array, pan_deg: float, tilt_deg: float) -> tuple[Array, Array]:
        self.place("deck", world_from_body)
        world_from_left = world_from_body @ body_from_camera(pan_deg, tilt_deg)
        return self.expose(world_from_left), self.expose(world_from_left @ LEFT_FROM_RIGHT)

    def expose(self, world_from_camera: Array) -> Array:
        self.place("camera", world_from_camera)
        mujoco.mj_kinematics(self.model, self.data)
        mujoco.mj_camlight(self.model, self.data)
        self.renderer.update_scene(self.data, "camera")
        grey = self.renderer.render()[..., 0] + NOISE_GREY * self.random.standard_normal((HEIGHT, WIDTH), np.float32)
        return np.asarray(np.rint(grey).clip(0, 255), np.uint8)

    def place(self, name: str, pose: Array) -> None:
        index = self.model.body(name).mocapid[0]
        self.data.mocap_pos[index] = pose[:3, 3]
        mujoco.mju_mat2Quat(self.data.mocap_quat[index], pose[:3, :3].flatten())
