//! Fuses images into the belief, the map that a rover builds as it drives. Each image, from the rover's camera or from
//! overhead, is matched in exposure to the map, and then updates each map cell that it shows by a Kalman filter.

use std::f64::consts::SQRT_2;

use rayon::prelude::*;
use viewcast_core::{GreyImage, InvalidInput, Map, Pointing, Pose, Rig, Transform, View, limits};

use super::{
    Belief, Cell, TILE, Tile, TileIndex,
    source::{GroundProjection, GroundSource, OverheadImage, Pyramid, RoverImage},
    surface::SeenSurface,
};

/// Every nth cell is sampled (a "probe"), to find which tiles an image covers and its brightness relative to the map.
const PROBE_SPACING: usize = 8;
/// With fewer probes than this on known ground, the exposure is not estimated.
const MIN_OVERLAP_PROBES: usize = 50;
/// Each exposure gain is pulled towards 1 by this fraction. New ground is first seen at an image's dim edge and later
/// matched against its bright middle, so without this the map darkens along the drive.
const GAIN_LEAK: f32 = 0.01;
/// An overhead image was taken in other lighting, so it counts as if its pixels were this many times larger.
const OVERHEAD_AREA_FACTOR: f32 = 8.0;

impl Belief {
    /// Updates the map cells that the left camera sees from `view`, except those that the rover's body hides. The ground
    /// is taken to be level.
    pub fn fuse(&mut self, image: &GreyImage, rig: &Rig, view: &View) -> Result<(), InvalidInput> {
        check_frame(image, rig, view)?;
        self.drape(image, GroundProjection::level(rig, view, self.settings.range), None, [view.x, view.y]);
        Ok(())
    }

    /// Updates the heights from a stereo frame's [points](crate::odometry::surface_points), which are in the body's
    /// frame, and drapes its left image over them. If the settings turn heights off, it does as [`fuse`](Self::fuse).
    pub fn fuse_stereo(
        &mut self,
        image: &GreyImage,
        points: &[[f64; 3]],
        rig: &Rig,
        pointing: Pointing,
        world_from_body: &Transform,
    ) -> Result<(), InvalidInput> {
        let Pose { x, y, heading } = world_from_body.flattened();
        let view = View::new(x, y, heading, pointing.pan, pointing.tilt);
        if !self.settings.heights {
            return self.fuse(image, rig, &view);
        }
        check_frame(image, rig, &view)?;
        let range = self.settings.range;
        let max_height = limits::HEIGHT - 2.0 * range;
        InvalidInput::check("the rover's height", world_from_body.translation[2], -max_height..=max_height)?;
        if !world_from_body.rotation.as_flattened().iter().all(|entry| entry.abs() <= 1.001) {
            return Err(InvalidInput::new("the rover's pose", "must be a rigid motion"));
        }
        self.fuse_points(points, rig, world_from_body);

        let projection = GroundProjection::new(rig, pointing, world_from_body, range);
        let margin = 2.0 * self.post_spacing();
        let camera = world_from_body.apply(rig.camera_centre());
        let surface = self.surface(self.post_at([x - range, y - range]), self.post_at([x + range, y + range]));
        let seen = surface.map(|surface| surface.seen_from(camera, |point| projection.is_near_view(point, margin)));
        self.drape(image, projection, seen, [x, y]);
        Ok(())
    }

    fn drape(
        &mut self,
        image: &GreyImage,
        projection: GroundProjection<'_>,
        surface: Option<SeenSurface>,
        near: [f64; 2],
    ) {
        let source = RoverImage { projection, image: Pyramid::new(image), surface, cell: self.settings.resolution };
        self.gain = self.update_from(&source, near, self.gain, |_, area| Some(area));
    }

    /// Fills unknown cells within range of `near` from an orbital or helicopter image. `map_from_world` is the pose of
    /// the world's origin in that image's own frame.
    pub fn fill_from(&mut self, map: &Map, map_from_world: Pose, near: [f64; 2]) -> Result<(), InvalidInput> {
        View::new(map_from_world.x, map_from_world.y, map_from_world.heading, 0.0, 0.0).validate()?;
        View::new(near[0], near[1], 0.0, 0.0, 0.0).validate()?;

        // Whole tiles are filled, out to the corners of a square.
        let cell = self.settings.resolution;
        let source =
            OverheadImage::new(map, map_from_world, near, SQRT_2 * (self.settings.range + TILE as f64 * cell), cell);
        let min_area = (cell * cell) as f32;
        self.update_from(&source, near, 1.0, |cell, area| {
            (!cell.is_seen()).then_some(OVERHEAD_AREA_FACTOR * area.max(min_area))
        });
        Ok(())
    }

