//! Runs the training loop of both rock networks: minibatch gradient descent, with a linear warm-up and decay of the
//! learning rate.

use viewcast_core::Progress;

use super::{
    Layer,
    optimiser::{Optimiser, UpdateRule},
};
use crate::rocks::TrainError;

pub struct Schedule {
    pub rule: UpdateRule,
    pub steps: usize,
    /// The number of steps over which the learning rate rises at the start.
    pub warm_up_steps: usize,
}

/// Trains `network`. `batch_gradients` samples a batch, and returns each sample's gradients for every layer. It may
/// omit samples.
pub fn train<N: AsMut<[Layer]>>(
    network: &mut N,
    schedule: &Schedule,
    progress: &mut dyn Progress,
    mut batch_gradients: impl FnMut(&N) -> Vec<Vec<Layer>>,
) -> Result<(), TrainError> {
    let mut optimiser = Optimiser::new(schedule.rule, network.as_mut());
    for step in 0..schedule.steps {
        if progress.update(step, schedule.steps).is_break() {
            return Err(TrainError::Cancelled);
        }

        // The samples are summed in order, so that the number of threads does not change the result.
        let mut samples = batch_gradients(network).into_iter();
        let Some(mut total) = samples.next() else { continue };
        for sample in samples {
            total.iter_mut().zip(&sample).for_each(|(sum, layer)| sum.add(layer));
        }

        let warm_up = ((step + 1) as f32 / schedule.warm_up_steps as f32).min(1.0);
        let decay = 1.0 - step as f32 / schedule.steps as f32;
        optimiser.step(network.as_mut(), &total, warm_up * decay);
    }
    Ok(())
}
