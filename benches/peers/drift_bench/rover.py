"""Where the rover drives, how it rests on the ground, and where its mast puts the camera."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .geometry import Array, rigid
from .ground import Ground

MAST_HEIGHT_M = 1.4
WHEELS_M = np.array([[0.4, 0.3], [0.4, -0.3], [-0.4, 0.3], [-0.4, -0.3]])
BODY_M = np.array([[-0.8, 0.3], [-0.35, 0.35], [0.0, 0.45]])
HEAD_FROM_CAMERA = np.array([[0.0, 0, 1, 0], [-1, 0, 0, 0], [0, -1, 0, 0], [0, 0, 0, 1]])

DRIVE_M = 12.0
MAX_LEAN_DEG = 25
# So that every pointing has some ground to look at.
EDGE_MARGIN_M = 4.0
MAX_DRAWS = 2000
LEAN_CHECKS = 241


class View(NamedTuple):
    x_m: float
    y_m: float
    heading_deg: float
    pan_deg: float
    tilt_deg: float

    def world_from_body(self, ground: Ground) -> Array:
        """The body rests on the least-squares plane under its wheels, with its x axis above the heading."""
        level = rigid((0, 0, np.radians(self.heading_deg)))[:2, :2]
        offsets = WHEELS_M @ level.T
        heights = ground.height_at(offsets + (self.x_m, self.y_m))
        gradient = np.linalg.pinv(offsets) @ heights

        forward = np.append(level[:, 0], gradient @ level[:, 0])
        up = np.append(-gradient, 1)
        axes = np.column_stack([forward, np.cross(up, forward), up])
        pose = rigid(translation=(self.x_m, self.y_m, heights.mean()))
        pose[:3, :3] = axes / np.linalg.norm(axes, axis=0)
        return pose

    def body_from_camera(self) -> Array:
        pan = rigid((0, 0, np.radians(self.pan_deg)), (0, 0, MAST_HEIGHT_M))
        tilt = rigid((0, np.radians(self.tilt_deg), 0))
        return np.asarray(pan @ tilt @ HEAD_FROM_CAMERA)

    def world_from_camera(self, ground: Ground) -> Array:
        return np.asarray(self.world_from_body(ground) @ self.body_from_camera())


@dataclass(frozen=True)
class Drive:
    start: Array
    goal: Array

    def fixed_mast(self, pan_deg: float, tilt_deg: float, stops: int) -> list[View]:
        """Evenly spaced views, counting both ends."""
        east, north = self.goal - self.start
        heading_deg = float(np.degrees(np.arctan2(north, east)))
        places = np.linspace(self.start, self.goal, stops)
        return [View(float(x), float(y), heading_deg, pan_deg, tilt_deg) for x, y in places]


def random_drive(ground: Ground, random: np.random.Generator) -> Drive:
    """The first straight drive drawn that stays on known ground and within the limit of lean."""
    for _ in range(MAX_DRAWS):
        start = random.uniform(0, ground.extent_m)
        heading = random.uniform(-np.pi, np.pi)
        goal = start + DRIVE_M * np.array([np.cos(heading), np.sin(heading)])
        ends = np.array([start, goal])
        if (ends < EDGE_MARGIN_M).any() or (ends > ground.extent_m - EDGE_MARGIN_M).any():
            continue

        drive = Drive(start, goal)
        uprightness = np.array([view.world_from_body(ground)[2, 2] for view in drive.fixed_mast(0, 0, LEAN_CHECKS)])
        if (uprightness >= np.cos(np.radians(MAX_LEAN_DEG))).all():
            return drive
    raise SystemExit(f"A site has no room for a {DRIVE_M:g} m drive within a lean of {MAX_LEAN_DEG} degrees.")
