//! Back-propagation.

use fearless_simd::Level;

use super::{
    FEATURES, Network, OUTPUTS, STEPS, Step,
    convolution::{Filter, Finish, weight_slopes},
    sigmoid,
    tensor::{Tensor, add},
};

/// What a cell of the output should be, and how much that counts.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Target {
    pub chances: [f32; OUTPUTS],
    pub weight: f32,
}

impl Network {
    /// The filters of its layers, and those that carry slopes back through all but the first.
    pub(super) fn filters(&self) -> [Vec<Filter>; 2] {
        let backward = || self.layers[1..].iter().map(|layer| Filter::new(&layer.reversed())).collect();
        rayon::join(|| self.layers.iter().map(Filter::new).collect(), backward).into()
    }

    /// The input, and what each step makes of it.
    pub(super) fn trace(level: Level, filters: &[Filter], input: Tensor) -> Vec<Tensor> {
        let mut trace = vec![input];
        let mut layers = filters.iter();
        let mut waiting = Vec::new();
        for (index, step) in STEPS.iter().enumerate() {
            trace.push(match step {
                Step::Convolve(_) => {
                    layers.next().expect("a layer for each step").apply(level, &trace[index], Finish::Rectified)
                }
                Step::Pool => {
                    waiting.push(index);
                    trace[index].pooled()
                }
                Step::Merge => {
                    let mut fine = trace[waiting.pop().expect("a pool for each merge")].clone();
                    fine.add_enlarged(&trace[index]);
                    fine
                }
            });
        }
        trace
    }

    /// The slopes of the weighted sum of the cells' cross-entropies.
    pub(super) fn slopes(
        &self,
        level: Level,
        [forward, reversed]: &[Vec<Filter>; 2],
        input: Tensor,
        targets: &[Target],
    ) -> Self {
        let trace = Self::trace(level, forward, input);
        let (mut slopes, head) = self.head_slopes(&trace[STEPS.len()], targets);
        let mut layers = Vec::new();
        let mut reversed = reversed.iter().rev();
        let mut waiting = Vec::<Tensor>::new();
        for (step, [input, output]) in STEPS.iter().zip(trace.array_windows()).rev() {
            match step {
                Step::Convolve(_) => {
                    for (slope, &value) in slopes.values.iter_mut().zip(&output.values) {
                        *slope = if value > 0.0 { *slope } else { 0.0 };
                    }
                    layers.push(weight_slopes(level, input, &slopes));
                    if let Some(back) = reversed.next() {
                        slopes = back.apply(level, &slopes, Finish::Plain);
                    }
                }
                Step::Pool => {
                    slopes = input.unpool(output, &slopes);
                    waiting.pop().inspect(|merged| add(&mut slopes.values, &merged.values));
                }
                Step::Merge => {
                    let coarse = slopes.summed();
                    waiting.push(std::mem::replace(&mut slopes, coarse));
                }
            }
        }
        layers.reverse();
        Self { layers, head }
    }

    fn head_slopes(&self, features: &Tensor, targets: &[Target]) -> (Tensor, [[f32; FEATURES + 1]; OUTPUTS]) {
        let mut slopes = features.zeros_like();
        let mut head = [[0.0; FEATURES + 1]; OUTPUTS];
        for (y, targets) in targets.chunks(features.width).enumerate() {
            let cells =
                features.row(y).as_chunks::<FEATURES>().0.iter().zip(slopes.row_mut(y).as_chunks_mut::<FEATURES>().0);
            for ((values, slopes), target) in cells.zip(targets) {
                for (output, logit) in self.logits(values).into_iter().enumerate() {
                    // Surer cells would make subnormal slopes, which are slow.
                    let miss = target.weight * (sigmoid(logit.clamp(-16.0, 16.0)) - target.chances[output]);
                    for feature in 0..FEATURES {
                        head[output][feature] += miss * values[feature];
                        slopes[feature] += miss * self.head[output][feature];
                    }
                    head[output][FEATURES] += miss;
                }
            }
        }
        (slopes, head)
    }
}
