"""Holds `viewcast eval gp` against public libraries.

It races NumPy for log-determinants on one core. Given the Meuse zinc measurements in GeoEAS form, as R's gstat has
them, it also compares predictions, the evidence and the fit with scikit-learn's.
"""

import argparse
import json
import os
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.gaussian_process import GaussianProcessRegressor, kernels  # type: ignore[import-untyped]
from threadpoolctl import threadpool_limits  # type: ignore[import-untyped]

Floats = NDArray[np.float64]
WIDE = (1e-6, 1e8)


def viewcast(program: str, *flags: object) -> dict[str, Any]:
    command = [program, "eval", "gp", "--backend", "cpu", "--json", *map(str, flags)]
    answer: dict[str, Any] = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    return answer


def save(file: Path, header: str, rows: Floats) -> Path:
    np.savetxt(file, rows, delimiter=",", header=header, comments="")
    return file


def with_numpy(train: Floats, paths: Floats, noise: float) -> Floats:
    """For length scales of 1, a constant of 0.1 and a variance of 1. Small blocks stay in the cache."""

    def prior(rows: Floats, columns: Floats) -> Floats:
        exponents = rows @ columns.swapaxes(-1, -2)
        exponents -= 0.5 * np.square(rows).sum(axis=-1, keepdims=True)
        exponents -= 0.5 * np.square(columns).sum(axis=-1)[..., np.newaxis, :]
        covariances: Floats = np.exp(exponents, out=exponents) + 0.1
        return covariances

    inverse = np.linalg.inv(np.linalg.cholesky(prior(train, train) + noise * np.identity(len(train)))).T.copy()
    found = []
    for block in np.split(paths, len(paths) // 8):
        white = (prior(np.concatenate(block), train) @ inverse).reshape(len(block), -1, len(train))
        factors = np.linalg.cholesky(prior(block, block) - white @ white.mT + noise * np.identity(block.shape[1]))
        found.append(2 * np.log(np.einsum("pii->pi", factors)).sum(axis=1))
    return np.concatenate(found)


def race(program: str, folder: Path) -> None:
    random = np.random.default_rng(0)
    train = random.uniform(-2, 2, (225, 3))
    paths = random.uniform(-2, 2, (4096, 1, 3)) + random.uniform(-0.15, 0.15, (4096, 40, 3)).cumsum(axis=1)
    np.save(folder / "paths.npy", paths)
    flags = ["--train", save(folder / "train.csv", "x,y,c", train), "--candidates", folder / "paths.npy"]
    flags += ["--lengthscales", "1,1,1", "--psi1", "0.1", "--psi2", "1", "--noise-var", "0.01"]
    runners: list[Callable[[], Floats]] = [
        lambda: np.array(viewcast(program, *flags)["logdet"]),
        lambda: with_numpy(train, paths, 0.01),
    ]
    os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
    times = np.zeros((7, 2))
    answers = [np.empty(0)] * 2
    with threadpool_limits(1):
        for turn, which in np.ndindex(times.shape):
            started = time.perf_counter()
            answers[which] = runners[which]()
            times[turn, which] = time.perf_counter() - started
    ours, theirs = times.min(axis=0)
    print(f"4,096 paths of 40 points, given 225: {ours:.3f} s, NumPy {theirs:.3f} s, {theirs / ours:.1f} times as fast")
    print(f"The greatest difference is {np.abs(answers[0] - answers[1]).max():.1e}")


def meuse(program: str, folder: Path, file: Path) -> None:
    table = np.loadtxt(file, skiprows=5)
    places = table[:, :2]
    values = np.log(table[:, 2])
    shown = np.array([[181170.0, 333250], [180310, 332189], [178673, 330066]])
    wanted = np.vstack([shown, np.random.default_rng(0).uniform(places.min(axis=0), places.max(axis=0), (1000, 2))])
    data = ["--train", save(folder / "zinc.csv", "x,y,v", np.column_stack([places, values])), "--value", "v"]
    data += ["--predict", save(folder / "at.csv", "x,y", wanted)]

    signal = kernels.ConstantKernel(30, WIDE) + kernels.ConstantKernel(0.8, WIDE) * kernels.RBF([400, 500], WIDE)
    peer = GaussianProcessRegressor(signal, alpha=0.1, optimizer=None).fit(places, values)
    mean, deviation = peer.predict(wanted, return_std=True)
    ours = viewcast(program, *data, "--lengthscales", "400,500", "--psi1", 30, "--psi2", 0.8, "--noise-var", 0.1)
    print(f"scikit-learn's log evidence is {peer.log_marginal_likelihood_value_:.9f}, ours {ours['log_evidence']:.9f}")
    print(f"Its means and variances at {shown.tolist()} are {np.c_[mean, deviation**2][:3].round(9).tolist()}")
    gaps = [np.abs(mean - ours["mean"]).max(), np.abs(deviation**2 - ours["variance"]).max()]
    print(f"At {len(wanted)} places, means differ by up to {gaps[0]:.1e}, and variances by {gaps[1]:.1e}")

    noisy = signal + kernels.WhiteKernel(0.1, WIDE)
    peer = GaussianProcessRegressor(noisy, alpha=0, n_restarts_optimizer=20, random_state=0).fit(places, values)
    ours = viewcast(program, *data, "--fit")
    print(f"Fitted: its best of 21 starts is {peer.log_marginal_likelihood_value_:.9f}, ours {ours['log_evidence']:.9f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", default="target/release/viewcast")
    parser.add_argument("--meuse", type=Path, metavar="ZINC.EAS")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        race(options.program, Path(folder))
        if options.meuse:
            meuse(options.program, Path(folder), options.meuse)


if __name__ == "__main__":
    main()
