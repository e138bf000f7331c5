//! Tracks the water around the inspection vehicle that no scan has shown to be clear, as points of a 3D lattice, so
//! that the safety filter can avoid it. Lengths "in clearances" are multiples of the minimum distance to an obstacle.

use foldhash::HashMap;

use super::{
    scan_history::ScanHistory,
    space::{Vec3, voxel},
};

/// The number of lattice steps in a clearance.
const STEPS_PER_CLEARANCE: f64 = 5.0;
/// The largest radius that may be searched, in clearances.
pub(super) const MAX_RADIUS: f64 = 5.0;
/// Another look would not help with a point that was hidden from within this many clearances of the vehicle.
const SAME_VIEWPOINT_DISTANCE: f64 = 1.0 / 3.0;
/// A table with more entries than this drops those that are far from the vehicle.
const MAX_ENTRIES: usize = 100_000;
const NEIGHBOURS: [[i64; 3]; 6] = [[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0], [0, 0, 1], [0, 0, -1]];

pub(super) struct UnseenWater {
    clearance: f64,
    /// The water within a clearance of this position is taken to be clear, since no sensor can have looked before the
    /// start.
    start: Vec3,
    /// For each block of 4 x 4 x 4 points, a bit for each point that has been seen to be clear.
    clear: HashMap<[i64; 3], u64>,
    /// The points that have been tested, and were not clear.
    unresolved: HashMap<[i64; 3], Record>,
}

#[derive(Clone, Copy, Default)]
struct Record {
    /// The latest position from which the point lay behind a surface.
    hidden_from: Option<Vec3>,
    /// The number of scans that the point has been tested against.
    scans: usize,
}

impl UnseenWater {
    pub fn new(start: Vec3, clearance: f64) -> Self {
        Self { clearance, start, clear: HashMap::default(), unresolved: HashMap::default() }
    }

    /// Finds by a flood fill the unseen points within `radius` that border on the clear water around `here`. A point
    /// that is hidden from `here` is left out, since the known surface in front of it is nearer.
    pub fn frontier(&mut self, here: Vec3, radius: f64, scan_history: &ScanHistory) -> Vec<Vec3> {
        let step = self.clearance / STEPS_PER_CLEARANCE;
        let centre = voxel(here.add_scalar(step / 2.0), step);
        let steps = (radius / step).ceil() as i64 + 1;
        self.forget_beyond(centre, steps);

        let side = 2 * steps + 1;
        let slot = |offset: [i64; 3]| offset.iter().fold(0, |slot, part| slot * side + part + steps) as usize;
        let mut is_reached = vec![false; side.pow(3) as usize];
        is_reached[slot([0; 3])] = true;
        let mut pending = vec![[0; 3]];
        let mut frontier = Vec::new();

        while let Some(offset) = pending.pop() {
            let index = [0, 1, 2].map(|axis| centre[axis] + offset[axis]);
            let point = Vec3::from(index.map(|steps| steps as f64 * step));
            if let Some(record) = self.test_point(index, point, scan_history) {
                if record.hidden_from.is_none_or(|from| (from - here).norm() > SAME_VIEWPOINT_DISTANCE * self.clearance)
                {
                    frontier.push(point);
                }
                // After a knock, the vehicle itself may be in unseen water.
                if (point - here).norm() > self.clearance {
                    continue;
                }
            }

            for [x, y, z] in NEIGHBOURS {
                let next = [offset[0] + x, offset[1] + y, offset[2] + z];
                let is_inside = next.iter().map(|part| part * part).sum::<i64>() <= steps * steps;
                if is_inside && !is_reached[slot(next)] {
                    is_reached[slot(next)] = true;
                    pending.push(next);
                }
            }
        }
        frontier
    }

    /// Tests a point against the scans that are new to it. Returns its record, or `None` if it is clear.
    fn test_point(&mut self, index: [i64; 3], point: Vec3, scan_history: &ScanHistory) -> Option<Record> {
        let block = self.clear.entry(index.map(|steps| steps >> 2)).or_default();
        let bit = 1 << index.iter().fold(0, |bit, steps| 4 * bit + (steps & 3));
        if *block & bit != 0 || (point - self.start).norm() < self.clearance {
            return None;
        }

        let old = self.unresolved.remove(&index).unwrap_or_default();
        let mut hidden_from = None;
        for (viewpoint, is_clear) in scan_history.observations(point, old.scans) {
            if is_clear {
                *block |= bit;
                return None;
            }
            hidden_from = hidden_from.or(Some(viewpoint));
        }

        let record = Record { hidden_from: hidden_from.or(old.hidden_from), scans: scan_history.scan_count() };
        self.unresolved.insert(index, record);
        Some(record)
    }

    fn forget_beyond(&mut self, centre: [i64; 3], steps: i64) {
        let is_near = |index: [i64; 3]| (0..3).all(|axis| (index[axis] - centre[axis]).abs() <= steps + 4);
        if self.clear.len() > MAX_ENTRIES {
            self.clear.retain(|block, _| is_near(block.map(|blocks| 4 * blocks)));
        }
        if self.unresolved.len() > MAX_ENTRIES {
            self.unresolved.retain(|&index, _| is_near(index));
        }
    }
}
