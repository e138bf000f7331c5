"""RDNA 2's scalar and vector arithmetic, as far as RADV makes it from WGSL. Any other instruction is an error.

Floats are rounded exactly, where the hardware's reciprocals, roots and logarithms may be off in the last bit.
"""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
from rdna_assembly import EXEC, LANES, SCC, Array, Instruction
from rdna_registers import Waves, to_lanes, to_mask

# Every operand is an array, but NumPy's annotations cannot follow their types through these tables.
Operation = Callable[..., Any]

LANE = np.arange(LANES)
TYPES: dict[str, Any] = {"f32": np.float32, "i32": np.int32, "i24": np.int32}
SELECTIONS = {"DWORD": (0, 32), "WORD_0": (0, 16), "WORD_1": (16, 16)} | {f"BYTE_{i}": (8 * i, 8) for i in range(4)}


def wide(a: Array) -> Any:
    return a.astype(np.float64 if a.dtype == np.float32 else np.int64)


def low_bits(count: Any) -> Any:
    return ((np.int64(1) << np.asarray(count, np.int64)) - 1).astype(np.uint32)


def bit_field(a: Array, offset: Any, width: Any) -> Any:
    """It is sign-extended if `a` is signed."""
    field = (a >> offset).view(np.uint32) & low_bits(width)
    if a.dtype == np.uint32:
        return field
    sign = (low_bits(width) >> np.uint32(1)) ^ low_bits(width)
    return ((field ^ sign) - sign).view(np.int32)


def parts(a: Array, width: int) -> list[Any]:
    return [bit_field(a, offset, width) for offset in range(0, 32, width)]


def dot(width: int, kind: Any) -> Operation:
    def run(a: Array, b: Array, c: Array) -> Any:
        return sum((x * y for x, y in zip(parts(a.view(kind), width), parts(b.view(kind), width))), c.view(kind))

    return run


def fma(a: Array, b: Array, c: Array) -> Any:
    return (wide(a) * b + c).astype(np.float32)


def multiply_24(a: Array, b: Array) -> Any:
    return (a << 8 >> 8) * (b << 8 >> 8)


def reverse_bits(a: Array) -> Any:
    return sum((a >> bit & 1) << 31 - bit for bit in range(32))


def leading_zeros(a: Array) -> Any:
    return np.where(a == 0, -1, 32 - np.frexp(a)[1])


def trailing_zeros(a: Array) -> Any:
    return np.frexp(a & -a)[1] - 1


def to_integer(a: Array, kind: Any) -> Any:
    return np.nan_to_num(wide(a)).clip(np.iinfo(kind).min, np.iinfo(kind).max).astype(kind)


def permute_bytes(a: Array, b: Array, selectors: Array) -> Any:
    source = wide(a) << 32 | b
    chosen = [np.where(i < 8, source >> 8 * (i & 7) & 255, (i > 12) * 255) for i in parts(selectors, 8)]
    return sum(byte << 8 * index for index, byte in enumerate(chosen))


