//! What is known of the water and the structure, kept once for planning and once for checking.

use foldhash::HashSet;

use super::{
    InspectSettings,
    check::Checker,
    octree::Octree,
    space::{Place, Space, cell},
};

/// One point is kept of each cube, and this many cubes make a clearance.
const FINENESS: f64 = 15.0;

pub(super) struct Surroundings {
    cells: HashSet<[i64; 3]>,
    known: Octree,
    checker: Checker,
    clearance: f64,
    buffer: f64,
    heights: [f64; 2],
    steepest: f64,
    /// As in a [`Space`].
    pub drift: Place,
}

impl Surroundings {
    pub fn new(heights: [f64; 2], &InspectSettings { clearance, buffer, steepest, .. }: &InspectSettings) -> Self {
        let (cells, known, checker) = (HashSet::default(), Octree::default(), Checker::new(heights, steepest));
        Self { cells, known, checker, clearance, buffer, heights, steepest, drift: Place::zeros() }
    }

    pub fn add(&mut self, place: Place) {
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
    pub fn passes(&self, path: &[impl Copy + Into<[f64; 3]>], escape: Option<f64>) -> bool {
        let waypoints: Vec<[f64; 3]> = path.iter().map(|&place| place.into()).collect();
        match escape.filter(|_| path.len() > 1) {
            Some(kept) => {
                self.checker.passes(&waypoints[..2], kept) && self.checker.passes(&waypoints[1..], self.clearance)
            }
            None => self.checker.passes(&waypoints, self.clearance),
        }
    }
}
