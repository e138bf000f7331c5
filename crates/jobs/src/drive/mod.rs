mod journey;
mod outfit;
mod recording;
mod report;
mod results;
mod running;
mod scenario;
pub mod settings;

use std::{path::PathBuf, time::Duration};

use anyhow::{Context, Result, bail};
use viewcast_engine::BackendChoice;
use viewcast_formats::{Georeference, encode_map_geotiff};
use viewcast_hal::DeviceError;
use viewcast_planners::drive::DriveError;

pub use self::{
    journey::{Journey, Turn},
    outfit::{Outfit, Wheels},
    results::{MastName, Results, StepRow},
};
use self::{
    recording::{Recorder, Replay},
    report::Growth,
    results::Replayed,
    running::{End, Live, Log},
};
use crate::{
    common::{
        Listener,
        arguments::{Common, seconds},
        error::{BadInput, no_feasible_plan},
        output::Folder,
        run::Run,
        setup,
        terminal::{self, Terminal},
    },
    config::{BaseKind, CameraKind, Config},
    devices::Hardware,
    plan::command::Search,
};

const FILES: [&str; 5] = ["drive.json", "steps.csv", "report.html", "map.png", "map.pgw"];

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    scenario: scenario::Arguments,
    /// Whose odometry a simulation's results lead with. Both are measured at the same stops of one drive
    #[arg(long, value_enum, default_value = "planned")]
    mast: MastName,
    /// Write the results, the map, the settings and report.html here
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Also write run.mcap there, with every frame, reading and plan
    #[arg(long, requires = "out")]
    record: bool,
    /// Run the planner again on a recording, with its settings, and check that it decides the same
    #[arg(long, value_name = "MCAP", conflicts_with_all = scenario::FLAGS, conflicts_with_all = ["record", "deadline", "camera"])]
    replay: Option<PathBuf>,
    /// How long a step may compute. It then takes its best plan so far
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    deadline: Option<Duration>,
    #[command(flatten)]
    search: Search,
    #[command(flatten)]
    common: Common,
}

/// Where the devices' answers come from.
enum Source {
    Live(Box<Hardware>),
    Recorded(Box<Replay>),
}

impl Arguments {
    fn config(&self, recorded: Option<&Config>) -> Result<Config> {
        let mut config = self.search.over(setup::config_or(recorded.cloned(), &self.common)?)?;
        config.set_if_given("drive.deadline_s", self.deadline.map(|it| it.as_secs_f64()))?;
        // What the devices were is a fact of the recording, whatever other settings are tried on it.
        if let Some(devices) = recorded.map(Config::devices) {
            config.set("devices.mast", devices.mast)?;
            config.set("devices.camera", devices.camera)?;
            config.set("devices.base", devices.base)?;
        }
        if self.mast == MastName::Fixed && !config.devices().are_all_simulated() {
            let advice = "to hold a real mast still, give mast.pan_deg and mast.tilt_deg one value each, twice";
            bail!(BadInput(format!("--mast fixed compares masts in the simulator; {advice}")));
        }
        config.drive_settings().and(Ok(config)).map_err(Into::into)
    }
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let Arguments { scenario, out, common, .. } = arguments;
    let replay = arguments.replay.as_deref().map(Replay::open).transpose()?;
    let mut config = arguments.config(replay.as_ref().map(|replay| &replay.config))?;
    let engine = setup::engine(&config, &Terminal)?;
    let inputs = scenario.files().chain(&common.config).chain(&common.camera).chain(&arguments.replay);
    let mut folder = Folder::if_asked(out.as_deref(), inputs, &FILES)?;
    setup::size_global_pool(&engine)?;

    let (mut source, (mut outfit, simulator)) = match replay {
        Some(mut replay) => {
            let outfit = replay.outfit(&config)?;
            (Source::Recorded(replay.into()), (outfit, None))
        }
        None => {
            let mut hardware = Hardware::start(&config)?;
            let assembled = outfit::assemble(scenario, &config, &mut hardware)?;
            (Source::Live(hardware.into()), assembled)
        }
    };
    let optics = outfit.camera.optics();
    let is_camera_simulated = config.devices().camera == CameraKind::Simulator;
    // A real camera's frames are cropped until its lens sees all of them.
    if optics.model != config.camera()? || !is_camera_simulated {
        config.set_camera(&optics.model, viewcast_core::Lens::Pinhole)?;
    }
    // A stored map keeps its own cells.
    config.set("map.resolution_m", outfit.belief.settings().resolution)?;
    config.set_if_given("camera.baseline_m", optics.baseline)?;
    let settings = config.drive_settings()?;
    let ground = outfit.ground.clone();
    let places = outfit.places();

    let map_source = outfit.source.take();
    if let Some((folder, map)) = folder.as_mut().zip(map_source.as_ref()) {
        folder.protect(&map.image_file);
        folder.reserve(&FILES)?;
    }

