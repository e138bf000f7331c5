//! The two baselines that the scout helicopter's planned flight is compared with: the random search of Sasaki et al.
//! (2020, Algorithm 2), and pictures taken over random points of the rover's route.

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus as Random, seq::IndexedRandom};

use super::{Airspace, Flight, candidates};
use crate::scout::{ScoutSettings, profile::RouteProfile};

/// The number of tours that Algorithm 2 tries.
const SAMPLED_TOURS: usize = 10_000;
/// A random picture is skipped as out of range after this many sampled positions fail.
const MAX_POSITION_SAMPLES: usize = 1000;

/// Runs Algorithm 2: samples random tours of the planner's own candidate pictures, and keeps the best. A picture that
/// would make a tour too long is left out.
pub(in crate::scout) fn sampled(
    profile: &RouteProfile,
    airspace: &Airspace,
    settings: &ScoutSettings,
    seed: u64,
) -> Flight {
    let candidates = candidates(profile, airspace, settings);
    let mut random = Random::seed_from_u64(seed);
    let mut random_tour = || {
        let drawn = (0..settings.images).filter_map(|_| candidates.choose(&mut random).copied());
        drawn.fold(Vec::new(), |tour, picture| airspace.try_insert(&tour, picture).unwrap_or(tour))
    };

    let tours = (0..SAMPLED_TOURS).map(|_| random_tour()).map(|tour| (profile.variance(&tour), tour));
    let (_, best) = tours.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
    airspace.flight(best)
}

/// Takes a picture from each height, over a random point of the route. A point that is too near the rover is moved
/// along the route until it is clear.
pub(in crate::scout) fn at_random(
    profile: &RouteProfile,
    airspace: &Airspace,
    settings: &ScoutSettings,
    heights: impl Iterator<Item = f64>,
    seed: u64,
) -> Flight {
    let samples = &profile.samples;
    let length = samples.last().map_or(0.0, |sample| sample.along);
    let mut random = Random::seed_from_u64(seed);

    let mut tour = Vec::new();
    for height in heights {
        let try_random_position = |_| {
            let along = length * random.random::<f64>();
            let onwards = &samples[samples.partition_point(|sample| sample.along < along)..];
            let mut positions = onwards.iter().map(|sample| [sample.position[0], sample.position[1], height]);
            let position = positions.find(|&position| airspace.is_clear(position))?;
            airspace.try_insert(&tour, settings.camera.picture_unchecked(position))
        };
        if let Some(longer) = (0..MAX_POSITION_SAMPLES).find_map(try_random_position) {
            tour = longer;
        }
    }
    airspace.flight(tour)
}
