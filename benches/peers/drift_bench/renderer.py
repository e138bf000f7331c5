"""Renders stereo frames of the ground with Intel Embree."""

from dataclasses import dataclass

import cv2
import numpy as np
from embreex.mesh_construction import TriangleMesh  # type: ignore[import-untyped, import-not-found, unused-ignore]
from embreex.rtcore_scene import EmbreeScene  # type: ignore[import-untyped, import-not-found, unused-ignore]

from .geometry import HEIGHT, LEFT_FROM_RIGHT, WIDTH, Array, rays
from .ground import Ground
from .rover import BODY_M, View

# Texture samples in a pixel. Foreshortening calls for more of them down the image than across it.
SAMPLES_ACROSS = 2
SAMPLES_DOWN = 4
MAX_DEPTH_M = 1e4
PIXEL_RAYS = rays(np.mgrid[:HEIGHT, :WIDTH][::-1].reshape(2, -1).T).astype(np.float32).reshape(HEIGHT, WIDTH, 3)


@dataclass(frozen=True)
class Image:
    grey: Array
    # 1 where the pixel sees known ground, and otherwise 0.
    mask: Array


@dataclass(frozen=True)
class Frame:
    left: Image
    right: Image


class Renderer:
    def __init__(self, ground: Ground) -> None:
        self.ground = ground
        self.texture = ground.texture.astype(np.float32)
        self.scene = EmbreeScene()
        TriangleMesh(self.scene, *mesh(ground))

    def frame(self, view: View, noise_grey: float, random: np.random.Generator) -> Frame:
        world_from_body = view.world_from_body(self.ground)

        def expose(body_from_camera: Array) -> Image:
            pose = world_from_body @ body_from_camera
            depth = self.depth(pose)
            # A pixel's samples are interpolated from its neighbours' rays, so those must hit the ground too.
            seen = (depth < MAX_DEPTH_M) & ~hidden_by_body(body_from_camera)
            mask = cv2.erode(seen.astype(np.uint8), np.ones((3, 3), np.uint8))

            grey = self.shade(pose, depth)
            grey[mask == 0] = cv2.mean(grey, mask)[0]
            grey += noise_grey * random.standard_normal(grey.shape, dtype=np.float32)
            return Image(np.rint(grey).clip(0, 255).astype(np.uint8), mask)

        left = view.body_from_camera()
        return Frame(expose(left), expose(left @ LEFT_FROM_RIGHT))

    def depth(self, world_from_camera: Array) -> Array:
        """Metres along the optical axis, or MAX_DEPTH_M where the ray hits nothing."""
        directions = cv2.transform(PIXEL_RAYS, world_from_camera[:3, :3]).reshape(-1, 3)
        origins = np.tile(world_from_camera[:3, 3].astype(np.float32), (len(directions), 1))
        distances = self.scene.run(origins, directions, query="DISTANCE")
        return np.asarray(np.minimum(distances, MAX_DEPTH_M).reshape(HEIGHT, WIDTH))

    def shade(self, world_from_camera: Array, depth: Array) -> Array:
        """Averages the texture over each pixel's footprint. The lighting is already in the texture."""
        scale = 1 / self.ground.texture_cell_m
        texel_from_world = np.array([[scale, 0, 0, -0.5], [0, -scale, 0, len(self.texture) - 0.5]])
        texels = cv2.transform(PIXEL_RAYS * depth[..., None], texel_from_world @ world_from_camera)

        size = (SAMPLES_ACROSS * WIDTH, SAMPLES_DOWN * HEIGHT)
        columns, rows = (cv2.resize(axis, size, interpolation=cv2.INTER_LINEAR) for axis in cv2.split(texels))
        samples = cv2.remap(self.texture, columns, rows, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
        return cv2.resize(samples, (WIDTH, HEIGHT), interpolation=cv2.INTER_AREA)


def mesh(ground: Ground) -> tuple[Array, Array]:
    """Vertices at the centres of cells, and two triangles between every four that are known."""
    rows, columns = np.indices(ground.heights.shape[:2])
    x = (columns + 0.5) * ground.height_cell_m
    y = (len(ground.heights) - rows - 0.5) * ground.height_cell_m
    vertices = np.stack([x, y, np.nan_to_num(ground.heights)], axis=-1).reshape(-1, 3)

    index = np.arange(len(vertices)).reshape(ground.heights.shape)
    squares = np.stack([index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]], axis=-1).reshape(-1, 4)
    squares = squares[np.isfinite(ground.heights).ravel()[squares].all(axis=1)]
    triangles = squares[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    return vertices.astype(np.float32), triangles.astype(np.int32)


def hidden_by_body(body_from_camera: Array) -> Array:
    """Both cameras stay over the body's box, so a ray that hits it enters by the top."""
    x, y, z = cv2.split(cv2.transform(PIXEL_RAYS, body_from_camera[:3, :3]))
    camera = body_from_camera[:3, 3]
    (back, front), (right, left), _ = (BODY_M - camera[:, None]).tolist()
    reach = float(camera[2] - BODY_M[2, 1]) / np.maximum(-z, 1e-6)
    ahead = reach * x
    aside = reach * y
    return np.asarray((back < ahead) & (ahead < front) & (right < aside) & (aside < left))
