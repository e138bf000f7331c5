//! Tracks the targets that the inspection vehicle has yet to see, and how many metres of travel each is worth.
//!
//! Targets are either objectives (points) supplied by the mission, or are found by clustering the scanned surface near
//! the vehicle. That surface is stored as patches, one per voxel, and a rim is where it ends. Large clusters are cut
//! into pieces, which are cubes of side `InspectSettings::piece_size`.

use std::collections::BTreeMap;

use foldhash::HashMap;
use viewcast_core::{Cloud, InvalidInput};
use viewcast_perception::clusters::dbscan;

use super::{
    InspectSettings, objectives,
    patches::{Patch, Patches},
    space::{Vec3, voxel},
};

/// DBSCAN's radius spans this many patches.
const PATCHES_IN_RADIUS: f64 = 2.5;
/// A rim's target lies this far beyond the rim, in piece sizes.
const RIM_TARGET_OFFSET: f64 = 0.67;
/// A rim is assumed to hide structure of this depth, in piece sizes.
const RIM_HIDDEN_DEPTH: f64 = 1.0;
/// A target is given up after twice the distance to it, plus this many piece sizes.
const EXTRA_TRAVEL: f64 = 3.0;

/// Identifies a target from one plan to the next.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Key {
    /// One of the mission's own objectives.
    Given(usize),
    /// The patches in a cube that have not been seen from close range.
    Piece([i64; 3]),
    /// The patches in a cube where the known surface ends, by the main axis and sign of their outward direction.
    Rim { cube: [i64; 3], axis: usize, is_positive: bool },
}

/// An objective that is still to be seen.
pub(super) struct Target {
    pub key: Key,
    pub position: Vec3,
    /// A vector towards the side that the target can be seen from, or is zero if that is unknown.
    pub visible_side: Vec3,
    /// The metres of travel that seeing it is worth.
    pub worth: f64,
    /// The indices of the patches that it stands for.
    patches: Vec<usize>,
}

/// One of the mission's own objectives.
pub(super) struct GivenObjective {
    position: Vec3,
    pub is_seen: bool,
}

pub(super) struct Targets {
    /// If the mission has objectives of its own, no others are looked for.
    pub given: Option<Vec<GivenObjective>>,
    patches: Patches,
    /// The metres of travel that may still be spent on each target.
    budgets: HashMap<Key, f64>,
}

impl Targets {
    pub fn new(given: Option<&Cloud>, settings: &InspectSettings) -> Self {
        let unseen = |&point: &[f64; 3]| GivenObjective { position: point.into(), is_seen: false };
        Self {
            given: given.map(|cloud| cloud.points().iter().map(unseen).collect()),
            patches: Patches::new(settings.cluster_radius / PATCHES_IN_RADIUS),
            budgets: HashMap::default(),
        }
    }

    /// Adds a point of the structure, with the vector from it to the sensor and whether that is close range.
    pub fn add(&mut self, position: Vec3, to_sensor: Vec3, is_near: bool) {
        if self.given.is_none() {
            self.patches.add(position, to_sensor, is_near);
        }
    }

    /// Marks those of the mission's own objectives for which `is_seen` returns true.
    pub fn mark_seen(&mut self, is_seen: impl Fn(Vec3) -> bool) {
        for given in self.given.iter_mut().flatten() {
            given.is_seen = given.is_seen || is_seen(given.position);
        }
    }

    /// The targets to consider, sorted by worth relative to distance, best first.
    pub fn candidates(&mut self, vehicle: Vec3, settings: &InspectSettings) -> Result<Vec<Target>, InvalidInput> {
        let mut targets = match &self.given {
            Some(given) => self.given_targets(given, settings),
            None => self.find_targets(vehicle, settings)?,
        };
        let priority =
            |target: &Target| target.worth / (2.0 * settings.piece_size + (target.position - vehicle).norm());
        targets.sort_by(|a, b| priority(b).total_cmp(&priority(a)));
        Ok(targets)
    }

