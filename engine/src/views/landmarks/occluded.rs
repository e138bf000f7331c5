//! Computes J_V, the number of map corners (landmarks) that a view sees, on a map with elevation. Each landmark is
//! projected into the view, and tested for occlusion against the view's depth image.

use nalgebra::{Matrix3, Vector3};
use viewcast_shaders::constants::MARGIN;

use super::{MAX_FOOTPRINT, TILE_SIDE, Tile};
use crate::views::{pose::CameraPose, relief::DepthLattice, scene::Scene};

/// A landmark is hidden if the view's depth at its pixel is less than the landmark's depth by this fraction.
const DEPTH_TOLERANCE: f64 = 0.03;
/// Pixels between the samples that find the tiles in view.
const SAMPLE_SPACING: usize = 4;

/// One view's camera and depths, which tell what ground it sees.
pub(super) struct VisibleGround<'a> {
    scene: &'a Scene,
    depths: DepthLattice,
    centre: Vector3<f64>,
    world_from_camera: Matrix3<f64>,
}

impl<'a> VisibleGround<'a> {
    pub fn new(scene: &'a Scene, pose: &CameraPose, depths: DepthLattice) -> Self {
        Self { scene, depths, centre: pose.centre(), world_from_camera: pose.world_from_camera() }
    }

    /// The tiles of every level that the view sees from near enough.
    pub fn tiles(&self) -> Vec<Tile> {
        let pyramid = &self.scene.pyramid;
        let size = pyramid.size();
        let mut tiles = Vec::new();
        let mut last = None;
        for y in (0..self.scene.camera.height()).step_by(SAMPLE_SPACING) {
            for x in (0..self.scene.camera.width()).step_by(SAMPLE_SPACING) {
                let Some((position, footprint)) = self.ground_at([x as f32, y as f32]) else { continue };
                let cell = [position[0] / self.scene.resolution, size[1] as f64 - position[1] / self.scene.resolution];
                let tile = [0, 1].map(|axis| (cell[axis] as usize).min(size[axis] - 1) / TILE_SIDE);

                // One level finer than this sample needs, since its neighbours' footprints may be smaller.
                let finest = (footprint / MAX_FOOTPRINT.powi(2)) as u64;
                let finest = finest.max(1).ilog2() as usize / 2;
                if last.replace((finest, tile)) != Some((finest, tile)) {
                    tiles.extend((finest..pyramid.levels.len()).map(|level| (level, tile.map(|index| index >> level))));
                }
            }
        }
        tiles.sort_unstable();
        tiles.dedup();
        tiles
    }

    /// Counts the landmarks of a tile that the view sees.
    pub fn count(&self, (level, tile): Tile, points: &[u32]) -> u32 {
        let scene = self.scene;
        let cell = scene.resolution * f64::from(1 << level);
        let north_edge = scene.pyramid.size()[1] as f64 * scene.resolution;
        let max_footprint = (MAX_FOOTPRINT * f64::from(1 << level)).powi(2);

        let is_seen = |&&point: &&u32| {
            let x = ((tile[0] * TILE_SIDE) as f64 + f64::from(point & 0xffff) + 0.5) * cell;
            let y = north_edge - ((tile[1] * TILE_SIDE) as f64 + f64::from(point >> 16) + 0.5) * cell;
            let in_world = [x + scene.origin[0], y + scene.origin[1]];
            let Some(z) = scene.heights.as_ref().map_or(Some(0.0), |heights| heights.at(in_world)) else {
                return false;
            };

            let in_camera = self.world_from_camera.tr_mul(&(Vector3::new(x, y, z) - self.centre));
            self.pixel_of(&in_camera).is_some_and(|pixel| {
                f64::from(self.depths.inverse_depth(pixel)) * in_camera.z < 1.0 + DEPTH_TOLERANCE
                    && self.ground_at(pixel).is_some_and(|(_, footprint)| footprint <= max_footprint)
            })
        };
        points.iter().filter(is_seen).count() as u32
    }

    /// A point's pixel, if the point is in front of the camera and at least the margin from the image's border and from
    /// the edge of the lens's mask.
    fn pixel_of(&self, point: &Vector3<f64>) -> Option<[f32; 2]> {
        let params = &self.scene.params;
        let pixel = [0, 1].map(|axis| (point[axis] / point.z) as f32 * params.focal[axis] + params.centre[axis]);
        let is_within =
            |axis: usize| (MARGIN as f32..=params.size[axis] as f32 - 1.0 - MARGIN as f32).contains(&pixel[axis]);
        let is_clear =
            || self.scene.lens_mask.as_ref().is_none_or(|mask| mask.is_clear(pixel.map(|at| (at + 0.5) as usize)));
        (point.z > 0.0 && is_within(0) && is_within(1) && is_clear()).then_some(pixel)
    }

    /// The ground position that a pixel sees, relative to the map's lower-left corner, and the number of cells that the
    /// pixel covers there.
    fn ground_at(&self, pixel: [f32; 2]) -> Option<([f64; 2], f64)> {
        let [fx, fy] = self.scene.camera.focal();
        let [cx, cy] = self.scene.camera.centre();
        let [across, down] = self.depths.gradient(pixel)?.map(f64::from);
        let inverse_depth = f64::from(self.depths.inverse_depth(pixel));
        let ray = Vector3::new((f64::from(pixel[0]) - cx) / fx, (f64::from(pixel[1]) - cy) / fy, 1.0);
        let position = self.centre + self.world_from_camera * ray / inverse_depth;

        // The ground there is the plane n . p = 1, of which a pixel covers |n| / (fx fy) times the cube of the depth.
        let normal = Vector3::new(across * fx, down * fy, inverse_depth - across * fx * ray.x - down * fy * ray.y);
        let on_map = (self.world_from_camera * normal).z.abs() / (fx * fy * inverse_depth.powi(3));
        Some(([position.x, position.y], on_map / self.scene.resolution.powi(2)))
    }
}
