//! Renders the simulated camera's image of a scene of stones: first the ground, then the stones and their shadows, then
//! haze and the rover's own deck.

use std::{f32::consts::TAU, ops::Range};

use nalgebra::Vector3;
use rayon::prelude::*;

use super::{HAZE_DEPTHS, MAX_DEPTH, SHADOW_LIGHT, Viewpoint};
use crate::{
    render::{Exposure, lighting::LEVEL_GREY, with_haze},
    stony::{Land, Stone, clay, unit},
};

/// Clean basalt's albedo relative to the clay's.
const BASALT_ALBEDO: f32 = 0.42;
/// The cell width, in metres, of the texture of a stone's pits.
const PIT_SIZE: f32 = 0.004;
/// Rows that one thread draws at a time.
const BAND_ROWS: usize = 32;

/// The rows of the image that one thread draws.
struct Band<'a> {
    first_row: usize,
    column_tangents: &'a [f32],
    row_tangents: &'a [f32],
    light: &'a mut [f32],
    depths: &'a mut [f32],
}

impl Viewpoint<'_> {
    pub fn expose(&self) -> Exposure {
        let width = self.rig.camera.width();
        let height = self.rig.camera.height();
        let column_tangents: Vec<_> = (0..width).map(|column| self.tangent(0, column as f64)).collect();
        let row_tangents: Vec<_> = (0..height).map(|row| self.tangent(1, row as f64)).collect();
        let stones: Vec<_> =
            self.scene.stones.iter().filter_map(|stone| Some((stone, self.pixel_bounds(stone)?))).collect();

        let mut light = vec![0.0; width * height];
        light.par_chunks_mut(BAND_ROWS * width).enumerate().for_each(|(index, light)| {
            let first_row = index * BAND_ROWS;
            let row_tangents = &row_tangents[first_row..][..light.len() / width];
            let depths = &mut vec![MAX_DEPTH; light.len()];
            let mut band = Band { first_row, column_tangents: &column_tangents, row_tangents, light, depths };

            self.draw_ground(&mut band);
            self.draw_stones(&mut band, &stones);
            self.draw_haze_and_deck(&mut band);
        });
        Exposure::through_lens(width, &light)
    }

    fn draw_ground(&self, Band { column_tangents, row_tangents, light, depths, .. }: &mut Band) {
        let inverse_focal = self.rig.camera.focal()[0].recip() as f32;
        let mut paint = |[x, y]: [usize; 2], depth: f32, shading: f32| {
            let direction = self.in_world.direction([column_tangents[x], row_tangents[y]]);
            let point = self.in_world.point_at(direction, depth);
            let cell = [point.x / clay::CELL_SIZE, point.y / clay::CELL_SIZE];
            let footprint = depth * inverse_focal / (clay::CELL_SIZE * (-direction.z).max(0.02).sqrt());

            let pixel = y * column_tangents.len() + x;
            light[pixel] = shading * self.scene.clay.sample(cell, footprint);
            depths[pixel] = depth;
        };

        match self.scene.land {
            Land::Hilly(_) => self.trace_hills(column_tangents, row_tangents, paint),
            Land::Flat(_) => {
                for (y, &v) in row_tangents.iter().enumerate() {
                    for (x, &u) in column_tangents.iter().enumerate() {
                        if let Some(depth) = self.ground_depth(self.in_world.direction([u, v])) {
                            paint([x, y], depth, 1.0);
                        }
                    }
                }
            }
        }
    }

    /// Draws each stone and its shadow within the columns and rows that come with it.
    fn draw_stones(&self, band: &mut Band, stones: &[(&Stone, [Range<usize>; 2])]) {
        let Band { first_row, column_tangents, row_tangents, light, depths } = band;
        // Shadows fall only on the ground, and two are no darker than one.
        let mut is_sunlit_ground = vec![true; light.len()];

        for (stone, [columns, rows]) in stones {
            let end_row = rows.end.saturating_sub(*first_row).min(row_tangents.len());
            for y in rows.start.saturating_sub(*first_row)..end_row {
                for x in columns.clone() {
                    let direction = self.in_world.direction([column_tangents[x], row_tangents[y]]);
                    let pixel = y * column_tangents.len() + x;

                    if let Some((depth, normal)) = stone.intersect(self.in_world.position, direction)
                        && depth < depths[pixel]
                    {
                        light[pixel] = self.stone_grey(stone, self.in_world.point_at(direction, depth), normal);
                        depths[pixel] = depth;
                        is_sunlit_ground[pixel] = false;
                    } else if is_sunlit_ground[pixel] && self.is_in_shadow_of(stone, direction, depths[pixel]) {
                        light[pixel] *= SHADOW_LIGHT.sqrt();
                        is_sunlit_ground[pixel] = false;
                    }
                }
            }
        }
    }

    fn draw_haze_and_deck(&self, Band { column_tangents, row_tangents, light, depths, .. }: &mut Band) {
        for (light, &depth) in light.iter_mut().zip(depths.iter()) {
            *light = with_haze(*light, depth, HAZE_DEPTHS);
        }

        for (row, &v) in light.chunks_mut(column_tangents.len()).zip(row_tangents.iter()) {
            if self.row_may_show_deck(v) {
                for (light, &u) in row.iter_mut().zip(column_tangents.iter()) {
                    *light = self.deck_grey([u, v]).unwrap_or(*light);
                }
            }
        }
    }

    /// The grey level of a point on a stone, whose pits both darken the surface and tilt it.
    fn stone_grey(&self, stone: &Stone, point: Vector3<f32>, normal: Vector3<f32>) -> f32 {
        let u = (point.x + 0.8 * point.z) / PIT_SIZE;
        let v = (point.y + 0.6 * point.z) / PIT_SIZE;
        let pit = |shift: f32| self.scene.pits.interpolate(u + shift, v + 2.0 * shift);
        let normal = unit(unit(normal) + Vector3::new(pit(37.0), pit(91.0), 0.0) * 0.18);

        let mut albedo = BASALT_ALBEDO * stone.reflectance * (1.0 - stone.dust) + stone.dust;
        albedo *= (1.0 + 0.15 * pit(0.0)).max(0.2);
        if let Some(spacing) = stone.layer_spacing {
            albedo *= 1.0 + 0.45 * (TAU * (point.z + 0.15 * point.x) / spacing).sin();
        }
        LEVEL_GREY * (albedo * self.light(normal)).sqrt()
    }

    /// Whether a row of pixels comes down to the deck's height before it has passed the deck's furthest corner.
    fn row_may_show_deck(&self, row_tangent: f32) -> bool {
        let camera = self.in_body.position;
        let [_, down, forward] = self.in_body.axes;
        let direction = forward + down * row_tangent;

        let extent = self.rig.body.map(|[min, max]| min.abs().max(max.abs()) as f32);
        let max_distance = extent[0].hypot(extent[1]) + camera.x.hypot(camera.y);
        let height_above_deck = camera.z - self.rig.body[2][1] as f32;
        height_above_deck * direction.x.hypot(direction.y) < -direction.z * max_distance
    }
}
