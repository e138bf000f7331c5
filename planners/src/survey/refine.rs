//! Improves paths by moving their waypoints, a batch of trials at a time. Five offsets are too coarse to reach a
//! small patch, or to use all of a budget.

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use viewcast_engine::EngineError;

use super::{corridor::Place, pace::Stretch, rewards::Score, zigzag};
use crate::geometry::lerp;

const FIRST_TRIALS: usize = 256;
const ROUNDS: usize = 18;
const TRIALS_A_ROUND: usize = 80;
/// Paths that are improved side by side at first. Their number falls to one.
const FAMILIES: f64 = 16.0;
const MAX_WAYPOINTS: usize = 16;

/// A path that is no worse than any of `seeds`, which must fit the budget.
pub(super) fn refine(
    stretch: &Stretch,
    seeds: Vec<Vec<Place>>,
    seed: u64,
    score: &mut Score<'_>,
) -> Result<Vec<Place>, EngineError> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut trials = seeds;
    for turns in 1..=8 {
        trials.extend([1.0, -1.0].map(|side| stretch.through(&zigzag::corners(stretch, turns, side))));
    }
    while trials.len() < FIRST_TRIALS {
        let count = random.random_range(2..=8);
        trials.push(stretch.through(&(0..count).map(|_| anywhere(stretch, &mut random)).collect::<Vec<_>>()));
    }
    let mut kept: Vec<(f64, Vec<Place>)> = score(&trials)?.into_iter().zip(trials).collect();
    for round in 0..ROUNDS {
        let left = 1.0 - round as f64 / ROUNDS as f64;
        keep_best(&mut kept, FAMILIES.powf(left).round() as usize);
        let families = kept.len();
        let step = stretch.corridor.half_width() * (0.15 + 0.45 * left);
        let trials: Vec<_> =
            (0..TRIALS_A_ROUND).map(|trial| vary(stretch, &kept[trial % families].1, step, &mut random)).collect();
        // A trial competes only with its parent, so that one good shape does not crowd out the others.
        for (index, trial) in score(&trials)?.into_iter().zip(trials).enumerate() {
            if trial.0 > kept[index % families].0 {
                kept[index % families] = trial;
            }
        }
    }
    keep_best(&mut kept, 1);
    Ok(kept.swap_remove(0).1)
}

fn keep_best(paths: &mut Vec<(f64, Vec<Place>)>, count: usize) {
    paths.sort_by(|a, b| b.0.total_cmp(&a.0));
    paths.dedup_by(|a, b| a.0 == b.0);
    paths.truncate(count);
}

fn anywhere(Stretch { from, to, corridor, .. }: &Stretch, random: &mut Xoshiro256PlusPlus) -> Place {
    [lerp(*from, *to, random.random())[0], corridor.half_width() * random.random_range(-1.0..1.0)]
}

fn vary(stretch: &Stretch, path: &[Place], step: f64, random: &mut Xoshiro256PlusPlus) -> Vec<Place> {
    let mut waypoints = path[1..path.len() - 1].to_vec();
    let leg = random.random_range(0..path.len() - 1);
    let kind = random.random_range(0..10);
    let moved = match kind {
        0..3 if waypoints.len() < MAX_WAYPOINTS => {
            waypoints.insert(leg, lerp(path[leg], path[leg + 1], random.random()));
            leg..leg + 1
        }
        _ if waypoints.is_empty() => return stretch.through(&[anywhere(stretch, random)]),
        3 => {
            waypoints.remove(leg.min(waypoints.len() - 1));
            0..0
        }
        _ => leg.saturating_sub(1)..(leg + usize::from(kind > 7)).clamp(1, waypoints.len()),
    };
    let shift = [(); 2].map(|()| step * (random.random_range(-1.0..1.0) + random.random_range(-1.0..1.0)));
    waypoints[moved].iter_mut().for_each(|place| *place = [place[0] + shift[0], place[1] + shift[1]]);
    // A little too wide, so that drawing it in uses all the time that there is.
    if stretch.time(path) < 0.99 * stretch.budget || kind == 3 {
        waypoints.iter_mut().for_each(|place| place[1] *= 1.1);
    }
    stretch.through(&waypoints)
}
