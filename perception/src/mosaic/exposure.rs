//! Evens out exposure, shading and vignetting, so that frames agree where they overlap.
//!
//! The logarithm of a frame's gain is a quadratic over its image, plus a falloff that all frames share. That is linear
//! in the unknowns, and is fitted to the differences between frames by least squares under Huber's loss.

use nalgebra::{DMatrix, DVector, SVector};

use super::layer::{Layer, Projection, Sight};
use crate::align::homography::{Point, grid};

/// A frame's own terms: 1, x, y and the three of second order.
const OWN: usize = 6;
/// Places along a side of a layer at which it is compared with the others.
const PLACES: usize = 48;
/// The frames that each place is compared with.
const PARTNERS: usize = 3;
/// Outside these grey levels, a pixel is too noisy or may be clipped.
const TRUSTED: std::ops::Range<f64> = 8.0..250.0;
/// A difference in the logarithm beyond which a place is more likely a shadow or a glint than a matter of gain.
const HUBER: f64 = 0.05;

/// The factors of a frame's own terms, and then of the shared one.
type Terms = SVector<f64, { OWN + 1 }>;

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

#[derive(Clone, Copy)]
struct Reading {
    layer: usize,
    terms: Terms,
    logarithm: f64,
}

impl Exposure {
    pub fn fit<P: Projection>(layers: &[Layer<'_, P>], lighting: Lighting) -> Self {
        let (readings, pairs) = survey(layers);
        let mut exposure = Self { frames: vec![Terms::zeros(); layers.len()] };
        if readings.is_empty() {
            return exposure;
        }
        let level = readings.iter().map(|reading| reading.logarithm).sum::<f64>() / readings.len() as f64;
        let shared = OWN * layers.len();
        let unknown = |layer: usize, term: usize| if term < OWN { OWN * layer + term } else { shared };
        let stiffness = if lighting == Lighting::Raw { 10.0 } else { 0.3 };
        for _ in 0..3 {
            let (mut normal, mut right) = (DMatrix::zeros(shared + 1, shared + 1), DVector::zeros(shared + 1));
            for [one, other] in &pairs {
                let weight = (HUBER / (exposure.corrected(one) - exposure.corrected(other)).abs()).min(1.0);
                let row = [(one, 1.0), (other, -1.0)].map(|(reading, sign)| {
                    std::array::from_fn::<_, { OWN + 1 }, _>(|term| {
                        (unknown(reading.layer, term), sign * reading.terms[term])
                    })
                });
                for &(i, a) in row.as_flattened() {
                    right[i] += weight * a * (other.logarithm - one.logarithm);
                    row.as_flattened().iter().for_each(|&(j, b)| normal[(j, i)] += weight * a * b);
                }
            }
            // Overlaps fix only differences. A faint pull to one level also ties together groups that do not overlap.
            for reading in &readings {
                normal[(OWN * reading.layer, OWN * reading.layer)] += 1e-5;
                right[OWN * reading.layer] += 1e-5 * (level - reading.logarithm);
            }
            for index in 0..=shared {
                normal[(index, index)] += if index % OWN == 0 { 1e-4 } else { stiffness };
            }
            normal[(shared, shared)] += 0.01;
            let Some(solution) = normal.cholesky().map(|factors| factors.solve(&right)) else { break };
            exposure.frames =
                (0..layers.len()).map(|layer| Terms::from_fn(|term, _| solution[unknown(layer, term)])).collect();
        }
        exposure.set_level(&readings, if lighting == Lighting::Raw { 128_f64.ln() } else { level });
        exposure
    }

    /// Brings the mean to `level`, or as near as leaves all but the brightest hundredth below white.
    fn set_level(&mut self, readings: &[Reading], level: f64) {
        let mut corrected: Vec<f64> = readings.iter().map(|reading| self.corrected(reading)).collect();
        corrected.sort_by(f64::total_cmp);
        let mean = corrected.iter().sum::<f64>() / corrected.len() as f64;
        let shift = (level - mean).min(TRUSTED.end.ln() - corrected[corrected.len() * 99 / 100]);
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

fn terms(sight: &Sight, place: Point) -> Terms {
    let [x, y] = place.into();
    Terms::from([1.0, x, y, x * x, x * y, y * y, sight.off_axis])
}

/// Readings all over each layer, and pairs of readings of the same ground.
fn survey<P: Projection>(layers: &[Layer<'_, P>]) -> (Vec<Reading>, Vec<[Reading; 2]>) {
    let (mut readings, mut pairs) = (Vec::new(), Vec::new());
    let places = if layers.len() > 100 { PLACES / 2 } else { PLACES };
    for (index, layer) in layers.iter().enumerate() {
        // Averaging over some cells forgives a small error of alignment.
        let cells = ((layer.bounds[1] - layer.bounds[0]).min() / 128.0).max(1.0);
        for (turn, cell) in grid(layer.bounds, [places; 2]).enumerate() {
            let read = |layer: usize| {
                let (sight, place) = layers[layer].look(cell)?;
                let brightness = layers[layer].brightness(sight.pixel, cells * sight.density.sqrt())?;
                TRUSTED.contains(&brightness).then(|| Reading {
                    layer,
                    terms: terms(&sight, place),
                    logarithm: brightness.ln(),
                })
            };
            let Some(own) = read(index) else { continue };
            let others = (0..layers.len()).map(|other| (other + turn) % layers.len()).filter(|&other| other != index);
            pairs.extend(others.filter_map(read).take(PARTNERS).map(|other| [own, other]));
            readings.push(own);
        }
    }
    (readings, pairs)
}
