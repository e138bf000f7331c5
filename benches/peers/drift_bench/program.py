"""Calls the viewcast program."""

import json
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from .geometry import Array
from .ground import Ground
from .rover import Drive, View


@dataclass(frozen=True)
class Program:
    path: Path
    backend: str
    seed: int

    def run(self, *words: object) -> Any:
        settings = ["--backend", self.backend, "--seed", self.seed, "--threads", 1, "--json"]
        command = [str(word) for word in (self.path.resolve(), *words, *settings)]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode != 0:
            raise SystemExit(done.stderr)
        return json.loads(done.stdout)

    def read_site(self, folder: Path) -> Ground:
        """OpenCV reads the pixels. The program says their scale, and the range outside which a height is a fill."""
        ortho = self.run("info", folder / "ortho.tif")
        dem = self.run("info", folder / "dem.tif")
        bounds = ortho["bounds_m"]
        if bounds is None or dem["bounds_m"] is None or not np.allclose(bounds, dem["bounds_m"], rtol=0, atol=1e-3):
            raise SystemExit(f"The ortho.tif and dem.tif in {folder} must be georeferenced, and cover the same extent.")

        # Its TIFF reader warns of every GeoTIFF tag.
        cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_ERROR)
        texture = cv2.imread(str(folder / "ortho.tif"), cv2.IMREAD_GRAYSCALE)
        heights = cv2.imread(str(folder / "dem.tif"), cv2.IMREAD_UNCHANGED)
        if texture is None or heights is None:
            raise SystemExit(f"OpenCV cannot read the rasters in {folder}.")
        known = (heights >= dem["values"]["min"]) & (heights <= dem["values"]["max"])
        return Ground(texture, np.where(known, heights, np.nan).astype(np.float32), bounds[1][0] - bounds[0][0])


class Planner:
    """The program with one map, whose files it keeps in a folder."""

    def __init__(self, program: Program, ground: Ground, folder: Path) -> None:
        self.program = program
        self.folder = folder
        cv2.imwrite(str(folder / "map.pgm"), ground.texture)
        np.save(folder / "dem.npy", ground.heights)
        self.flags = ["--map", folder / "map.pgm", "--dem", folder / "dem.npy", "--resolution", ground.texture_cell_m]

    def plan(self, drive: Drive, *flags: object) -> Any:
        return self.along("plan", drive, *flags)

    def along(self, command: str, drive: Drive, *flags: object) -> Any:
        path = self.table(("x_m", "y_m"), [drive.start, drive.goal])
        return self.program.run(command, *self.flags, "--path", path, *flags)

    def forecast(self, views: list[View]) -> float:
        score = self.program.run("score", *self.flags, "--metric", "drift", "--views", self.table(View._fields, views))
        return float(score["expected_drift_m"])

    def depth(self, view: View) -> Array:
        views = self.table(View._fields, [view])
        self.program.run("render", *self.flags, "--depth", "--views", views, "--out", self.folder / "views")
        return np.asarray(np.load(self.folder / "views" / "depth_00000.npy"))

    def table(self, columns: tuple[str, ...], rows: list[Any]) -> Path:
        file = self.folder / "table.csv"
        np.savetxt(file, rows, delimiter=",", header=",".join(columns), comments="")
        return file
