//! Plans one ergodic trajectory over a density.

pub mod command;
mod report;
pub mod settings;

use std::{fmt::Write, time::Instant};

use anyhow::{Result, bail};
use clap::ValueEnum;
use serde::{Deserialize, Serialize};
use viewcast_core::{InvalidInput, Points};
use viewcast_planners::{
    PlanError,
    explore::{self, Motion, OptimiserSettings, Start},
};

use crate::{
    common::{Caller, Outcome, density::DensityInputs, error::BadInput, run::Run, setup},
    config::Config,
};

#[derive(clap::Args)]
#[group(skip)]
pub struct Inputs {
    #[command(flatten)]
    pub density: DensityInputs,
    /// Where it begins [default: the domain's centre]
    #[arg(long, value_name = "X,Y", value_delimiter = ',', allow_hyphen_values = true)]
    pub start: Vec<f64>,
    /// A unicycle's first heading, counter-clockwise from east [default: any]
    #[arg(long, value_name = "DEGREES", allow_negative_numbers = true)]
    pub heading: Option<f64>,
    /// How it moves [default: unicycle in two dimensions, and otherwise integrator]
    #[arg(long, value_enum)]
    pub motion: Option<MotionFlag>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum MotionFlag {
    /// It turns by a bounded angle, and then goes straight ahead
    Unicycle,
    /// Each axis moves by itself, by up to a step
    Integrator,
}

#[derive(Serialize)]
pub struct Results {
    #[serde(flatten)]
    pub run: Run,
    pub density: String,
    pub bounds_m: Vec<[f64; 2]>,
    pub motion: MotionFlag,
    pub modes: Vec<usize>,
    pub metric: f64,
    pub path_length_m: f64,
    pub path: Vec<PointRow>,
}

#[derive(Serialize)]
pub struct PointRow {
    pub x_m: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub y_m: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub z_m: Option<f64>,
}

impl Inputs {
    fn motion(&self, axes: usize) -> MotionFlag {
        self.motion.unwrap_or(if axes == 2 { MotionFlag::Unicycle } else { MotionFlag::Integrator })
    }

    fn settings(&self, config: &Config, axes: usize) -> Result<OptimiserSettings> {
        let longest = config.get::<settings::CoverMotion>().step[1];
        let mut settings = config.cover_settings()?;
        if self.motion(axes) == MotionFlag::Integrator {
            settings.motion = Motion::Integrator { step: [longest; 3] };
            if self.heading.is_some() {
                bail!(BadInput("--heading is for a unicycle, and an integrator has none".into()));
            }
        }
        Ok(settings)
    }
}

pub fn run(inputs: &Inputs, config: Config, caller @ &Caller { listener, .. }: &Caller<'_>) -> Result<Outcome> {
    let Inputs { density: source, start, heading, .. } = inputs;
    let density = source.read()?;
    let axes = density.bounds().len();
    let centre: Vec<f64> = density.bounds().iter().map(|it| (it[0] + it[1]) / 2.0).collect();
    let settings = inputs.settings(&config, axes)?;
    let mut start = Start::at(if start.is_empty() { &centre } else { start });
    start.heading = heading.map(f64::to_radians);
    if start.point.len() != axes {
        bail!(BadInput(format!("--start must have {axes} coordinates, as --extent has")));
    }
    start
        .point
        .iter()
        .zip(density.bounds())
        .try_for_each(|(&at, it)| InvalidInput::check("--start", at, it[0]..=it[1]))?;
    let engine = setup::engine(&config, listener)?;
    let started = Instant::now();
    let mut scorer = source.scorer(&engine, density, listener)?;
    let folder = caller.folder(source.density.file(), &["path.csv", "cover.json", "report.html"])?;

    scorer.remember(&Points::new(axes, start.point.clone())?)?;
    let plan = explore::plan(&mut scorer, &start, &settings, &mut *listener.task("optimising"));
    let plan = plan.map_err(|error| match error {
        PlanError::Input(fault) if ["motion", "heading"].contains(&fault.name()) => {
            InvalidInput::new(format!("--{}", fault.name()), fault.problem()).into()
        }
        error => anyhow::Error::from(error),
    })?;
    let points: Vec<&[f64]> = [&start.point[..]].into_iter().chain(plan.points.iter()).collect();
    let length = |[from, to]: &[&[f64]; 2]| from.iter().zip(*to).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt();
    let results = Results {
        run: Run::after(&engine, scorer.gpu_fault(), started.elapsed(), listener),
        density: source.density.to_string(),
        bounds_m: scorer.density().bounds().into(),
        motion: inputs.motion(axes),
        modes: scorer.modes().into(),
        metric: plan.metric,
        path_length_m: points.array_windows().map(length).sum(),
        path: points
            .iter()
            .map(|it| PointRow { x_m: it[0], y_m: it.get(1).copied(), z_m: it.get(2).copied() })
            .collect(),
    };
    if let Some(folder) = &folder {
        let mut csv = ["x_m", "y_m", "z_m"][..axes].join(",") + "\n";
        points.iter().try_for_each(|point| {
            writeln!(csv, "{}", point.iter().map(f64::to_string).collect::<Vec<_>>().join(","))
        })?;
        folder.write("path.csv", csv)?;
        folder.write_json("cover.json", &results)?;
    }
    let Results { path_length_m, metric, modes, run: Run { device, timing, .. }, .. } = &results;
    let summary = format!(
        "Steps: {}, over {path_length_m:.1} m. Ergodic metric: {metric:.4e}, with {modes:?} modes\nPlanned in {:.3} s on {device}",
        settings.steps, timing.compute_s
    );
    let density = scorer.density().clone();
    let settings = config.clone();
    Outcome::new(&results, summary)?
        .with_report(move || report::page(&results, &density, &config))
        .finish(folder, Some(&settings))
}
