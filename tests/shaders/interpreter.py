"""Tests the interpreter in benches/operations/ on small shaders whose counts, results and faults are known."""

import json
import subprocess
import tempfile
import unittest

import numpy as np
from rdna_assembly import Array
from rdna_dispatch import Kernel, Tally, dispatch
from rdna_memory import Binding


def run(body: str, words: Array) -> tuple[Kernel, Tally]:
    """Runs one workgroup of two waves on `words`."""
    with tempfile.NamedTemporaryFile("w", suffix=".wgsl") as file:
        file.write(f"""
            @group(0) @binding(0) var<storage, read_write> words: array<u32>;
            var<workgroup> tile: array<u32, 64>;
            @compute @workgroup_size(64) fn main(@builtin(local_invocation_index) thread: u32) {{ {body} }}""")
        file.flush()
        kernel = Kernel(json.loads(subprocess.check_output(["target/debug/examples/radv", "--json", file.name])))

    tally = Tally()
    dispatch(kernel, [Binding("buffer", words)], [1, 1, 1], tally)
    return kernel, tally


def faults(body: str) -> str:
    return "\n".join(run(body, np.arange(64, dtype=np.uint32))[1].faults)


class Interpreter(unittest.TestCase):
    def test_a_wave_runs_a_loop_as_often_as_its_slowest_lane(self) -> None:
        words = np.arange(64, dtype=np.uint32)
        body = "var x = thread; for (var i = words[thread]; i > 0u; i--) { x = x * (x + 2u) + 2u; } words[thread] = x;"
        kernel, tally = run(body, words)

        blocks = enumerate(kernel.program.blocks)
        products = sum(tally.waves[block] for block, code in blocks for it in code if it.name == "v_mul_lo_u32")
        self.assertEqual(products, 31 + 63)
        self.assertEqual(words[:3].tolist(), [0, 5, 122])

    def test_subgroups_have_32_lanes(self) -> None:
        lanes = np.arange(64, dtype=np.uint32).reshape(2, 32)
        expected = {
            "subgroupInclusiveAdd(x)": lanes.cumsum(axis=1),
            "subgroupExclusiveAdd(x)": lanes.cumsum(axis=1) - lanes,
            "subgroupMax(x)": lanes | 31,
            "subgroupShuffleXor(x, 16u) + subgroupShuffleXor(x, 8u)": (lanes ^ 16) + (lanes ^ 8),
            "subgroupShuffle(x, 31u - x % 32u)": lanes ^ 31,
        }
        for call, result in expected.items():
            words = lanes.flatten()
            run(f"let x = words[thread]; words[thread] = {call};", words)
            self.assertEqual(words.tolist(), result.ravel().tolist(), call)

    def test_an_access_out_of_bounds_is_a_fault(self) -> None:
        self.assertEqual(faults("words[words[thread]] = 0u;"), "")
        self.assertIn("out of bounds of binding 0", faults("words[words[thread] + 1u] = 0u;"))
        self.assertIn("out of bounds of workgroup", faults("tile[words[thread] + 1u] = 1u; words[thread] = tile[0];"))

    def test_a_missing_barrier_is_a_fault(self) -> None:
        write, read = "tile[thread] = words[thread];", "words[thread] = tile[63u - thread];"
        barrier = "workgroupBarrier();"
        self.assertEqual(faults(write + barrier + read + barrier + write), "")
        self.assertIn("race", faults(write + read))
        self.assertIn("race", faults(write + barrier + read + write))


if __name__ == "__main__":
    unittest.main()
