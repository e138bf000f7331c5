//! The Gaussian process of a survey: its inputs, and the fitting of its kernel.

use viewcast_core::{InvalidInput, Points, Raster};
use viewcast_engine::{
    Engine, EngineError,
    gp::{self, FitSettings, Kernel},
};

use super::{Corridor, KernelChoice, SurveySettings, corridor::Place, orbital};

const NEVER: f64 = f64::INFINITY;
/// The layered kernel before any spectrum, for values with a deviation of 1. Each term has a variance, a range in
/// widths of the corridor, and a length scale for each of the orbital image's layers. The last is almost a linear
/// trend, and carries what is learned of the image to ground that is far from every sample.
const TERMS: [(f64, f64, [f64; orbital::LAYERS]); 4] = [
    (0.15, 2.0, [1.0, NEVER, 1.0, 2.5]),
    (0.3, 0.5, [1.75, NEVER, 4.5, 4.0]),
    (0.15, 0.1, [1.0, NEVER, NEVER, NEVER]),
    (2.5, NEVER, [4.0, 4.5, 15.0, 12.0]),
];
const SHORTEST: usize = 2;
/// Neighbours along a track agree far better than the kernel predicts ground off it. A fit that may trust them
/// shortens every range, and maps worse.
const MIN_NOISE: f64 = 0.2;
/// With fewer values, the evidence runs to its bounds.
const FEWEST_TO_FIT: usize = 8;

pub(super) struct Model {
    pub corridor: Corridor,
    /// What the kernel's ranges and the horizon scale with: the corridor's width, unless that is extreme.
    pub width: f64,
    layers: Vec<Raster>,
    first: Kernel,
    fitting: FitSettings,
}

impl Model {
    pub fn new(corridor: &Corridor, image: Option<&Raster>, settings: &SurveySettings) -> Result<Self, InvalidInput> {
        let width = (2.0 * corridor.half_width()).clamp(0.05 * corridor.length().min(300.0), corridor.length());
        let layers = image.map(|image| orbital::layers(image, corridor, settings.blur, width)).transpose()?;
        let mut layers = layers.unwrap_or_default();
        let mut fitting = FitSettings::default();
        fitting.starts = 1;
        fitting.max_steps = 25;
        fitting.tolerance = 0.02;
        let mut first = match settings.kernel {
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
                let terms =
                    TERMS.map(|(variance, range, scales)| (variance, [&[range * width; 2][..], &scales].concat()));
                let first = Kernel::new(1.0, terms[0].0, &terms[0].1, 1.25 * MIN_NOISE);
                terms[1..].iter().fold(first, |kernel, (variance, scales)| kernel.with_term(*variance, scales))
            }
        };
        first.terms.iter_mut().for_each(|term| term.lengthscales.truncate(2 + layers.len()));
        first.terms.retain(|term| term.lengthscales.iter().any(|scale| scale.is_finite()));
        Ok(Self { corridor: *corridor, width, layers, first, fitting })
    }

    pub fn has_image(&self) -> bool {
        !self.layers.is_empty()
    }

    /// Each place, and then what the orbital image says of it.
    pub fn inputs(&self, places: impl Iterator<Item = Place>) -> Result<Points, InvalidInput> {
        self.inputs_seen_at(places.map(|place| [place; 2]))
    }

    /// The first place of each pair, and then what the orbital image says of the second.
    pub fn inputs_seen_at(&self, places: impl Iterator<Item = [Place; 2]>) -> Result<Points, InvalidInput> {
        let inputs = places.flat_map(|[place, seen]| {
            let world = self.corridor.to_world(seen);
            place.into_iter().chain(self.layers.iter().map(move |layer| orbital::value_at(layer, world, self.width)))
        });
        Points::new(2 + self.layers.len(), inputs.collect())
    }

    /// Each fit starts afresh, so that one bad stretch of ground does not mislead the next.
    pub fn fit(&self, engine: &Engine, train: &Points, values: &[f64]) -> Result<Kernel, EngineError> {
        if !can_fit(values) {
            return Ok(self.first.clone());
        }
        Ok(gp::fit(engine, &self.first, train, values, &self.fitting, &mut ())?.kernel)
    }

    /// The points that stand for a path's spectra lie further apart than the shortest range. Planned with as it is,
    /// that term would reward any length of track alike, and drown what tells paths apart.
    pub fn for_planning(mut kernel: Kernel) -> Kernel {
        if let Some(shortest) = kernel.terms.get_mut(SHORTEST) {
            shortest.lengthscales[..2].iter_mut().for_each(|range| *range *= 2.0);
        }
        kernel
    }
}

pub(super) fn can_fit(values: &[f64]) -> bool {
    values.len() >= FEWEST_TO_FIT && values.iter().any(|&value| value != values[0])
}
