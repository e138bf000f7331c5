"""Keeps judged drives on disk, keyed by everything that they depend on."""

import hashlib
import json
import os
from dataclasses import asdict
from functools import cached_property
from importlib.metadata import version
from pathlib import Path

import numpy as np

from .ground import Ground
from .judge import Outcome, judge
from .renderer import Renderer
from .rover import View

PACKAGE = Path(__file__).resolve().parent
FOLDER = PACKAGE.parents[2] / "target" / "drift-cache"
SOURCES = ["geometry", "ground", "rover", "renderer", "pose", "sift", "tracking", "judge"]
LIBRARIES = ["embreex", "numpy", "opencv-python-headless", "scipy"]
# Read on import, so that an edit during a run cannot file old results under new code.
METHOD = [(PACKAGE / f"{name}.py").read_text() for name in SOURCES] + [version(name) for name in LIBRARIES]


class CachedJudge:
    def __init__(self, ground: Ground, seed: int) -> None:
        self.ground = ground
        self.seed = seed

    @cached_property
    def renderer(self) -> Renderer:
        return Renderer(self.ground)

    def judge(self, views: list[View]) -> dict[str, Outcome]:
        key = json.dumps([METHOD, self.ground.digest, self.seed, np.round(views, 6).tolist()])
        file = FOLDER / f"{hashlib.sha256(key.encode()).hexdigest()}.json"
        if file.exists():
            return {name: Outcome(**fields) for name, fields in json.loads(file.read_text()).items()}

        outcomes = judge(self.renderer, views, self.seed)
        FOLDER.mkdir(parents=True, exist_ok=True)
        partial = file.with_suffix(f".{os.getpid()}")
        partial.write_text(json.dumps({name: asdict(outcome) for name, outcome in outcomes.items()}))
        partial.replace(file)
        return outcomes
