//! The Gaussian process of a survey: its inputs, and the fitting of its kernel.

use viewcast_core::{InvalidInput, Points, Raster};
use viewcast_engine::{
    Engine, EngineError,
    gp::{self, FitSettings, Kernel},
};

use super::{Corridor, KernelChoice, SurveySettings, corridor::Place, knob, orbital};

const NEVER: f64 = f64::INFINITY;

pub(super) struct Model {
    corridor: Corridor,
    layers: Vec<Raster>,
    /// What is expected before any spectrum, of values with a deviation of 1.
    pub first: Kernel,
    fitting: FitSettings,
}

impl Model {
    /// `width` is what the ranges of the kernel scale with.
    pub fn new(
        corridor: &Corridor,
        width: f64,
        image: Option<&Raster>,
        settings: &SurveySettings,
    ) -> Result<Self, InvalidInput> {
        let (unit, mut fitting) = (width / 100.0, FitSettings::default());
        let layers = image.map(|image| orbital::layers(image, corridor, settings.blur, unit)).transpose()?;
        let mut layers = layers.unwrap_or_default();
        (fitting.starts, fitting.max_steps, fitting.tolerance, fitting.least_noise) = (1, 25, 0.02, knob("LN", 1e-3));
        let mut first = match settings.kernel {
            KernelChoice::Paper => {
                layers.truncate(1);
                Kernel::new(1.0, 1.0, &[0.3 * corridor.length(), 30.0 * unit, 1.0], 0.05)
            }
            KernelChoice::Layered => {
                (fitting.variance_spread, fitting.lengthscale_spread, fitting.tied_inputs) =
                    (knob("VS", 0.7), knob("LS", 0.4), 2);
                let [long, middle, short] =
                    [knob("L1", 200.0), knob("L2", 45.0), knob("L3", 10.0)].map(|range| range * unit);
                Kernel::new(
                    1.0,
                    knob("A1", 0.4),
                    &[long, long, knob("B1", 1.0), knob("C1", 2.0), knob("T1", 2.0)],
                    knob("N", 0.05),
                )
                .with_term(knob("A2", 0.3), &[middle, middle, knob("B2", 1.5), knob("C2", 2.0), knob("T2", 2.0)])
                .with_term(knob("A3", 0.1), &[short, short, knob("B3", 1.5), NEVER, NEVER])
            }
        };
        first.terms.iter_mut().for_each(|term| term.lengthscales.truncate(2 + layers.len()));
        Ok(Self { corridor: *corridor, layers, first, fitting })
    }

    /// Each place, and then what the orbital image says of it.
    pub fn inputs(&self, places: impl Iterator<Item = Place>) -> Result<Points, InvalidInput> {
        let inputs = places.flat_map(|place| {
            let world = self.corridor.to_world(place);
            place.into_iter().chain(self.layers.iter().map(move |layer| layer.between(world)))
        });
        Points::new(2 + self.layers.len(), inputs.collect())
    }

    /// Each fit starts afresh, so that one bad stretch of ground does not mislead the next.
    pub fn fit(&self, engine: &Engine, train: &Points, values: &[f64]) -> Result<Kernel, EngineError> {
        // With fewer values than hyperparameters, or none that differ, the evidence runs to its bounds.
        if values.len() < 8 || values.iter().all(|&value| value == values[0]) {
            return Ok(self.first.clone());
        }
        Ok(gp::fit(engine, &self.first, train, values, &self.fitting, &mut ())?.kernel)
    }
}
