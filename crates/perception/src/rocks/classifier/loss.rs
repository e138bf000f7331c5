//! Computes the rock classifier's training loss and its gradient.
//!
//! The network outputs a grid of cells, each with a logit for each rock type. One softmax covers all of these and
//! background, whose logit is 0. The loss is minus the log of the total probability of the correct classes, so the
//! network learns where a rock is from labels that have no position.

use crate::rocks::nn::Tensor;

/// Smaller log probabilities count as a probability of zero. They would give subnormal gradients, which are slow.
const MIN_LOG_PROBABILITY: f32 = -40.0;

/// A set of classes for an image: any of the rock types, and background.
#[derive(Clone)]
pub struct Answers {
    /// Whether each type of rock is in the set.
    pub types: Vec<bool>,
    pub background: bool,
}

pub struct Loss<'a> {
    logits: &'a Tensor,
    correct: &'a Answers,
    /// The log-sum-exp of all logits, and that of the correct answers' logits.
    log_total: f32,
    log_correct: f32,
}

impl<'a> Loss<'a> {
    pub fn new(logits: &'a Tensor, correct: &'a Answers) -> Self {
        let all = Answers { types: vec![true; logits.channels], background: true };
        Self { logits, correct, log_total: log_sum_exp(logits, &all), log_correct: log_sum_exp(logits, correct) }
    }

    pub fn value(&self) -> f32 {
        self.log_total - self.log_correct
    }

    /// The gradients of the logits, multiplied by `scale`.
    pub fn gradients(&self, scale: f32) -> Tensor {
        let probability = |logarithm: f32| if logarithm < MIN_LOG_PROBABILITY { 0.0 } else { logarithm.exp() };
        let mut gradients = Vec::new();
        for cell in self.logits.cells() {
            for (logit, &is_correct) in cell.iter().zip(&self.correct.types) {
                let among_all = probability(logit - self.log_total);
                let among_correct = if is_correct { probability(logit - self.log_correct) } else { 0.0 };
                gradients.push(scale * (among_all - among_correct));
            }
        }
        Tensor::from_cells(self.logits.width, self.logits.height, self.logits.channels, &gradients)
    }
}

fn log_sum_exp(logits: &Tensor, answers: &Answers) -> f32 {
    let mut terms = if answers.background { vec![0.0] } else { Vec::new() };
    for cell in logits.cells() {
        terms.extend(cell.iter().zip(&answers.types).filter(|&(_, &is_answer)| is_answer).map(|(&logit, _)| logit));
    }
    let max = terms.iter().copied().fold(f32::NEG_INFINITY, f32::max);
    max + terms.iter().map(|term| (term - max).exp()).sum::<f32>().ln()
}
