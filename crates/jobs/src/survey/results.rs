//! Defines the results of `viewcast survey`, and formats them as JSON, CSV and text: the rover's path and spectra, the
//! map of surface material inferred from them, and that map's accuracy against the ground truth.

use std::fmt::Write;

use anyhow::Result;
use serde::Serialize;
use viewcast_core::Raster;
use viewcast_engine::gp::Term;
use viewcast_planners::survey::{Bands, MaterialMap, Sample, Strategy};

use super::{
    log::{Log, PlanRow},
    scenario::Scenario,
    truth::{Truth, classify, mean},
};
use crate::common::{
    columns::{Table, rows},
    output::Folder,
    rows::PlaceRow,
    run::Run,
    table,
};

/// The inferred map, its two classes, and the ground truth for both.
pub struct Maps {
    pub inferred: MaterialMap,
    pub classes: Raster,
    pub threshold: Option<f64>,
    pub truth: Truth,
    /// Whether class 1 of the truth is basalt.
    pub has_basalt: bool,
}

impl Maps {
    pub fn new(inferred: MaterialMap, scenario: &Scenario, bands: &Bands) -> Result<Self> {
        let (classes, threshold) = classify(&inferred.mean, &scenario.corridor)?;
        let truth = Truth::new(scenario, bands, &inferred.axis)?;
        Ok(Self { inferred, classes, threshold, truth, has_basalt: scenario.platforms.is_some() })
    }

    /// The rasters to write, each with the stem of its file.
    pub fn rasters(&self) -> Vec<(&'static str, Raster)> {
        let MaterialMap { mean, variance, .. } = &self.inferred;
        vec![("map", mean.clone()), ("variance", variance.clone()), ("classes", self.classes.clone())]
    }
}

#[derive(Serialize)]
pub struct Results {
    #[serde(flatten)]
    run: Run,
    pub strategy: Strategy,
    pub reached: bool,
    pub elapsed_s: f64,
    pub budget_s: f64,
    pub path_length_m: f64,
    pub drift_m: f64,
    pub accuracy: Option<f64>,
    pub uniform_accuracy: Option<f64>,
    pub correlation: Option<f64>,
    pub share_on_basalt: Option<f64>,
    pub crossings: usize,
    pub unusable_spectra: usize,
    pub calibrations: usize,
    pub model: ModelRow,
    pub path: Vec<PlaceRow>,
    pub samples: Vec<SampleRow>,
    pub plans: Vec<PlanRow>,
}

rows! {
    #[derive(Serialize)]
    pub struct SampleRow {
        #[serde(flatten)]
        pub place: PlaceRow,
        pub value: f64,
        bands: [f64; 5],
    }
}

#[derive(Serialize)]
pub struct ModelRow {
    mean_bands: [f64; 5],
    axis: [f64; 5],
    class_threshold: Option<f64>,
    drift: [f64; 2],
    map_noise_var: f64,
    constant: f64,
    noise_var: f64,
    terms: Vec<TermRow>,
}

#[derive(Serialize)]
struct TermRow {
    variance: f64,
    /// Null for an input that the term ignores.
    lengthscales: Vec<Option<f64>>,
}

