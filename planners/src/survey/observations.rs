use super::{Axis, Corridor, Shape, corridor::Place};

/// A spectrum that the model uses.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sample {
    /// Where it was taken, by the rover's own reckoning.
    pub position: [f64; 2],
    /// What it was reduced to.
    pub shape: Shape,
}

/// Samples as the model takes them.
pub(super) struct Observations {
    pub axis: Axis,
    /// Along the axis. It is the unit of `values`.
    pub deviation: f64,
    pub places: Vec<Place>,
    pub values: Vec<f64>,
}

impl Observations {
    pub fn new(samples: &[Sample], corridor: &Corridor, earlier: Option<&Axis>) -> Self {
        let axis = Axis::new(&samples.iter().map(|sample| sample.shape).collect::<Vec<_>>(), earlier);
        let values = || samples.iter().map(|sample| axis.project(&sample.shape));
        let variance = values().map(|value| value * value).sum::<f64>() / samples.len() as f64;
        // Spectra that do not differ give no scale, and a shape's bands span 1.
        let deviation = if variance > 0.0 { variance.sqrt() } else { 1.0 };
        let places = samples.iter().map(|sample| corridor.place_of(sample.position)).collect();
        Self { axis, deviation, places, values: values().map(|value| value / deviation).collect() }
    }

    /// Up to `most` of them: the `latest`, and an even choice of those before.
    pub fn thinned(&self, most: usize, latest: usize) -> Self {
        let count = self.values.len();
        let latest = latest.min(self.values.len());
        let earlier = count.min(most) - latest;
        let chosen = (0..earlier).map(|index| index * (count - latest) / earlier).chain(count - latest..count);
        let (places, values) = chosen.map(|index| (self.places[index], self.values[index])).unzip();
        Self { places, values, ..*self }
    }
}
