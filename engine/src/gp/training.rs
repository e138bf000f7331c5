//! Merges repeated training points of a Gaussian process. Merging is exact, and lets the covariance be factored even
//! with zero noise.

use std::collections::HashMap;

use viewcast_core::Points;

/// The distinct training points, and how the given ones map to them.
#[derive(Debug)]
pub(super) struct Training {
    pub distinct: Vec<f64>,
    /// How many times each distinct point was given.
    pub repeats: Vec<f64>,
    /// For each given point, the index of its distinct point.
    pub merged_into: Vec<usize>,
}

impl Training {
    pub fn new(train: &Points) -> Self {
        let mut seen = HashMap::new();
        let mut distinct = Vec::new();
        let mut repeats = Vec::new();
        let merge = |point: &[f64]| {
            // Adding 0 makes -0 into 0.
            let bits: Vec<u64> = point.iter().map(|value| (value + 0.0).to_bits()).collect();
            let index = *seen.entry(bits).or_insert_with(|| {
                distinct.extend(point);
                repeats.push(0.0);
                repeats.len() - 1
            });
            repeats[index] += 1.0;
            index
        };

        let merged_into = train.iter().map(merge).collect();
        Self { distinct, repeats, merged_into }
    }

    /// The mean value at each distinct point.
    pub fn means(&self, values: &[f64]) -> Vec<f64> {
        let mut means = vec![0.0; self.repeats.len()];
        self.merged_into.iter().zip(values).for_each(|(&index, value)| means[index] += value / self.repeats[index]);
        means
    }
}
