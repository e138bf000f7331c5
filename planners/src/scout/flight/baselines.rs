//! The paper's search, and its random baseline.

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus as Random, seq::IndexedRandom};

use super::{Airspace, Flight, candidates};
use crate::scout::{ScoutSettings, profile::Profile};

/// Tours that Algorithm 2 tries.
const SAMPLES: usize = 10_000;
/// Places that are drawn for one random picture before it is given up as out of range.
const DRAWS: usize = 1000;

/// Algorithm 2, on the planner's own candidates. A tour that is too long loses pictures until it fits.
pub(in crate::scout) fn sampled(profile: &Profile, airspace: &Airspace, settings: &ScoutSettings, seed: u64) -> Flight {
    let candidates = candidates(profile, airspace, settings);
    let mut random = Random::seed_from_u64(seed);
    let mut sample = || {
        let drawn = (0..settings.images).filter_map(|_| candidates.choose(&mut random).copied());
        drawn.fold(Vec::new(), |tour, picture| airspace.with(&tour, picture).unwrap_or(tour))
    };
    let tours = (0..SAMPLES).map(|_| sample()).map(|tour| (profile.variance(&tour), tour));
    airspace.flight(tours.min_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1).unwrap_or_default())
}

/// A picture from each height, over a random point of the route. One that is too near the rover moves on until it is not.
pub(in crate::scout) fn at_random(
    profile: &Profile,
    airspace: &Airspace,
    settings: &ScoutSettings,
    heights: impl Iterator<Item = f64>,
    seed: u64,
) -> Flight {
    let samples = &profile.samples;
    let mut random = Random::seed_from_u64(seed);
    let length = samples.last().map_or(0.0, |sample| sample.along);
    airspace.flight(heights.fold(Vec::new(), |tour, height| {
        let draw = |_| {
            let along = length * random.random::<f64>();
            let onwards = &samples[samples.partition_point(|sample| sample.along < along)..];
            let place =
                onwards.iter().map(|it| [it.place[0], it.place[1], height]).find(|&it| airspace.is_clear(it))?;
            airspace.with(&tour, settings.camera.from(place))
        };
        (0..DRAWS).find_map(draw).unwrap_or(tour)
    }))
}