    /// The mission's own objectives that have been neither seen nor given up.
    fn given_targets(&self, given: &[GivenObjective], settings: &InspectSettings) -> Vec<Target> {
        let mut targets = Vec::new();
        for (index, &GivenObjective { position, is_seen }) in given.iter().enumerate() {
            let key = Key::Given(index);
            let has_budget = self.budgets.get(&key).is_none_or(|&budget| budget > 0.0);
            if has_budget && !is_seen {
                let worth = settings.given_worth;
                targets.push(Target { key, position, visible_side: Vec3::zeros(), worth, patches: Vec::new() });
            }
        }
        targets
    }

    /// Clusters the patches within the horizon. Each piece of a cluster gives a target for its uninspected patches, and
    /// one for each direction in which it has a rim.
    fn find_targets(&mut self, vehicle: Vec3, settings: &InspectSettings) -> Result<Vec<Target>, InvalidInput> {
        let is_nearby =
            |&index: &usize| (self.patches.all[index].position - vehicle).norm_squared() <= settings.horizon.powi(2);
        let nearby: Vec<usize> = (0..self.patches.all.len()).filter(is_nearby).collect();
        for &index in &nearby {
            self.patches.update_rim(index);
        }

        let cloud = Cloud::new(nearby.iter().map(|&index| self.patches.all[index].position.into()).collect())?;
        let clusters = dbscan(&cloud, settings.cluster_radius, settings.cluster_points)?;

        let mut targets = Vec::new();
        for piece in objectives(&cloud, &clusters, settings.piece_size)? {
            let cube = voxel(piece.position.into(), settings.piece_size);
            let mut groups = BTreeMap::<Key, Vec<usize>>::new();
            for index in piece.points.iter().map(|&point| nearby[point as usize]) {
                let patch = &self.patches.all[index];
                if patch.is_uninspected {
                    groups.entry(Key::Piece(cube)).or_default().push(index);
                }
                if let Some(outward) = patch.rim {
                    let axis = outward.iamax();
                    groups.entry(Key::Rim { cube, axis, is_positive: outward[axis] > 0.0 }).or_default().push(index);
                }
            }
            targets.extend(groups.into_iter().map(|(key, patches)| self.target(key, patches, settings)));
        }
        Ok(targets)
    }

    /// A target's worth is in proportion to the area that it is expected to show.
    fn target(&self, key: Key, patches: Vec<usize>, settings: &InspectSettings) -> Target {
        let count = patches.len() as f64;
        let side = self.patches.side;
        let mean = |field: fn(&Patch) -> Vec3| {
            patches.iter().map(|&index| field(&self.patches.all[index])).sum::<Vec3>() / count
        };

        let centroid = mean(|patch| patch.position);
        let (position, visible_side, depth) = if let Key::Rim { .. } = key {
            let outward = mean(|patch| patch.rim.unwrap_or_default());
            let beyond_rim = centroid + outward * RIM_TARGET_OFFSET * settings.piece_size;
            (beyond_rim, outward, RIM_HIDDEN_DEPTH * settings.piece_size)
        } else {
            (centroid, mean(|patch| patch.visible_side), side)
        };
        Target { key, position, visible_side, worth: settings.worth * count * side * depth, patches }
    }

    /// Empties the budget of a target that there is no path to. That drops a given objective at once. A target that was
    /// found in the cloud is dropped when it is next charged, as a tour's first stop.
    pub fn give_up(&mut self, key: Key) {
        self.budgets.insert(key, 0.0);
    }

    /// Deducts `distance` from the travel budget of the target that it was spent on, so that a target that cannot be
    /// seen is eventually abandoned.
    pub fn charge(
        &mut self,
        target: &Target,
        vehicle: Vec3,
        distance: f64,
        is_path_clear: bool,
        settings: &InspectSettings,
    ) {
        let extra_travel = EXTRA_TRAVEL * settings.piece_size;
        let initial_budget = 2.0 * (target.position - vehicle).norm() + extra_travel;
        let budget = self.budgets.entry(target.key).or_insert(initial_budget);
        // Travel around an obstacle is discounted, so that it may be as long as the target is worth.
        *budget -= if is_path_clear { distance } else { distance * (extra_travel / target.worth).min(1.0) };

        if *budget <= 0.0 {
            for &index in &target.patches {
                match target.key {
                    Key::Rim { .. } => self.patches.all[index].rim = None,
                    _ => self.patches.all[index].is_uninspected = false,
                }
            }
        }
    }
}
