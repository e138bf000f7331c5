"""Races Viewcast against PyTorch on J_F, the Gaussian process and the ergodic metric, and prints the ratios.

Both run on the GPU if PyTorch has CUDA, and otherwise on the CPU. `viewcast bench` gives Viewcast's
rates, and the inputs and answers of its workloads. PyTorch's rate is that of its fastest form that gives those answers,
eager or compiled, at its best batch size. Needs only torch and numpy.
"""

import argparse
import json
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from pytorch_bench import corners, ergodic, gp
from pytorch_bench.backend import DEVICE, device_name
from pytorch_bench.race import Limits, Problem, Timing, race

WORKLOADS = ["jf", "gp", "ergodic", "ergodic-gradient"]


def run_viewcast(program: Path, names: list[str], folder: Path) -> Any:
    """Returns the results of the device that PyTorch also uses."""
    flags = f"--only {','.join(names)} --backend {'gpu' if DEVICE == 'cuda' else 'cpu'} --save-workloads --json"
    command = [str(program.resolve()), "bench", *flags.split(), "--out", str(folder)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        raise SystemExit(done.stderr)
    device = json.loads(done.stdout)["devices"][0]
    if device["software"]:
        raise SystemExit(f"Viewcast finds only {device['device']}, which is no GPU; `viewcast doctor` says why")
    return device


def read_problems(folder: Path) -> dict[str, Problem]:
    saved = json.loads((folder / "workloads.json").read_text())
    return {
        "jf": corners.problem(saved["jf"], np.load(folder / "ground.npy")),
        "gp": gp.problem(saved["gp"]),
        "ergodic": ergodic.problem(saved["ergodic"], wants_gradient=False),
        "ergodic-gradient": ergodic.problem(saved["ergodic"], wants_gradient=True),
    }


def table_row(rate: Any, timings: list[Timing]) -> str:
    start = f"| {rate['name']} ({rate['unit']}) | {rate['per_s']:,.0f}"
    if not timings:
        return f"{start} | - | - | no form gave the answers | - |"
    best = max(timings, key=lambda timing: timing.per_s)
    resident = max(timing.resident_per_s for timing in timings)
    ratio = rate["per_s"] / best.per_s
    return f"{start} | {best.per_s:,.0f} | {ratio:.2f} | {best.form}, batches of {best.batch:,} | {resident:,.0f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=Path("target/release/viewcast"))
    parser.add_argument("--only", nargs="+", choices=WORKLOADS, default=WORKLOADS)
    parser.add_argument("--time-limit", type=float, default=170, metavar="SECONDS", help="compile nothing after this")
    parser.add_argument("--seconds", type=float, default=0.3, help="for timing each batch size")
    parser.add_argument("--eager", action="store_true", help="compile nothing")
    options = parser.parse_args()
    started = time.monotonic()
    limits = Limits(options.seconds, compile_until=started + (0 if options.eager else options.time_limit))

    with tempfile.TemporaryDirectory() as folder:
        viewcast = run_viewcast(options.program, options.only, Path(folder))
        problems = read_problems(Path(folder))
    rows = [table_row(rate, race(rate["name"], problems[rate["name"]], limits)) for rate in viewcast["rates"]]

    print(f"\nViewcast on {viewcast['device']}, and {device_name()}, in {time.monotonic() - started:.0f} s.")
    print("Rates are a second, from f64 inputs in the host's memory to answers there. The last column leaves out")
    print("PyTorch's conversions and transfers.\n")
    print("| Work | Viewcast | PyTorch | Ratio | PyTorch's best form | PyTorch, data on the device |")
    print("|---" * 6 + "|")
    print("\n".join(rows))


if __name__ == "__main__":
    main()
