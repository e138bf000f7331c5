"""The log-determinant of each path's posterior covariance, by two matrix products and a batched Cholesky factor."""

from functools import partial
from typing import Any

import numpy as np

from .backend import DEVICE, PRECISIONS, Compiler, Stage, Tensor, on_device, torch, use_precision
from .race import Problem


def problem(saved: Any) -> Problem:
    answers = np.array(saved["log_determinants"])
    return Problem(
        inputs=np.array(saved["paths"]).reshape(len(answers), -1, 2),
        answers=answers,
        # What Viewcast promises on a GPU.
        absolute=0.02,
        relative=0.0,
        batches=[2048, 8192, 32768] if DEVICE == "cuda" else [64, 256, 1024],
        forms={precision: partial(build, saved, precision) for precision in PRECISIONS},
    )


def build(saved: Any, precision: str, compiler: Compiler) -> Stage:
    dtype = use_precision(precision)
    constant = saved["constant"]
    variance = saved["variance"]
    noise = saved["noise"]
    x_scale, y_scale = (-0.5 / length**2 for length in saved["lengthscales"])

    def covariance(first: Tensor, second: Tensor) -> Tensor:
        dx = first[..., :, None, 0] - second[..., None, :, 0]
        dy = first[..., :, None, 1] - second[..., None, :, 1]
        return constant + variance * torch.exp(x_scale * dx * dx + y_scale * dy * dy)

    # As in Viewcast, the observations are factored once, in float64, and that is not timed.
    observed = torch.tensor(saved["observed"], dtype=torch.float64).reshape(-1, 2)
    factor = torch.linalg.cholesky(covariance(observed, observed) + noise * torch.eye(len(observed)))
    whitening = on_device(torch.linalg.inv(factor).T).to(dtype)
    observed = on_device(observed)

    def posterior(paths: Tensor) -> Tensor:
        whitened = covariance(paths, observed).to(dtype) @ whitening
        return covariance(paths, paths) + noise * torch.eye(paths.shape[1], device=DEVICE) - whitened @ whitened.mT

    fused_posterior = compiler(posterior)

    def log_determinants(paths: Tensor) -> Tensor:
        # Unlike `cholesky`, this does not wait for the device in order to check for errors.
        factors = torch.linalg.cholesky_ex(fused_posterior(paths)).L
        return 2 * factors.diagonal(dim1=1, dim2=2).log().sum(1)

    return log_determinants
