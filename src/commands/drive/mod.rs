mod results;
mod scenario;

use std::{path::PathBuf, time::Duration};

use anyhow::{Context, Result};
use viewcast::{
    Progress,
    drive::{Drive, DriveError},
    odometry::StereoOdometer,
    sim::Simulator,
};

pub use self::results::{MastName, Results, StepRow};
use super::plan::Search;
use crate::{
    arguments::Common,
    config::keyed,
    output::Folder,
    report::drive::{self as report, Growth},
    setup::{self, Run},
    terminal::{self, Bar},
};

const FILES: [&str; 5] = ["drive.json", "steps.csv", "report.html", "map.png", "map.pgw"];

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    scenario: scenario::Arguments,
    /// Whose odometry the results lead with. Both are measured at the same stops of one drive
    #[arg(long, value_enum, default_value = "planned")]
    mast: MastName,
    /// Write the results, the map, the settings and report.html here
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    search: Search,
    #[command(flatten)]
    common: Common,
}

pub fn run(Arguments { scenario, mast, out, search, common }: &Arguments) -> Result<()> {
    let config = search.config(common)?;
    let (settings, simulated, engine) = (config.drive_settings()?, config.sim_settings()?, setup::engine(&config)?);
    let inputs = scenario.files().chain(&common.config).chain(&common.camera);
    let folder = Folder::if_asked(out.as_deref(), inputs, &FILES)?;
    setup::size_global_pool(&engine)?;

    let scenario::Scenario { name, terrain, mission, belief, places } = scenario.set_up(&config)?;
    let (simulator, odometer) =
        (Simulator::new(terrain, mission.start, &simulated)?, StereoOdometer::new(&settings.rig)?);
    let mut growth = Growth::around(&places, belief.settings().range);
    let mut drive =
        Drive::new(&engine, simulator.devices(), &mut || Box::new(odometer.clone()), belief, mission, &settings)
            .map_err(keyed)?;

    let (mut rows, mut bar, length) = (Vec::new(), Bar::new("driving"), drive.remaining());
    let fault: Option<DriveError> = loop {
        match drive.step() {
            Ok(Some(stop)) => rows.push(StepRow::new(&stop, &simulator, *mast)),
            ended => break ended.err(),
        }
        let done = (1.0 - drive.remaining() / length).max(0.0);
        _ = bar.update((1000.0 * done) as usize, 1000);
        if folder.is_some() {
            growth.note(drive.belief(), rows.len(), done)?;
        }
    };
    drop(bar);

    let elapsed = Duration::from_secs_f64(rows.iter().map(|row| row.compute_s).sum());
    let run =
        drive.scorer().map_or(Run::on(&engine, engine.adapter(), elapsed), |scorer| Run::of(&engine, scorer, elapsed));
    let results = Results::new(run, *mast, rows, places[places.len() - 1], &drive, fault.as_ref());
    if let Some(folder) = &folder {
        folder.write_json("drive.json", &results)?;
        folder.write("steps.csv", results.csv()?)?;
        folder.write_settings(&config)?;
        write_maps(folder, &drive)?;
        folder.write("report.html", report::page(&name, &results, growth, &config)?)?;
    }
    if common.json {
        terminal::print_json(&results)?;
    } else {
        let ending =
            folder.map_or("Add --out DIR to write the map and a report.".into(), |folder| folder.report_line());
        terminal::print(results.summary(&name, &config)? + &ending)?;
    }
    match fault {
        None => Ok(()),
        Some(DriveError::Plan(error)) => Err(error).context("the rover stopped"),
        Some(error) => Err(error).context("the rover stopped safely"),
    }
}

fn write_maps(folder: &Folder, drive: &Drive) -> Result<()> {
    let mut saved = Vec::new();
    drive.belief().save(&mut saved)?;
    folder.write(if folder.is_input("map.belief") { "map-after.belief" } else { "map.belief" }, saved)?;
    let Some([south_west, north_east]) = drive.belief().bounds() else { return Ok(()) };
    match drive.belief().map(south_west, north_east) {
        Ok(map) => folder.write_map("map", &map)?,
        Err(too_large) => terminal::say(format_args!("warning: map.png is not written: {too_large}")),
    }
    Ok(())
}
