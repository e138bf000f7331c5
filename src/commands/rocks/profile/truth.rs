//! Holds a profile against the garden, which the rover never sees.

use std::collections::BTreeSet;

use serde::Serialize;
use viewcast::{
    rocks::{Detection, Look, Outcome, ProfileSettings},
    sim::{Garden, Prospector, TrueRock},
};

use crate::commands::rocks::catalogue::RockRow;

/// Rays along each side of a box.
const RAYS: usize = 6;

#[derive(Default)]
pub struct Truth {
    /// For each entry, the stone under the centre of each of its boxes.
    stones: Vec<Vec<Option<usize>>>,
    /// Entries whose first box is at least half rock.
    half_rock: usize,
    /// The stones that filled most of the cone for a good spectrum.
    pub measured: BTreeSet<usize>,
}

#[derive(Serialize)]
pub struct Audit {
    pub entries: usize,
    /// Entries whose boxes are mostly centred on one stone.
    pub on_rock: usize,
    pub half_rock: usize,
    /// Entries for a stone that has an earlier one.
    pub duplicates: usize,
    pub sightings: usize,
    /// Sightings of one stone that went to another's entry.
    pub mismatches: usize,
    /// The stones of at least the least size within the spectrometer's range of the transect, and those with an entry.
    pub true_rocks: usize,
    pub true_rocks_found: usize,
    /// The median distance from an entry to its stone, with the drift of the rover's reckoning.
    pub position_error_m: Option<f64>,
}

impl Truth {
    pub fn note_look(&mut self, look: &Look, rover: &Prospector) {
        let centres: Vec<_> = look.sightings.iter().map(|it| it.detection.centre().map(|pixel| pixel as f64)).collect();
        for (sighting, stone) in look.sightings.iter().zip(rover.true_rocks_at(&centres)) {
            self.stones.resize(self.stones.len().max(sighting.rock + 1), Vec::new());
            self.stones[sighting.rock].push(stone);
        }
        let rays: Vec<_> = look.sightings.iter().filter(|it| it.is_new).flat_map(|it| rays(&it.detection)).collect();
        let is_half_rock = |stones: &&[Option<usize>]| 2 * stones.iter().flatten().count() >= stones.len();
        self.half_rock += rover.true_rocks_at(&rays).chunks(RAYS * RAYS).filter(is_half_rock).count();
    }

    pub fn note_attempt(&mut self, outcome: Outcome, rover: &Prospector) {
        if outcome == Outcome::Successful {
            self.measured.extend(rover.true_target().map(|(stone, _)| stone));
        }
    }

    pub fn audit(&self, garden: &Garden, entries: &[RockRow], settings: &ProfileSettings) -> Audit {
        let usual = |seen: &Vec<Option<usize>>| {
            seen.iter()
                .rev()
                .max_by_key(|&stone| seen.iter().filter(|&other| other == stone).count())
                .copied()
                .flatten()
        };
        let (own, stones): (Vec<_>, Vec<_>) = (self.stones.iter().map(usual).collect(), garden.rocks().collect());
        let (on_rock, found) = (own.iter().flatten().count(), own.iter().flatten().copied().collect::<BTreeSet<_>>());
        let is_sought = |&TrueRock { position: [x, y], length, .. }: &TrueRock| {
            length >= settings.least_size && (0.0..=settings.length).contains(&x) && y.abs() <= settings.foreoptic.range
        };
        let error = |(entry, stone): (&RockRow, &Option<usize>)| {
            stone.map(|stone| (entry.x_m - stones[stone].position[0]).hypot(entry.y_m - stones[stone].position[1]))
        };
        let mut errors: Vec<f64> = entries.iter().zip(&own).filter_map(error).collect();
        errors.sort_by(f64::total_cmp);
        let strays = |(seen, own): (&Vec<Option<usize>>, &Option<usize>)| {
            seen.iter().filter(|&stone| stone.is_some() && stone != own).count()
        };
        Audit {
            entries: own.len(),
            on_rock,
            half_rock: self.half_rock,
            duplicates: on_rock - found.len(),
            sightings: self.stones.iter().map(Vec::len).sum(),
            mismatches: self.stones.iter().zip(&own).map(strays).sum(),
            true_rocks: stones.iter().filter(|stone| is_sought(stone)).count(),
            true_rocks_found: found.iter().filter(|&&stone| is_sought(&stones[stone])).count(),
            position_error_m: errors.get(errors.len() / 2).copied(),
        }
    }
}

fn rays(&Detection { corner, size, .. }: &Detection) -> impl Iterator<Item = [f64; 2]> {
    let along =
        move |axis: usize, ray: usize| corner[axis] as f64 - 0.5 + size[axis] as f64 * (ray as f64 + 0.5) / RAYS as f64;
    (0..RAYS * RAYS).map(move |ray| [along(0, ray % RAYS), along(1, ray / RAYS)])
}
