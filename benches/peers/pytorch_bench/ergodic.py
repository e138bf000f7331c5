"""The ergodic metric on the unit square, as a batched product of cosine tables, and its gradient in closed form."""

import math
from functools import partial
from typing import Any

import numpy as np

from .backend import DEVICE, PRECISIONS, Compiler, Stage, Tensor, on_device, torch, use_precision
from .race import Problem


def problem(saved: Any, wants_gradient: bool) -> Problem:
    shape = (len(saved["metrics"]), -1, 2)
    return Problem(
        inputs=np.array(saved["trajectories"]).reshape(shape),
        answers=np.array(saved["gradients"]).reshape(shape) if wants_gradient else np.array(saved["metrics"]),
        # What `viewcast bench` allows its own GPU.
        absolute=0.0,
        relative=1e-3,
        batches=[1024, 4096, 16384] if DEVICE == "cuda" else [64, 256, 1024],
        forms={precision: partial(build, saved, wants_gradient, precision) for precision in PRECISIONS},
    )


def build(saved: Any, wants_gradient: bool, precision: str, compiler: Compiler) -> Stage:
    dtype = use_precision(precision)
    modes = np.arange(saved["modes"])
    across, up = (np.cos(math.pi * np.outer((np.arange(cells) + 0.5) / cells, modes)) for cells in saved["cells"])
    target = on_device(across.T @ np.reshape(saved["density"], saved["cells"]) @ up)

    # The cosines' norms go into the weights.
    squared_norms = np.where(modes > 0, 2.0, 1.0)
    weights = on_device(np.outer(squared_norms, squared_norms) / (1 + np.add.outer(modes**2, modes**2)) ** 1.5)
    frequencies = on_device(math.pi * modes)

    def metrics(points: Tensor) -> Tensor:
        x_cosines = torch.cos(points[..., 0, None] * frequencies).to(dtype)
        y_cosines = torch.cos(points[..., 1, None] * frequencies).to(dtype)
        residuals = (x_cosines.mT @ y_cosines).float() / points.shape[1] - target
        return (weights * residuals * residuals).sum((1, 2))

    def gradients(points: Tensor) -> Tensor:
        x_angles = points[..., 0, None] * frequencies
        y_angles = points[..., 1, None] * frequencies
        x_cosines = torch.cos(x_angles).to(dtype)
        y_cosines = torch.cos(y_angles).to(dtype)
        weighted = (weights * ((x_cosines.mT @ y_cosines).float() / points.shape[1] - target)).to(dtype)

        along_x = (torch.sin(x_angles) * frequencies * (y_cosines @ weighted.mT)).sum(2)
        along_y = (torch.sin(y_angles) * frequencies * (x_cosines @ weighted)).sum(2)
        return torch.stack([along_x, along_y], 2) * (-2 / points.shape[1])

    return compiler(gradients if wants_gradient else metrics)
