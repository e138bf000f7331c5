//! Corrects exposure, shading and vignetting in a mosaic, so that its frames agree in brightness where they overlap.
//!
//! The logarithm of a frame's gain is a quadratic over its image, plus a vignetting term that all frames share. That is
//! linear in the unknowns, and is fitted to the differences between frames by least squares under a Huber loss.

use nalgebra::{DMatrix, DVector};

use super::{
    layer::{Layer, ProjectedCell, Projection},
    samples::{FRAME_TERMS, Sample, TRUSTED_GREYS, Terms, sample_layers, terms},
};
use crate::align::homography::Point;

/// A larger difference in log brightness is more likely due to a shadow or a glint than to gain.
const HUBER_THRESHOLD: f64 = 0.05;
/// The maximum weight of the term that pulls all samples to one brightness. Agreement in an overlap has a weight of 1.
const MAX_FLATTENING_WEIGHT: f64 = 0.02;

/// What the frames' grey levels mean.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Lighting {
    /// Images processed for display, which may be shaded in any way. The mosaic keeps their mean level.
    Displayed,
    /// Raw sensor counts, shaded mostly by the lens. The mosaic's mean is set to mid-grey.
    Raw,
}

pub(super) struct Exposure {
    /// The coefficients of each frame's log gain.
    frames: Vec<Terms>,
}

impl Exposure {
    pub fn fit<P: Projection>(layers: &[Layer<'_, P>], lighting: Lighting) -> Self {
        let (samples, pairs) = sample_layers(layers);
        let mut exposure = Self { frames: vec![Terms::zeros(); layers.len()] };
        if samples.is_empty() {
            return exposure;
        }

        let level = samples.iter().map(|sample| sample.log_brightness).sum::<f64>() / samples.len() as f64;
        for _ in 0..4 {
            let mut equations = NormalEquations::new(layers.len(), if lighting == Lighting::Raw { 2.0 } else { 0.3 });
            for [one, other] in &pairs {
                let weight = (HUBER_THRESHOLD / (exposure.corrected(one) - exposure.corrected(other)).abs()).min(1.0);
                equations.add(
                    &[(one, one.terms), (other, -other.terms)],
                    other.log_brightness - one.log_brightness,
                    weight,
                );
            }

            // Overlaps constrain only differences, which leaves the mosaic's large-scale shading free. It is flattened
            // in proportion to the shading found in the frames. A weak term on the gains relates groups that do not
            // overlap.
            let flattening = if lighting == Lighting::Raw { MAX_FLATTENING_WEIGHT } else { exposure.shading() };
            for sample in &samples {
                equations.add(
                    &[(sample, sample.terms)],
                    level - sample.log_brightness,
                    flattening.min(MAX_FLATTENING_WEIGHT),
                );
                equations.add(&[(sample, Terms::ith(0, 1.0))], level - sample.log_brightness, 1e-5);
            }

            let Some(frames) = equations.solve() else { break };
            exposure.frames = frames;
        }

        exposure.set_level(&samples, if lighting == Lighting::Raw { 128_f64.ln() } else { level });
        exposure
    }

    /// The mean square of the coefficients that describe each frame's own shading.
    fn shading(&self) -> f64 {
        let squares: f64 = self.frames.iter().map(|terms| terms.rows(1, FRAME_TERMS - 1).norm_squared()).sum();
        squares / ((FRAME_TERMS - 1) * self.frames.len()) as f64
    }

    /// Shifts the mean log brightness to `level`, or as near as possible while only the brightest few samples saturate.
    fn set_level(&mut self, samples: &[Sample], level: f64) {
        let mut corrected: Vec<f64> = samples.iter().map(|sample| self.corrected(sample)).collect();
        corrected.sort_by(f64::total_cmp);
        let mean = corrected.iter().sum::<f64>() / corrected.len() as f64;
        let shift = (level - mean).min(TRUSTED_GREYS.end.ln() - corrected[corrected.len() * 998 / 1000]);
        self.frames.iter_mut().for_each(|terms| terms[0] += shift);
    }

    fn corrected(&self, sample: &Sample) -> f64 {
        sample.log_brightness + self.frames[sample.layer].dot(&sample.terms)
    }

    pub fn gain(&self, layer: usize, projected: &ProjectedCell, normalised: Point) -> f64 {
        self.frames[layer].dot(&terms(projected, normalised)).exp()
    }

    pub fn central_gain(&self, layer: usize) -> f64 {
        self.frames[layer][0].exp()
    }
}

/// The least-squares normal equations. The unknowns are each frame's terms in turn, then the shared vignetting term.
struct NormalEquations {
    normal: DMatrix<f64>,
    right_side: DVector<f64>,
}

impl NormalEquations {
    /// `shading_prior` is the weight that holds a frame's shading near zero where no overlap constrains it.
    fn new(frames: usize, shading_prior: f64) -> Self {
        let prior = |index| if index % FRAME_TERMS == 0 { 1e-4 } else { shading_prior };
        let mut diagonal = DVector::from_fn(FRAME_TERMS * frames + 1, |index, _| prior(index));
        diagonal[FRAME_TERMS * frames] = 0.01;
        Self { normal: DMatrix::from_diagonal(&diagonal), right_side: DVector::zeros(diagonal.len()) }
    }

    /// Adds one equation: each part's factors, times the unknowns of its sample's frame, should sum to `target`.
    fn add(&mut self, parts: &[(&Sample, Terms)], target: f64, weight: f64) {
        let shared = self.right_side.len() - 1;
        let row = parts.iter().flat_map(|(sample, factors)| {
            (0..=FRAME_TERMS).map(move |term| {
                (if term < FRAME_TERMS { FRAME_TERMS * sample.layer + term } else { shared }, factors[term])
            })
        });

        for (i, a) in row.clone() {
            self.right_side[i] += weight * a * target;
            row.clone().for_each(|(j, b)| self.normal[(j, i)] += weight * a * b);
        }
    }

    fn solve(self) -> Option<Vec<Terms>> {
        let solution = self.normal.cholesky()?.solve(&self.right_side);
        let (shared, per_frame) = solution.as_slice().split_last()?;
        let with_shared = |frame: &[f64]| Terms::from_iterator(frame.iter().chain([shared]).copied());
        Some(per_frame.chunks(FRAME_TERMS).map(with_shared).collect())
    }
}
