//! The cloud seen so far, thinned evenly so that looking at a place twice makes it no denser.

use foldhash::HashMap;
use nalgebra::Matrix3;

use super::space::{Place, cell};

/// In patches: the radius of the surface around one, and how far to one side of it that surface's centroid lies at a rim.
const AROUND: f64 = 3.0;
const LOPSIDED: f64 = 0.8;
/// The cosine from a rim's outward direction within which a sensor sees what lies behind it.
const PAST_THE_RIM: f64 = 0.35;

pub(super) struct Patch {
    pub place: Place,
    /// Towards where it was first seen from, or zero.
    pub open: Place,
    /// Whether it has yet to be seen from near by.
    pub is_novel: bool,
    /// While more structure may lie beyond it, the direction of that along the surface. It is zero until that is judged.
    pub rim: Option<Place>,
}

pub(super) struct Patches {
    pub all: Vec<Patch>,
    /// Metres.
    pub side: f64,
    numbers: HashMap<[i64; 3], usize>,
    blocks: HashMap<[i64; 3], Vec<Place>>,
}

impl Patches {
    pub fn new(side: f64) -> Self {
        Self { all: Vec::new(), side, numbers: HashMap::default(), blocks: HashMap::default() }
    }

    /// A point of the structure, with the way from it to the sensor.
    pub fn add(&mut self, place: Place, to_sensor: Place, is_near: bool) {
        let number = *self.numbers.entry(cell(place, self.side)).or_insert(self.all.len());
        if number == self.all.len() {
            let open = to_sensor.try_normalize(0.0).unwrap_or_default();
            self.all.push(Patch { place, open, is_novel: true, rim: Some(Place::zeros()) });
            self.blocks.entry(cell(place, 2.0 * AROUND * self.side)).or_default().push(place);
        }
        let patch = &mut self.all[number];
        patch.is_novel &= !is_near;
        patch.rim.take_if(|outward| outward.dot(&to_sensor) > PAST_THE_RIM * to_sensor.norm());
    }

    /// Finds whether the known surface still ends at a patch. One that is surrounded stays so.
    pub fn judge_rim(&mut self, number: usize) {
        let (Patch { place, rim: Some(_), .. }, radius) = (&self.all[number], AROUND * self.side) else { return };
        let [x, y, z] = cell(place.add_scalar(-radius), 2.0 * radius);
        let blocks = (0..8).filter_map(|at| self.blocks.get(&[x + (at & 1), y + (at >> 1 & 1), z + (at >> 2)]));
        let (mut count, mut sum, mut squares) = (0.0, Place::zeros(), Matrix3::zeros());
        for offset in blocks.flatten().map(|other| other - place).filter(|it| it.norm_squared() <= radius * radius) {
            (count, sum, squares) = (count + 1.0, sum + offset, squares + offset * offset.transpose());
        }
        let (mean, least) = (sum / count, LOPSIDED * self.side);
        // At an edge between two faces, the centroid lies off the patch too, but along the normal.
        let axes =
            (mean.norm() > least).then(|| (squares / count - mean * mean.transpose()).try_symmetric_eigen(1e-9, 50));
        self.all[number].rim = axes.flatten().and_then(|axes| {
            let normal = axes.eigenvectors.column(axes.eigenvalues.imin());
            (normal * normal.dot(&mean) - mean).try_normalize(least)
        });
    }
}
