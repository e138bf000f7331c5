"""The part of a site that MuJoCo is given, as a height field."""

from dataclasses import dataclass

import mujoco  # type: ignore[import-untyped, import-not-found, unused-ignore]
import numpy as np
from drift_bench.geometry import Array
from drift_bench.ground import Ground
from drift_bench.rover import Drive
from scipy.ndimage import distance_transform_edt  # type: ignore[import-untyped]

MARGIN_M = 7.0
# MuJoCo draws every triangle in every frame, so finer heights would be slow on a software adapter.
POST_SPACING_M = 0.0625


@dataclass(frozen=True)
class Terrain:
    """Both rasters have row 0 at the north. The outermost heights lie on the texture's edge."""

    texture: Array
    heights: Array
    low_m: Array
    high_m: Array

    @staticmethod
    def around(ground: Ground, drive: Drive) -> "Terrain":
        cell_m = ground.texture_cell_m
        ends = np.array([drive.start, drive.goal])
        west, south = np.maximum((ends.min(axis=0) - MARGIN_M) / cell_m, 2).astype(int)
        east, north = np.minimum((ends.max(axis=0) + MARGIN_M) / cell_m, ground.extent_m / cell_m - 2).astype(int)
        texture = ground.texture[::-1][south:north, west:east][::-1]

        low_m = cell_m * np.array([west, south])
        high_m = cell_m * np.array([east, north])
        columns, rows = np.rint((high_m - low_m) / POST_SPACING_M).astype(int) + 1
        x, y = np.meshgrid(np.linspace(low_m[0], high_m[0], columns), np.linspace(high_m[1], low_m[1], rows))
        heights = ground.height_at(np.column_stack([x.ravel(), y.ravel()])).reshape(rows, columns)
        # A height field has no holes.
        nearest = distance_transform_edt(np.isnan(heights), return_distances=False, return_indices=True)
        return Terrain(texture, heights[tuple(nearest)], low_m, high_m)

    def model(self, settings: str, bodies: str) -> mujoco.MjModel:
        """A model of this ground, with more XML at its top level and in its world. The light is in the texture."""
        rows, columns = self.heights.shape
        x, y = (self.low_m + self.high_m) / 2
        half_width, half_length = (self.high_m - self.low_m) / 2
        lowest = self.heights.min()
        span = np.ptp(self.heights)
        model = mujoco.MjModel.from_xml_string(f"""
            <mujoco>
              {settings}
              <asset>
                <hfield name="ground" nrow="{rows}" ncol="{columns}" size="{half_width} {half_length} {span} 0.5"/>
                <texture name="ground" type="2d" builtin="flat" width="{self.texture.shape[1]}" height="{len(self.texture)}"/>
                <material name="ground" texture="ground" emission="1" specular="0"/>
              </asset>
              <worldbody>
                <geom type="hfield" hfield="ground" material="ground" pos="{x} {y} {lowest}"/>
                {bodies}
              </worldbody>
            </mujoco>""")
        model.hfield_data[:] = (self.heights[::-1].ravel() - lowest) / span
        model.tex_data[:] = np.repeat(self.texture.ravel(), 3)
        return model
