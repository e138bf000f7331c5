"""J_F on flat ground: renders each view from the map's pyramid, and counts its FAST-9 corners.

The counts depend on how the map is filtered, so this filters as Viewcast does. Each image row has a mip level, and 1,
2 or 4 bilinear samples (taps) a pixel. Rows that no sample view needs are not rendered, and each band of rows takes no
more taps than it needs. The stages are compiled apart, so that none is computed again inside the next.
"""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .backend import DEVICE, Compiler, Stage, Tensor, on_device, torch
from .race import Problem

# A corner lies at least this many pixels inside the image and the map.
MARGIN = 16
# FAST's ring reaches 3 pixels, and suppression 1 more.
REACH = 4
QUARTER_RING = [(0, -3), (1, -3), (2, -2), (3, -1)]
HALF_RING = QUARTER_RING + [(-y, x) for x, y in QUARTER_RING]
RING = HALF_RING + [(-x, -y) for x, y in HALF_RING]
# Viewcast's filter: the most cells of a mip level between two pixels or taps, and the cells that one tap covers.
MAX_SPACING = 2.1
CELLS_PER_TAP = 1.25
MAX_TAPS = 4
# Cells by which a tap may miss the map.
EDGE_TOLERANCE = 1 / 64


def problem(saved: Any, ground: NDArray[np.float32]) -> Problem:
    views = np.array(saved["x_y_yaw_tilt"]).reshape(-1, 4)
    renderer = Renderer(saved, ground, on_device(views))
    count = partial(count_maxima, saved["threshold"])

    def build(render: Stage, compiler: Compiler) -> Stage:
        def counts(views: Tensor) -> Tensor:
            start, stride, taps, span = compiler(renderer.rows)(views)
            images = compiler(render)(start, stride, taps)
            return compiler(count)(compiler(fast_scores)(images), compiler(renderer.allowed)(span))

        return counts

    return Problem(
        inputs=views,
        answers=np.array(saved["counts"]),
        # Floating point rounds a few pixels otherwise than Viewcast's integers do.
        absolute=2.0,
        relative=0.01,
        batches=[16, 64, 256] if DEVICE == "cuda" else [2, 8],
        forms={
            "packed gather": partial(build, renderer.by_gather),
            "grid_sample": partial(build, renderer.by_grid_sample),
        },
    )


