"""Parses RADV's disassembly of a shader into basic blocks of RDNA 2 instructions."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

LANES = 32
# The scalar registers that have names, by their numbers.
NAMED = {"vcc_lo": 106, "vcc_hi": 107, "m0": 124, "null": 125, "exec_lo": 126, "exec_hi": 127, "src_scc": 253}
VCC = NAMED["vcc_lo"]
NULL = NAMED["null"]
EXEC = NAMED["exec_lo"]
SCC = NAMED["src_scc"]


@dataclass
class Operand:
    """Vector registers ("v"), scalar registers ("s"), a constant ("constant"), or a label or `off` ("word")."""

    kind: str
    values: list[int]
    text: str = ""
    is_negated: bool = False
    is_absolute: bool = False
    is_sign_extended: bool = False


@dataclass
class Instruction:
    name: str
    operands: list[Operand]
    modifiers: dict[str, str]
    next_address: int
    text: str

    def number(self, modifier: str, default: int = 0) -> int:
        return int(self.modifiers[modifier], 0) if modifier in self.modifiers else default

    def numbers(self, modifier: str) -> list[int]:
        return [int(number) for number in re.findall(r"\d+", self.modifiers.get(modifier, ""))]


@dataclass
class Program:
    """A block ends at a label, a branch or a barrier."""

    blocks: list[list[Instruction]] = field(default_factory=lambda: [[]])
    labels: dict[str, int] = field(default_factory=dict)
    constants: list[int] = field(default_factory=list)
    constants_address: int = 0


def parse(assembly: str) -> Program:
    program = Program()
    address = 0
    lines = assembly.splitlines()
    for index, line in enumerate(lines):
        if repeats := re.fullmatch(r"\t\(then repeated (\d+) times\)", line):
            statements = [lines[index - 1]] * int(repeats[1])
        else:
            statements = [line] if line.startswith("\t") else []

        for statement in statements:
            text, encoding = statement.split(";")
            address += 4 * len(encoding.split())
            program.blocks[-1].append(parse_instruction(text.strip(), address))
            if re.match(r"\ts_(c?branch|barrier|endpgm)", statement):
                program.blocks.append([])

        if line.startswith("BB"):
            if program.blocks[-1]:
                program.blocks.append([])
            program.labels[line.rstrip(":")] = len(program.blocks) - 1
        elif line.startswith("["):
            program.constants += [int(word, 16) for word in line.split()[1:]]

    # The code is padded by three cache lines, for the instruction prefetcher.
    program.constants_address = (address + 4 * 64 - 1) // 64 * 64
    return program


def parse_instruction(text: str, next_address: int) -> Instruction:
    name, _, rest = text.partition(" ")
    name = re.sub(r"_(e32|e64|sdwa|dpp)$", "", name)
    if re.match(r"s_(wait|clause|setreg|nop|inst_prefetch|round_mode|denorm_mode)|buffer_gl", name):
        return Instruction("s_nop", [], {}, next_address, text)

    # Commas part the operands, except in a list of registers. Spaces part the modifiers that follow.
    *operands, last = re.split(r", (?![^\[]*\])", rest)
    last, *modifiers = re.split(r" (?![^\[]*\])", last)
    parsed = [parse_operand(operand) for operand in [*operands, last] if operand]
    return Instruction(name, parsed, dict(modifier.partition(":")[::2] for modifier in modifiers), next_address, text)


def parse_operand(text: str) -> Operand:
    is_negated = bool(re.match(r"-[^\d]|neg\(", text))
    core = re.sub(r"^-(?!\d)|neg\(|sext\(|[|)]", "", text)

    if core in NAMED:
        kind, values = "s", [NAMED[core]]
    elif core == "vcc":
        kind, values = "s", [VCC, VCC + 1]
    elif run := re.fullmatch(r"([sv])\[(\d+):(\d+)\]", core):
        kind, values = run[1], list(range(int(run[2]), int(run[3]) + 1))
    elif listed := re.match(r"\[?([sv])\d", core):
        kind, values = listed[1], [int(number) for number in re.findall(r"\d+", core)]
    elif re.fullmatch(r"-?\d+\.\d+", core):
        kind, values = "constant", [int(np.float32(core).view(np.uint32))]
    elif re.match(r"-?\d", core):
        kind, values = "constant", [int(core, 0) % 2**32]
    else:
        kind, values = "word", []
    return Operand(kind, values, core, is_negated, "|" in text, "sext(" in text)
