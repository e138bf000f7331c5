//! Holds a survey's spectrum samples, and converts them to normalised training data for its Gaussian process.

use super::{Axis, Corridor, Shape, corridor::CorridorPoint};

/// A spectrum that the model uses.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sample {
    /// Where it was taken, by the rover's own estimate.
    pub position: [f64; 2],
    /// The five bands that it was reduced to.
    pub shape: Shape,
}

/// Samples projected on their first principal component, and scaled to a standard deviation of 1.
pub(super) struct Observations {
    pub axis: Axis,
    /// The standard deviation along the axis, which is the unit of `values`.
    pub sigma: f64,
    pub points: Vec<CorridorPoint>,
    pub values: Vec<f64>,
}

impl Observations {
    /// The axis keeps the sign of `earlier_axis`.
    pub fn new(samples: &[Sample], corridor: &Corridor, earlier_axis: Option<&Axis>) -> Self {
        let shapes: Vec<Shape> = samples.iter().map(|sample| sample.shape).collect();
        let axis = Axis::new(&shapes, earlier_axis);
        let projections: Vec<f64> = shapes.iter().map(|shape| axis.project(shape)).collect();

        let variance = projections.iter().map(|value| value * value).sum::<f64>() / samples.len() as f64;
        // Spectra that do not differ give no scale, so the span of a shape's bands is used, which is 1.
        let sigma = if variance > 0.0 { variance.sqrt() } else { 1.0 };
        Self {
            axis,
            sigma,
            points: samples.iter().map(|sample| corridor.to_corridor(sample.position)).collect(),
            values: projections.iter().map(|value| value / sigma).collect(),
        }
    }

    /// Keeps up to `max_count` observations: the `latest` ones, and an evenly spaced subset of the earlier ones.
    pub fn thinned(&self, max_count: usize, latest: usize) -> Self {
        let count = self.values.len();
        let latest = latest.min(count);
        let earlier = count.min(max_count) - latest;
        let chosen = (0..earlier).map(|index| index * (count - latest) / earlier).chain(count - latest..count);
        let (points, values) = chosen.map(|index| (self.points[index], self.values[index])).unzip();
        Self { points, values, ..*self }
    }
}