    /// Whether an image from `view` would update a position on level ground.
    #[doc(hidden)]
    pub fn would_see<'a>(&self, rig: &'a Rig, view: &View) -> impl Fn([f64; 2]) -> bool + use<'a> {
        let projection = GroundProjection::level(rig, view, self.settings.range);
        move |[x, y]| projection.find([x, y, 0.0]).is_some()
    }

    /// Updates the tiles within range of `near`, and returns the image's exposure gain. `gain` is the fallback if none
    /// can be estimated. `area` returns the pixel footprint that weights a cell's update, or `None` to skip the cell.
    fn update_from(
        &mut self,
        source: &impl GroundSource,
        near: [f64; 2],
        gain: f32,
        area: impl Fn(&Cell, f32) -> Option<f32> + Sync,
    ) -> f32 {
        let first = self.tile_at(near.map(|metres| metres - self.settings.range));
        let last = self.tile_at(near.map(|metres| metres + self.settings.range));
        let indices = (first[0]..=last[0]).flat_map(|x| (first[1]..=last[1]).map(move |y| [x, y]));
        let resolution = self.settings.resolution;
        let covered: Vec<TileIndex> = indices
            .filter(|&index| probes().any(|offset| source.at(cell_centre(index, offset, resolution)).is_some()))
            .collect();
        let gain = self.estimate_gain(source, &covered).unwrap_or(gain);
        for &index in &covered {
            self.tiles.entry(index).or_insert_with(Tile::unknown);
        }

        self.revision += 1;
        let pixel_variance = self.settings.pixel_noise.powi(2) as f32;
        let process_variance = self.settings.process_noise.powi(2) as f32;
        let revision = self.revision;
        let cells_per_area = resolution.powi(-2) as f32;
        self.tiles.par_iter_mut().filter(|(index, _)| covered.contains(index)).for_each(|(&index, tile)| {
            for (offset, cell) in tile.cells.iter_mut().enumerate() {
                let Some((grey, footprint)) = source.at(cell_centre(index, offset, resolution)) else { continue };
                let Some(footprint) = area(cell, footprint) else { continue };
                if footprint.is_finite() {
                    // A far or oblique pixel is the mean of many cells, and says little of any one.
                    let variance = pixel_variance * (footprint * cells_per_area).max(1.0).powi(2);
                    cell.update(gain * grey, variance, process_variance);
                } else if !cell.is_seen() {
                    *cell = Cell { mean: gain * grey, variance: Cell::HIDDEN_VARIANCE };
                }
                tile.revision = revision;
            }
        });

        self.drop_furthest_from(near);
        gain
    }

    /// The gain that makes the image as bright as the map where they overlap.
    fn estimate_gain(&self, source: &impl GroundSource, indices: &[TileIndex]) -> Option<f32> {
        let mut map_sum = 0.0;
        let mut image_sum = 0.0;
        let mut count = 0;
        for (&index, tile) in indices.iter().filter_map(|index| self.tiles.get_key_value(index)) {
            for offset in probes().filter(|&offset| tile.cells[offset].is_seen()) {
                if let Some((grey, footprint)) = source.at(cell_centre(index, offset, self.settings.resolution))
                    && footprint.is_finite()
                {
                    map_sum += tile.cells[offset].mean;
                    image_sum += grey;
                    count += 1;
                }
            }
        }

        let gain = (count >= MIN_OVERLAP_PROBES && image_sum > 0.0).then(|| (map_sum / image_sum).clamp(0.125, 8.0))?;
        Some(gain * gain.recip().clamp(1.0 - GAIN_LEAK, 1.0 + GAIN_LEAK))
    }
}

fn check_frame(image: &GreyImage, rig: &Rig, view: &View) -> Result<(), InvalidInput> {
    rig.validate()?;
    view.validate()?;
    if (image.width(), image.height()) != (rig.camera.width(), rig.camera.height()) {
        return Err(InvalidInput::new("the image", format!("is {image:?}, which is not the camera's size")));
    }
    Ok(())
}

/// The indices of the cells of a tile that are probed.
fn probes() -> impl Iterator<Item = usize> {
    let lines = || (0..TILE).step_by(PROBE_SPACING).chain([TILE - 1]);
    lines().flat_map(move |row| lines().map(move |column| row * TILE + column))
}

/// The world position of the centre of one of a tile's cells.
#[inline]
fn cell_centre([tile_x, tile_y]: TileIndex, cell: usize, resolution: f64) -> [f64; 2] {
    let metres = |tile: i64, offset: usize| ((tile * TILE as i64 + offset as i64) as f64 + 0.5) * resolution;
    [metres(tile_x, cell % TILE), metres(tile_y, cell / TILE)]
}
