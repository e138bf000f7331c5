//! Trajectories that steer for places drawn from the density. Being random, they leave any point of symmetry, where
//! every gradient is zero.

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus as Random};
use viewcast_engine::ergodic::Density;

use super::{Model, OptimiserSettings};

/// The controls of each. Every second one first follows `guess`: all of it at first, and later a random part.
pub(super) fn sample(
    model: &Model,
    density: &Density,
    guess: &[&[f64]],
    settings: &OptimiserSettings,
) -> Vec<Vec<f64>> {
    let add = |sum: &mut f64, weight: &f64| Some(*sum + weight).inspect(|total| *sum = *total);
    let running: Vec<f64> = density.weights().iter().scan(0.0, add).collect();
    let mut random = Random::seed_from_u64(settings.seed);
    let axes = model.bounds.len();
    let draw = |random: &mut Random| {
        let share = random.random::<f64>() * running[running.len() - 1];
        let mut place = [0.0; 3];
        let mut cell = running.partition_point(|&sum| sum <= share).min(running.len() - 1);
        for (axis, (&cells, [low, high])) in density.cells().iter().zip(&model.bounds).enumerate().rev() {
            place[axis] = low + ((cell % cells) as f64 + random.random::<f64>()) / cells as f64 * (high - low);
            cell /= cells;
        }
        place
    };
    let one = |index: usize| {
        let known = guess.len();
        let kept = match index {
            0 => known,
            _ if index.is_multiple_of(2) => random.random_range(0..=known),
            _ => 0,
        };
        let mut followed = guess.iter().take(kept);
        let pace = random.random_range(0.5..1.5f64).min(1.0);
        let whim = random.random_range(0.0..0.2);
        let mut controls = vec![0.0; settings.steps * axes];
        let mut state = model.start;
        let mut goal = draw(&mut random);
        for control in controls.chunks_mut(axes) {
            if let Some(point) = followed.next() {
                model.towards(&state, point, 1.0, control);
            } else if model.towards(&state, &goal[..axes], pace, control) || random.random_bool(whim) {
                goal = draw(&mut random);
            }
            model.advance(&mut state, control);
        }
        controls
    };
    (0..settings.starts).map(one).collect()
}