class Renderer:
    def __init__(self, saved: Any, ground: NDArray[np.float32], views: Tensor) -> None:
        self.width, self.height = saved["size_px"]
        self.focal = saved["focal_px"]
        self.centre = saved["centre_px"]
        self.cells_per_m = 1 / saved["resolution_m"]
        self.camera_height = saved["height_m"] * self.cells_per_m
        self.map_rows, self.map_columns = ground.shape

        atlas, level_tops = stack_pyramid(ground.astype(np.int64))
        self.levels = len(level_tops)
        self.level_tops = on_device(level_tops)
        self.atlas = on_device(atlas)
        # A cell and its three neighbours in one word, so that a tap is one load.
        below = np.roll(atlas, -1, 0)
        quads = atlas | np.roll(atlas, -1, 1) << 8 | below << 16 | np.roll(below, -1, 1) << 24
        self.quads = torch.from_numpy(quads.astype(np.uint32).view(np.int32)).flatten().to(DEVICE)
        self.columns = on_device(np.arange(MARGIN - REACH, self.width - MARGIN + REACH))

        _, _, taps, span = self.rows(views)
        is_seen = (span[..., 0] <= span[..., 1]).any(0)
        self.first_row = int(is_seen.int().argmax()) + MARGIN
        top = self.first_row - REACH
        bottom = self.height - MARGIN + REACH
        # Rows need fewer taps further down the image. Each band is its first row, its end and its taps.
        ends = [top + int((taps[:, top:bottom].amax(0).flip(0).cummax(0).values >= most).sum()) for most in (4, 2, 1)]
        self.bands = [band for band in zip([top, *ends], ends, (4, 2, 1)) if band[0] < band[1]]

    def rows(self, views: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        """Projects each image row to two lines on the atlas, for its first and its last tap.

        Returns their starts and strides as (view, row, line, axis), each row's taps, and its span of mapped pixels.
        """
        x, y, yaw, tilt = (views[:, index, None, None] for index in range(4))
        v = torch.arange(self.height, device=DEVICE)[:, None] - self.centre[1]

        def depth_at(v: Tensor) -> Tensor:
            return self.camera_height / (v / self.focal[1] * tilt.cos() + tilt.sin()).clamp(min=1e-6)

        depth = depth_at(v)
        length = depth * depth / (self.focal[1] * self.camera_height)
        footprint = torch.maximum(depth / self.focal[0], length / MAX_TAPS) / MAX_SPACING
        level = footprint.log2().ceil().clamp(0, self.levels - 1)
        scale = torch.exp2(-level)
        taps = torch.exp2((length * scale / CELLS_PER_TAP).log2().ceil().clamp(min=0)).clamp(max=MAX_TAPS)

        v = v + (0.5 - 0.5 / taps) * (2 * torch.arange(2, device=DEVICE) - 1)
        depth = depth_at(v)
        forward = depth * (tilt.cos() - v / self.focal[1] * tilt.sin())
        column = x * self.cells_per_m - 0.5 + forward * yaw.cos()
        row = self.map_rows - y * self.cells_per_m - 0.5 - forward * yaw.sin()
        stride = torch.stack([yaw.sin() * depth, yaw.cos() * depth], 3) / self.focal[0]
        start = torch.stack([column, row], 3) - stride * self.centre[0]

        is_y = torch.arange(2, device=DEVICE) == 1
        per_cell = 1 / stride.abs().clamp(min=1e-12).copysign(stride)
        near = (-EDGE_TOLERANCE - start) * per_cell
        far = (torch.where(is_y, self.map_rows, self.map_columns) - 1 + EDGE_TOLERANCE - start) * per_cell
        first = torch.minimum(near, far).amax((2, 3)).ceil().clamp(0, self.width)
        last = torch.maximum(near, far).amin((2, 3)).floor().clamp(-1, self.width - 1)

        # Each level has a border of one cell.
        start = (start + 0.5) * scale[..., None] + 0.5 + self.level_tops[level.long()][..., None] * is_y
        return start, stride * scale[..., None], taps[..., 0], torch.stack([first, last], 2)

    def allowed(self, span: Tensor) -> Tensor:
        """The first and last column where a corner may lie, in each row that may have one, counted from the margin."""
        windows = span[:, self.first_row - MARGIN :].unfold(1, 2 * MARGIN + 1, 1)
        return torch.stack([windows[:, :, 0].amax(2), windows[:, :, 1].amin(2) - 2 * MARGIN], 2).to(torch.int16)

    def render(self, start: Tensor, stride: Tensor, taps: Tensor, mean: Callable[[list[Any]], Tensor]) -> Tensor:
        """`mean` gives the grey levels of a band from the start and stride of each of its taps."""
        bands = []
        for top, bottom, most in self.bands:
            needed = taps[:, top:bottom, None]
            lines = []
            for tap in range(most):
                # A row that needs fewer taps than its band takes each of them again.
                between = (tap * needed / most).floor() / (needed - 1).clamp(min=1)
                ends = (part[:, top:bottom].unbind(2) for part in (start, stride))
                lines.append([torch.lerp(first, last, between)[:, :, None] for first, last in ends])
            bands.append(mean(lines).to(torch.uint8))
        return torch.cat(bands, 1)

    def by_grid_sample(self, start: Tensor, stride: Tensor, taps: Tensor) -> Tensor:
        rows, columns = self.atlas.shape
        per_cell = torch.where(torch.arange(2, device=DEVICE) == 1, 2 / rows, 2 / columns)

        def sample(start: Tensor, stride: Tensor) -> Tensor:
            grid = (start + 0.5) * per_cell - 1 + stride * per_cell * self.columns[:, None]
            # The CPU's kernel is parallel over images, and the GPU's is faster with a single one.
            images = 1 if DEVICE == "cuda" else grid.shape[0]
            atlas = self.atlas.expand(images, 1, -1, -1)
            grey = torch.nn.functional.grid_sample(atlas, grid.view(images, -1, *grid.shape[2:]), align_corners=False)
            return grey.view(grid.shape[:3])

        return self.render(start, stride, taps, lambda lines: sum(sample(*line) for line in lines) / len(lines) + 0.5)

    def by_gather(self, start: Tensor, stride: Tensor, taps: Tensor) -> Tensor:
        rows, columns = self.atlas.shape

        def sample(start: Tensor, stride: Tensor) -> Tensor:
            """In integers with 7-bit weights, so the result is scaled by 2^14."""
            x, y = (
                (128 * start[..., axis] + 0.5 + 128 * stride[..., axis] * self.columns).clamp(0, 128 * cells - 1).int()
                for axis, cells in enumerate((columns, rows))
            )
            quad = self.quads[(y >> 7) * columns + (x >> 7)]
            # The upper pair of cells is blended in the low half of a word, and the lower pair in the high half.
            pairs = (quad & 0x00FF00FF) * (128 - (x & 127)) + (quad >> 8 & 0x00FF00FF) * (x & 127)
            return (pairs & 0xFFFF) * (128 - (y & 127)) + (pairs >> 16) * (y & 127)

        def mean(lines: list[Any]) -> Tensor:
            shift = {1: 14, 2: 15, 4: 16}[len(lines)]
            return (sum(sample(*line) for line in lines) + (1 << (shift - 1))) >> shift

        return self.render(start, stride, taps, mean)


def stack_pyramid(level: NDArray[np.int64]) -> tuple[NDArray[np.int64], list[int]]:
    """Returns the mip levels one below another, each with a border, and the row at which each starts."""
    width = level.shape[1] + 2
    blocks = []
    while True:
        bordered = np.pad(level, 1, mode="edge")
        blocks.append(np.pad(bordered, [(0, 0), (0, width - bordered.shape[1])]))
        if level.size == 1:
            return np.concatenate(blocks), [0, *np.cumsum([len(block) for block in blocks[:-1]])]
        rows, columns = ((side + 1) // 2 for side in level.shape)
        level = (bordered[1:, 1:][: 2 * rows, : 2 * columns].reshape(rows, 2, columns, 2).sum((1, 3)) + 2) // 4


def shifted(images: Tensor, border: int, x: int, y: int) -> Tensor:
    return images[:, border + y : images.shape[1] - border + y, border + x : images.shape[2] - border + x]


def best_arc(ring: list[Tensor], weaker: Stage, stronger: Stage) -> Tensor:
    """The strongest value that nine pixels in a row all reach. Two arcs share each run of eight."""
    twos = [weaker(ring[at], ring[at + 1]) for at in range(0, 16, 2)]
    fours = [weaker(twos[at], twos[(at + 1) % 8]) for at in range(8)]
    ends = [stronger(ring[2 * at - 1], ring[(2 * at + 8) % 16]) for at in range(8)]
    return reduce(stronger, [weaker(weaker(fours[at], fours[(at + 2) % 8]), ends[at]) for at in range(8)])


def fast_scores(images: Tensor) -> Tensor:
    """By how much each pixel's best arc is brighter or darker than it, all in bytes."""
    centre = shifted(images, 3, 0, 0)
    ring = [shifted(images, 3, x, y) for x, y in RING]
    bright = torch.maximum(best_arc(ring, torch.minimum, torch.maximum), centre)
    dark = torch.minimum(best_arc(ring, torch.maximum, torch.minimum), centre)
    # No pixel has both a bright arc and a dark one, so one of these is the centre.
    return bright - dark


def count_maxima(threshold: int, scores: Tensor, allowed: Tensor) -> Tensor:
    neighbours = [shifted(scores, 1, x, y) for y in (-1, 0, 1) for x in (-1, 0, 1) if x or y]
    is_corner = shifted(scores, 1, 0, 0) > reduce(torch.maximum, neighbours).clamp(min=threshold)
    columns = torch.arange(is_corner.shape[2], dtype=torch.int16, device=DEVICE)
    is_allowed = (columns >= allowed[..., :1]) & (columns <= allowed[..., 1:])
    return (is_corner & is_allowed).sum(2, dtype=torch.int32).sum(1).float()
