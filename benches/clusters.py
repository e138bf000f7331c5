"""Plans long paths in one process and on two Dask workers, and prints the tables of docs/clusters.md.

Needs Linux, and the Python package with its extra `dask`. The ground is that of trees.py.
"""

import argparse
import resource
import time
from dataclasses import dataclass
from typing import Any

import distributed
import numpy as np
import viewcast
from trees import CELLS_PER_M, MARGIN_M, REPEAT_M, WIDTH_M, stretch_of_ground

TRAVERSE_M = 10_000
# Most of it has no type annotations.
dask: Any = distributed


@dataclass
class Shared:
    plan: viewcast.Plan
    seconds: float
    scoring_s: float
    client_s: float
    worker_mb: float
    client_mb: float


def site(metres: int) -> tuple[viewcast.Map, list[list[float]]]:
    columns = (metres + 2 * MARGIN_M) * CELLS_PER_M
    image = np.tile(np.array(stretch_of_ground(), np.uint8), columns // (REPEAT_M * CELLS_PER_M) + 1)[:, :columns]
    return viewcast.Map(image, 1 / CELLS_PER_M), [[MARGIN_M, WIDTH_M / 2], [MARGIN_M + metres, WIDTH_M / 2]]


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6


def on_two_workers(metres: int) -> Shared:
    ground, path = site(metres)
    local = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    with dask.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, dask.Client(cluster) as client:
        working = client.run(time.process_time)
        started = time.perf_counter()
        own = time.process_time()
        plan = viewcast.plan(ground, path, client=client, backend="cpu")
        seconds = time.perf_counter() - started
        own = time.process_time() - own
        scoring = sum(client.run(time.process_time).values()) - sum(working.values())
        return Shared(plan, seconds, scoring, own, max(client.run(peak_mb).values()), peak_mb())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("metres", type=int, nargs="*", default=[30, 150])
    # The shortest first, and before any plan in this process, since a peak of memory never falls.
    runs = {metres: on_two_workers(metres) for metres in sorted(parser.parse_args().metres)}
    columns = "Metres | Nodes | Edges | One thread, s | Two workers, s | Workers' CPU, s | Client's CPU, s"
    print(f"| {columns} | A worker's MB | Client's MB |\n" + "|---" * 9 + "|")
    for metres, run in runs.items():
        inputs = site(metres)
        started = time.perf_counter()
        alone = viewcast.plan(*inputs, threads=1, backend="cpu")
        times = " | ".join(
            f"{it:.1f}" for it in (time.perf_counter() - started, run.seconds, run.scoring_s, run.client_s)
        )
        if alone.json()["steps"] != run.plan.json()["steps"]:
            raise SystemExit("the two plans differ")
        print(f"| {metres} | {alone.nodes:,} | {alone.edges:,} | {times} | {run.worker_mb:.0f} | {run.client_mb:.0f} |")

    scale = TRAVERSE_M / metres
    print(
        f"\n10 km, scaled from {metres} m: {scale * run.plan.nodes:,.0f} nodes and {scale * run.plan.edges:,.0f} edges"
    )
    print(
        f"Workers' CPU: {scale * run.scoring_s / 60:.0f} minutes. Client's CPU: {scale * run.client_s / 60:.1f} minutes"
    )


if __name__ == "__main__":
    main()
