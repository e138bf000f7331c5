//! Renders the simulated camera's image by ray casting when the rover is level, as it is in a built-in yard or on a
//! flat map.

use nalgebra::Vector3;
use rayon::prelude::*;
use viewcast_core::{Pointing, Pose, Rig, Transform};

use super::{HAZE_CAMERA_HEIGHTS, Terrain, relief::Ray};
use crate::render::{Exposure, HAZE_GREY, camera_axes, deck_grey, vignette, with_haze};

/// Rays are cast in square tiles of this side, which share one bound on the ground's height.
const TILE_SIDE: usize = 8;

/// Renders the view of a camera that is `right_offset` metres to the right of the mast's axes.
pub(super) fn expose(terrain: &Terrain, rig: &Rig, pose: Pose, pointing: Pointing, right_offset: f64) -> Exposure {
    let width = rig.camera.width();
    let height = rig.camera.height();
    let viewpoint = Viewpoint::new(terrain, rig, pose, pointing, right_offset);

    // Averaging rays through each pixel's centre and its corners also stands in for the lens's blur.
    let centres = viewpoint.trace_grid(width, height, 0.0);
    let corners = viewpoint.trace_grid(width + 1, height + 1, -0.5);
    let pixel = |(index, centre): (usize, f32)| {
        let u = index % width;
        let v = index / width;
        let corner_sum: f32 = [0, 1, width + 1, width + 2].map(|offset| corners[index + v + offset]).iter().sum();
        (0.5 * centre + 0.125 * corner_sum) * vignette([u, v], [width, height])
    };
    Exposure { width, light: centres.into_iter().enumerate().map(pixel).collect() }
}

struct Viewpoint<'a> {
    terrain: &'a Terrain,
    /// The camera's position in the body's frame.
    position: Vector3<f32>,
    /// The camera's right, down and forward axes in the body's frame.
    axes: [Vector3<f32>; 3],
    /// The camera's position in the terrain's cells.
    cell: [f32; 2],
    /// One metre forward and one metre to the left, in the terrain's cells.
    body_axes: [[f32; 2]; 2],
    inverse_focal: [f32; 2],
    principal_point: [f32; 2],
    /// The width of a pixel in cells, at a depth of one metre.
    cells_per_pixel: f32,
    body: [[f32; 2]; 3],
}

impl<'a> Viewpoint<'a> {
    fn new(terrain: &'a Terrain, rig: &Rig, pose: Pose, pointing: Pointing, right_offset: f64) -> Self {
        let left_from_camera = Transform { translation: [right_offset, 0.0, 0.0], ..Transform::IDENTITY };
        let body_from_camera = rig.body_from_camera(pointing) * left_from_camera;
        let [x, y, _] = Transform::from(pose).apply(body_from_camera.translation);
        let (sin, cos) = pose.heading.sin_cos();
        let (sin_roll, cos_roll) = (rig.camera_roll as f32).sin_cos();
        let [right, down, ahead] = camera_axes(pointing);
        Self {
            terrain,
            position: body_from_camera.translation.map(|metres| metres as f32).into(),
            axes: [right * cos_roll + down * sin_roll, down * cos_roll - right * sin_roll, ahead],
            cell: terrain.in_cells([x, y]),
            body_axes: [[cos, sin], [-sin, cos]].map(|axis| [0, 1].map(|i| (axis[i] / terrain.cell_size[i]) as f32)),
            inverse_focal: rig.camera.focal().map(|focal| focal.recip() as f32),
            principal_point: rig.camera.centre().map(|pixel| pixel as f32),
            cells_per_pixel: (rig.camera.focal()[0] * terrain.cell_size[0]).recip() as f32,
            body: rig.body.map(|range| range.map(|metres| metres as f32)),
        }
    }

    /// Traces a grid of rays one pixel apart, whose first is at the pixel (`offset`, `offset`).
    fn trace_grid(&self, columns: usize, rows: usize, offset: f32) -> Vec<f32> {
        let mut light = vec![0.0; columns * rows];
        light.par_chunks_mut(TILE_SIDE * columns).enumerate().for_each(|(band, light)| {
            for left in (0..columns).step_by(TILE_SIDE) {
                let u = left as f32 + offset;
                let v = (band * TILE_SIDE) as f32 + offset;
                let height_bound = self.tile_height_bound(u, v);

                for (down, row) in light.chunks_mut(columns).enumerate() {
                    for (across, light) in row[left..].iter_mut().take(TILE_SIDE).enumerate() {
                        *light = self.trace(u + across as f32, v + down as f32, height_bound);
                    }
                }
            }
        });
        light
    }

    /// A pixel's direction in the body's frame, and its ray over the terrain.
    #[inline]
    fn ray(&self, u: f32, v: f32) -> (Vector3<f32>, Ray) {
        let x = (u - self.principal_point[0]) * self.inverse_focal[0];
        let y = (v - self.principal_point[1]) * self.inverse_focal[1];
        let in_body = self.axes[0] * x + self.axes[1] * y + self.axes[2];

        let [east, north] = [0, 1].map(|i| in_body.x * self.body_axes[0][i] + in_body.y * self.body_axes[1][i]);
        (in_body, Ray { origin: [self.cell[0], self.cell[1], self.position.z], direction: [east, north, in_body.z] })
    }

    /// A height above all the ground that is seen in the tile with this top-left pixel.
    fn tile_height_bound(&self, u: f32, v: f32) -> f32 {
        let Some(relief) = &self.terrain.relief else { return 0.0 };

        let half = (TILE_SIDE - 1) as f32 / 2.0;
        let [across, down] = self.inverse_focal.map(|angle| half * angle);
        let rise = across * self.axes[0].z.abs() + down * self.axes[1].z.abs();
        let spread = [across.hypot(down) * self.cells_per_pixel / self.inverse_focal[0], rise];
        let (_, central_ray) = self.ray(u + half, v + half);
        relief.height_bound(&central_ray, spread, HAZE_CAMERA_HEIGHTS[1] * self.position.z)
    }

    /// The grey level that is seen at a point of the image.
    #[inline]
    fn trace(&self, u: f32, v: f32, height_bound: f32) -> f32 {
        let (in_body, ray) = self.ray(u, v);
        if let Some(grey) = deck_grey(self.body, self.position, in_body) {
            return grey;
        }

        let haze = HAZE_CAMERA_HEIGHTS.map(|heights| heights * self.position.z);
        let Some(depth) = self.terrain.cast(&ray, height_bound, haze[1], self.inverse_focal[0]) else {
            return HAZE_GREY;
        };

        // A pixel's footprint is long and thin. This is the side of a square of the same area.
        let footprint = depth * self.cells_per_pixel / (-in_body.z).sqrt();
        let [column, row, _] = ray.at(depth);
        with_haze(self.terrain.texture.sample([column, row], footprint), depth, haze)
    }
}
