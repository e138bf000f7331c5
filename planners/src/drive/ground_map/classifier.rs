//! Classifies a stereo point that lies above or below the plane on which the rover stands, as an obstacle or a
//! hillside. The drive's hazard map uses it so that a gentle slope does not block the route.

use std::f64::consts::TAU;

use crate::{drive::DriveSettings, geometry::distance};

/// A point is compared with the ground in a ring between these radii, in camera heights.
const RING_RADII: [f64; 2] = [0.15, 0.7];
/// The ring is divided into this many sectors.
const SECTORS: u32 = 8;
/// A point counts as a hillside only if there is ground in at least this many sectors.
const MIN_HILLSIDE_SECTORS: u32 = 6;

#[derive(PartialEq)]
pub(super) enum PointClass {
    Obstacle,
    Hillside,
    Unknown,
}

pub(super) struct PointClassifier {
    pub obstacle_height: f64,
    max_slope: f64,
    camera_height: f64,
}

impl PointClassifier {
    pub fn new(settings: &DriveSettings) -> Self {
        Self {
            obstacle_height: settings.obstacle_height,
            max_slope: settings.max_slope,
            camera_height: settings.rig.camera_height,
        }
    }

    /// An obstacle is a step that no allowed slope explains, or a bump or a pit with ground on opposite sides of it.
    /// All the points are in the body's frame.
    pub fn classify(&self, [x, y, z]: [f64; 3], points: &[[f64; 3]]) -> PointClass {
        let [inner, outer] = RING_RADII.map(|heights| heights * self.camera_height);
        // Bit masks of the sectors that have any ground, and of those whose ground is a step up or down.
        let mut with_ground = 0u32;
        let mut with_step = 0u32;
        for other in points.iter().chain([&[0.0; 3]]) {
            let separation = distance([x, y], [other[0], other[1]]);
            // The ground is taken to be no further from the body's plane than the point, in case it is a false match.
            let step = (z - other[2].clamp(z.min(0.0), z.max(0.0))).abs();
            if step > self.obstacle_height + self.max_slope.tan() * separation {
                return PointClass::Obstacle;
            }

            if (inner..outer).contains(&separation) {
                let revolutions = (other[1] - y).atan2(other[0] - x) / TAU + 1.0;
                let sector = 1 << ((revolutions * f64::from(SECTORS)).round() as u32 % SECTORS);
                with_ground |= sector;
                if step > self.obstacle_height {
                    with_step |= sector;
                }
            }
        }

        let has_opposite_steps = with_step & (with_step >> (SECTORS / 2)) != 0;
        if has_opposite_steps {
            PointClass::Obstacle
        } else if with_ground.count_ones() >= MIN_HILLSIDE_SECTORS {
            PointClass::Hillside
        } else {
            PointClass::Unknown
        }
    }
}