# Operations by their names less the prefix. Those with no type here take it from the instruction's suffix.
OPERATIONS: dict[str, Operation] = {
    "mov": lambda a: a,
    "not": np.invert,
    "and": np.bitwise_and,
    "or": np.bitwise_or,
    "xor": np.bitwise_xor,
    "andn2": lambda a, b: a & ~b,
    "orn2": lambda a, b: a | ~b,
    "nand": lambda a, b: ~(a & b),
    "nor": lambda a, b: ~(a | b),
    "xnor": lambda a, b: ~(a ^ b),
    "or3": lambda a, b, c: a | b | c,
    "xor3": lambda a, b, c: a ^ b ^ c,
    "and_or": lambda a, b, c: a & b | c,
    "xad": lambda a, b, c: (a ^ b) + c,
    "lshl": lambda a, b: a << (b & 31),
    "lshr": lambda a, b: a >> (b & 31),
    "ashr": lambda a, b: a >> (b & 31),
    "lshlrev": lambda a, b: b << (a & 31),
    "lshrrev": lambda a, b: b >> (a & 31),
    "ashrrev": lambda a, b: b >> (a & 31),
    "lshl_or": lambda a, b, c: a << (b & 31) | c,
    "lshl_add": lambda a, b, c: (a << (b & 31)) + c,
    "add_lshl": lambda a, b, c: (a + b) << (c & 31),
    "alignbit": lambda a, b, c: (wide(a) << 32 | b) >> (c & 31),
    "alignbyte": lambda a, b, c: (wide(a) << 32 | b) >> 8 * (c & 3),
    "perm": permute_bytes,
    "bfe": lambda a, b, c: bit_field(a, b & 31, c & 31),
    "bfi": lambda a, b, c: a & b | ~a & c,
    "bfm": lambda a, b: low_bits(a & 31) << (b & 31),
    "bfrev": reverse_bits,
    "brev": reverse_bits,
    "bcnt_u32": lambda a, b: np.bitwise_count(a) + b,
    "bcnt1_i32": np.bitwise_count,
    "mbcnt_lo_u32": lambda a, b: np.bitwise_count(a & low_bits(LANE)) + b,
    "ffbh_u32": leading_zeros,
    "flbit_i32_b32": leading_zeros,
    "ffbl": trailing_zeros,
    "ff1_i32": trailing_zeros,
    "sext_i32_i8": lambda a: bit_field(a.view(np.int32), 0, 8),
    "sext_i32_i16": lambda a: bit_field(a.view(np.int32), 0, 16),
    "pack_ll_b32": lambda a, b: a & 0xFFFF | b << 16,
    "pack_lh_b32": lambda a, b: a & 0xFFFF | b & 0xFFFF0000,
    "pack_hh_b32": lambda a, b: a >> 16 | b & 0xFFFF0000,
    "abs": np.abs,
    "add": np.add,
    "add3": lambda a, b, c: a + b + c,
    "sub": np.subtract,
    "subrev": lambda a, b: b - a,
    "mul": np.multiply,
    "mul_lo": np.multiply,
    "mul_hi": lambda a, b: wide(a) * b >> 32,
    "mul_u32_u24": multiply_24,
    "mul_i32_i24": multiply_24,
    "mad_u32_u24": lambda a, b, c: multiply_24(a, b) + c,
    "mad_i32_i24": lambda a, b, c: multiply_24(a, b) + c,
    "dot4_u32_u8": dot(8, np.uint32),
    "dot4_i32_i8": dot(8, np.int32),
    "dot4c_i32_i8": dot(8, np.int32),
    "min": np.fmin,
    "max": np.fmax,
    "min3": lambda a, b, c: np.fmin(np.fmin(a, b), c),
    "max3": lambda a, b, c: np.fmax(np.fmax(a, b), c),
    "med3": lambda a, b, c: np.fmin(np.fmax(np.fmin(a, b), c), np.maximum(a, b)),
    "fma": fma,
    "fmac": fma,
    "fmaak": fma,
    "fmamk": fma,
    "rcp": np.reciprocal,
    "rcp_iflag": np.reciprocal,
    "sqrt": np.sqrt,
    "rsq": lambda a: (1 / np.sqrt(wide(a))).astype(np.float32),
    "exp": np.exp2,
    "log": np.log2,
    "sin": lambda a: np.sin(2 * np.pi * wide(a)).astype(np.float32),
    "cos": lambda a: np.cos(2 * np.pi * wide(a)).astype(np.float32),
    "ldexp": lambda a, b: np.ldexp(a, b.view(np.int32)),
    "floor": np.floor,
    "ceil": np.ceil,
    "trunc": np.trunc,
    "rndne": np.rint,
    "fract": lambda a: a - np.floor(a),
    "cvt_f32": lambda a: a.astype(np.float32),
    "cvt_f32_ubyte0": lambda a: bit_field(a, 0, 8).astype(np.float32),
    "cvt_f32_ubyte1": lambda a: bit_field(a, 8, 8).astype(np.float32),
    "cvt_f32_ubyte2": lambda a: bit_field(a, 16, 8).astype(np.float32),
    "cvt_f32_ubyte3": lambda a: bit_field(a, 24, 8).astype(np.float32),
    "cvt_u32": lambda a: to_integer(a, np.uint32),
    "cvt_i32": lambda a: to_integer(a, np.int32),
}

COMPARISONS: dict[str, Operation] = {
    "eq": np.equal,
    "ne": np.not_equal,
    "lg": lambda a, b: (a < b) | (a > b),
    "lt": np.less,
    "le": np.less_equal,
    "gt": np.greater,
    "ge": np.greater_equal,
    "o": lambda a, b: ~np.isnan(a + 0 * b),
    "u": lambda a, b: np.isnan(a) | np.isnan(b),
}


def type_of(instruction: Instruction) -> Any:
    return TYPES.get(instruction.name.rpartition("_")[2], np.uint32)


