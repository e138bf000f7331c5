//! `viewcast cover`: plans one ergodic trajectory, which is a path that spends its time in each region in proportion to
//! a density that the user gives.

mod inputs;
mod report;
mod results;
pub mod settings;

use std::time::Instant;

use anyhow::{Result, ensure};
use viewcast_core::{Points, argument};
use viewcast_planners::explore::{self, Motion};

pub use self::inputs::{Inputs, MotionFlag};
use self::{
    results::{PointRow, Results},
    settings::CoverMotion,
};
use crate::{
    common::{
        Caller, Job, Outcome,
        error::{BadInput, rename_to_flag, to_user_error},
        run::Run,
        setup, table,
    },
    config::Config,
};

const FILES: [&str; 3] = ["path.csv", "cover.json", "report.html"];

impl Job for Inputs {
    fn run(&self, mut config: Config, caller: &Caller<'_>) -> Result<Outcome> {
        let listener = caller.listener;
        let CoverMotion { step: [min_step, max_step], .. } = config.get();
        config.set_if_given("cover.steps", self.steps)?;
        config.set_if_given("cover.step_m", self.step.map(|step| [min_step, step]))?;

        let density = self.density.read()?;
        let axes = density.bounds().len();
        let motion = self.motion.unwrap_or(if axes == 2 { MotionFlag::Unicycle } else { MotionFlag::Integrator });
        let mut settings = config.cover_settings()?;
        if motion == MotionFlag::Integrator {
            settings.motion = Motion::Integrator { step: [self.step.unwrap_or(max_step); 3] };
            ensure!(
                self.heading.is_none(),
                BadInput(format!("{} is for a unicycle, and an integrator has none", argument("heading")))
            );
        }
        let start = self.start(density.bounds())?;
        let engine = setup::engine(&config, listener)?;

        let started = Instant::now();
        let mut scorer = self.density.scorer(&engine, density, listener)?;
        let folder = caller.folder_if_asked(self.out.as_deref(), self.density.density.file(), &FILES)?;
        scorer.remember(&Points::new(axes, start.point.clone())?)?;
        let plan = explore::plan(&mut scorer, &start, &settings, &mut *listener.task("optimising"))
            .map_err(|error| to_user_error(error, |error| rename_to_flag(error, &["motion", "heading"])))?;

        let points: Vec<&[f64]> = [&start.point[..]].into_iter().chain(plan.points.iter()).collect();
        let length = |[from, to]: &[&[f64]; 2]| from.iter().zip(*to).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt();
        let row = |point: &&[f64]| PointRow { x_m: point[0], y_m: point.get(1).copied(), z_m: point.get(2).copied() };
        let density = scorer.density().clone();
        let results = Results {
            run: Run::after(&engine, scorer.gpu_fault(), started.elapsed(), listener),
            density: self.density.density.to_string(),
            bounds_m: density.bounds().into(),
            motion,
            modes: scorer.modes().into(),
            metric: plan.metric,
            path_length_m: points.array_windows().map(length).sum(),
            path: points.iter().map(row).collect(),
        };

        if let Some(folder) = &folder {
            folder.write("path.csv", table::csv(&results.path, &["x_m", "y_m", "z_m"][..axes], None)?)?;
            folder.write_json("cover.json", &results)?;
        }
        let report_config = config.clone();
        Outcome::new(&results, results.summary())?
            .with_tables(results.tables())
            .with_report(move || report::page(&results, &density, &report_config))
            .finish(folder, Some(&config))
    }
}
