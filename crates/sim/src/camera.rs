//! Ray-casts what one camera sees.

use rayon::prelude::*;
use viewcast_core::{GreyImage, InvalidInput, Pointing, Pose, Rig};

use crate::{
    Terrain,
    random::{Random, normal},
    relief::Ray,
};

/// Depths, in camera heights, between which the ground fades into the haze.
pub(crate) const HAZE: [f32; 2] = [5.0, 9.0];
pub(crate) const HAZE_GREY: f32 = 165.0;
/// The share of the light that the image's corners lose.
const VIGNETTE: f32 = 0.08;

/// Rays are cast in squares with this many on a side.
const BUNDLE: usize = 8;

/// The light on each pixel, in grey levels.
pub(crate) struct Exposure {
    width: usize,
    light: Vec<f32>,
}

/// `aside` is metres to the right of the mast's axes.
pub(crate) fn expose(terrain: &Terrain, rig: &Rig, pose: Pose, pointing: Pointing, aside: f64) -> Exposure {
    let width = rig.camera.width();
    let height = rig.camera.height();
    let eye = Eye::new(terrain, rig, pose, pointing, aside);
    let grid = |columns: usize, rows: usize, offset: f32| -> Vec<f32> {
        let mut light = vec![0.0; columns * rows];
        light.par_chunks_mut(BUNDLE * columns).enumerate().for_each(|(band, light)| {
            for left in (0..columns).step_by(BUNDLE) {
                let [u, v] = [left, band * BUNDLE].map(|pixel| pixel as f32 + offset);
                let roof = eye.roof(u, v);
                for (down, row) in light.chunks_mut(columns).enumerate() {
                    for (across, light) in row[left..].iter_mut().take(BUNDLE).enumerate() {
                        *light = eye.trace(u + across as f32, v + down as f32, roof);
                    }
                }
            }
        });
        light
    };
    // A ray through each pixel's centre and each of its corners also stands in for the lens's blur.
    let centres = grid(width, height, 0.0);
    let corners = grid(width + 1, height + 1, -0.5);
    let pixel = |(at, centre): (usize, f32)| {
        let u = at % width;
        let v = at / width;
        let around: f32 = [0, 1, width + 1, width + 2].map(|by| corners[at + v + by]).iter().sum();
        (0.5 * centre + 0.125 * around) * vignette([u, v], [width, height])
    };
    Exposure { width, light: centres.into_iter().enumerate().map(pixel).collect() }
}

#[inline]
fn vignette([u, v]: [usize; 2], [width, height]: [usize; 2]) -> f32 {
    let outward = (u as f32 / width as f32 - 0.5).powi(2) + (v as f32 / height as f32 - 0.5).powi(2);
    1.0 - 2.0 * VIGNETTE * outward
}

/// The camera's right, down and forward axes in the body's frame.
pub(crate) fn camera_axes(Pointing { pan, tilt }: Pointing) -> [[f32; 3]; 3] {
    let right = [pan.sin(), -pan.cos(), 0.0];
    let forward = [pan.cos() * tilt.cos(), pan.sin() * tilt.cos(), -tilt.sin()];
    let down = [0, 1, 2].map(|i| forward[(i + 1) % 3] * right[(i + 2) % 3] - forward[(i + 2) % 3] * right[(i + 1) % 3]);
    [right, down, forward].map(|axis| axis.map(|part| part as f32))
}

/// The grey where a ray meets the top of the rover's body, which is tiled with solar cells.
#[inline]
pub(crate) fn deck(body: [[f32; 2]; 3], from: [f32; 3], way: [f32; 3]) -> Option<f32> {
    let range = (body[2][1] - from[2]) / way[2];
    let spot = [0, 1].map(|i| from[i] + range * way[i]);
    let is_on = range > 0.0 && (0..2).all(|i| body[i][0] < spot[i] && spot[i] < body[i][1]);
    is_on.then(|| if spot.iter().any(|metres| metres.rem_euclid(0.06) < 0.008) { 210.0 } else { 45.0 })
}

impl Exposure {
    /// From one ray for each pixel, which the lens blurs and vignettes.
    pub fn through_lens(width: usize, sharp: &[f32]) -> Self {
        let height = sharp.len() / width;
        let mut light = vec![0.0; sharp.len()];
        light.par_chunks_mut(width).enumerate().for_each(|(v, light)| {
            let [above, row, below] =
                [v.saturating_sub(1), v, (v + 1).min(height - 1)].map(|v| &sharp[v * width..][..width]);
            let mut column: Vec<f32> = (0..width).map(|u| (above[u] + 4.0 * row[u] + below[u]) / 36.0).collect();
            column.insert(0, column[0]);
            column.push(column[width]);
            for (u, (light, [left, middle, right])) in light.iter_mut().zip(column.array_windows()).enumerate() {
                *light = (left + 4.0 * middle + right) * vignette([u, v], [width, height]);
            }
        });
        Self { width, light }
    }

