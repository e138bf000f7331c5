//! What is known of the water and the structure, kept once for planning and once for checking.

use foldhash::HashSet;

use super::{
    InspectSettings,
    check::Checker,
    octree::Octree,
    space::{Space, Vec3, cell},
};

/// One point is kept of each cube, and this many cubes make a clearance.
const FINENESS: f64 = 15.0;

pub(super) struct ObstacleMap {
    cells: HashSet<[i64; 3]>,
    known: Octree,
    checker: Checker,
    clearance: f64,
    buffer: f64,
    heights: [f64; 2],
    steepest: f64,
    /// As in a [`Space`].
    pub drift: Vec3,
}

impl ObstacleMap {
    pub fn new(heights: [f64; 2], &InspectSettings { clearance, buffer, steepest, .. }: &InspectSettings) -> Self {
        let cells = HashSet::default();
        let known = Octree::default();
        let checker = Checker::new(heights, steepest);
        Self { cells, known, checker, clearance, buffer, heights, steepest, drift: Vec3::zeros() }
    }

    pub fn add(&mut self, place: Vec3) {
        if self.cells.insert(cell(place, self.clearance / FINENESS)) {
            self.known.insert(place);
            self.checker.add(place.into());
        }
    }

    pub fn space(&self) -> Space<'_> {
        let &Self { clearance, buffer, heights, steepest, drift, .. } = self;
        Space { known: &self.known, clearance, heights, steepest, buffer, drift }
    }

    /// With an `escape`, the first leg need keep only that.
    pub fn is_path_safe(&self, path: &[impl Copy + Into<[f64; 3]>], escape: Option<f64>) -> bool {
        let waypoints: Vec<[f64; 3]> = path.iter().map(|&place| place.into()).collect();
        match escape.filter(|_| path.len() > 1) {
            Some(kept) => {
                self.checker.is_path_safe(&waypoints[..2], kept)
                    && self.checker.is_path_safe(&waypoints[1..], self.clearance)
            }
            None => self.checker.is_path_safe(&waypoints, self.clearance),
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

    use super::*;

    #[test]
    fn the_octree_and_the_checker_agree_with_points_sampled_along_each_leg() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
        let mut verdicts = [0; 2];
        let settings = InspectSettings { steepest: std::f64::consts::FRAC_PI_2, ..InspectSettings::default() };
        let mut place = |reach: f64| Vec3::from_fn(|_, _| random.random_range(-reach..reach));
        let origin = Vec3::new(6e5, -4e6, 0.0);
        let mut obstacles = ObstacleMap::new([-99.0, 99.0], &settings);
        let points: Vec<_> = (0..1000).map(|_| origin + place(10.0)).collect();
        points.iter().for_each(|&point| obstacles.add(point));
        for reach in [1e-12, 1.0, 8.0].into_iter().cycle().take(150) {
            let from = origin + place(11.0);
            let to = from + place(reach);
            let samples = (0..=500).map(|at| from.lerp(&to, f64::from(at) / 500.0));
            let least = samples.flat_map(|at| points.iter().map(move |point| (point - at).norm())).fold(9.0, f64::min);
            assert!((obstacles.known.distance(from, to, 9.0) - least).abs() < 2e-3);
            assert_eq!(
                [obstacles.space().allows(from, to), obstacles.is_path_safe(&[from, to], None)],
                [least > 0.6; 2]
            );
            verdicts[usize::from(least > 0.6)] += 1;
        }
        assert!(verdicts[0] > 30 && verdicts[1] > 30, "{verdicts:?}");
    }
}
