use std::{path::PathBuf, time::Instant};

use anyhow::Result;
use serde::Serialize;
use viewcast_engine::visibility::{Sight, VisibilityScorer};
use viewcast_formats::{read_cloud, read_states};
use viewcast_planners::PlanError;

use crate::{
    common::error::in_config_words,
    common::{
        arguments::{Common, three},
        output::Folder,
        run::Run,
        setup,
        terminal::{self, Bar, Terminal},
    },
    inspect::settings::inspect_keyed,
};

const COLUMNS: &str = "distance_m,objective,sensor";

#[derive(clap::Args)]
pub struct Arguments {
    /// A CSV with x_m, y_m, z_m, yaw_deg, pitch_deg and, optionally, roll_deg
    #[arg(long, value_name = "FILE")]
    states: PathBuf,
    /// A PLY or PCD file, or a CSV with x_m, y_m and z_m
    #[arg(long, value_name = "FILE")]
    objectives: PathBuf,
    /// View points for each sensor [default: 1,1,1]
    #[arg(long, value_name = "ACROSS,DOWN,DEEP", value_parser = three::<usize>)]
    samples: Option<[usize; 3]>,
    /// Write visibility.csv here
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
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

pub fn run(Arguments { states, objectives, samples, out, common }: &Arguments) -> Result<()> {
    let mut config = setup::config_without_camera(common)?;
    config.set_if_given("inspect.samples", *samples)?;
    let settings = config.load::<viewcast_planners::inspect::InspectSettings>()?;
    let sensors = config.sensors()?;
    let poses = read_states(states)?;
    let cloud = read_cloud(objectives)?;
    let engine = setup::engine(&config, &Terminal)?;
    let folder =
        Folder::if_asked(out.as_deref(), [states, objectives].into_iter().chain(&common.config), &["visibility.csv"])?;

    let started = Instant::now();
    let scorer = VisibilityScorer::new(&engine, &sensors, settings.samples);
    let mut scorer = scorer.map_err(|error| in_config_words(PlanError::from(error), inspect_keyed))?;
    let sights = scorer.sights(&poses, &cloud, &mut Bar::new("scoring"))?;
    let run = Run::after(&engine, scorer.gpu_fault(), started.elapsed(), &Terminal);
    let row = |&Sight { distance, objective, sensor, .. }| StateRow { distance_m: distance, objective, sensor };
    let results = Results { run, states: sights.iter().map(row).collect() };
    let rows = || sights.iter().map(|sight| format!("{},{},{}", sight.distance, sight.objective, sight.sensor));
    if let Some(folder) = &folder {
        folder.write("visibility.csv", rows().fold(format!("{COLUMNS}\n"), |table, row| table + &row + "\n"))?;
        folder.finish()?;
    }
    if common.json {
        return terminal::print_json(&results);
    }
    let Run { device, timing, .. } = &results.run;
    let states = poses.len();
    let objectives = cloud.points().len();
    let mut text =
        format!("Scored {states} states against {objectives} objectives in {:.3} s on {device}\n", timing.compute_s);
    super::list(&mut text, &format!("state,{COLUMNS}"), rows())?;
    terminal::print(text.trim_end())
}
