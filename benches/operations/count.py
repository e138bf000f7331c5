"""Counts the operations that an AMD GPU would run for a view or a pair, with no GPU. `docs/gpu.md` gives the method.

It captures each workload's dispatches on the machine's adapter, has RADV compile their shaders, and interprets that
code on the captured inputs. It fails if that accesses memory wrongly, or does not give the captured outputs.
"""

import argparse
import json
import re
import subprocess
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from rdna_assembly import LANES, Array
from rdna_dispatch import Kernel, Tally, dispatch, unit_of
from rdna_memory import Binding

TITLES = {
    "jf": "J_F of a view",
    "features": "A view's features",
    "pairs": "A pair",
    "terrain": "J_F of a view on terrain",
    "self_test": "The whole self-test",
}
# Two compilers round floats differently, and a rounding can tip a comparison.
FLOAT_TOLERANCE = 1e-3
MAX_DIFFERING = 0.05


@dataclass
class Replay:
    """All the dispatches of one shader in a workload."""

    kernel: Kernel
    tally: Tally = field(default_factory=Tally)
    # Words that the adapter or the interpreter changed, and how many of those are not the same, or even close.
    written: int = 0
    inexact: int = 0
    differing: int = 0

    def operations(self) -> Counter[str]:
        counts: Counter[str] = Counter()
        for block, waves in self.tally.waves.items():
            for instruction in self.kernel.program.blocks[block]:
                counts[unit_of(instruction)] += LANES * waves
        return counts

    def compare(self, before: Array, expected: Array, found: Array) -> None:
        self.written += int(np.count_nonzero((expected != before) | (found != before)))
        is_inexact = expected != found
        self.inexact += int(np.count_nonzero(is_inexact))
        if expected.itemsize == 4:
            expected, found = (words[is_inexact].view(np.float32) for words in (expected, found))
            # A small integer is a subnormal float.
            is_float = np.abs(expected) >= np.finfo(np.float32).tiny
            with np.errstate(all="ignore"):
                is_inexact = ~(is_float & np.isclose(found, expected, rtol=FLOAT_TOLERANCE, atol=1e-6))
        self.differing += int(np.count_nonzero(is_inexact))

    def agreement(self) -> str:
        if self.differing:
            return f"{self.differing} of {self.written} words differ"
        return "within rounding" if self.inexact else "exact"

    def faults(self) -> list[str]:
        return sorted(self.tally.faults) + [self.agreement()] * int(self.differing > MAX_DIFFERING * self.written)


def load(path: Path, description: dict[str, Any]) -> Binding:
    if description["kind"] != "texture":
        return Binding(description["kind"], np.fromfile(path, np.uint32) if path.exists() else np.zeros(0, np.uint32))

    channels, bits, kind = re.findall(r"(R[gba]*)(\d+)(\w+)", description["format"])[0]
    columns, rows, layers = description["size"]
    values = np.fromfile(path, {"Sint": "int", "Float": "float"}.get(kind, "uint") + bits)
    texels = values.reshape(layers, rows, -1, len(channels))[:, :, :columns]
    return Binding("texture", texels, kind == "Unorm")


def replay(folder: Path, arguments: argparse.Namespace) -> dict[str, Replay]:
    dispatches = json.loads((folder / "dispatches.json").read_text())
    names = list(dict.fromkeys(captured["shader"] for captured in dispatches))
    sources = [folder / (f"{name}.portable.wgsl" if arguments.portable else f"{name}.wgsl") for name in names]
    lines = subprocess.check_output(
        [arguments.programs / "radv", "--json", *sources] + ["--checked"] * arguments.checked
    )
    replays = {name: Replay(Kernel(json.loads(line))) for name, line in zip(names, lines.splitlines())}

    for index, captured in enumerate(dispatches):
        name = captured["shader"]
        kernel = replays[name].kernel

        described = list(enumerate(captured["bindings"]))
        before, after = (
            [load(folder / f"{index}.{i}.{end}", it) for i, it in described] for end in ("before", "after")
        )
        bindings = [
            Binding("storage texture" if kernel.is_storage_texture(i) else it.kind, it.data.copy(), it.is_unorm)
            for i, it in enumerate(before)
        ]
        # Every shader's last binding is the engine's counter of dispatches, which is not captured.
        counter = Binding("buffer", np.zeros(1, np.uint32))
        dispatch(kernel, [*bindings, counter], captured["workgroups"], replays[name].tally)
        for initial, expected, found in zip(before, after, bindings):
            replays[name].compare(initial.data, expected.data, found.data)
    return replays


def print_table(title: str, replays: dict[str, Replay], items: int) -> None:
    def print_row(name: str, counts: Counter[str], active_lanes: int, agreement: str) -> None:
        columns = [counts["vector"] + counts["memory"], counts["memory"], counts["scalar"]]
        millions = [f"{count / items / 1e6:.2f}" for count in columns]
        print("|", " | ".join([name, *millions, f"{active_lanes / max(counts['vector'], 1):.0%}", agreement]), "|")

    print(f"\n{title}, in millions:\n")
    print("| Kernel | Operations | Of them, memory | Scalar, besides | Lanes active | Outputs |\n" + "|---" * 6 + "|")
    for name, each in replays.items():
        print_row(name, each.operations(), each.tally.lanes.total(), each.agreement())
    total = sum((each.operations() for each in replays.values()), Counter[str]())
    print_row("Total", total, sum(each.tally.lanes.total() for each in replays.values()), "")


def print_listing(each: Replay, items: int) -> None:
    for block, instructions in enumerate(each.kernel.program.blocks):
        waves = each.tally.waves[block] / items
        labels = "".join(f"{label}: " for label, target in each.kernel.program.labels.items() if target == block)
        count = sum(unit_of(instruction) != "scalar" for instruction in instructions)
        print(f"{labels}{waves:.1f} waves x {count} x {LANES} = {waves * count * LANES / 1e6:.3f} million")
        for instruction in instructions:
            print(f"    {instruction.text}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", nargs="*", default=list(TITLES)[:-1], help=f"any of {', '.join(TITLES)}")
    parser.add_argument("--views", type=int, default=4, help="the views or pairs to average over")
    parser.add_argument("--portable", action="store_true", help="count the shaders for adapters with no subgroups")
    parser.add_argument("--checked", action="store_true", help="add wgpu's run-time checks")
    parser.add_argument("--listing", metavar="KERNEL", help="also print its code, with the cost of each block")
    parser.add_argument("--programs", type=Path, default="target/debug/examples", help="has `capture` and `radv`")
    arguments = parser.parse_args()

    faults = []
    for workload in arguments.workloads:
        with tempfile.TemporaryDirectory() as folder:
            subprocess.check_call([arguments.programs / "capture", folder, str(arguments.views), workload])
            replays = replay(Path(folder, workload), arguments)

        items = 1 if workload == "self_test" else arguments.views
        if arguments.listing in replays:
            print_listing(replays[arguments.listing], items)
        print_table(TITLES[workload], replays, items)
        faults += [f"{workload}, {name}: {fault}" for name, each in replays.items() for fault in each.faults()]
    sys.exit("\n".join(faults) or None)


if __name__ == "__main__":
    main()