def look_up(instruction: Instruction, name: str) -> Operation:
    """Other widths than 32 bits must be in the table by their whole names."""
    found = OPERATIONS.get(name) or OPERATIONS.get(re.sub(r"(_nc)?_[biuf]32$|(?<=_b32)_b16$", "", name))
    if found is None:
        raise NotImplementedError(f"the interpreter does not know `{instruction.text}`")
    return found


def compare(condition: str, a: Array, b: Array) -> Any:
    return COMPARISONS[condition](a, b) if condition in COMPARISONS else ~COMPARISONS[condition[1:]](a, b)


def run_scalar(waves: Waves, instruction: Instruction) -> None:
    name = instruction.name.removeprefix("s_")
    target, *sources = instruction.operands
    carry = waves.get("s", SCC)
    if name == "getpc_b64":
        return waves.write_wide(target, np.full((1, 1), instruction.next_address, np.uint64))
    if name in ("mov_b64", "cselect_b64"):
        pairs = [waves.read_wide(source) for source in sources]
        return waves.write_wide(target, np.where(carry, pairs[0], pairs[-1]))

    # The forms that end in k have a constant of 16 bits, and may read their target.
    kind = type_of(instruction)
    reads_target = re.match("cmp|bitcmp|addk|mulk", name)
    values = [waves.read(source).view(kind) for source in (instruction.operands if reads_target else sources)]
    if re.match(r"(mov|add|mul|cmp)k", name):
        values[-1] = bit_field(values[-1], 0, 16)
        name = name.replace("k", "", 1)

    flag: Any = None
    if name.startswith("cmp_"):
        return waves.set("s", SCC, compare(name.split("_")[1], *values))
    if name.startswith("bitcmp"):
        return waves.set("s", SCC, (values[0] >> (values[1] & 31) & 1) == int(name[6]))
    if name.endswith("_saveexec_b32"):
        result = waves.get("s", EXEC)
        waves.set("s", EXEC, look_up(instruction, name.replace("_saveexec", ""))(values[0], result))
        flag = waves.get("s", EXEC) != 0
    elif name == "cselect_b32":
        result = np.where(carry, *values)
    elif summed := re.fullmatch(r"(?:lshl(\d)_)?(add|sub)([bc]?)_[iu]32", name):
        sign = 1 if summed[2] == "add" else -1
        result = (wide(values[0]) << int(summed[1] or 0)) + sign * (wide(values[1]) + (carry if summed[3] else 0))
        flag = result != result.astype(kind)
    elif name.startswith("bfe_") and name.endswith("32"):
        result = bit_field(values[0], values[1] & 31, values[1] >> 16 & 63)
        flag = result != 0
    else:
        result = look_up(instruction, name)(*values)
        if name.startswith(("min", "max")):
            flag = result != values[1]
        elif not name.startswith(("mov", "mul", "bfm", "brev", "ff1", "flbit", "sext", "pack")):
            flag = result != 0

    waves.write(target, result)
    if flag is not None:
        waves.set("s", SCC, flag)


def run_vector(waves: Waves, instruction: Instruction) -> None:
    name = instruction.name.removeprefix("v_")
    target = instruction.operands[0]
    if "lane" in name:
        return move_between_lanes(waves, instruction)
    if name == "swap_b32":
        first, second = (waves.read(operand) for operand in instruction.operands)
        waves.write(target, second)
        return waves.write(instruction.operands[1], first)
    if name in ("lshrrev_b64", "lshlrev_b64"):
        shift = np.right_shift if name == "lshrrev_b64" else np.left_shift
        count = waves.read(instruction.operands[1]) & 63
        return waves.write_wide(target, shift(waves.read_wide(instruction.operands[2]), count))

    first_source = 0 if name.startswith("cmpx") else 2 if "_co_" in name else 1
    values, lanes = read_sources(waves, instruction, first_source)
    if name.startswith("cmp"):
        holds = compare(name.split("_")[1], *values) & (waves.active if lanes is None else lanes)
        return waves.set("s", EXEC if name.startswith("cmpx") else target.values[0], to_mask(holds))

    if name == "cndmask_b32":
        result = np.where(to_lanes(values[2]), values[1], values[0])
    elif "_co_" in name:
        a, b = values[1::-1] if name.startswith("subrev") else values[:2]
        b = wide(b) + (to_lanes(values[2]) if "_ci_" in name else 0)
        result = a + b if name.startswith("add") else a - b
        waves.write(instruction.operands[1], to_mask((result >> 32 != 0) & waves.active))
    else:
        if name.startswith(("fmac_", "dot4c_")):
            values.append(waves.read(target).view(values[0].dtype))
        operation = look_up(instruction, name)
        result = operation(*values)
        if "clamp" in instruction.modifiers and result.dtype != np.float32:
            result = operation(*map(wide, values)).clip(np.iinfo(result.dtype).min, np.iinfo(result.dtype).max)
    write_result(waves, instruction, result, lanes)