    /// What automatic exposure would choose.
    pub fn gain(&self) -> f32 {
        let mean = self.light.iter().map(|&light| f64::from(light)).sum::<f64>() / self.light.len() as f64;
        (120.0 / mean).clamp(0.5, 2.0) as f32
    }

    pub fn read_out(&self, gain: f32, noise: f32, random: &mut Random) -> Result<GreyImage, InvalidInput> {
        let pixels = self.light.iter().map(|light| (gain * light + noise * normal(random) + 0.5) as u8).collect();
        GreyImage::new(self.width, self.light.len() / self.width, pixels)
    }
}

struct Eye<'a> {
    terrain: &'a Terrain,
    /// In the body's frame, as are the camera's right, down and forward axes.
    place: [f32; 3],
    axes: [[f32; 3]; 3],
    /// In the terrain's cells: the camera, and a metre forward and to the left.
    cell: [f32; 2],
    body_axes: [[f32; 2]; 2],
    per_pixel: [f32; 2],
    centre: [f32; 2],
    cells_per_pixel: f32,
    body: [[f32; 2]; 3],
}

impl<'a> Eye<'a> {
    fn new(terrain: &'a Terrain, rig: &Rig, pose: Pose, pointing: Pointing, aside: f64) -> Self {
        let right = [pointing.pan.sin(), -pointing.pan.cos()];
        let (sin, cos) = pose.heading.sin_cos();
        let yaw = pose.heading + pointing.pan;
        Self {
            terrain,
            place: [aside * right[0], aside * right[1], rig.camera_height].map(|metres| metres as f32),
            axes: camera_axes(pointing),
            cell: terrain.in_cells([pose.x + aside * yaw.sin(), pose.y - aside * yaw.cos()]),
            body_axes: [[cos, sin], [-sin, cos]].map(|way| [0, 1].map(|i| (way[i] / terrain.cell[i]) as f32)),
            per_pixel: rig.camera.focal().map(|focal| focal.recip() as f32),
            centre: rig.camera.centre().map(|pixel| pixel as f32),
            cells_per_pixel: (rig.camera.focal()[0] * terrain.cell[0]).recip() as f32,
            body: rig.body.map(|range| range.map(|metres| metres as f32)),
        }
    }

    /// A pixel's direction in the body's frame, and its ray over the terrain.
    #[inline]
    fn ray(&self, u: f32, v: f32) -> ([f32; 3], Ray) {
        let x = (u - self.centre[0]) * self.per_pixel[0];
        let y = (v - self.centre[1]) * self.per_pixel[1];
        let way = [0, 1, 2].map(|i| x * self.axes[0][i] + y * self.axes[1][i] + self.axes[2][i]);
        let [east, north] = [0, 1].map(|i| way[0] * self.body_axes[0][i] + way[1] * self.body_axes[1][i]);
        (way, Ray { from: [self.cell[0], self.cell[1], self.place[2]], way: [east, north, way[2]] })
    }

    /// A height above all ground in the bundle that has this top-left pixel.
    fn roof(&self, u: f32, v: f32) -> f32 {
        let half = (BUNDLE - 1) as f32 / 2.0;
        let [across, down] = self.per_pixel.map(|angle| half * angle);
        let spread = [across.hypot(down) * self.cells_per_pixel / self.per_pixel[0], down * self.axes[1][2].abs()];
        let (_, middle) = self.ray(u + half, v + half);
        self.terrain.relief.as_ref().map_or(0.0, |relief| relief.roof(&middle, spread, HAZE[1] * self.place[2]))
    }

    #[inline]
    fn trace(&self, u: f32, v: f32, roof: f32) -> f32 {
        let (way, ray) = self.ray(u, v);
        if let Some(grey) = deck(self.body, self.place, way) {
            return grey;
        }
        let [clear, furthest] = HAZE.map(|heights| heights * self.place[2]);
        let Some(depth) = self.terrain.cast(&ray, roof, furthest, self.per_pixel[0]) else { return HAZE_GREY };
        let [column, row, _] = ray.at(depth);
        // A footprint is long and thin. This is the side of a square of its area.
        let grey = self.terrain.picture.sample([column, row], depth * self.cells_per_pixel / (-way[2]).sqrt());
        grey + (HAZE_GREY - grey) * ((depth - clear) / (furthest - clear)).max(0.0)
    }
}
