//! Improves a survey's candidate paths by a random local search over their waypoints, one batch of trials at a time.
//!
//! It runs after the greedy search, whose five sideways offsets are too coarse to reach a small patch of ground or to
//! use all of the time budget.

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus as Random};
use viewcast_engine::EngineError;

use super::{corridor::CorridorPoint, rewards::Score, segment::Segment, zigzag};
use crate::geometry::lerp;

const INITIAL_TRIALS: usize = 256;
const ROUNDS: usize = 18;
const TRIALS_PER_ROUND: usize = 80;
/// The number of paths that are improved side by side at first. It falls to one over the rounds.
const INITIAL_POPULATION: f64 = 16.0;
const MAX_WAYPOINTS: usize = 16;

struct Candidate {
    reward: f64,
    path: Vec<CorridorPoint>,
}

/// Finds a path that is no worse than any of `initial_paths`, which must fit the budget.
pub(super) fn refine(
    segment: &Segment,
    initial_paths: Vec<Vec<CorridorPoint>>,
    seed: u64,
    score: &mut Score<'_>,
) -> Result<Vec<CorridorPoint>, EngineError> {
    let mut random = Random::seed_from_u64(seed);
    let mut trials = initial_paths;
    for turns in 1..=8 {
        trials.extend([1.0, -1.0].map(|side| segment.through(&zigzag::corners(segment, turns, side))));
    }
    while trials.len() < INITIAL_TRIALS {
        let count = random.random_range(2..=8);
        let waypoints: Vec<_> = (0..count).map(|_| random_point(segment, &mut random)).collect();
        trials.push(segment.through(&waypoints));
    }
    let mut population = scored(trials, score)?;

    for round in 0..ROUNDS {
        let fraction_left = 1.0 - round as f64 / ROUNDS as f64;
        keep_best(&mut population, INITIAL_POPULATION.powf(fraction_left).round() as usize);
        let size = population.len();
        let step = segment.corridor.half_width() * (0.15 + 0.45 * fraction_left);
        let trials =
            (0..TRIALS_PER_ROUND).map(|index| mutate(segment, &population[index % size].path, step, &mut random));

        // A trial competes only with its parent, so that one good shape does not crowd out the others.
        for (index, trial) in scored(trials.collect(), score)?.into_iter().enumerate() {
            if trial.reward > population[index % size].reward {
                population[index % size] = trial;
            }
        }
    }

    keep_best(&mut population, 1);
    Ok(population.swap_remove(0).path)
}

fn scored(paths: Vec<Vec<CorridorPoint>>, score: &mut Score<'_>) -> Result<Vec<Candidate>, EngineError> {
    Ok(score(&paths)?.into_iter().zip(paths).map(|(reward, path)| Candidate { reward, path }).collect())
}

fn keep_best(population: &mut Vec<Candidate>, count: usize) {
    population.sort_by(|a, b| b.reward.total_cmp(&a.reward));
    population.dedup_by(|a, b| a.reward == b.reward);
    population.truncate(count);
}

fn random_point(segment: &Segment, random: &mut Random) -> CorridorPoint {
    let [along, _] = lerp(segment.from, segment.to, random.random());
    [along, segment.corridor.half_width() * random.random_range(-1.0..1.0)]
}

/// Inserts a waypoint, removes one, or shifts one or two by about `step` metres.
fn mutate(segment: &Segment, path: &[CorridorPoint], step: f64, random: &mut Random) -> Vec<CorridorPoint> {
    const REMOVE: i32 = 3;
    let mut waypoints = path[1..path.len() - 1].to_vec();
    let leg = random.random_range(0..path.len() - 1);
    let choice = random.random_range(0..10);
    let to_shift = match choice {
        0..REMOVE if waypoints.len() < MAX_WAYPOINTS => {
            waypoints.insert(leg, lerp(path[leg], path[leg + 1], random.random()));
            leg..leg + 1
        }
        _ if waypoints.is_empty() => return segment.through(&[random_point(segment, random)]),
        REMOVE => {
            waypoints.remove(leg.min(waypoints.len() - 1));
            0..0
        }
        _ => leg.saturating_sub(1)..(leg + usize::from(choice > 7)).clamp(1, waypoints.len()),
    };

    let mut triangular = || step * (random.random_range(-1.0..1.0) + random.random_range(-1.0..1.0));
    let shift = [triangular(), triangular()];
    for point in &mut waypoints[to_shift] {
        *point = [point[0] + shift[0], point[1] + shift[1]];
    }

    // A path with time to spare is made a little too wide, so that fitting it to the budget uses all of the time.
    if segment.duration(path) < 0.99 * segment.budget || choice == REMOVE {
        for [_, left] in &mut waypoints {
            *left *= 1.1;
        }
    }
    segment.through(&waypoints)
}