    let mut recorder = None;
    if let (Some(folder), Source::Live(hardware), true) = (&folder, &source, arguments.record) {
        folder.reserve(&[recording::FILE])?;
        // The two backends round differently, so a replay should take the one that ran.
        let mut as_run = config.clone();
        if engine.adapter().is_none() {
            as_run.set("engine.backend", BackendChoice::Cpu)?;
        }
        let now = if config.devices().are_all_simulated() { Duration::ZERO } else { hardware.context.now() };
        let (started, tapped) = Recorder::start(folder, outfit, &as_run, &settings.rig, now)?;
        recorder = Some(started);
        outfit = tapped;
    }
    let range = config.belief_settings()?.range;
    let growth = places.as_ref().filter(|_| folder.is_some()).map(|it| Growth::around(it, range));
    let mut journey = Journey::start(&engine, outfit, &settings, is_camera_simulated)?;
    let mut log = Log::new(&journey, arguments.mast, growth);
    let (end, replayed) = match &mut source {
        Source::Live(hardware) => {
            let ends_at_goal = config.devices().base == BaseKind::Simulator
                || config.get::<viewcast_drivers::RosSettings>().exit_at_goal;
            let end =
                Live { hardware, simulator, recorder: recorder.as_ref(), ends_at_goal }.run(&mut journey, &mut log)?;
            hardware
                .node
                .as_ref()
                .inspect(|node| node.report_end(end.reason().filter(|_| matches!(end, End::Failed(_))).as_deref()));
            (end, None)
        }
        Source::Recorded(replay) => {
            let end = running::replay(replay, &mut journey, &mut log, settings.deadline.is_some())?;
            let replayed = Replayed { same_decisions: !matches!(end, End::Diverged(_)), cut_off: replay.is_cut_off() };
            (end, Some(replayed))
        }
    };
    log.close();
    let recorded = recorder.map_or(Ok(()), Recorder::finish);

    let elapsed = Duration::from_secs_f64(log.rows.iter().map(|row| row.compute_s).sum());
    let run = Run::after(&engine, journey.gpu_fault(), elapsed, &Terminal);
    let mut results =
        Results::new(run, arguments.mast, log.rows, places.and_then(|it| it.last().copied()), &end, &config);
    results.overhead_found = journey.has_found_overhead();
    results.replay = replayed;
    results.warnings().iter().for_each(|warning| Terminal.warn(warning));
    // A full disk does not cost the summary too.
    let written = folder.as_ref().map_or(Ok(()), |folder| {
        write_files(folder, &results, &journey, map_source.and_then(|it| it.georeference).as_ref(), &config)?;
        // What a drive has learnt cannot be computed again, so it does not wait for the report.
        folder.finish()?;
        let growth = log.growth.map_or_else(|| Growth::of_finished(journey.belief(), &results.steps), Ok)?;
        folder.finish_with_report(report::page(&ground, &results, growth, &config)?)
    });
    if common.json {
        terminal::print_json(&results)?;
    } else {
        let ending = folder.map_or("Add --out DIR to write the map and a report.".into(), |it| {
            if written.is_ok() { it.report_line() } else { String::new() }
        });
        terminal::print(results.summary(&ground, &config)? + &ending)?;
    }
    written.and(conclude(end, matches!(journey, Journey::Ride(_)))).and(recorded)
}

/// A signal is how a ride is meant to end, since it has no goal of its own.
fn conclude(end: End, is_ride: bool) -> Result<()> {
    match end {
        End::Interrupted { .. } if !is_ride => bail!("the rover stopped safely: it was interrupted"),
        End::Failed(DriveError::Plan(error)) => Err(error).context("the rover stopped"),
        End::Failed(error) if is_ride => Err(error).context("the mast has stopped, and the base has not been told to"),
        End::Failed(error @ DriveError::Device { device: "base", error: DeviceError::Stalled, .. }) => {
            Err(error).context("the rover may have hit something")
        }
        End::Failed(error @ DriveError::Blocked(_)) => {
            bail!(no_feasible_plan(format!("{error}, so the rover stopped short")))
        }
        End::Failed(error @ DriveError::Steep(_)) => {
            bail!(no_feasible_plan(format!("{error}, which is over base.max_slope_deg")))
        }
        End::Failed(error @ DriveError::Unseen(_)) => bail!(no_feasible_plan(format!(
            "{error}; let mast.pan_deg and mast.tilt_deg look ahead, or for ground that you know to be clear, turn off \
             drive.look_ahead"
        ))),
        End::Failed(error) => Err(error).context("the rover stopped"),
        End::Diverged(_) => {
            bail!("{}; other settings or another backend can cause that", end.reason().unwrap_or_default())
        }
        _ => Ok(()),
    }
}

fn write_files(
    folder: &Folder,
    results: &Results,
    journey: &Journey,
    place: Option<&Georeference>,
    config: &Config,
) -> Result<()> {
    place.map_or(Ok(()), |place| folder.write("drive.geojson", results.geojson(place)))?;
    folder.write_json("drive.json", results)?;
    folder.write("steps.csv", results.csv()?)?;
    folder.write_settings(config)?;
    let belief = journey.belief();
    let mut saved = Vec::new();
    belief.save(&mut saved)?;
    folder.write(if folder.is_input("map.belief") { "map-after.belief" } else { "map.belief" }, saved)?;
    let Some([south_west, north_east]) = belief.bounds() else { return Ok(()) };
    match belief.map(south_west, north_east) {
        Ok(map) => {
            folder.write_map("map", &map)?;
            place.map_or(Ok(()), |place| folder.write("belief.tif", encode_map_geotiff(&map, place)))?;
        }
        Err(too_large) => terminal::say(format_args!("warning: map.png is not written: {too_large}")),
    }
    Ok(())
}
