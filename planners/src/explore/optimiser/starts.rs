//! Samples the initial trajectories of the ergodic optimiser. Each steers towards random points sampled from the target
//! density. The randomness avoids starting at a point of symmetry, where every gradient is zero.

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus as Random};
use viewcast_engine::ergodic::Density;

use super::{MotionModel, OptimiserSettings};

/// Returns the controls of each trajectory. The first follows all of `guess` before it steers for random points, and
/// every second one after that follows a random part of it.
pub(super) fn sample(
    model: &MotionModel,
    density: &Density,
    guess: &[&[f64]],
    settings: &OptimiserSettings,
) -> Vec<Vec<f64>> {
    let sampler = DensitySampler::new(density);
    let mut random = Random::seed_from_u64(settings.seed);
    let trajectory = |index: usize| {
        let followed = match index {
            0 => guess.len(),
            _ if index.is_multiple_of(2) => random.random_range(0..=guess.len()),
            _ => 0,
        };
        sample_one(model, &sampler, &guess[..followed], settings.steps, &mut random)
    };
    (0..settings.starts).map(trajectory).collect()
}

fn sample_one(
    model: &MotionModel,
    sampler: &DensitySampler,
    guess: &[&[f64]],
    steps: usize,
    random: &mut Random,
) -> Vec<f64> {
    let speed = random.random_range(0.5..1.5f64).min(1.0);
    let new_goal_chance = random.random_range(0.0..0.2);
    let mut goal = sampler.sample_point(random);

    let axes = model.bounds.len();
    let mut controls = vec![0.0; steps * axes];
    let mut state = model.start;
    for (step, control) in controls.chunks_mut(axes).enumerate() {
        if let Some(point) = guess.get(step) {
            model.steer(&state, point, 1.0, control);
        } else {
            let arrives = model.steer(&state, &goal[..axes], speed, control);
            if arrives || random.random_bool(new_goal_chance) {
                goal = sampler.sample_point(random);
            }
        }
        model.advance(&mut state, control);
    }
    controls
}

/// Samples points in proportion to a density.
struct DensitySampler<'a> {
    density: &'a Density,
    cumulative_weights: Vec<f64>,
}

impl<'a> DensitySampler<'a> {
    fn new(density: &'a Density) -> Self {
        let mut cumulative_weights = density.weights().to_vec();
        for cell in 1..cumulative_weights.len() {
            cumulative_weights[cell] += cumulative_weights[cell - 1];
        }
        Self { density, cumulative_weights }
    }

    fn sample_point(&self, random: &mut Random) -> [f64; 3] {
        let last = self.cumulative_weights.len() - 1;
        let weight = random.random::<f64>() * self.cumulative_weights[last];
        let mut cell = self.cumulative_weights.partition_point(|&sum| sum <= weight).min(last);

        let mut point = [0.0; 3];
        for (axis, (&cells, [min, max])) in self.density.cells().iter().zip(self.density.bounds()).enumerate().rev() {
            point[axis] = min + ((cell % cells) as f64 + random.random::<f64>()) / cells as f64 * (max - min);
            cell /= cells;
        }
        point
    }
}
