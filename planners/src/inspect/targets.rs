//! What is left to see, and which of it is worth a thought now.

use foldhash::HashMap;
use viewcast_core::{Cloud, InvalidInput};
use viewcast_perception::clusters::dbscan;

use super::{
    InspectSettings, objectives,
    space::{Place, cell},
};

/// Patches along DBSCAN's radius. One point stands for each, so that looking at a place twice makes it no denser.
const PATCHES_IN_RADIUS: f64 = 2.5;
/// A target is given up after twice the way to it, and this many pieces' sizes more.
const PERSISTENCE: f64 = 3.0;

/// The same from one plan to the next: the cube of a piece, or the number of a given objective.
pub(super) type Key = [i64; 3];

/// An objective that has not been seen from near by.
pub(super) struct Target {
    pub key: Key,
    pub place: Place,
    /// The mean direction to where it was seen from, or zero.
    pub open: Place,
    /// Metres of travel.
    pub worth: f64,
    patches: Vec<usize>,
}

struct Patch {
    place: Place,
    open: Place,
    is_novel: bool,
}

pub(super) struct Targets {
    /// The mission's own objectives, or else the cloud seen so far.
    patches: Vec<Patch>,
    pub are_given: bool,
    numbers: HashMap<[i64; 3], usize>,
    side: f64,
    /// Metres that each may still be made for.
    allowances: HashMap<Key, f64>,
    /// Of the mission's own, as they are seen.
    pub seen: Vec<bool>,
}

impl Targets {
    pub fn new(given: Option<&Cloud>, settings: &InspectSettings) -> Self {
        let places = given.map_or(&[][..], Cloud::points);
        Self {
            patches: places
                .iter()
                .map(|&it| Patch { place: it.into(), open: Place::zeros(), is_novel: true })
                .collect(),
            are_given: given.is_some(),
            numbers: HashMap::default(),
            side: settings.cluster_radius / PATCHES_IN_RADIUS,
            allowances: HashMap::default(),
            seen: vec![false; places.len()],
        }
    }

    /// A point of the structure, with the way from it to the sensor.
    pub fn add(&mut self, place: Place, to_sensor: Place, is_near: bool) {
        if self.are_given {
            return;
        }
        let number = *self.numbers.entry(cell(place, self.side)).or_insert(self.patches.len());
        if number == self.patches.len() {
            self.patches.push(Patch { place, open: to_sensor.try_normalize(0.0).unwrap_or_default(), is_novel: true });
        }
        self.patches[number].is_novel &= !is_near;
    }

    /// Ticks off the mission's own objectives.
    pub fn tick_off(&mut self, is_seen: impl Fn(Place) -> bool) {
        for (patch, seen) in
            self.patches.iter_mut().zip(&mut self.seen).filter(|(patch, seen)| !**seen && is_seen(patch.place))
        {
            (patch.is_novel, *seen) = (false, true);
        }
    }

    /// The most promising, by their worth and their nearness.
    pub fn near(&self, vehicle: Place, settings: &InspectSettings) -> Result<Vec<Target>, InvalidInput> {
        let mut targets = if self.are_given {
            let novel = (0..self.patches.len()).filter(|&number| self.patches[number].is_novel);
            novel.map(|number| self.target([number as i64; 3], vec![number], settings.given_worth)).collect()
        } else {
            self.found(vehicle, settings)?
        };
        let promise = |target: &Target| target.worth / (2.0 * settings.piece_size + (target.place - vehicle).norm());
        targets.sort_by(|a, b| promise(b).total_cmp(&promise(a)));
        targets.truncate(settings.max_objectives);
        Ok(targets)
    }

    fn found(&self, vehicle: Place, settings: &InspectSettings) -> Result<Vec<Target>, InvalidInput> {
        let is_near =
            |&number: &usize| (self.patches[number].place - vehicle).norm_squared() <= settings.horizon.powi(2);
        let near: Vec<usize> = (0..self.patches.len()).filter(is_near).collect();
        let cloud = Cloud::new(near.iter().map(|&number| self.patches[number].place.into()).collect())?;
        let clusters = dbscan(&cloud, settings.cluster_radius, settings.cluster_points)?;
        let pieces = objectives(&cloud, &clusters, settings.piece_size)?.into_iter().filter_map(|piece| {
            let own = piece.points.iter().map(|&point| near[point as usize]);
            let novel: Vec<usize> = own.filter(|&number| self.patches[number].is_novel).collect();
            let (key, area) =
                (cell(piece.position.into(), settings.piece_size), novel.len() as f64 * self.side.powi(2));
            (!novel.is_empty()).then(|| self.target(key, novel, settings.worth * area))
        });
        Ok(pieces.collect())
    }

    fn target(&self, key: Key, patches: Vec<usize>, worth: f64) -> Target {
        let mean = |part: fn(&Patch) -> Place| {
            patches.iter().map(|&it| part(&self.patches[it])).sum::<Place>() / patches.len() as f64
        };
        Target { key, place: mean(|patch| patch.place), open: mean(|patch| patch.open), worth, patches }
    }

    /// Counts `metres` of travel against the target that they were spent on. What cannot be seen is thus given up.
    pub fn charge(&mut self, target: &Target, vehicle: Place, metres: f64, settings: &InspectSettings) {
        let whole = 2.0 * (target.place - vehicle).norm() + PERSISTENCE * settings.piece_size;
        let left = self.allowances.entry(target.key).or_insert(whole);
        *left -= metres;
        if *left <= 0.0 {
            self.give_up(target);
        }
    }

    pub fn give_up(&mut self, target: &Target) {
        target.patches.iter().for_each(|&number| self.patches[number].is_novel = false);
    }
}
