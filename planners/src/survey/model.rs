//! The Gaussian process with which a survey predicts surface material. Its inputs are the position and "layers" of
//! brightness and texture from an orbital image. This file builds those inputs and fits the kernel.

use viewcast_core::{InvalidInput, Points, Raster};
use viewcast_engine::{
    Engine, EngineError,
    gp::{self, FitSettings, Kernel},
};

use super::{Corridor, KernelChoice, SurveySettings, corridor::CorridorPoint, orbital};

/// A term ignores an input with this length scale.
const UNUSED: f64 = f64::INFINITY;
/// The layered kernel before any spectrum, for values with a standard deviation of 1. Each term has a variance, a range
/// in widths of the corridor, and a length scale for each of the orbital image's layers. The last is almost a linear
/// trend, and carries what is learned of the image to ground that is far from every sample.
const LAYERED_TERMS: [(f64, f64, [f64; orbital::LAYERS]); 4] = [
    (0.15, 2.0, [1.0, UNUSED, 1.0, 2.5]),
    (0.3, 0.5, [1.75, UNUSED, 4.5, 4.0]),
    (0.15, 0.1, [1.0, UNUSED, UNUSED, UNUSED]),
    (2.5, UNUSED, [4.0, 4.5, 15.0, 12.0]),
];
/// The index of the term with the shortest range.
const SHORT_RANGE_TERM: usize = 2;
/// Neighbouring samples on a track agree far better than the kernel can predict the ground beside it. A fit that is
/// allowed less noise therefore shortens every range, and gives a worse map.
const MIN_NOISE: f64 = 0.2;
/// With fewer values than this, a fit runs to the bounds of its parameters.
const MIN_FIT_VALUES: usize = 8;

pub(super) struct Model {
    pub corridor: Corridor,
    /// The length that the kernel's ranges and the planning horizon scale with: the corridor's width, unless extreme.
    pub width: f64,
    layers: Vec<Raster>,
    /// The kernel that each fit starts from.
    prior: Kernel,
    fitting: FitSettings,
}

impl Model {
    pub fn new(corridor: &Corridor, image: Option<&Raster>, settings: &SurveySettings) -> Result<Self, InvalidInput> {
        let width = (2.0 * corridor.half_width()).clamp(0.05 * corridor.length().min(300.0), corridor.length());
        let mut layers = match image {
            Some(image) => orbital::layers(image, corridor, settings.blur, width)?,
            None => Vec::new(),
        };

        let mut fitting = FitSettings::default();
        fitting.starts = 1;
        fitting.max_steps = 25;
        fitting.tolerance = 0.02;
        let mut prior = match settings.kernel {
            KernelChoice::Paper => {
                layers.truncate(1);
                fitting.least_noise = 1e-3;
                Kernel::new(1.0, 1.0, &[0.3 * corridor.length(), 0.3 * width, 1.0], 0.05)
            }
            KernelChoice::Layered => {
                fitting.variance_spread = 0.5;
                fitting.lengthscale_spread = 0.2;
                fitting.tied_inputs = 2;
                fitting.least_noise = MIN_NOISE;
                let terms = LAYERED_TERMS
                    .map(|(variance, range, scales)| (variance, [&[range * width; 2][..], &scales].concat()));
                let prior = Kernel::new(1.0, terms[0].0, &terms[0].1, 1.25 * MIN_NOISE);
                terms[1..].iter().fold(prior, |kernel, (variance, scales)| kernel.with_term(*variance, scales))
            }
        };

        for term in &mut prior.terms {
            term.lengthscales.truncate(2 + layers.len());
        }
        prior.terms.retain(|term| term.lengthscales.iter().any(|scale| scale.is_finite()));
        Ok(Self { corridor: *corridor, width, layers, prior, fitting })
    }

    pub fn has_image(&self) -> bool {
        !self.layers.is_empty()
    }

    /// The model's inputs for each point: its coordinates, and then the orbital image's layers there.
    pub fn inputs(&self, points: impl Iterator<Item = CorridorPoint>) -> Result<Points, InvalidInput> {
        self.inputs_with_image_at(points.map(|point| [point; 2]))
    }

    /// Like [`inputs`](Self::inputs), but each item is two points: the coordinates, and where to read the layers.
    pub fn inputs_with_image_at(
        &self,
        points: impl Iterator<Item = [CorridorPoint; 2]>,
    ) -> Result<Points, InvalidInput> {
        let inputs = points.flat_map(|[point, in_image]| {
            let world = self.corridor.to_world(in_image);
            point.into_iter().chain(self.layers.iter().map(move |layer| orbital::value_at(layer, world, self.width)))
        });
        Points::new(2 + self.layers.len(), inputs.collect())
    }

    /// Fits the kernel. Each fit starts from the prior, so that one bad stretch of ground does not mislead the next.
    pub fn fit(&self, engine: &Engine, train: &Points, values: &[f64]) -> Result<Kernel, EngineError> {
        if !can_fit(values) {
            return Ok(self.prior.clone());
        }
        Ok(gp::fit(engine, &self.prior, train, values, &self.fitting, &mut ())?.kernel)
    }

    /// Doubles the shortest range. The points that stand for a path's spectra lie further apart than that range, so the
    /// term would reward every track alike, and swamp the differences between paths.
    pub fn for_planning(mut kernel: Kernel) -> Kernel {
        if let Some(shortest) = kernel.terms.get_mut(SHORT_RANGE_TERM) {
            for range in &mut shortest.lengthscales[..2] {
                *range *= 2.0;
            }
        }
        kernel
    }
}

pub(super) fn can_fit(values: &[f64]) -> bool {
    values.len() >= MIN_FIT_VALUES && values.iter().any(|&value| value != values[0])
}
