//! `viewcast inspect`: simulates an underwater vehicle that swims past a structure to a goal, keeping a safe distance
//! (the "clearance") while its sensors see as much of the structure as they can.

mod inputs;
mod report;
mod results;
pub mod settings;
mod world;

use std::time::Instant;

use anyhow::{Result, anyhow, ensure};
use viewcast_core::argument;
use viewcast_formats::read_cloud;
use viewcast_planners::{
    LoopError, PlanError,
    inspect::{InspectSettings, Inspector, Mode},
};
use viewcast_sim::Swimmer;

pub use self::inputs::{Inputs, WorldFlag};
use self::{
    results::{Dive, Results, distance},
    settings::with_inspect_key,
    world::World,
};
use crate::{
    common::{
        Caller, Job, Outcome,
        error::{BadInput, to_user_error},
        run::Run,
        setup,
        source::file_of,
        stepping::step_to_end,
    },
    config::Config,
};

const FILES: [&str; 4] = ["inspect.json", "path.csv", "seen.ply", "report.html"];

impl Job for Inputs {
    fn run(&self, mut config: Config, caller: &Caller<'_>) -> Result<Outcome> {
        let listener = caller.listener;
        config.set_if_given("inspect.heights_m", self.heights)?;
        config.set_if_given("inspect.budget_s", self.budget)?;
        config.set_if_given("inspect.mode", self.mode.as_ref())?;
        config.set_if_given("inspect_simulator.current_m_s", self.current)?;
        let mut settings: InspectSettings = config.load()?;
        let simulated = config.swimmer_settings()?;
        ensure!(
            self.objectives.is_none() || settings.mode != Mode::Nav,
            BadInput(format!("{} does not apply in the mode nav, which has none", argument("objectives")))
        );
        let engine = setup::engine(&config, listener)?;
        setup::size_global_pool(&engine)?;

        let started = Instant::now();
        let mut world = World::new(self, &config, settings.clearance)?;
        world.mission.objectives = self.objectives.as_ref().map(|source| source.read_owned(read_cloud)).transpose()?;
        if self.known {
            world.mission.known = world.structure.cloud().clone();
            settings.look_out = false;
        }
        let swimmer = Swimmer::new(&world.structure, world.start, &simulated)?;
        let mut inspector = Inspector::new(&engine, swimmer.clone(), swimmer.sensors(), &world.mission, &settings)
            .map_err(|error| to_user_error(error, with_inspect_key))?;
        let files = [&self.cloud, &self.objectives].into_iter().filter_map(file_of);
        let folder = caller.folder_if_asked(self.out.as_deref(), files, &FILES)?;

        let mut steps = Vec::new();
        let centimetres_left = |position| 100.0 * distance(position, world.mission.goal);
        let total = centimetres_left(world.start.position);
        let stop = step_to_end(&mut inspector, Inspector::step, listener.task("inspecting"), |_, step| {
            let done = total - centimetres_left(step.pose.position);
            steps.push(step);
            Ok([done, total])
        })?;

        let run = Run::after(&engine, inspector.planner().gpu_fault(), started.elapsed(), listener);
        let dive = Dive { steps, swimmer, current: simulated.current, reached: stop.is_none() };
        let results = Results::new(run, &world, &dive, inspector.planner(), &settings, &config.get());
        let stop = stop.map(|error| stopped_short(error, world.assumed_floor));
        let failure = match (results.clearance_violation(settings.clearance, world.mission.heights), stop) {
            (Some(violation), Some(stop)) => Some(anyhow!("{violation}; then {stop:#}")),
            (Some(violation), None) => Some(anyhow!(violation)),
            (None, stop) => stop,
        };

        let warnings = results.warnings();
        warnings.iter().for_each(|warning| listener.warn(warning));
        if let Some(folder) = &folder {
            results.write(folder, world.structure.cloud())?;
        }
        let alarms: Vec<_> = failure.iter().map(|error| format!("{error:#}")).chain(warnings).collect();
        let report_config = config.clone();
        Outcome::new(&results, results.summary()?)?
            .with_tables(results.tables())
            .with_report(move || report::page(&world.name, &results, &alarms, world.structure.cloud(), &report_config))
            .with_failure(failure)
            .finish(folder, Some(&config))
    }
}

/// Explains an early stop. If the clearance could not be kept, it also mentions a minimum z that was assumed from the
/// cloud and not set by the user.
fn stopped_short(error: LoopError, assumed_floor: Option<f64>) -> anyhow::Error {
    let lacks_room = matches!(error, LoopError::Plan(PlanError::Infeasible { limit: "clearance", .. }));
    let mut context = String::from("the robot stopped short");
    if lacks_room && let Some(z) = assumed_floor {
        context += &format!(" (it keeps above z = {z:.2} unless {} says otherwise)", argument("heights"));
    }
    to_user_error(error, with_inspect_key).context(context)
}
