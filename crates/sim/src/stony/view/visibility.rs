//! Finds which pixels of the simulated camera's image a stone may cover, which limits the rendering work. It also
//! measures how much of the stone is visible, as the ground truth for a search.

use std::ops::Range;

use super::{MAX_DEPTH, Stone, Viewpoint};

/// A square grid of rays with this side measures the visible fraction of a stone.
const PROBE_GRID_SIDE: usize = 48;

impl Viewpoint<'_> {
    /// The columns and the rows that a stone and its shadow may cover, or `None` if they are out of view.
    pub(super) fn pixel_bounds(&self, stone: &Stone) -> Option<[Range<usize>; 2]> {
        let (centre, radius) = self.bounding_sphere(stone);
        let centre = self.in_world.local(centre);
        let depth = centre[2];
        let offset = stone.centre - self.in_world.position;
        let is_too_far = offset.xy().norm_squared() > stone.max_visible_range * stone.max_visible_range;
        if !(1.02 * radius..MAX_DEPTH).contains(&depth) || is_too_far {
            return None;
        }

        // A stone beside the camera would otherwise get the whole image for its bounds.
        let camera = &self.rig.camera;
        let size = [camera.width(), camera.height()];
        for axis in [0, 1] {
            let max_tangent = self.tangent(axis, 0.0).abs().max(self.tangent(axis, size[axis] as f64).abs());
            if centre[axis].abs() - 2.0 * radius > max_tangent * (depth + 2.0 * radius) {
                return None;
            }
        }

        let bounds = [0, 1].map(|axis| {
            let middle = centre[axis] / depth;
            let half_width = radius / (depth - radius) * (1.0 + middle * middle).sqrt();
            let pixel =
                |tangent: f32| (f64::from(tangent) * camera.focal()[axis] + camera.centre()[axis] + 1.0) as usize;
            pixel(middle - half_width)..pixel(middle + half_width).min(size[axis])
        });
        bounds.iter().all(|range| !range.is_empty()).then_some(bounds)
    }

    /// The fraction of a stone's silhouette that lies in the image, and not behind the deck.
    pub fn visible_fraction(&self, stone: &Stone) -> f64 {
        let centre = self.in_world.local(stone.centre);
        let depth = centre[2];
        let radius = stone.radii.x;
        if self.pixel_bounds(stone).is_none() || depth <= radius {
            return 0.0;
        }

        let columns = self.tangent(0, -0.5)..self.tangent(0, self.rig.camera.width() as f64 - 0.5);
        let rows = self.tangent(1, -0.5)..self.tangent(1, self.rig.camera.height() as f64 - 0.5);
        let probe_tangent = |axis: usize, index: usize| {
            let middle = centre[axis] / depth;
            let from_middle = 2.0 * (index as f32 + 0.5) / PROBE_GRID_SIDE as f32 - 1.0;
            middle + from_middle * radius / (depth - radius) * middle.hypot(1.0)
        };

        let mut on_stone = 0u32;
        let mut visible = 0u32;
        for probe in 0..PROBE_GRID_SIDE * PROBE_GRID_SIDE {
            let u = probe_tangent(0, probe % PROBE_GRID_SIDE);
            let v = probe_tangent(1, probe / PROBE_GRID_SIDE);
            let direction = self.in_world.direction([u, v]);
            let Some((stone_depth, _)) = stone.intersect(self.in_world.position, direction) else { continue };

            if self.ground_depth(direction).is_none_or(|ground_depth| stone_depth < ground_depth) {
                on_stone += 1;
                visible += u32::from(columns.contains(&u) && rows.contains(&v) && self.deck_grey([u, v]).is_none());
            }
        }
        f64::from(visible) / f64::from(on_stone.max(1))
    }
}
