"""Runs one dispatch of a shader that RADV compiled, and counts the instructions that its waves issue."""

import math
import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from rdna_arithmetic import run_scalar, run_vector
from rdna_assembly import EXEC, LANES, SCC, VCC, Array, Instruction, parse
from rdna_memory import Binding, Memory
from rdna_registers import RegisterFile, Waves, to_mask

# Enough to hide Python's cost of an instruction, and few enough for the registers to stay in the processor's cache.
WAVES_PER_BATCH = 1024
FINISHED = np.iinfo(np.int32).max


class Kernel:
    """A shader, from the JSON that `examples/radv` prints, and what has been counted for it so far."""

    def __init__(self, compiled: dict[str, Any]) -> None:
        self.nir: str = compiled["listings"]["NIR Shader(s)"]
        self.program = parse(compiled["listings"]["Assembly"])
        self.workgroup_size: list[int] = compiled["workgroup_size"]
        self.waves_per_group = math.ceil(math.prod(self.workgroup_size) / LANES)
        self.workgroup_bytes = int(re.findall(r"shared-size: (\d+)", self.nir)[0])
        self.scratch_bytes: int = compiled["statistics"]["Scratch size"]

    def is_storage_texture(self, binding: int) -> bool:
        return bool(re.search(rf"decl_var image .*, {binding}\)", self.nir))

    def axes(self) -> list[int]:
        """The components of the workgroup's id that the shader reads. It is given only those."""
        loads = re.findall(r"(ssa_\d+) = intrinsic load_workgroup_id", self.nir)
        swizzles = "".join(swizzle for load in loads for swizzle in re.findall(rf"{load}\.([xyz]+)", self.nir))
        return [axis for axis, letter in enumerate("xyz") if letter in swizzles]


@dataclass
class Tally:
    """How many waves ran each block, how many of their lanes were active as they entered it, and what went wrong."""

    waves: Counter[int] = field(default_factory=Counter)
    lanes: Counter[int] = field(default_factory=Counter)
    faults: set[str] = field(default_factory=set)


def unit_of(instruction: Instruction) -> str:
    """The part of the processor that runs it. Branches, waits and scalar loads are "scalar"."""
    return {"v": "vector", "s": "scalar"}.get(instruction.text.partition("_")[0], "memory")


def dispatch(kernel: Kernel, bindings: list[Binding], workgroups: list[int], tally: Tally) -> None:
    """Changes the bindings' data as the GPU would."""
    count = math.prod(workgroups)
    step = WAVES_PER_BATCH // kernel.waves_per_group
    for first in range(0, count, step):
        groups = np.arange(first, min(first + step, count))
        group_of_wave = np.repeat(np.arange(len(groups)), kernel.waves_per_group)
        memory = Memory(kernel.program, bindings, group_of_wave, kernel.workgroup_bytes, kernel.scratch_bytes)
        with np.errstate(all="ignore"):
            run(kernel, initial_registers(kernel, workgroups, groups), memory, tally)
        tally.faults |= memory.faults


def initial_registers(kernel: Kernel, workgroups: list[int], groups: Array) -> RegisterFile:
    """What RADV has the hardware give a wave as it starts."""
    wave = np.tile(np.arange(kernel.waves_per_group), len(groups))[:, None]
    thread = wave * LANES + np.arange(LANES)
    width, height, depth = kernel.workgroup_size
    group_id = np.unravel_index(np.repeat(groups, kernel.waves_per_group)[:, None], workgroups, order="F")

    # The addresses of the scratch ring and of the descriptors come first.
    scalars: list[Any] = [0, 0, 0]
    scalars += workgroups if "load_num_workgroups" in kernel.nir else []
    scalars += [group_id[axis] for axis in kernel.axes()]
    scalars.append(wave << 6 | kernel.waves_per_group)
    vectors = [thread % width, thread // width % height, thread // (width * height)]

    file = {("s", number): np.broadcast_to(value, wave.shape).astype(np.uint32) for number, value in enumerate(scalars)}
    file |= {("v", number): value.astype(np.uint32) for number, value in enumerate(vectors)}
    file["s", EXEC] = to_mask(thread < width * height * depth)
    return file


def run(kernel: Kernel, file: RegisterFile, memory: Memory, tally: Tally) -> None:
    """Always runs the earliest block that any wave is ready for, which keeps the waves together."""
    next_block = np.zeros(len(memory.group_of_wave), np.int32)
    is_waiting = np.zeros(len(next_block), bool)
    while (block := int(next_block[~is_waiting].min(initial=FINISHED))) != FINISHED:
        indices = np.flatnonzero((next_block == block) & ~is_waiting)
        waves = Waves(file, len(next_block), indices)
        tally.waves[block] += len(indices)

        next_block[indices] = block + 1
        for instruction in kernel.program.blocks[block]:
            name = instruction.name
            if name.startswith("v_"):
                tally.lanes[block] += int(np.count_nonzero(waves.active))
                run_vector(waves, instruction)
            elif name.startswith(("s_load", "s_buffer")) or not name.startswith("s_"):
                memory.run(waves, instruction)
            elif "branch" in name:
                next_block[indices[is_taken(waves, name)]] = kernel.program.labels[instruction.operands[0].text]
            elif name == "s_barrier":
                is_waiting[indices] = True
            elif name == "s_endpgm":
                next_block[indices] = FINISHED
            elif name != "s_nop":
                run_scalar(waves, instruction)
        waves.save()

        if is_waiting.any():
            have_arrived = (is_waiting | (next_block == FINISHED)).reshape(-1, kernel.waves_per_group).all(axis=1)
            is_waiting.reshape(-1, kernel.waves_per_group)[have_arrived] = False
            memory.pass_barrier(have_arrived)


def is_taken(waves: Waves, branch: str) -> Array:
    if branch == "s_branch":
        return np.ones(len(waves.indices), bool)
    register = SCC if "scc" in branch else VCC if "vcc" in branch else EXEC
    taken: Array = (waves.get("s", register)[:, 0] != 0) == branch.endswith(("1", "nz"))
    return taken
