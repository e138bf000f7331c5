"""Measures the time and the memory that it takes to refuse small files which claim to be huge."""

import argparse
import struct
import tempfile
import zlib
from pathlib import Path

from scaling import measure

SCORE = "score --backend cpu --views {folder}/views.csv --resolution 1 --map"
DRIVE = "drive --backend cpu --belief"


def zeros(count: int, start: bytes = b"") -> bytes:
    packer = zlib.compressobj(9)
    return (
        packer.compress(start) + b"".join(packer.compress(bytes(1 << 20)) for _ in range(count >> 20)) + packer.flush()
    )


def png(side: int, data: bytes) -> bytes:
    def chunk(body: bytes) -> bytes:
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))

    header = b"IHDR" + struct.pack(">IIB4x", side, side, 8)
    return b"\x89PNG\r\n\x1a\n" + chunk(header) + chunk(b"IDAT" + data) + chunk(b"IEND")


def tiff(side: int, data: bytes, strips: int = 1) -> bytes:
    tags = [
        (256, 1, side),
        (257, 1, side),
        (258, 1, 8),
        (259, 1, 8),
        (262, 1, 1),
        (273, strips, 8),
        (279, 1, len(data)),
    ]
    directory = b"".join(struct.pack("<HHII", tag, 4, count, value) for tag, count, value in tags)
    return b"II*\0" + struct.pack("<I", 8 + len(data)) + data + struct.pack("<H", len(tags)) + directory + bytes(4)


def npy(shape: str) -> bytes:
    header = f"{{'descr': '<f8', 'fortran_order': True, 'shape': {shape}}}\n".encode()
    return b"\x93NUMPY\1\0" + struct.pack("<H", len(header)) + header


def files() -> list[tuple[str, str, bytes | str]]:
    blank = zeros(900 << 20)
    cloud = "FIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nWIDTH 40000000\nHEIGHT 1\nPOINTS 40000000\n"
    aliases = "a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(12)) + "k: *a12"
    entities = "".join(f'<!ENTITY a{n + 1} "{f"&a{n};" * 9}">' for n in range(12))
    image = "OBJECT = IMAGE LINES = 30000 LINE_SAMPLES = 30000 SAMPLE_TYPE = PC_REAL SAMPLE_BITS = 32 END_OBJECT END"
    jpeg = (
        b"\xff\xd8\xff\xc2"
        + struct.pack(">HBHHB", 11, 8, 30_000, 30_000, 1)
        + b"\1\x11\0\xff\xda\0\x08\1\1\0\0\0\0\xff\xd9"
    )
    return [
        ("A PNG of 30,000 zeros a side", SCORE, png(30_000, blank)),
        ("A PNG that claims a million", SCORE, png(1_000_000, blank[:99])),
        ("A TIFF of 30,000 zeros a side", SCORE, tiff(30_000, blank)),
        ("A TIFF that claims 4 billion strips", "info", tiff(9, blank[:99], 4_000_000_000)),
        ("A JPEG that claims 30,000 a side", SCORE, jpeg),
        ("A PGM that does", SCORE, "P5 30000 30000 255 a"),
        ("A PDS3 label that does", SCORE, f"PDS_VERSION_ID = PDS3 ^IMAGE = 300 <BYTES> {image}".ljust(400)),
        ("An array that does", SCORE, npy("(30000, 30000)")),
        (
            "A PLY that claims 40 million points",
            "info",
            "ply\nformat binary_little_endian 1.0\nelement vertex 40000000\n"
            + "".join(f"property float {axis}\n" for axis in "xyz")
            + "end_header\n",
        ),
        (
            "A compressed PCD that does",
            "info",
            f"{cloud}DATA binary_compressed\n".encode() + struct.pack("<IIB", 1, 480_000_000, 0),
        ),
        (
            "An MCAP chunk that claims 250 MiB",
            "info",
            b"\x89MCAP0\r\n\6" + struct.pack("<6Q", 40, 0, 0, 250 << 20, 0, 0),
        ),
        (
            "A belief that claims 16,000 tiles",
            DRIVE,
            b"viewcast belief\n\1\0\0\0" + zeros(1 << 20, struct.pack("<dQ", 0.01, 16_000)),
        ),
        ("YAML aliases for 9^12 values", "info", aliases),
        ("YAML with 8 million values", "info", "k: [" + "0," * 8_000_000 + "]"),
        ("XML entities for 9^12 values", "info", f'<!DOCTYPE a [<!ENTITY a0 "1">{entities}]><a><k>&a12;</k></a>'),
        ("YAML a million deep", "info", "k: " + "[" * 10**6),
        ("XML a million deep", "info", "<a>" * 10**6),
        ("GeoJSON a million deep", "info", '{"type": "LineString", "coordinates": ' + "[" * 10**6 + "]" * 10**6 + "}"),
        ("TOML 16 million deep", "demo --out {folder}/out --config", "seed = " + "[" * 16 * 10**6),
        ("A PDS3 label a million deep", "info", "PDS_VERSION_ID = " + "(" * 10**6),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", default="target/release/viewcast")
    program = parser.parse_args().program
    runs = []
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "views.csv").write_text("x_m,y_m,heading_deg,pan_deg,tilt_deg\n5,5,0,0,30\n")
        for name, words, content in files():
            Path(folder, "file").write_bytes(content.encode() if isinstance(content, str) else content)
            status, seconds, peak, errors = measure([program, *words.format(folder=folder).split(), f"{folder}/file"])
            print(
                f"{name}: exit {status} in {seconds:.2f} s and {peak:.0f} MiB\n    {errors.replace(folder, '')[:150]!r}"
            )
            runs.append((status, seconds, peak))
    statuses, times, peaks = zip(*runs, strict=True)
    print(f"{statuses.count(2)} of {len(runs)} refused, in at most {max(times):.2f} s and {max(peaks):.0f} MiB")


if __name__ == "__main__":
    main()
