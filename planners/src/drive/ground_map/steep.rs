//! Marks the cells of the drive's hazard map that are too steep, by the heights of the map that the rover builds.

use viewcast_core::Pose;
use viewcast_perception::belief::Belief;

use super::GroundMap;
use crate::{drive::DriveSettings, route::Obstacle};

/// A slope marks a cell as too steep, or unmarks it, only if its standard deviation is under this many radians.
const MAX_SLOPE_SIGMA: f64 = 0.04;

impl GroundMap {
    /// Marks the cells round the rover that are too steep by the belief's heights. A frame's own points show only how
    /// the ground differs from that under the rover, which says nothing of a hill that steepens by degrees.
    pub fn mark_steep(&mut self, belief: &Belief, pose: Pose, settings: &DriveSettings) {
        let [half_length, half_width] = settings.views.wheels;
        for cell in self.grid.cells_within([pose.x, pose.y], self.view.max_range()) {
            if let Some([slope, sigma]) = belief.slope_at(self.grid.centre(cell), half_length.hypot(half_width))
                && sigma < MAX_SLOPE_SIGMA
            {
                self.cells.entry(cell).or_default().is_steep = slope > settings.max_slope;
            }
        }
    }

    /// The cells on which the rover would lean by too much. Its wheels may pass over them, but not its origin.
    pub fn steep_cells(&self) -> impl Iterator<Item = Obstacle> {
        self.discs_where(|evidence| evidence.is_steep)
    }
}
