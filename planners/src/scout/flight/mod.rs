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
use crate::mast::trajectory::between;

/// Heights that are tried, from the least to the greatest.
const LEVELS: usize = 5;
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
    pub time: f64,
}

/// The flight that leaves the least variance along the route.
pub(super) fn planned(profile: &Profile, airspace: &Airspace, settings: &ScoutSettings) -> Flight {
    airspace.flight(search::best(profile, candidates(profile, airspace, settings), airspace, settings.images))
}

/// The pictures within range that see the route, from a lattice at each height. The lattices lie where the rover starts,
/// so every route has the same ones.
fn candidates(profile: &Profile, airspace: &Airspace, settings: &ScoutSettings) -> Vec<Picture> {
    let [lowest, highest] = settings.height;
    let mut heights: Vec<f64> = (0..LEVELS)
        .map(|level| between([highest], [lowest], level as f64 / (LEVELS - 1) as f64)[0].max(lowest))
        .collect();
    heights.dedup();
    let at_height = |height: f64| {
        let (spacing, reach) = (settings.camera.width(height) / PLACES, (0.5 * PLACES) as i64);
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
