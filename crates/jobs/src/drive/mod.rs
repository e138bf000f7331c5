//! `viewcast drive`: runs a rover that maps the ground, replans and points its camera mast at each step. The devices
//! are real, simulated, or replayed from a recording.

mod confidence;
mod controller;
mod files;
mod inputs;
mod recording;
mod report;
mod results;
mod rover;
mod runner;
mod scenario;
pub mod settings;
pub mod stepwise;
mod stored_plan;
mod termination;

use anyhow::Result;

pub use self::{
    inputs::Inputs,
    results::{MastName, Results, StepRow},
};
use self::{
    recording::{Recorder, Replay},
    runner::{DeviceSource, Runner},
};
use crate::{
    common::{Caller, Job, Outcome, setup},
    config::Config,
    devices::Hardware,
};

impl Job for Inputs {
    const CAMERA_REFUSAL: Option<&str> = None;

    fn run(&self, mut config: Config, caller: &Caller<'_>) -> Result<Outcome> {
        let listener = caller.listener;
        let replay = self.replay.as_deref().map(|file| Replay::open(file, &config)).transpose()?;
        self.override_config(&mut config, replay.as_ref().map(|replay| &replay.config), caller)?;
        let engine = setup::engine(&config, listener)?;
        let mut folder = caller.folder_if_asked(self.out.as_deref(), self.files(), &files::NAMES)?;
        setup::size_global_pool(&engine)?;

        let mut source = match replay {
            Some(replay) => DeviceSource::Recorded(replay.into()),
            None => DeviceSource::Live(Hardware::start(&config, listener)?.into()),
        };
        let mut rover = match &mut source {
            DeviceSource::Recorded(replay) => replay.rover(&config)?,
            DeviceSource::Live(hardware) => scenario::build_rover(self, &config, hardware, listener)?,
        };
        rover.override_config(&mut config)?;

        let mut recorder = None;
        if let Some(folder) = &mut folder {
            files::protect_map_image(folder, &rover.ground)?;
            if let (true, DeviceSource::Live(hardware)) = (self.record, &source) {
                let started = files::start_recording(folder, &rover, &config, hardware)?;
                rover = started.attach_to(rover);
                recorder = Some(started);
            }
        }

        let mut runner = Runner::start(&engine, rover, &config, self, listener)?;
        let termination = runner.run(&mut source, recorder.as_ref())?;
        let recording_error = recorder.map(Recorder::finish).and_then(Result::err);
        let results = runner.results(&engine, &source, &termination);
        results.warnings().iter().for_each(|warning| listener.warn(warning));

        let mut outcome = Outcome::new(&results, results.summary(&runner.ground.name, &config)?)?;
        let drive_error = termination.into_error(runner.controller.is_ride());
        // An error in writing becomes the outcome's failure, so that a full disk does not cost the summary too.
        match folder.map(|folder| files::write(&folder, &results, runner, &config, listener)) {
            Some(Ok(report_file)) => outcome.report_file = Some(report_file),
            Some(Err(write_error)) => return Ok(outcome.with_failure(Some(write_error))),
            None => outcome.summary += "\nAdd --out DIR to write the map and a report.",
        }
        Ok(outcome.with_failure(drive_error.or(recording_error)))
    }
}
