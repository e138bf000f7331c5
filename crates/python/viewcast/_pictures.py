"""Pictures for a notebook, with no library but Python's own."""

from __future__ import annotations

import base64
import html
import struct
import zlib

import numpy as np
from numpy.typing import NDArray

MAX_SIDE_PX = 960


def png(image: NDArray[np.uint8], known: NDArray[np.bool_] | None = None) -> bytes:
    """A grey image, subsampled to fit a page. What is not known is black."""
    step = -(-max(image.shape) // MAX_SIDE_PX)
    shown = image[::step, ::step] if known is None else image[::step, ::step] * known[::step, ::step]
    header = struct.pack(">IIBBBBB", shown.shape[1], shown.shape[0], 8, 0, 0, 0, 0)
    # Each row starts with the number of its filter, which is none.
    rows = zlib.compress(np.pad(shown, ((0, 0), (1, 0))).tobytes())
    chunks = (b"IHDR" + header, b"IDAT" + rows, b"IEND")
    framed = (struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


def contact_sheet(images: NDArray[np.uint8], known: NDArray[np.bool_]) -> bytes:
    """Up to twelve images, evenly chosen, in rows of four."""
    chosen = np.linspace(0, len(images) - 1, min(len(images), 12)).round().astype(int)
    tiles = [np.pad(images[index] * known[index], 4, constant_values=255) for index in chosen]
    across = min(len(tiles), 4)
    tiles += [np.full_like(tiles[0], 255)] * (-len(tiles) % across)
    return png(np.block([tiles[first : first + across] for first in range(0, len(tiles), across)]))


def figure(drawing: str, caption: str) -> str:
    """As an image, so that the drawing's style stays out of the notebook's."""
    source = f"data:image/svg+xml;base64,{base64.b64encode(drawing.encode()).decode()}"
    return f'<img src="{source}" alt="The result" style="max-width:100%"><pre>{html.escape(caption)}</pre>'
