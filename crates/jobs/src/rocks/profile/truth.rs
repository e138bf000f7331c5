//! Holds a profile against the garden, which the rover never sees.

use std::collections::BTreeSet;

use serde::Serialize;
use viewcast_perception::rocks::Detection;
use viewcast_planners::rocks::{Attempt, Look, Outcome, ProfileSettings};
use viewcast_sim::{Garden, Prospector, TrueRock};

use super::catalogue::RockRow;

/// Rays along each side of a box.
const RAYS: usize = 6;

#[derive(Default)]
pub struct Truth {
    /// For each entry, the stone under the centre of each of its boxes.
    stones: Vec<Vec<Option<usize>>>,
    /// Entries whose first box is at least half rock.
    half_rock: usize,
    /// For each entry, the stone that fills most of its first box.
    boxed: Vec<Option<usize>>,
    /// For each good spectrum, its target and the stone that filled most of the cone.
    measured: Vec<(Option<usize>, usize)>,
}

#[derive(Serialize)]
pub struct Audit {
    pub entries: usize,
    /// Entries whose boxes are mostly centred on one stone.
    pub on_rock: usize,
    pub half_rock: usize,
    /// Entries for a stone that has an earlier one. One that is centred on no stone is for that of its first box.
    pub duplicates: usize,
    pub sightings: usize,
    /// Sightings of one stone that went to another's entry.
    pub mismatches: usize,
    /// Good spectra of one stone that went to another's entry.
    pub misfiled_spectra: usize,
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
        for stones in rover.true_rocks_at(&rays).chunks(RAYS * RAYS) {
            let stones: Vec<usize> = stones.iter().flatten().copied().collect();
            self.half_rock += usize::from(2 * stones.len() >= RAYS * RAYS);
            self.boxed.push(commonest(&stones));
        }
    }

    pub fn note_attempt(&mut self, attempt: &Attempt, rover: &Prospector) {
        if attempt.outcome == Outcome::Successful {
            self.measured.extend(rover.true_target().map(|(stone, _)| (attempt.rock, stone)));
        }
    }

    pub fn stones_measured(&self) -> usize {
        self.measured.iter().map(|&(_, stone)| stone).collect::<BTreeSet<_>>().len()
    }

    pub fn audit(&self, garden: &Garden, entries: &[RockRow], settings: &ProfileSettings) -> Audit {
        let usual = |seen: &Vec<Option<usize>>| commonest(seen).flatten();
        let own: Vec<_> = self.stones.iter().map(usual).collect();
        let stones: Vec<_> = garden.rocks().collect();
        let on_rock = own.iter().flatten().count();
        let found = own.iter().flatten().copied().collect::<BTreeSet<_>>();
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
        let meant: Vec<_> = own.iter().zip(&self.boxed).map(|(own, boxed)| own.or(*boxed)).collect();
        let is_misfiled = |&&(entry, stone): &&(Option<usize>, usize)| entry.is_some_and(|it| meant[it] != Some(stone));
        Audit {
            entries: own.len(),
            on_rock,
            half_rock: self.half_rock,
            duplicates: meant.iter().flatten().count() - meant.iter().flatten().collect::<BTreeSet<_>>().len(),
            misfiled_spectra: self.measured.iter().filter(is_misfiled).count(),
            sightings: self.stones.iter().map(Vec::len).sum(),
            mismatches: self.stones.iter().zip(&own).map(strays).sum(),
            true_rocks: stones.iter().filter(|stone| is_sought(stone)).count(),
            true_rocks_found: found.iter().filter(|&&stone| is_sought(&stones[stone])).count(),
            position_error_m: errors.get(errors.len() / 2).copied(),
        }
    }
}

/// The earliest, of equals.
fn commonest<T: Copy + PartialEq>(all: &[T]) -> Option<T> {
    all.iter().rev().max_by_key(|&one| all.iter().filter(|&other| other == one).count()).copied()
}

fn rays(&Detection { corner, size, .. }: &Detection) -> impl Iterator<Item = [f64; 2]> {
    let along =
        move |axis: usize, ray: usize| corner[axis] as f64 - 0.5 + size[axis] as f64 * (ray as f64 + 0.5) / RAYS as f64;
    (0..RAYS * RAYS).map(move |ray| [along(0, ray % RAYS), along(1, ray / RAYS)])
}
