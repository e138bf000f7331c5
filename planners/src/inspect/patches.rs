//! Records the surface that the inspection vehicle has scanned, and which parts still need a close look. It keeps one
//! point (a "patch") per voxel, so that scanning a surface again makes it no denser.
//!
//! A patch is on a rim if the known surface ends there. More structure may lie beyond a rim.

use foldhash::HashMap;
use nalgebra::Matrix3;

use super::space::{Vec3, voxel};

/// The radius of the surface around a patch that is tested for a rim, in voxels.
const NEIGHBOURHOOD_RADIUS: f64 = 3.0;
/// At a rim, the centroid of that surface lies at least this many voxels to one side of the patch.
const MIN_CENTROID_OFFSET: f64 = 0.8;
/// A sensor sees what lies beyond a rim if the cosine between its direction and the rim's outward one exceeds this.
const MIN_COSINE_PAST_RIM: f64 = 0.35;

pub(super) struct Patch {
    pub position: Vec3,
    /// The unit vector towards the sensor that first saw the patch, or zero if it was known beforehand.
    pub visible_side: Vec3,
    /// Whether the patch has yet to be seen from close range.
    pub is_uninspected: bool,
    /// If the patch may be on a rim, the outward direction along the surface. That is zero until `update_rim` is
    /// called.
    pub rim: Option<Vec3>,
}

pub(super) struct Patches {
    pub all: Vec<Patch>,
    /// The side of a voxel, in metres.
    pub side: f64,
    /// The index of each voxel's patch.
    indices: HashMap<[i64; 3], usize>,
    /// The patches' positions, in cubes as wide as a neighbourhood. Eight of them cover any neighbourhood.
    blocks: HashMap<[i64; 3], Vec<Vec3>>,
}

impl Patches {
    pub fn new(side: f64) -> Self {
        Self { all: Vec::new(), side, indices: HashMap::default(), blocks: HashMap::default() }
    }

    /// Adds a point of the structure, with the vector from it to the sensor and whether that is close range.
    pub fn add(&mut self, position: Vec3, to_sensor: Vec3, is_near: bool) {
        let index = *self.indices.entry(voxel(position, self.side)).or_insert(self.all.len());
        if index == self.all.len() {
            let visible_side = to_sensor.try_normalize(0.0).unwrap_or_default();
            self.all.push(Patch { position, visible_side, is_uninspected: true, rim: Some(Vec3::zeros()) });
            self.blocks.entry(voxel(position, 2.0 * NEIGHBOURHOOD_RADIUS * self.side)).or_default().push(position);
        }

        let patch = &mut self.all[index];
        patch.is_uninspected &= !is_near;
        patch.rim.take_if(|outward| outward.dot(&to_sensor) > MIN_COSINE_PAST_RIM * to_sensor.norm());
    }

    /// Finds whether the known surface still ends at a patch. One that has stopped being a rim is not tested again.
    pub fn update_rim(&mut self, index: usize) {
        if self.all[index].rim.is_some() {
            self.all[index].rim = self.outward_direction(self.all[index].position);
        }
    }

    /// The direction in which the surface around a point ends, if it does.
    fn outward_direction(&self, position: Vec3) -> Option<Vec3> {
        let radius = NEIGHBOURHOOD_RADIUS * self.side;
        let [x, y, z] = voxel(position.add_scalar(-radius), 2.0 * radius);
        let blocks: [&[Vec3]; 8] = std::array::from_fn(|corner| {
            let corner = corner as i64;
            let key = [x + (corner & 1), y + (corner >> 1 & 1), z + (corner >> 2)];
            self.blocks.get(&key).map_or(&[][..], Vec::as_slice)
        });
        let offsets = || blocks.into_iter().flatten().map(|other| other - position);

        // This loop has no branch, since one would be unpredictable and every new patch comes through here.
        let mut count = 0.0;
        let mut sum = Vec3::zeros();
        offsets().for_each(|offset| {
            let weight = f64::from(offset.norm_squared() <= radius * radius);
            count += weight;
            sum += offset * weight;
        });
        let centroid = sum / count;
        let min_offset = MIN_CENTROID_OFFSET * self.side;
        if centroid.norm() <= min_offset {
            return None;
        }

        // At an edge between two faces the centroid is offset too, but along the normal. So that component is removed.
        let neighbours = offsets().filter(|offset| offset.norm_squared() <= radius * radius);
        let scatter: Matrix3<f64> =
            neighbours.map(|offset| (offset - centroid) * (offset - centroid).transpose()).sum();
        let axes = scatter.try_symmetric_eigen(1e-9, 50)?;
        let normal = axes.eigenvectors.column(axes.eigenvalues.imin());
        (normal * normal.dot(&centroid) - centroid).try_normalize(min_offset)
    }
}
