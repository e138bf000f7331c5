//! `viewcast eval visibility`: for each vehicle pose (a "state"), finds the closest pair of a sensor sample point and
//! an inspection target (an "objective"). Their distance says how far the sensors are from seeing a target.

use std::{path::PathBuf, time::Instant};

use anyhow::Result;
use serde::Serialize;
use viewcast_engine::visibility::{Sight, VisibilityScorer};
use viewcast_formats::{read_cloud, read_states};
use viewcast_planners::{PlanError, inspect::InspectSettings};

use super::summary::first_rows;
use crate::{
    common::{Caller, Job, Outcome, arguments::three, error::to_user_error, run::Run, setup, table},
    config::Config,
    inspect::settings::with_inspect_key,
};

#[derive(clap::Args)]
#[group(skip)]
pub struct Inputs {
    /// A CSV with x_m, y_m, z_m, yaw_deg, pitch_deg and, optionally, roll_deg
    #[arg(long, value_name = "FILE")]
    pub states: PathBuf,
    /// A PLY or PCD file, or a CSV with x_m, y_m and z_m
    #[arg(long, value_name = "FILE")]
    pub objectives: PathBuf,
    /// The grid of sample points in each sensor's view [default: 1,1,1]
    #[arg(long, value_name = "ACROSS,DOWN,DEEP", value_parser = three::<usize>)]
    pub samples: Option<[usize; 3]>,
    /// Write visibility.csv here
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
}

#[derive(Serialize)]
struct Results {
    #[serde(flatten)]
    run: Run,
    states: Vec<StateRow>,
}

#[derive(Serialize)]
struct StateRow {
    distance_m: f64,
    objective: usize,
    sensor: usize,
}

impl Job for Inputs {
    fn run(&self, mut config: Config, caller: &Caller<'_>) -> Result<Outcome> {
        let listener = caller.listener;
        config.set_if_given("inspect.samples", self.samples)?;
        let settings: InspectSettings = config.load()?;
        let sensors = config.sensors()?;
        let poses = read_states(&self.states)?;
        let cloud = read_cloud(&self.objectives)?;
        let engine = setup::engine(&config, listener)?;
        let folder =
            caller.folder_if_asked(self.out.as_deref(), [&self.states, &self.objectives], &["visibility.csv"])?;

        let started = Instant::now();
        let mut scorer = VisibilityScorer::new(&engine, &sensors, settings.samples)
            .map_err(|error| to_user_error(PlanError::from(error), with_inspect_key))?;
        let sights = scorer.sights(&poses, &cloud, &mut *listener.task("scoring"))?;
        let run = Run::after(&engine, scorer.gpu_fault(), started.elapsed(), listener);

        let row = |&Sight { distance, objective, sensor, .. }| StateRow { distance_m: distance, objective, sensor };
        let states: Vec<_> = sights.iter().map(row).collect();
        if let Some(folder) = &folder {
            folder.write("visibility.csv", table::csv(&states, &["distance_m", "objective", "sensor"], None)?)?;
        }

        let rows = states.iter().map(|row| format!("{},{},{}", row.distance_m, row.objective, row.sensor));
        let summary = format!(
            "Scored {} states against {} objectives {}\n{}",
            poses.len(),
            cloud.points().len(),
            run.time_and_device(),
            first_rows("state,distance_m,objective,sensor", rows)
        );
        Outcome::new(&Results { run, states }, summary)?.finish(folder, None)
    }
}
