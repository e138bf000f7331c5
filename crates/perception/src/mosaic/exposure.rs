//! Evens out exposure, shading and vignetting, so that frames agree where they overlap.
//!
//! The logarithm of a frame's gain is a quadratic over its image, plus a falloff that all frames share. That is linear
//! in the unknowns, and is fitted to the differences between frames by least squares under Huber's loss.

use nalgebra::{DMatrix, DVector};

use super::{
    layer::{Layer, Projection, Sight},
    survey::{OWN, Reading, TRUSTED, Terms, survey, terms},
};
use crate::align::homography::Point;

/// A difference in the logarithm beyond which a place is more likely a shadow or a glint than a matter of gain.
const HUBER: f64 = 0.05;
/// The weight of the pull to one brightness, at most, where agreement in an overlap weighs 1.
const MAX_FLATTENING: f64 = 0.02;

/// What the frames' grey levels mean.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Lighting {
    /// They are made for viewing, and may be shaded in any way. The mosaic keeps their mean level.
    Displayed,
    /// They are a camera's counts, shaded mostly by the lens. The mosaic's mean is mid-grey.
    Raw,
}

pub(super) struct Exposure {
    frames: Vec<Terms>,
}

impl Exposure {
    pub fn fit<P: Projection>(layers: &[Layer<'_, P>], lighting: Lighting) -> Self {
        let (readings, pairs) = survey(layers);
        let mut exposure = Self { frames: vec![Terms::zeros(); layers.len()] };
        if readings.is_empty() {
            return exposure;
        }
        let level = readings.iter().map(|reading| reading.logarithm).sum::<f64>() / readings.len() as f64;
        for _ in 0..4 {
            let mut system = System::new(layers.len(), if lighting == Lighting::Raw { 2.0 } else { 0.3 });
            for [one, other] in &pairs {
                let weight = (HUBER / (exposure.corrected(one) - exposure.corrected(other)).abs()).min(1.0);
                system.add(&[(one, one.terms), (other, -other.terms)], other.logarithm - one.logarithm, weight);
            }
            // Overlaps fix only differences, which leaves the mosaic's broadest shading free. It is flattened as far as
            // the frames prove to be shaded; the faint pull on the gains alone ties groups that do not overlap.
            let flattening = if lighting == Lighting::Raw { MAX_FLATTENING } else { exposure.shading() };
            for reading in &readings {
                system.add(&[(reading, reading.terms)], level - reading.logarithm, flattening.min(MAX_FLATTENING));
                system.add(&[(reading, Terms::ith(0, 1.0))], level - reading.logarithm, 1e-5);
            }
            let Some(frames) = system.solve() else { break };
            exposure.frames = frames;
        }
        exposure.set_level(&readings, if lighting == Lighting::Raw { 128_f64.ln() } else { level });
        exposure
    }

    /// The mean square of the terms that vary over a frame and are its own.
    fn shading(&self) -> f64 {
        let squares: f64 = self.frames.iter().map(|terms| terms.rows(1, OWN - 1).norm_squared()).sum();
        squares / ((OWN - 1) * self.frames.len()) as f64
    }

    /// Brings the mean to `level`, or as near as leaves all but the brightest few below white.
    fn set_level(&mut self, readings: &[Reading], level: f64) {
        let mut corrected: Vec<f64> = readings.iter().map(|reading| self.corrected(reading)).collect();
        corrected.sort_by(f64::total_cmp);
        let mean = corrected.iter().sum::<f64>() / corrected.len() as f64;
        let shift = (level - mean).min(TRUSTED.end.ln() - corrected[corrected.len() * 998 / 1000]);
        self.frames.iter_mut().for_each(|terms| terms[0] += shift);
    }

    fn corrected(&self, reading: &Reading) -> f64 {
        reading.logarithm + self.frames[reading.layer].dot(&reading.terms)
    }

    pub fn gain(&self, layer: usize, sight: &Sight, place: Point) -> f64 {
        self.frames[layer].dot(&terms(sight, place)).exp()
    }

    pub fn central_gain(&self, layer: usize) -> f64 {
        self.frames[layer][0].exp()
    }
}

/// The normal equations. Each frame's own unknowns come in turn, and the shared one last.
struct System {
    normal: DMatrix<f64>,
    right: DVector<f64>,
}

impl System {
    /// `stiffness` holds a frame's shading near none where no overlap speaks for it.
    fn new(frames: usize, stiffness: f64) -> Self {
        let prior = |index| if index % OWN == 0 { 1e-4 } else { stiffness };
        let mut diagonal = DVector::from_fn(OWN * frames + 1, |index, _| prior(index));
        diagonal[OWN * frames] = 0.01;
        Self { normal: DMatrix::from_diagonal(&diagonal), right: DVector::zeros(diagonal.len()) }
    }

    /// Asks that some factors, times the unknowns of their readings' frames, sum to `target`.
    fn add(&mut self, parts: &[(&Reading, Terms)], target: f64, weight: f64) {
        let shared = self.right.len() - 1;
        let row = parts.iter().flat_map(|(reading, factors)| {
            (0..=OWN).map(move |term| (if term < OWN { OWN * reading.layer + term } else { shared }, factors[term]))
        });
        for (i, a) in row.clone() {
            self.right[i] += weight * a * target;
            row.clone().for_each(|(j, b)| self.normal[(j, i)] += weight * a * b);
        }
    }

    fn solve(self) -> Option<Vec<Terms>> {
        let solution = self.normal.cholesky()?.solve(&self.right);
        let (shared, own) = solution.as_slice().split_last()?;
        Some(own.chunks(OWN).map(|own| Terms::from_iterator(own.iter().chain([shared]).copied())).collect())
    }
}
