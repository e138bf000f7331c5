//! Clears cells of the drive's hazard map whose texture is too faint for the usual stereo match, such as sand.

use std::collections::BTreeMap;

use viewcast_core::{Pose, Transform};
use viewcast_perception::odometry::faint_surface_points;

use super::{Cell, GroundMap, classifier::PointClass, grid::apply, textureless::VisibleCell};
use crate::robot::Shot;

/// Faint ground is clear with this many points in its cell.
const MIN_FAINT_POINTS: u32 = 2;

impl GroundMap {
    /// Marks the visible cells in which a coarser match finds level ground or a hillside, and nothing else.
    pub(super) fn confirm_faint_ground(
        &mut self,
        shot: &Shot,
        fine: &[[f64; 3]],
        visible: &BTreeMap<Cell, VisibleCell>,
        pose: Pose,
    ) {
        let unproven =
            visible.iter().filter(|&(&cell, seen)| !seen.is_measured && !self.is_clear(cell) && seen.is_well_exposed());
        let mut ground_counts: BTreeMap<Cell, u32> = unproven.map(|(&cell, _)| (cell, 0)).collect();
        if ground_counts.is_empty() {
            return;
        }

        let faint = faint_surface_points(self.view.rig(shot.camera), &shot.frame, shot.pointing, self.view.max_range());
        // The rim of a sandy pit may have only fine points.
        let all = [fine, &faint].concat();
        let world_from_body = Transform::from(pose);
        for &point @ [x, y, z] in &faint {
            let cell = self.grid.cell_at(apply(&world_from_body, [x, y]));
            let Some(count) = ground_counts.get_mut(&cell) else { continue };
            if z.abs() < self.classifier.obstacle_height
                || self.classifier.classify(point, &all) == PointClass::Hillside
            {
                *count += 1;
            } else {
                ground_counts.remove(&cell);
            }
        }

        for (cell, _) in ground_counts.into_iter().filter(|&(_, count)| count >= MIN_FAINT_POINTS) {
            self.cells.entry(cell).or_default().is_clear = true;
        }
    }
}
