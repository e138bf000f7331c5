//! Plans where the scout helicopter takes its pictures, to reduce most the uncertainty in odometry error along one
//! rover route (Sasaki et al. 2020, Eq. 26 to 33). A picture's footprint is the square of ground that it shows.

mod airspace;
mod baselines;
mod gains;
mod search;

use std::collections::BTreeSet;

pub(super) use self::{
    airspace::Airspace,
    baselines::{at_random, sampled},
};
use super::{Picture, ScoutSettings, profile::RouteProfile};

/// Each height that is tried is at most this many times the next lower one.
const MAX_HEIGHT_RATIO: f64 = 1.3;
/// A height is tried only if its footprint spans at least this many samples of the route.
const MIN_FOOTPRINT_SAMPLES: f64 = 4.0;
/// The number of candidate positions across a footprint.
const POSITIONS_PER_FOOTPRINT: f64 = 8.0;

/// The copter's pictures, and the path that it flies.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Flight {
    /// The pictures, in the order in which they are taken.
    pub pictures: Vec<Picture>,
    /// The path from the take-off to the landing, through the pictures and round the waiting rover.
    pub waypoints: Vec<[f64; 3]>,
    /// The flight time in seconds, including hovering.
    pub duration: f64,
}

/// The flight that leaves the least variance along the route.
pub(super) fn planned(profile: &RouteProfile, airspace: &Airspace, settings: &ScoutSettings) -> Flight {
    let mut tour = search::best(profile, candidates(profile, airspace, settings), airspace, settings.images);
    for index in 0..tour.len() {
        let mut moved = tour.clone();
        moved[index] = settings.camera.picture_unchecked(centred(profile, &tour[index]));
        if airspace.is_clear(moved[index].position()) && airspace.fits(&moved) {
            tour = moved;
        }
    }
    airspace.flight(tour)
}

/// The position from which a picture sees the same samples with the widest margin. Otherwise the route may run along
/// the footprint's very edge, and a copter that is a little off would miss it.
fn centred(profile: &RouteProfile, picture: &Picture) -> [f64; 3] {
    let [x, y] = [0, 1].map(|axis| {
        let seen = || profile.seen_by(picture).map(|sample| profile.samples[sample].position[axis]);
        let min = seen().fold(f64::NAN, f64::min);
        let max = seen().fold(f64::NAN, f64::max);
        // The middle is rounded to 0.1 m.
        let middle = (5.0 * (min + max)).round() / 10.0;
        if (middle - min).max(max - middle) < 0.5 * picture.width() { middle } else { picture.position()[axis] }
    });
    [x, y, picture.position()[2]]
}

/// The pictures that are within range and see the route, from a lattice of positions at each height. The lattices are
/// anchored at the rover's start, so every route has the same candidate positions.
fn candidates(profile: &RouteProfile, airspace: &Airspace, settings: &ScoutSettings) -> Vec<Picture> {
    let mut pictures = Vec::new();
    for height in candidate_heights(profile, settings) {
        let spacing = settings.camera.width(height) / POSITIONS_PER_FOOTPRINT;
        for node in lattice_near_route(profile, airspace.rover, spacing) {
            let [x, y] = [0, 1].map(|axis| airspace.rover[axis] + node[axis] as f64 * spacing);
            let picture = settings.camera.picture_unchecked([x, y, height]);
            if airspace.try_insert(&[], picture).is_some() && profile.seen_by(&picture).next().is_some() {
                pictures.push(picture);
            }
        }
    }
    pictures
}

/// A geometric series from the highest height down, rounded to 0.1 m.
fn candidate_heights(profile: &RouteProfile, settings: &ScoutSettings) -> Vec<f64> {
    let [lowest, highest] = settings.heights;
    let steps = (highest / lowest).log(MAX_HEIGHT_RATIO).ceil();

    let mut heights = vec![highest];
    for step in 1..=steps as usize {
        let rounded = (10.0 * highest * (lowest / highest).powf(step as f64 / steps)).round() / 10.0;
        let height = rounded.clamp(lowest, highest);
        if settings.camera.width(height) >= MIN_FOOTPRINT_SAMPLES * profile.sample_length {
            heights.push(height);
        }
    }
    heights.dedup();
    heights
}

/// The nodes of a square lattice that lie within about half a footprint of the route.
fn lattice_near_route(profile: &RouteProfile, origin: [f64; 2], spacing: f64) -> BTreeSet<[i64; 2]> {
    let nearest = |position: [f64; 2]| [0, 1].map(|axis| ((position[axis] - origin[axis]) / spacing).round() as i64);
    let on_route: BTreeSet<_> = profile.samples.iter().map(|sample| nearest(sample.position)).collect();

    let radius = (0.5 * POSITIONS_PER_FOOTPRINT) as i64;
    let around =
        |[x, y]: [i64; 2]| (x - radius..=x + radius).flat_map(move |x| (y - radius..=y + radius).map(move |y| [x, y]));
    on_route.into_iter().flat_map(around).collect()
}

#[cfg(test)]
mod tests;
