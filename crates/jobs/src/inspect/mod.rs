//! Swims a simulated robot past a structure.

pub mod command;
mod report;
mod results;
pub mod settings;
mod world;

use std::time::Instant;

use anyhow::{Result, anyhow, ensure};
use viewcast_core::Cloud;
use viewcast_formats::read_cloud;
use viewcast_planners::{
    LoopError, PlanError,
    inspect::{Inspector, Mode, Step},
};
use viewcast_sim::Swimmer;

use self::world::World;
pub use self::{
    results::{Results, SENSOR_COLOURS, colour_number},
    world::WorldFlag,
};
use crate::{
    common::error::in_config_words,
    common::{
        Caller, Listener, Outcome,
        arguments::three,
        error::BadInput,
        run::Run,
        setup,
        source::{Source, file_of},
    },
    config::Config,
    inspect::settings::inspect_keyed,
};

const FILES: [&str; 4] = ["inspect.json", "path.csv", "seen.ply", "report.html"];

#[derive(clap::Args, Default)]
#[group(skip)]
pub struct Inputs {
    /// A built-in world, which the seed varies [default: shipwreck]
    #[arg(long, value_enum, conflicts_with = "cloud")]
    pub world: Option<WorldFlag>,
    /// Your own structure, in metres with z up: a PLY cloud or mesh, a PCD file, or a CSV with x_m, y_m and z_m
    #[arg(long, value_name = "FILE", requires_all = ["start", "goal"])]
    pub cloud: Option<Source<Cloud>>,
    /// Where the robot starts, facing the goal [default: the built-in world's]
    #[arg(long, value_name = "X,Y,Z", value_parser = three::<f64>, allow_hyphen_values = true)]
    pub start: Option<[f64; 3]>,
    /// Where it must end [default: the built-in world's]
    #[arg(long, value_name = "X,Y,Z", value_parser = three::<f64>, allow_hyphen_values = true)]
    pub goal: Option<[f64; 3]>,
    /// Tell the planner the whole cloud before the start, so that it need not look out
    #[arg(long)]
    pub known: bool,
    /// Places to look at, in place of those that it finds: a file of the kinds that --cloud takes
    #[arg(long, value_name = "FILE")]
    pub objectives: Option<Source<Cloud>>,
}

pub fn run(inputs: &Inputs, config: Config, caller @ &Caller { listener, .. }: &Caller<'_>) -> Result<Outcome> {
    let mut settings = config.load::<viewcast_planners::inspect::InspectSettings>()?;
    let simulated = config.swimmer_settings()?;
    let refusal = "--objectives does not apply in the mode nav, which has none";
    ensure!(inputs.objectives.is_none() || settings.mode != Mode::Nav, BadInput(refusal.into()));
    let engine = setup::engine(&config, listener)?;
    setup::size_global_pool(&engine)?;

    let started = Instant::now();
    let World { name, structure, start, mut mission, assumed_floor } = World::new(inputs, &config)?;
    mission.objectives = inputs.objectives.as_ref().map(|source| source.read_owned(read_cloud)).transpose()?;
    if inputs.known {
        mission.known = structure.cloud().clone();
        settings.look_out = false;
    }
    let swimmer = Swimmer::new(&structure, start, &simulated)?;
    let inspector = Inspector::new(&engine, swimmer.clone(), swimmer.sensors(), &mission, &settings);
    let mut inspector = inspector.map_err(|error| in_config_words(error, inspect_keyed))?;
    let folder = caller.folder([&inputs.cloud, &inputs.objectives].into_iter().filter_map(file_of), &FILES)?;
    let (steps, fault) = swim(&mut inspector, start.position, mission.goal, listener)?;

    let run = Run::after(&engine, inspector.planner().gpu_fault(), started.elapsed(), listener);
    let points = structure.cloud().points().len();
    let dive =
        results::Dive { start, steps: &steps, swimmer: &swimmer, points, mission: &mission, reached: fault.is_none() };
    let results = Results::new(run, &dive, inspector.planner(), &config)?;
    let stop = fault.map(|fault| stopped_short(fault, assumed_floor));
    let fault = match (results.breach(settings.clearance, mission.heights), stop) {
        (Some(breach), Some(stop)) => Some(anyhow!("{breach}; then {stop:#}")),
        (Some(breach), None) => Some(anyhow!(breach)),
        (None, stop) => stop,
    };
    let warnings = results.warnings();
    warnings.iter().for_each(|warning| listener.warn(warning));
    folder.as_ref().map_or(Ok(()), |folder| results.write(folder, structure.cloud()))?;

    let alarms: Vec<_> = fault.iter().map(|fault| format!("{fault:#}")).chain(warnings).collect();
    let summary = results.summary()?;
    let settings = config.clone();
    let mut outcome =
        Outcome::new(&results, summary)?.with_report(move || report::page(&name, &results, &alarms, structure.cloud(), &config));
    outcome.failure = fault;
    outcome.finish(folder, Some(&settings))
}

fn stopped_short(fault: LoopError, assumed_floor: Option<f64>) -> anyhow::Error {
    let lacks_room = matches!(fault, LoopError::Plan(PlanError::Infeasible { limit: "clearance", .. }));
    let context = match assumed_floor.filter(|_| lacks_room) {
        Some(z) => format!("the robot stopped short (it keeps above z = {z:.2} unless --heights says otherwise)"),
        None => "the robot stopped short".into(),
    };
    in_config_words(fault, inspect_keyed).context(context)
}

/// What stops the robot is given beside its steps.
fn swim(
    inspector: &mut Inspector,
    start: [f64; 3],
    goal: [f64; 3],
    listener: &dyn Listener,
) -> Result<(Vec<Step>, Option<LoopError>)> {
    let mut task = listener.task("inspecting");
    let mut steps = Vec::new();
    let centimetres = |from: [f64; 3]| (100.0 * results::distance(from, goal)) as usize;
    loop {
        match inspector.step() {
            Ok(Some(step)) => {
                task.reach(centimetres(start).saturating_sub(centimetres(step.pose.position)), centimetres(start))?;
                steps.push(step);
            }
            ended => return Ok((steps, ended.err())),
        }
    }
}