impl Results {
    pub fn new(
        run: Run,
        strategy: Strategy,
        budget_s: f64,
        log: Log,
        samples: &[Sample],
        maps: &Maps,
        reached: bool,
    ) -> Self {
        let MaterialMap { mean: map, axis, kernel, drift, noise, .. } = &maps.inferred;
        let truth = &maps.truth;

        let sample = |(rover, sample): (&PlaceRow, &Sample)| {
            // The spectrometer's spot may lie ahead of the rover.
            let [x_m, y_m] = sample.position;
            let true_x_m = rover.true_x_m + (x_m - rover.x_m);
            let true_y_m = rover.true_y_m + (y_m - rover.y_m);
            let place = PlaceRow { x_m, y_m, true_x_m, true_y_m, ..*rover };
            SampleRow { place, value: axis.project(&sample.shape), bands: sample.shape }
        };
        let samples: Vec<SampleRow> = log.samples.iter().zip(samples).map(sample).collect();
        // The true class under each sample.
        let sampled_classes: Vec<bool> =
            samples.iter().filter_map(|sample| truth.class_at(sample.place.truth())).collect();

        let distance = |a: [f64; 2], b: [f64; 2]| (a[0] - b[0]).hypot(a[1] - b[1]);
        let term = |term: &Term| TermRow {
            variance: term.variance,
            lengthscales: term.lengthscales.iter().map(|&scale| scale.is_finite().then_some(scale)).collect(),
        };

        Self {
            run,
            strategy,
            reached,
            elapsed_s: log.elapsed_s,
            budget_s,
            path_length_m: log.path.windows(2).map(|leg| distance(leg[0].reckoned(), leg[1].reckoned())).sum::<f64>()
                + 0.0,
            drift_m: log.path.last().map_or(0.0, PlaceRow::drift),
            accuracy: truth.accuracy(&maps.classes),
            uniform_accuracy: truth.majority_accuracy(),
            correlation: truth.correlation(map),
            share_on_basalt: mean(sampled_classes.iter().map(|&is_basalt| f64::from(is_basalt)))
                .filter(|_| maps.has_basalt),
            crossings: sampled_classes.windows(2).filter(|pair| pair[0] != pair[1]).count(),
            unusable_spectra: log.unusable,
            calibrations: log.calibrations,
            model: ModelRow {
                mean_bands: axis.mean,
                axis: axis.direction,
                class_threshold: maps.threshold,
                drift: *drift,
                map_noise_var: *noise,
                constant: kernel.constant,
                noise_var: kernel.noise,
                terms: kernel.terms.iter().map(term).collect(),
            },
            path: log.path,
            samples,
            plans: log.plans,
        }
    }

    pub fn tables(&self) -> Vec<Table> {
        let mut tables = vec![Table::new("/path", &self.path), Table::new("/samples", &self.samples)];
        for (index, plan) in self.plans.iter().enumerate() {
            tables.push(Table::new(&format!("/plans/{index}/waypoints"), &plan.waypoints));
        }
        tables
    }

    pub fn warnings(&self) -> Vec<String> {
        let unusable = self.unusable_spectra;
        let used = self.samples.len();
        let total = unusable + used;

        let mut warnings = Vec::new();
        if unusable > 0 {
            warnings
                .push(format!("{unusable} of {total} spectra were flat or had a band with no data, and are left out"));
        }
        if self.model.axis == [0.0; 5] {
            warnings.push(format!("the {used} usable spectra do not differ in shape, so the map is 0 everywhere"));
        }
        if self.accuracy.is_none() {
            warnings.push("no usable cell has its centre in the corridor, so the map's accuracy is unknown".into());
        }
        warnings
    }

    pub fn outcome(&self) -> String {
        let verb = if self.reached { "reached its goal" } else { "stopped short of its goal" };
        format!(
            "The rover {verb} after {:.1} m and {:.0} s of {:.0}, with {} spectra.",
            self.path_length_m,
            self.elapsed_s,
            self.budget_s,
            self.samples.len()
        )
    }

    pub fn slowest_plan_s(&self) -> f64 {
        self.plans.iter().map(|plan| plan.compute_s).fold(0.0, f64::max)
    }

    pub fn summary(&self, ground: &str) -> Result<String> {
        let mut text = format!("Simulated survey of {ground}\n{}\n", self.outcome());
        if let Some((accuracy, uniform)) = self.accuracy.zip(self.uniform_accuracy) {
            writeln!(text, "Two-class accuracy in the corridor: {accuracy:.3} (one class everywhere: {uniform:.3})")?;
        }
        if let Some(correlation) = self.correlation {
            writeln!(text, "Correlation with the true map: {correlation:.3}")?;
        }
        writeln!(
            text,
            "Plans: {}, the slowest in {:.3} s on {}",
            self.plans.len(),
            self.slowest_plan_s(),
            self.run.device
        )?;
        Ok(text)
    }

    pub fn write(&self, folder: &Folder) -> Result<()> {
        let position = ["t_s", "x_m", "y_m", "true_x_m", "true_y_m"];
        let spectrum =
            ["value", "band_1=bands/0", "band_2=bands/1", "band_3=bands/2", "band_4=bands/3", "band_5=bands/4"];
        folder.write_json("survey.json", self)?;
        folder.write("path.csv", table::csv(&self.path, &position, Some(6))?)?;
        folder.write("samples.csv", table::csv(&self.samples, &[&position[..], &spectrum].concat(), Some(6))?)
    }
}
