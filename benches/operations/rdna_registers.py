"""The registers of many waves, so that NumPy can run one instruction on all of them at once.

A vector register is an array of (waves, 32) words, and a scalar register one of (waves, 1).
"""

import numpy as np
from rdna_assembly import EXEC, LANES, NULL, Array, Operand

RegisterFile = dict[tuple[str, int], Array]

# A register that was never written holds this, so that a shader that relies on one gives a wrong result.
POISON = 0xDEADBEEF


def to_lanes(mask: Array) -> Array:
    """One boolean for each bit of a scalar."""
    return np.unpackbits(np.ascontiguousarray(mask).view(np.uint8), axis=1, bitorder="little").view(bool)


def to_mask(lanes: Array) -> Array:
    return np.packbits(lanes, axis=1, bitorder="little").view(np.uint32)


class Waves:
    """Those waves of a register file that are about to run the same block. `save` writes their registers back."""

    def __init__(self, file: RegisterFile, total: int, indices: Array) -> None:
        self.file = file
        self.total = total
        self.indices = indices
        self.shape = (len(indices), LANES)
        self.loaded: RegisterFile = {}
        self.changed: set[tuple[str, int]] = set()
        self.load_active()

    def load_active(self) -> None:
        self.active = to_lanes(self.get("s", EXEC))
        self.is_all_active = bool(self.active.all())

    def stored(self, kind: str, number: int) -> Array:
        if (kind, number) not in self.file:
            self.file[kind, number] = np.full((self.total, LANES if kind == "v" else 1), POISON, np.uint32)
        return self.file[kind, number]

    def get(self, kind: str, number: int) -> Array:
        if kind == "constant" or (kind, number) == ("s", NULL):
            return np.full((1, 1), number if kind == "constant" else 0, np.uint32)
        if (kind, number) not in self.loaded:
            self.loaded[kind, number] = self.stored(kind, number).take(self.indices, axis=0)
        return self.loaded[kind, number]

    def set(self, kind: str, number: int, value: Array, lanes: Array | None = None) -> None:
        """Writes these lanes of a vector register, by default the active ones."""
        value = value.view(np.uint32) if value.dtype.itemsize == 4 else value.astype(np.uint32)
        shape = self.shape if kind == "v" else (self.shape[0], 1)
        if kind == "v" and (lanes is not None or not self.is_all_active):
            value = np.where(self.active if lanes is None else lanes, value, self.get(kind, number))

        self.loaded[kind, number] = value if value.shape == shape else np.broadcast_to(value, shape)
        self.changed.add((kind, number))
        if (kind, number) == ("s", EXEC):
            self.load_active()

    def read(self, operand: Operand, word: int = 0) -> Array:
        return self.get(operand.kind, operand.values[word])

    def read_lanes(self, operand: Operand, word: int = 0) -> Array:
        return np.broadcast_to(self.read(operand, word), self.shape)

    def read_wide(self, operand: Operand) -> Array:
        """Reads a pair of registers, or a constant, as 64 bits."""
        if operand.kind == "constant":
            bits = np.float64(operand.text).view(np.uint64) if "." in operand.text else int(operand.text, 0) % 2**64
            return np.full((1, 1), bits, np.uint64)
        high: Array = self.read(operand, 1).astype(np.uint64) << np.uint64(32)
        return high | self.read(operand)

    def write(self, operand: Operand, value: Array, word: int = 0, lanes: Array | None = None) -> None:
        self.set(operand.kind, operand.values[word], value, lanes)

    def write_wide(self, operand: Operand, value: Array) -> None:
        self.write(operand, value)
        self.write(operand, value >> np.uint64(32), 1)

    def save(self) -> None:
        for key in self.changed:
            self.stored(*key)[self.indices] = self.loaded[key]
