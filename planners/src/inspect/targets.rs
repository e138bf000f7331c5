//! What is left to see, and which of it is worth a thought now.

use std::collections::BTreeMap;

use foldhash::HashMap;
use viewcast_core::{Cloud, InvalidInput};
use viewcast_perception::clusters::dbscan;

use super::{
    InspectSettings, objectives,
    patches::{Patch, Patches},
    space::{Vec3, cell},
};

/// Patches along DBSCAN's radius.
const PATCHES_IN_RADIUS: f64 = 2.5;
/// In pieces' sizes: how far beyond a rim its target lies, and the depth of structure that a rim is thought to hide.
const BEYOND: f64 = 0.67;
const HIDDEN: f64 = 1.0;
/// A target is given up after twice the way to it, and this many pieces' sizes more.
const PERSISTENCE: f64 = 3.0;

/// What stays the same from one plan to the next.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Key {
    /// One of the mission's own.
    Given(usize),
    /// The part of a cube that has not been seen from near by.
    Piece([i64; 3]),
    /// The part where the known surface ends, with the axis that it ends along and whether that is upwards.
    Rim([i64; 3], usize, bool),
}

/// An objective that is still to be seen.
pub(super) struct Target {
    pub key: Key,
    pub place: Vec3,
    /// The side that it can be seen from, or zero.
    pub open: Vec3,
    /// Metres of travel.
    pub worth: f64,
    patches: Vec<usize>,
}

/// One of the mission's own objectives.
pub(super) struct Given {
    place: Vec3,
    pub is_seen: bool,
}

pub(super) struct Targets {
    /// With these, none are looked for.
    pub given: Option<Vec<Given>>,
    patches: Patches,
    /// Metres that each may still be made for.
    allowances: HashMap<Key, f64>,
}

impl Targets {
    pub fn new(given: Option<&Cloud>, settings: &InspectSettings) -> Self {
        Self {
            given: given.map(|all| all.points().iter().map(|&it| Given { place: it.into(), is_seen: false }).collect()),
            patches: Patches::new(settings.cluster_radius / PATCHES_IN_RADIUS),
            allowances: HashMap::default(),
        }
    }

    /// A point of the structure, with the way from it to the sensor.
    pub fn add(&mut self, place: Vec3, to_sensor: Vec3, is_near: bool) {
        if self.given.is_none() {
            self.patches.add(place, to_sensor, is_near);
        }
    }

    /// Ticks off the mission's own objectives.
    pub fn tick_off(&mut self, is_seen: impl Fn(Vec3) -> bool) {
        self.given.iter_mut().flatten().for_each(|given| given.is_seen = given.is_seen || is_seen(given.place));
    }

    /// The most promising first, by their worth and their nearness.
    pub fn near(&mut self, vehicle: Vec3, settings: &InspectSettings) -> Result<Vec<Target>, InvalidInput> {
        let mut targets = match &self.given {
            None => self.found(vehicle, settings)?,
            Some(given) => (given.iter().enumerate().filter(|(_, given)| !given.is_seen))
                .map(|(number, &Given { place, .. })| Target {
                    key: Key::Given(number),
                    place,
                    open: Vec3::zeros(),
                    worth: settings.given_worth,
                    patches: Vec::new(),
                })
                .filter(|target| self.allowances.get(&target.key).is_none_or(|&metres| metres > 0.0))
                .collect(),
        };
        let promise = |target: &Target| target.worth / (2.0 * settings.piece_size + (target.place - vehicle).norm());
        targets.sort_by(|a, b| promise(b).total_cmp(&promise(a)));
        Ok(targets)
    }

    fn found(&mut self, vehicle: Vec3, settings: &InspectSettings) -> Result<Vec<Target>, InvalidInput> {
        let is_near =
            |&number: &usize| (self.patches.all[number].place - vehicle).norm_squared() <= settings.horizon.powi(2);
        let near: Vec<usize> = (0..self.patches.all.len()).filter(is_near).collect();
        near.iter().for_each(|&number| self.patches.judge_rim(number));
        let cloud = Cloud::new(near.iter().map(|&number| self.patches.all[number].place.into()).collect())?;
        let clusters = dbscan(&cloud, settings.cluster_radius, settings.cluster_points)?;
        let mut targets = Vec::new();
        for piece in objectives(&cloud, &clusters, settings.piece_size)? {
            let cube = cell(piece.position.into(), settings.piece_size);
            let mut parts = BTreeMap::<Key, Vec<usize>>::new();
            for number in piece.points.iter().map(|&point| near[point as usize]) {
                let Patch { is_novel, rim, .. } = self.patches.all[number];
                let rim = rim.map(|outward| Key::Rim(cube, outward.iamax(), outward[outward.iamax()] > 0.0));
                is_novel
                    .then_some(Key::Piece(cube))
                    .into_iter()
                    .chain(rim)
                    .for_each(|key| parts.entry(key).or_default().push(number));
            }
            targets.extend(parts.into_iter().map(|(key, patches)| self.target(key, patches, settings)));
        }
        Ok(targets)
    }

    fn target(&self, key: Key, patches: Vec<usize>, settings: &InspectSettings) -> Target {
        let count = patches.len() as f64;
        let side = self.patches.side;
        let mean =
            |part: fn(&Patch) -> Vec3| patches.iter().map(|&it| part(&self.patches.all[it])).sum::<Vec3>() / count;
        let centroid = mean(|patch| patch.place);
        let outward = mean(|patch| patch.rim.unwrap_or_default());
        let (place, open, depth) = match key {
            Key::Rim(..) => (centroid + outward * BEYOND * settings.piece_size, outward, HIDDEN * settings.piece_size),
            _ => (centroid, mean(|patch| patch.open), side),
        };
        Target { key, place, open, worth: settings.worth * count * side * depth, patches }
    }

    /// For one that there is no way to.
    pub fn give_up(&mut self, key: Key) {
        self.allowances.insert(key, 0.0);
    }

    /// Counts `metres` of travel against the target that they were spent on. What cannot be seen is thus given up.
    pub fn charge(
        &mut self,
        target: &Target,
        vehicle: Vec3,
        metres: f64,
        is_way_clear: bool,
        settings: &InspectSettings,
    ) {
        let whole = 2.0 * (target.place - vehicle).norm() + PERSISTENCE * settings.piece_size;
        let left = self.allowances.entry(target.key).or_insert(whole);
        // The way round something may be as long as the target is worth.
        *left -=
            if is_way_clear { metres } else { metres * (PERSISTENCE * settings.piece_size / target.worth).min(1.0) };
        for &number in target.patches.iter().filter(|_| *left <= 0.0) {
            match target.key {
                Key::Rim(..) => self.patches.all[number].rim = None,
                _ => self.patches.all[number].is_novel = false,
            }
        }
    }
}
