//! The inspection planner's obstacle map, which holds the known points of the structure. They are stored twice: in an
//! octree for planning, and in the independent collision checker.

use foldhash::HashSet;

use super::{
    InspectSettings,
    octree::Octree,
    path_check::PathChecker,
    space::{FreeSpace, Vec3, voxel},
};

/// One point is kept in each voxel, and this many voxels span the clearance (the minimum distance from the vehicle to
/// an obstacle).
const VOXELS_PER_CLEARANCE: f64 = 15.0;

pub(super) struct ObstacleMap {
    cells: HashSet<[i64; 3]>,
    known: Octree,
    checker: PathChecker,
    clearance: f64,
    buffer: f64,
    heights: [f64; 2],
    steepest: f64,
    /// How far the current carries the vehicle during a turn on the spot.
    pub drift: Vec3,
}

impl ObstacleMap {
    pub fn new(heights: [f64; 2], &InspectSettings { clearance, buffer, steepest, .. }: &InspectSettings) -> Self {
        let cells = HashSet::default();
        let known = Octree::default();
        let checker = PathChecker::new(heights, steepest);
        Self { cells, known, checker, clearance, buffer, heights, steepest, drift: Vec3::zeros() }
    }

    pub fn add(&mut self, position: Vec3) {
        if self.cells.insert(voxel(position, self.clearance / VOXELS_PER_CLEARANCE)) {
            self.known.insert(position);
            self.checker.add(position);
        }
    }

    pub fn space(&self) -> FreeSpace<'_> {
        let &Self { clearance, buffer, heights, steepest, drift, .. } = self;
        FreeSpace { known: &self.known, clearance, heights, steepest, buffer, drift }
    }

    /// Runs the path checker. With an `escape`, the first segment need keep only that clearance.
    pub fn is_path_safe(&self, path: &[impl Copy + Into<Vec3>], escape: Option<f64>) -> bool {
        let waypoints: Vec<Vec3> = path.iter().map(|&position| position.into()).collect();
        match escape {
            Some(reduced) if path.len() > 1 => {
                self.checker.is_path_safe(&waypoints[..2], reduced)
                    && self.checker.is_path_safe(&waypoints[1..], self.clearance)
            }
            _ => self.checker.is_path_safe(&waypoints, self.clearance),
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

    use super::*;

    #[test]
    fn the_octree_and_the_checker_agree_with_points_sampled_along_each_segment() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
        let mut verdicts = [0; 2];
        let settings = InspectSettings { steepest: std::f64::consts::FRAC_PI_2, ..InspectSettings::default() };
        let mut position = |extent: f64| Vec3::from_fn(|_, _| random.random_range(-extent..extent));
        let origin = Vec3::new(6e5, -4e6, 0.0);
        let mut obstacles = ObstacleMap::new([-99.0, 99.0], &settings);
        let points: Vec<_> = (0..1000).map(|_| origin + position(10.0)).collect();
        points.iter().for_each(|&point| obstacles.add(point));
        for extent in [1e-12, 1.0, 8.0].into_iter().cycle().take(150) {
            let from = origin + position(11.0);
            let to = from + position(extent);
            let samples = (0..=500).map(|at| from.lerp(&to, f64::from(at) / 500.0));
            let nearest =
                samples.flat_map(|at| points.iter().map(move |point| (point - at).norm())).fold(9.0, f64::min);
            assert!((obstacles.known.distance(from, to, 9.0) - nearest).abs() < 2e-3);
            assert_eq!(
                [obstacles.space().allows(from, to), obstacles.is_path_safe(&[from, to], None)],
                [nearest > 0.6; 2]
            );
            verdicts[usize::from(nearest > 0.6)] += 1;
        }
        assert!(verdicts[0] > 30 && verdicts[1] > 30, "{verdicts:?}");
    }
}
