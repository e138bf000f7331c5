"""Plans trees of growing size by J_E, and prints each one's time and peak memory. Needs Linux, and no package.

The ground is a strip of stones and sand, at 1 cm a cell.
"""

import argparse
import json
import os
import random
import struct
import subprocess
import tempfile
import time
import zlib
from pathlib import Path

# Nodes, and metres of path.
TREES = [(2_500, 3), (25_000, 30), (100_000, 300)]
CELLS_PER_M = 100
MARGIN_M = 7
WIDTH_M = 14
REPEAT_M = 12


def stretch_of_ground() -> list[bytearray]:
    """Stones lie thickly to the north of the middle, and thinly elsewhere."""
    draw = random.Random(0)
    columns = REPEAT_M * CELLS_PER_M
    rows = WIDTH_M * CELLS_PER_M
    cells = [bytearray(draw.choices(range(125, 131), k=columns)) for _ in range(rows)]
    for _ in range(40_000):
        x = draw.randrange(6, columns - 6)
        y = draw.randrange(6, rows - 6)
        radius = draw.randint(1, 5)
        if y < rows // 2 - 150 or draw.random() < 0.05:
            grey = bytes([draw.randint(30, 225)])
            for down in range(-radius, radius + 1):
                half = int((radius**2 - down**2) ** 0.5)
                cells[y + down][x - half : x + half + 1] = grey * (2 * half + 1)
    return cells


def write_png(file: Path, stretch: list[bytearray], width: int) -> None:
    def chunk(body: bytes) -> bytes:
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))

    packer = zlib.compressobj(1)
    data = b"".join(packer.compress(b"\0" + (row * (width // len(row) + 1))[:width]) for row in stretch)
    header = b"IHDR" + struct.pack(">IIBBBBB", width, len(stretch), 8, 0, 0, 0, 0)
    file.write_bytes(b"\x89PNG\r\n\x1a\n" + b"".join(map(chunk, [header, b"IDAT" + data + packer.flush(), b"IEND"])))


def plan(program: Path, folder: Path, nodes: int, metres: int) -> None:
    (folder / "path.csv").write_text(f"x_m,y_m\n{MARGIN_M},{WIDTH_M / 2}\n{MARGIN_M + metres},{WIDTH_M / 2}\n")
    words = f"plan --map map.png --resolution {1 / CELLS_PER_M} --path path.csv --nodes {nodes} --out plan --json"
    words += " --metric je"
    started = time.perf_counter()
    child = subprocess.Popen([program.resolve(), *words.split()], cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    seconds = time.perf_counter() - started
    if status != 0:
        raise SystemExit("the plan failed")
    result = json.loads((folder / "plan" / "plan.json").read_text())
    report = (folder / "plan" / "report.html").stat().st_size
    figures = f"{result['edges']:,} | {seconds:.1f} | {usage.ru_maxrss * 1024 / 1e6:.0f} | {report / 1e6:.1f}"
    print(f"| {nodes:,} | {metres} | {figures} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=Path("target/release/viewcast"))
    parser.add_argument("--out", type=Path, help="keep the maps, plans and reports here")
    parser.add_argument("--most", type=int, default=TREES[-1][0], help="leave out trees with more nodes")
    options = parser.parse_args()
    stretch = stretch_of_ground()
    print("| Nodes | Metres | Edges | Seconds | Peak MB | Report MB |\n" + "|---" * 6 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        for nodes, metres in (tree for tree in TREES if tree[0] <= options.most):
            folder = (options.out or Path(scratch)) / str(nodes)
            folder.mkdir(parents=True, exist_ok=True)
            write_png(folder / "map.png", stretch, (metres + 2 * MARGIN_M) * CELLS_PER_M)
            plan(options.program, folder, nodes, metres)


if __name__ == "__main__":
    main()
