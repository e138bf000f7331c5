use std::{fmt::Write, path::PathBuf, time::Instant};

use anyhow::{Result, bail};
use clap::ValueEnum;
use serde::Serialize;
use viewcast::{
    InvalidInput, PlanError, Points,
    explore::{Motion, OptimiserSettings, Start, optimise},
};

use super::density::DensityArguments;
use crate::{
    arguments::Common,
    config::Config,
    failure::BadInput,
    output::Folder,
    report,
    setup::{self, Run},
    terminal::{self, Bar},
};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    density: DensityArguments,
    /// Where it begins [default: the domain's centre]
    #[arg(long, value_name = "X,Y", value_delimiter = ',', allow_hyphen_values = true)]
    start: Vec<f64>,
    /// A unicycle's first heading, counter-clockwise from east [default: any]
    #[arg(long, value_name = "DEGREES", allow_negative_numbers = true)]
    heading: Option<f64>,
    /// How it moves [default: unicycle in two dimensions, and otherwise integrator]
    #[arg(long, value_enum)]
    motion: Option<MotionFlag>,
    /// How many steps it takes [default: 48]
    #[arg(long, value_name = "N")]
    steps: Option<usize>,
    /// The longest step [default: 6]
    #[arg(long, value_name = "METRES", allow_negative_numbers = true)]
    step: Option<f64>,
    /// Write path.csv, cover.json, the settings and report.html here
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, Serialize)]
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

impl Arguments {
    fn motion(&self, axes: usize) -> MotionFlag {
        self.motion.unwrap_or(if axes == 2 { MotionFlag::Unicycle } else { MotionFlag::Integrator })
    }

    fn settings(&self, config: &mut Config, axes: usize) -> Result<OptimiserSettings> {
        let table = &mut config.cover;
        (table.steps, table.step_m.0[1]) = (self.steps.unwrap_or(table.steps), self.step.unwrap_or(table.step_m.0[1]));
        let (longest, mut settings) = (table.step_m.0[1], config.cover_settings()?);
        if self.motion(axes) == MotionFlag::Integrator {
            settings.motion = Motion::Integrator { step: [longest; 3] };
            if self.heading.is_some() {
                bail!(BadInput("--heading is for a unicycle, and an integrator has none".into()));
            }
        }
        Ok(settings)
    }
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let Arguments { density: source, start, heading, out, common, .. } = arguments;
    let (mut config, density) = (setup::config_without_camera(common)?, source.read()?);
    let (axes, centre): (_, Vec<f64>) =
        (density.bounds().len(), density.bounds().iter().map(|it| (it[0] + it[1]) / 2.0).collect());
    let (settings, mut start) =
        (arguments.settings(&mut config, axes)?, Start::at(if start.is_empty() { &centre } else { start }));
    start.heading = heading.map(f64::to_radians);
    if start.point.len() != axes {
        bail!(BadInput(format!("--start must have {axes} coordinates, as --extent has")));
    }
    start
        .point
        .iter()
        .zip(density.bounds())
        .try_for_each(|(&at, it)| InvalidInput::check("--start", at, it[0]..=it[1]))?;
    let engine = setup::engine(&config)?;
    let (started, mut scorer) = (Instant::now(), source.scorer(&engine, density)?);
    let inputs = [&source.density].into_iter().chain(&common.config);
    let folder = Folder::if_asked(out.as_deref(), inputs, &["path.csv", "cover.json", "report.html"])?;

    scorer.remember(&Points::new(axes, start.point.clone())?)?;
    let plan = optimise(&mut scorer, &start, &settings, &mut Bar::new("optimising")).map_err(|error| match error {
        PlanError::Input(fault) if ["motion", "heading"].contains(&fault.name()) => {
            InvalidInput::new(format!("--{}", fault.name()), fault.problem()).into()
        }
        error => anyhow::Error::from(error),
    })?;
    let points: Vec<&[f64]> = [&start.point[..]].into_iter().chain(plan.points.iter()).collect();
    let length = |[from, to]: &[&[f64]; 2]| from.iter().zip(*to).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt();
    let results = Results {
        run: Run::after(&engine, scorer.backend(), scorer.gpu_fault(), started.elapsed()),
        density: source.density.display().to_string(),
        bounds_m: scorer.density().bounds().into(),
        motion: arguments.motion(axes),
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
        folder.write_settings(&config)?;
        folder.finish_with_report(report::cover::page(&results, scorer.density(), &config)?)?;
    }
    if common.json {
        return terminal::print_json(&results);
    }
    terminal::print(format_args!(
        "Steps: {}, over {:.1} m. Ergodic metric: {:.4e}, with {:?} modes\nPlanned in {:.3} s on {}\n{}",
        settings.steps,
        results.path_length_m,
        results.metric,
        results.modes,
        results.run.timing.compute_s,
        results.run.device,
        folder.map_or("Add --out DIR to write the path and a report.".into(), |folder| folder.report_line())
    ))
}
