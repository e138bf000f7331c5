//! Scores the catalogue of rocks that `viewcast rocks profile` built against the simulator's ground truth, which the
//! rover never sees.
//!
//! An entry is a rock in the catalogue, and a stone is a true rock in the simulated garden.

use std::collections::BTreeSet;

use serde::Serialize;
use viewcast_perception::rocks::Detection;
use viewcast_planners::rocks::{Attempt, Look, Outcome, ProfileSettings};
use viewcast_sim::{Garden, Prospector, TrueRock};

use super::catalogue::RockRow;

/// A detection's bounding box is sampled by a square grid with this many rays along each side.
const RAYS_PER_SIDE: usize = 6;

#[derive(Default)]
pub struct Truth {
    /// For each entry, the stone under the centre of each of its boxes.
    stones: Vec<Vec<Option<usize>>>,
    /// Entries whose first box is at least half rock.
    half_rock: usize,
    /// For each entry, the stone that fills most of its first box.
    first_box_stones: Vec<Option<usize>>,
    /// For each good spectrum, its target entry and the stone that filled most of the spectrometer's cone.
    measured: Vec<(Option<usize>, usize)>,
}

#[derive(Serialize)]
pub struct Audit {
    pub entries: usize,
    /// Entries whose boxes are mostly centred on one stone.
    pub on_rock: usize,
    pub half_rock: usize,
    /// Entries for a stone that already has an entry. An entry centred on no stone counts for the stone in its first
    /// box.
    pub duplicates: usize,
    pub sightings: usize,
    /// Detections of a stone that were assigned to another stone's entry.
    pub mismatches: usize,
    /// Good spectra of a stone that were assigned to another stone's entry.
    pub misfiled_spectra: usize,
    /// The stones of at least the minimum size within the spectrometer's range of the transect, and those with an entry.
    pub true_rocks: usize,
    pub true_rocks_found: usize,
    /// The median distance from an entry to its stone, with the drift of the rover's odometry.
    pub position_error_m: Option<f64>,
}

impl Truth {
    pub fn record_look(&mut self, look: &Look, rover: &Prospector) {
        let centres: Vec<_> =
            look.sightings.iter().map(|seen| seen.detection.centre().map(|pixel| pixel as f64)).collect();
        for (sighting, stone) in look.sightings.iter().zip(rover.true_rocks_at(&centres)) {
            self.stones.resize(self.stones.len().max(sighting.rock + 1), Vec::new());
            self.stones[sighting.rock].push(stone);
        }

        let rays: Vec<_> =
            look.sightings.iter().filter(|seen| seen.is_new).flat_map(|seen| rays(&seen.detection)).collect();
        for stones in rover.true_rocks_at(&rays).chunks(RAYS_PER_SIDE * RAYS_PER_SIDE) {
            let stones: Vec<usize> = stones.iter().flatten().copied().collect();
            self.half_rock += usize::from(2 * stones.len() >= RAYS_PER_SIDE * RAYS_PER_SIDE);
            self.first_box_stones.push(most_common(&stones));
        }
    }

    pub fn record_attempt(&mut self, attempt: &Attempt, rover: &Prospector) {
        if attempt.outcome == Outcome::Successful {
            self.measured.extend(rover.true_target().map(|(stone, _)| (attempt.rock, stone)));
        }
    }

    pub fn stones_measured(&self) -> usize {
        self.measured.iter().map(|&(_, stone)| stone).collect::<BTreeSet<_>>().len()
    }

    pub fn audit(&self, garden: &Garden, entries: &[RockRow], settings: &ProfileSettings) -> Audit {
        // Each entry is matched with the stone that its boxes are most often centred on.
        let matched: Vec<_> = self.stones.iter().map(|seen| most_common(seen).flatten()).collect();
        let stones: Vec<_> = garden.rocks().collect();
        let on_rock = matched.iter().flatten().count();
        let found = matched.iter().flatten().copied().collect::<BTreeSet<_>>();

        let is_eligible = |&TrueRock { position: [x, y], length, .. }: &TrueRock| {
            length >= settings.least_size && (0.0..=settings.length).contains(&x) && y.abs() <= settings.foreoptic.range
        };

        let error = |(entry, stone): (&RockRow, &Option<usize>)| {
            stone.map(|stone| (entry.x_m - stones[stone].position[0]).hypot(entry.y_m - stones[stone].position[1]))
        };
        let mut errors: Vec<f64> = entries.iter().zip(&matched).filter_map(error).collect();
        errors.sort_by(f64::total_cmp);

        let count_mismatches = |(seen, matched): (&Vec<Option<usize>>, &Option<usize>)| {
            seen.iter().filter(|&stone| stone.is_some() && stone != matched).count()
        };
        let identified: Vec<_> = matched
            .iter()
            .zip(&self.first_box_stones)
            .map(|(matched, first_box_stones)| matched.or(*first_box_stones))
            .collect();
        let is_misfiled =
            |&&(entry, stone): &&(Option<usize>, usize)| entry.is_some_and(|entry| identified[entry] != Some(stone));

        Audit {
            entries: matched.len(),
            on_rock,
            half_rock: self.half_rock,
            duplicates: identified.iter().flatten().count()
                - identified.iter().flatten().collect::<BTreeSet<_>>().len(),
            misfiled_spectra: self.measured.iter().filter(is_misfiled).count(),
            sightings: self.stones.iter().map(Vec::len).sum(),
            mismatches: self.stones.iter().zip(&matched).map(count_mismatches).sum(),
            true_rocks: stones.iter().filter(|stone| is_eligible(stone)).count(),
            true_rocks_found: found.iter().filter(|&&stone| is_eligible(&stones[stone])).count(),
            position_error_m: errors.get(errors.len() / 2).copied(),
        }
    }
}

/// Returns the most frequent value. A tie goes to the value that comes first.
fn most_common<T: Copy + PartialEq>(all: &[T]) -> Option<T> {
    all.iter().rev().max_by_key(|&one| all.iter().filter(|&other| other == one).count()).copied()
}

/// The pixels at which a box is sampled.
fn rays(&Detection { corner, size, .. }: &Detection) -> impl Iterator<Item = [f64; 2]> {
    let along = move |axis: usize, ray: usize| {
        corner[axis] as f64 - 0.5 + size[axis] as f64 * (ray as f64 + 0.5) / RAYS_PER_SIDE as f64
    };
    (0..RAYS_PER_SIDE * RAYS_PER_SIDE).map(move |ray| [along(0, ray % RAYS_PER_SIDE), along(1, ray / RAYS_PER_SIDE)])
}