def read_sources(waves: Waves, instruction: Instruction, first: int) -> tuple[list[Any], Array | None]:
    """Applies the sources' modifiers. Also returns the lanes to write, if those are not all the active ones."""
    values = []
    for index, operand in enumerate(instruction.operands[first:]):
        value = waves.read(operand)
        if (selection := instruction.modifiers.get(f"src{index}_sel", "DWORD")) != "DWORD":
            value = bit_field(value.view(np.int32 if operand.is_sign_extended else np.uint32), *SELECTIONS[selection])
        if operand.is_absolute:
            value = value & np.uint32(0x7FFFFFFF)
        if operand.is_negated:
            value = value ^ np.uint32(0x80000000)
        values.append(value.view(type_of(instruction)))

    if "row_mask" not in instruction.modifiers and "dpp8" not in instruction.modifiers:
        return values, None
    sources = source_lanes(instruction)
    is_in_row = sources // 16 == LANE // 16
    values[0] = np.where(is_in_row, np.broadcast_to(values[0], waves.shape)[:, sources % LANES], 0)
    is_written = instruction.number("row_mask", 15) >> LANE // 16 & instruction.number("bank_mask", 15) >> LANE // 4 % 4
    return values, waves.active & (is_written & 1 == 1) & (is_in_row | ("bound_ctrl" in instruction.modifiers))


def source_lanes(instruction: Instruction) -> Any:
    """The lane from which each lane takes its first source, in an instruction with data-parallel primitives (DPP)."""
    if pattern := instruction.numbers("quad_perm") or instruction.numbers("dpp8"):
        return LANE - LANE % len(pattern) + np.resize(pattern, LANES)
    row = LANE & 16
    patterns = {
        "row_shl": LANE + instruction.number("row_shl"),
        "row_shr": LANE - instruction.number("row_shr"),
        "row_ror": row + (LANE - instruction.number("row_ror")) % 16,
        "row_share": row + instruction.number("row_share"),
        "row_xmask": LANE ^ instruction.number("row_xmask"),
        "row_mirror": LANE ^ 15,
        "row_half_mirror": LANE ^ 7,
    }
    return next(lanes for name, lanes in patterns.items() if name in instruction.modifiers)


def write_result(waves: Waves, instruction: Instruction, result: Any, lanes: Array | None) -> None:
    target = instruction.operands[0]
    if result.dtype == np.float32 and instruction.modifiers:
        result = result * np.float32(instruction.number("mul", 1) / instruction.number("div", 1))
        if "clamp" in instruction.modifiers:
            result = np.fmin(np.fmax(result, 0), 1)

    if (selection := instruction.modifiers.get("dst_sel", "DWORD")) != "DWORD":
        offset, width = SELECTIONS[selection]
        unused = instruction.modifiers["dst_unused"]
        result = bit_field(result.view(np.int32 if unused == "UNUSED_SEXT" else np.uint32), 0, width) << offset
        if unused == "UNUSED_PRESERVE":
            result = result | waves.read(target) & ~(low_bits(width) << np.uint32(offset))
    waves.write(target, result, lanes=lanes)


def move_between_lanes(waves: Waves, instruction: Instruction) -> None:
    target, source, *selectors = instruction.operands
    values = waves.read_lanes(source)
    if instruction.name == "v_writelane_b32":
        return waves.write(target, values, lanes=LANE == waves.read(selectors[0]) % LANES)

    if instruction.name == "v_readfirstlane_b32":
        lanes = waves.active.argmax(axis=1, keepdims=True)
    elif instruction.name == "v_readlane_b32":
        lanes = waves.read(selectors[0]) % LANES
    else:
        nibbles = wide(waves.read(selectors[1])) << 32 | waves.read(selectors[0])
        row = LANE & 16 ^ (16 if instruction.name == "v_permlanex16_b32" else 0)
        lanes = row + (nibbles >> 4 * (LANE % 16) & 15)
    waves.write(target, np.take_along_axis(values, lanes, axis=1))
