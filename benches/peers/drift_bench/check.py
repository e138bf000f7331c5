"""Checks the benchmark itself: its depths against the program's, and its odometries without noise."""

import tempfile
from pathlib import Path

import numpy as np

from .ground import Ground
from .judge import judge
from .program import Planner, Program
from .renderer import MAX_DEPTH_M, Renderer
from .rover import Drive

MAX_DEPTH_ERROR = 0.002
MAX_MASK_DISAGREEMENT = 0.01
MAX_GOAL_ERROR_M = 0.005
# Pan and tilt in degrees, at stops half a metre apart.
POINTINGS = [(0, 30), (0, 37), (20, 45), (45, 40), (70, 45)]


def check(program: Program, ground: Ground, drive: Drive) -> bool:
    renderer = Renderer(ground)
    stops = drive.fixed_mast(0, 0, 25)
    views = [stop._replace(pan_deg=pan, tilt_deg=tilt) for stop, (pan, tilt) in zip(stops, POINTINGS)]

    with tempfile.TemporaryDirectory() as folder:
        planner = Planner(program, ground, Path(folder))
        theirs = np.array([planner.depth(view) for view in views])
    ours = np.array([renderer.depth(view.world_from_camera(ground)) for view in views])
    seen = ours < MAX_DEPTH_M
    depth_error = np.nanquantile(np.abs(theirs / ours - 1)[seen], 0.95)
    disagreement = np.mean(seen != np.isfinite(theirs))
    print(f"95% of depths agree to {depth_error:.3%}. {disagreement:.3%} of pixels are ground to only one renderer.")
    passed = bool(depth_error < MAX_DEPTH_ERROR and disagreement < MAX_MASK_DISAGREEMENT)

    for name, outcome in judge(renderer, views, program.seed, noise_grey=0).items():
        print(f"Without noise, {name} errs by {1e3 * outcome.goal_error_m:.2f} mm in 2 m with a moving mast.")
        passed &= outcome.failed_steps == 0 and outcome.goal_error_m < MAX_GOAL_ERROR_M
    return passed
