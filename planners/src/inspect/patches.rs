//! The cloud seen so far, thinned evenly so that looking at a place twice makes it no denser.

use foldhash::HashMap;
use nalgebra::Matrix3;

use super::space::{Vec3, cell};

/// In patches: the radius of the surface around one, and how far to one side of it that surface's centroid lies at a
/// rim.
const AROUND: f64 = 3.0;
const LOPSIDED: f64 = 0.8;
/// The cosine from a rim's outward direction within which a sensor sees what lies behind it.
const PAST_THE_RIM: f64 = 0.35;

pub(super) struct Patch {
    pub place: Vec3,
    /// Towards where it was first seen from, or zero.
    pub open: Vec3,
    /// Whether it has yet to be seen from near by.
    pub is_novel: bool,
    /// While more structure may lie beyond it, the direction of that along the surface. It is zero until that is
    /// judged.
    pub rim: Option<Vec3>,
}

pub(super) struct Patches {
    pub all: Vec<Patch>,
    /// Metres.
    pub side: f64,
    numbers: HashMap<[i64; 3], usize>,
    blocks: HashMap<[i64; 3], Vec<Vec3>>,
}

impl Patches {
    pub fn new(side: f64) -> Self {
        Self { all: Vec::new(), side, numbers: HashMap::default(), blocks: HashMap::default() }
    }

    /// A point of the structure, with the way from it to the sensor.
    pub fn add(&mut self, place: Vec3, to_sensor: Vec3, is_near: bool) {
        let number = *self.numbers.entry(cell(place, self.side)).or_insert(self.all.len());
        if number == self.all.len() {
            let open = to_sensor.try_normalize(0.0).unwrap_or_default();
            self.all.push(Patch { place, open, is_novel: true, rim: Some(Vec3::zeros()) });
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
        let blocks: [&[Vec3]; 8] = std::array::from_fn(|at| {
            self.blocks
                .get(&[x + (at as i64 & 1), y + (at as i64 >> 1 & 1), z + (at as i64 >> 2)])
                .map_or(&[][..], |it| it)
        });
        let mut count = 0.0;
        let mut sum = Vec3::zeros();
        let offsets = || blocks.into_iter().flatten().map(|other| other - place);
        // With no branch, since half of these go each way and every new patch comes through here.
        offsets().for_each(|offset| {
            let weight = f64::from(offset.norm_squared() <= radius * radius);
            count = count + weight;
            sum = sum + offset * weight;
        });
        let mean = sum / count;
        let least = LOPSIDED * self.side;
        // At an edge between two faces, the centroid lies off the patch too, but along the normal.
        let axes = (mean.norm() > least).then(|| {
            let around = offsets().filter(|offset| offset.norm_squared() <= radius * radius);
            around
                .map(|offset| (offset - mean) * (offset - mean).transpose())
                .sum::<Matrix3<f64>>()
                .try_symmetric_eigen(1e-9, 50)
        });
        self.all[number].rim = axes.flatten().and_then(|axes| {
            let normal = axes.eigenvectors.column(axes.eigenvalues.imin());
            (normal * normal.dot(&mean) - mean).try_normalize(least)
        });
    }
}
