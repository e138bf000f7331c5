//! The copter's flight for one route (Eq. 26 to 33).

mod airspace;
mod baselines;
mod gains;
mod search;

use std::collections::BTreeSet;

pub(super) use self::{
    airspace::Airspace,
    baselines::{at_random, sampled},
};
use super::{Picture, ScoutSettings, profile::Profile};

/// Each height that is tried is at most this many times the next.
const LEVEL_RATIO: f64 = 1.3;
/// Samples of the route across the smallest footprint that is worth trying.
const MIN_SAMPLES: f64 = 4.0;
/// Places that are tried across a footprint.
const PLACES: f64 = 8.0;

/// The pictures, and the way to fly.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Flight {
    /// In the order in which they are taken.
    pub pictures: Vec<Picture>,
    /// From the take-off to the landing, through the pictures and round the waiting rover.
    pub waypoints: Vec<[f64; 3]>,
    /// Seconds, hovering included.
    pub duration: f64,
}

/// The flight that leaves the least variance along the route.
pub(super) fn planned(profile: &Profile, airspace: &Airspace, settings: &ScoutSettings) -> Flight {
    let mut tour = search::best(profile, candidates(profile, airspace, settings), airspace, settings.images);
    for index in 0..tour.len() {
        let mut moved = tour.clone();
        moved[index] = settings.camera.from(centred(profile, &tour[index]));
        if airspace.is_clear(moved[index].position()) && airspace.fits(&moved) {
            tour = moved;
        }
    }
    airspace.flight(tour)
}

/// Where a picture sees all that it does now, with the most to spare. Otherwise the route may run along its very edge,
/// and a copter that is a little off would miss it.
fn centred(profile: &Profile, picture: &Picture) -> [f64; 3] {
    let [x, y] = [0, 1].map(|axis| {
        let seen = || profile.seen_by(picture).map(|sample| profile.samples[sample].place[axis]);
        let least = seen().fold(f64::NAN, f64::min);
        let most = seen().fold(f64::NAN, f64::max);
        let middle = (5.0 * (least + most)).round() / 10.0;
        if (middle - least).max(most - middle) < 0.5 * picture.width() { middle } else { picture.position()[axis] }
    });
    [x, y, picture.position()[2]]
}

/// The pictures within range that see the route, from a lattice at each height. The lattices lie where the rover starts,
/// so every route has the same ones.
fn candidates(profile: &Profile, airspace: &Airspace, settings: &ScoutSettings) -> Vec<Picture> {
    let [lowest, highest] = settings.heights;
    let steps = (highest / lowest).log(LEVEL_RATIO).ceil();
    let level = |step: usize| {
        ((10.0 * highest * (lowest / highest).powf(step as f64 / steps)).round() / 10.0).clamp(lowest, highest)
    };
    let is_resolved = |&height: &f64| settings.camera.width(height) >= MIN_SAMPLES * profile.sample_length;
    let mut heights: Vec<f64> =
        [highest].into_iter().chain((1..=steps as usize).map(level).filter(is_resolved)).collect();
    heights.dedup();
    let at_height = |height: f64| {
        let spacing = settings.camera.width(height) / PLACES;
        let reach = (0.5 * PLACES) as i64;
        let nearest =
            |place: [f64; 2]| [0, 1].map(|axis| ((place[axis] - airspace.rover[axis]) / spacing).round() as i64);
        let crossed: BTreeSet<_> = profile.samples.iter().map(|sample| nearest(sample.place)).collect();
        let around =
            |[x, y]: [i64; 2]| (x - reach..=x + reach).flat_map(move |x| (y - reach..=y + reach).map(move |y| [x, y]));
        crossed.into_iter().flat_map(around).collect::<BTreeSet<_>>().into_iter().map(move |node| {
            let [x, y] = [0, 1].map(|axis| airspace.rover[axis] + node[axis] as f64 * spacing);
            settings.camera.from([x, y, height])
        })
    };
    let is_useful =
        |picture: &Picture| airspace.with(&[], *picture).is_some() && profile.seen_by(picture).next().is_some();
    heights.into_iter().flat_map(at_height).filter(is_useful).collect()
}

#[cfg(test)]
mod tests;
