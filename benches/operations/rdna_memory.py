"""RDNA 2's loads, stores and atomics, on buffers, textures, workgroup memory and scratch.

An access out of bounds reads zero or writes nothing, as on the hardware, and is also recorded as a fault. So is a word
of workgroup memory that one wave writes and another uses with no barrier between them.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from rdna_arithmetic import LANE, bit_field, to_integer
from rdna_assembly import LANES, Array, Instruction, Operand, Program
from rdna_registers import POISON, Waves

# A descriptor's first word is an address. Ours is this plus the binding's number, which is beyond any shader's code.
FIRST_BINDING = 1 << 24
# The alignment and the size, in words, that RADV gives each kind of descriptor.
DESCRIPTOR_SHAPES = {"buffer": (4, 4), "sampler": (4, 4), "texture": (8, 16), "storage texture": (8, 8)}


def signed(word: int) -> int:
    return word - (word >> 31 << 32)


ATOMICS: dict[str, Callable[..., int]] = {
    "add": lambda old, new: old + new,
    "sub": lambda old, new: old - new,
    "and": lambda old, new: old & new,
    "or": lambda old, new: old | new,
    "xor": lambda old, new: old ^ new,
    "umin": min,
    "umax": max,
    "smin": lambda old, new: min(old, new, key=signed),
    "smax": lambda old, new: max(old, new, key=signed),
    "swap": lambda old, new: new,
    "wrxchg": lambda old, new: new,
    "cmpswap": lambda old, new, expected: new if old == expected else old,
    "cmpst": lambda old, expected, new: new if old == expected else old,
}


@dataclass
class Binding:
    """A buffer's data is its words. A texture's is (layers, rows, columns, channels), and 8-bit unorm if `is_unorm`."""

    kind: str
    data: Array
    is_unorm: bool = False


def descriptor_set(bindings: list[Binding]) -> Array:
    words: list[int] = []
    for number, binding in enumerate(bindings):
        alignment, size = DESCRIPTOR_SHAPES[binding.kind]
        descriptor = [FIRST_BINDING + number, 0, binding.data.nbytes]
        if binding.data.ndim == 4:
            layers, rows, columns = (side - 1 for side in binding.data.shape[:3])
            descriptor[1:] = [columns % 4 << 30 | 1, columns // 4 | rows << 14, 0, layers]
        words += [0] * (-len(words) % alignment) + descriptor + [0] * (size - len(descriptor))
    return np.array(words, np.uint32)


class Memory:
    """All that a batch of workgroups can address."""

    def __init__(
        self, program: Program, bindings: list[Binding], group_of_wave: Array, workgroup_bytes: int, scratch_bytes: int
    ) -> None:
        self.program = program
        self.bindings = bindings
        self.descriptors = descriptor_set(bindings)
        self.group_of_wave = group_of_wave
        self.faults: set[str] = set()
        self.scratch = np.full((len(group_of_wave) * LANES, scratch_bytes // LANES // 4), POISON, np.uint32)
        self.shared = np.full((group_of_wave[-1] + 1, workgroup_bytes // 4), POISON, np.uint32)
        # For each word of `shared`, the last wave to write it and to read it since a barrier, or -1.
        self.writers = np.full(self.shared.shape, -1, np.int16)
        self.readers = self.writers.copy()

    def pass_barrier(self, groups: Array) -> None:
        self.writers[groups] = -1
        self.readers[groups] = -1

    def run(self, waves: Waves, instruction: Instruction) -> None:
        handlers = {"s": self.scalar, "buffer": self.buffer, "ds": self.workgroup, "scratch": self.private}
        handlers.get(instruction.name.partition("_")[0], self.image)(waves, instruction)

    def buffer_of(self, waves: Waves, descriptor: Operand) -> tuple[str, Array]:
        address = int(waves.read(descriptor)[0, 0])
        if address >= FIRST_BINDING:
            return f"binding {address - FIRST_BINDING}", self.bindings[address - FIRST_BINDING].data
        first = (address - self.program.constants_address) // 4
        count = int(waves.read(descriptor, 2)[0, 0]) // 4
        return "a constant array", np.array(self.program.constants[first : first + count], np.uint32)

    def check_bounds(self, lanes: Array, is_inside: Array, what: str, instruction: Instruction) -> Array:
        """Returns those of `lanes` that are in bounds."""
        valid: Array = lanes & is_inside
        if not np.array_equal(valid, lanes):
            self.faults.add(f"out of bounds of {what}: {instruction.text}")
        return valid

    def scalar(self, waves: Waves, instruction: Instruction) -> None:
        target, base, offset = instruction.operands
        is_buffer = instruction.name.startswith("s_buffer")
        what, words = self.buffer_of(waves, base) if is_buffer else ("the descriptors", self.descriptors)
        first = (waves.read(offset) + instruction.number("offset")) // 4
        # The compiler rounds a scalar load's length up, so only its first word is checked.
        self.check_bounds(waves.active, first < len(words), what, instruction)
        for word in range(len(target.values)):
            waves.write(target, words.take(first + word, mode="clip") * (first + word < len(words)), word)

    def buffer(self, waves: Waves, instruction: Instruction) -> None:
        data, address, descriptor, offset = instruction.operands
        what, words = self.buffer_of(waves, descriptor)
        first = sum_of_offsets(waves, instruction, [address, offset])
        is_atomic = instruction.name.startswith("buffer_atomic")
        count = 1 if is_atomic else len(data.values)
        valid = self.check_bounds(waves.active, first + count <= len(words), what, instruction)

        if is_atomic:
            values = [waves.read_lanes(data, word) for word in range(len(data.values))]
            old = update(words, first, valid, instruction.name.split("_")[2], values)
            if "glc" in instruction.modifiers:
                waves.write(data, old)
        else:
            transfer(waves, instruction, data, words, [first + word for word in range(count)], valid)

    def private(self, waves: Waves, instruction: Instruction) -> None:
        data, address = instruction.operands[:2] if "load" in instruction.name else instruction.operands[1::-1]
        first = sum_of_offsets(waves, instruction, [address, instruction.operands[2]])
        size = self.scratch.shape[1]
        valid = self.check_bounds(waves.active, first + len(data.values) <= size, "scratch", instruction)
        first = first + (waves.indices[:, None] * LANES + LANE) * size
        transfer(waves, instruction, data, self.scratch.ravel(), [first + i for i in range(len(data.values))], valid)

    def workgroup(self, waves: Waves, instruction: Instruction) -> None:
        if instruction.name in ("ds_bpermute_b32", "ds_swizzle_b32"):
            return shuffle(waves, instruction)
        parsed = re.fullmatch(r"ds_([a-z]+)(2?)(st64)?(_rtn)?_([biu])(32|64|96|128)", instruction.name)
        if parsed is None:
            raise NotImplementedError(f"the interpreter does not know `{instruction.text}`")
        operation, is_double, is_strided, returns, kind, bits = parsed.groups()
        address, *sources = instruction.operands[1 if operation == "read" or returns else 0 :]

        count = int(bits) // 32
        stride = 4 * count * (64 if is_strided else 1)
        offsets = (
            [stride * instruction.number(f"offset{i}") for i in (0, 1)] if is_double else [instruction.number("offset")]
        )
        starts = [((waves.read_lanes(address) + offset) // 4).astype(np.int64) for offset in offsets]
        size = self.shared.shape[1]
        valid = self.check_bounds(
            waves.active, np.maximum(starts[0], starts[-1]) + count <= size, "workgroup memory", instruction
        )
        base = self.group_of_wave[waves.indices, None] * size
        indices = [base + start + word for start in starts for word in range(count)]
        self.check_races(waves, instruction, operation, indices, valid)

        words = self.shared.ravel()
        if operation in ("read", "write"):
            written = Operand("v", [register for source in sources for register in source.values])
            transfer(waves, instruction, written if sources else instruction.operands[0], words, indices, valid)
        else:
            operation = ("s" if kind == "i" else "u") * (operation in ("min", "max")) + operation
            old = update(words, indices[0], valid, operation, [waves.read_lanes(source) for source in sources])
            if returns:
                waves.write(instruction.operands[0], old)

    def check_races(
        self, waves: Waves, instruction: Instruction, operation: str, indices: list[Array], valid: Array
    ) -> None:
        if operation not in ("read", "write"):
            return
        wave = np.broadcast_to(waves.indices[:, None].astype(np.int16), waves.shape)[valid]
        for index in indices:
            index = index[valid]
            for earlier in [self.writers] if operation == "read" else [self.writers, self.readers]:
                other = earlier.take(index)
                if np.any((other >= 0) & (other != wave)):
                    self.faults.add(f"a race in workgroup memory: {instruction.text}")
            (self.readers if operation == "read" else self.writers).put(index, wave)

    def image(self, waves: Waves, instruction: Instruction) -> None:
        data, address, descriptor = instruction.operands[:3]
        number = int(waves.read(descriptor)[0, 0]) - FIRST_BINDING
        texture = self.bindings[number]
        layers, rows, columns, _ = texture.data.shape
        arguments = [waves.read_lanes(address, word) for word in range(len(address.values))]
        channels = [channel for channel in range(4) if instruction.number("dmask") >> channel & 1]
        is_array = instruction.modifiers["dim"].endswith("ARRAY")

        if instruction.name in ("image_gather4_lz", "image_gather4_lz_o"):
            # A sampler cannot be inspected, so it is taken to clamp, which is wgpu's default.
            offsets = arguments.pop(0).view(np.int32) if instruction.name.endswith("_o") else np.zeros(1, np.int32)
            u, v, *rest = (argument.view(np.float32) for argument in arguments)
            x = first_texel(u, columns) + bit_field(offsets, 0, 6)
            y = first_texel(v, rows) + bit_field(offsets, 8, 6)
            layer = to_integer(np.rint(rest[0]), np.int32).clip(0, layers - 1) if is_array else 0
            for word, (right, down) in enumerate([(0, 1), (1, 1), (1, 0), (0, 0)]):
                place = (layer, (y + down).clip(0, rows - 1), (x + right).clip(0, columns - 1))
                waves.write(data, texel(texture, place, channels[0]), word)
            return

        x, y = arguments[:2]
        layer = arguments[2] if is_array else np.zeros_like(x)
        is_inside = (x < columns) & (y < rows) & (layer < layers)
        valid = self.check_bounds(waves.active, is_inside, f"binding {number}", instruction)
        for word, channel in enumerate(channels):
            if instruction.name == "image_load":
                waves.write(data, texel(texture, (layer * valid, y * valid, x * valid), channel) * valid, word)
            elif instruction.name == "image_store" and not texture.is_unorm:
                stored = waves.read_lanes(data, word).view(np.float32 if texture.data.dtype.kind == "f" else np.uint32)
                texture.data[layer[valid], y[valid], x[valid], channel] = stored[valid]
            else:
                raise NotImplementedError(f"the interpreter does not know `{instruction.text}`")


def sum_of_offsets(waves: Waves, instruction: Instruction, operands: list[Operand]) -> Array:
    """Each lane's address in words. An operand may be `off`."""
    address = np.full(waves.shape, instruction.number("offset") % 2**32, np.uint32)
    for operand in operands:
        if operand.kind != "word":
            address += waves.read(operand)
    return (address // 4).astype(np.int64)


def transfer(
    waves: Waves, instruction: Instruction, data: Operand, words: Array, indices: list[Array], valid: Array
) -> None:
    """Loads or stores each register of `data`."""
    if not re.search(r"_dword(x\d)?$|^ds_", instruction.name):
        raise NotImplementedError(f"the interpreter does not know `{instruction.text}`")
    for word, index in enumerate(indices):
        if "load" in instruction.name or "read" in instruction.name:
            waves.write(data, words.take(index, mode="clip") * valid, word)
        else:
            words[index[valid]] = waves.read_lanes(data, word)[valid]


def update(words: Array, indices: Array, valid: Array, operation: str, values: list[Array]) -> Array:
    """Applies an atomic operation lane by lane, and returns what each lane found."""
    found = []
    for index, *arguments in zip(indices[valid].tolist(), *(value[valid].tolist() for value in values)):
        found.append(words.item(index))
        words[index] = ATOMICS[operation](found[-1], *arguments) % 2**32
    old = np.zeros(valid.shape, np.uint32)
    old[valid] = found
    return old


def shuffle(waves: Waves, instruction: Instruction) -> None:
    """Two instructions of the workgroup memory's unit only move values between lanes. An inactive lane gives zero."""
    if instruction.name == "ds_bpermute_b32":
        lanes = sum_of_offsets(waves, instruction, instruction.operands[1:2]) % LANES
    elif swap := re.search(r"swizzle\(SWAP,(\d+)\)", instruction.text):
        lanes = LANE[None] ^ int(swap[1])
    else:
        raise NotImplementedError(f"the interpreter does not know `{instruction.text}`")
    values = waves.read(instruction.operands[-1]) * waves.active
    waves.write(instruction.operands[0], np.take_along_axis(values, lanes, axis=1))


def first_texel(coordinate: Array, size: int) -> Array:
    """The hardware rounds a position to 1/256 of a texel."""
    position: Array = to_integer(np.rint(coordinate.astype(np.float64) * size * 256 - 128), np.int32) >> 8
    return position


def texel(texture: Binding, place: tuple[Array | int, Array, Array], channel: int) -> Array:
    """One channel, as the bits of a register."""
    values: Array = texture.data[..., channel][place]
    if texture.is_unorm:
        values = values / np.float32(255)
    return values.astype(np.float32).view(np.uint32) if values.dtype.kind == "f" else values.astype(np.uint32)
