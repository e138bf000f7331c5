mod results;
mod world;

use std::{path::PathBuf, time::Instant};

use anyhow::Result;
use clap::ValueEnum;
use viewcast::{
    Backend, PlanError, Progress,
    formats::read_cloud,
    hal::{GuardedRangeSensor, GuardedVehicle},
    inspect::{Inspector, Mode, Step, TraverseError},
    sim::Swimmer,
};

pub use self::results::{Results, SENSOR_COLOURS, colour_number};
use self::world::{World, WorldFlag};
use crate::{
    arguments::{Common, point, three},
    config::{Exactly, inspect_key, inspect_keyed},
    failure::{BadInput, Infeasible},
    output::Folder,
    report,
    setup::{self, Run},
    terminal::{self, Bar},
};

const FILES: [&str; 4] = ["inspect.json", "path.csv", "seen.ply", "report.html"];

#[derive(clap::Args)]
pub struct Arguments {
    /// A built-in world, which the seed varies [default: shipwreck]
    #[arg(long, value_enum, conflicts_with = "cloud")]
    world: Option<WorldFlag>,
    /// Your own structure, in metres with z up: a PLY or PCD file, or a CSV with x_m, y_m and z_m
    #[arg(long, value_name = "FILE", requires_all = ["start", "goal"])]
    cloud: Option<PathBuf>,
    /// Where the robot starts, facing the goal [default: the built-in world's]
    #[arg(long, value_name = "X,Y,Z", value_parser = three::<f64>, allow_hyphen_values = true)]
    start: Option<[f64; 3]>,
    /// Where it must end [default: the built-in world's]
    #[arg(long, value_name = "X,Y,Z", value_parser = three::<f64>, allow_hyphen_values = true)]
    goal: Option<[f64; 3]>,
    /// What the planner is told by, and what it aims at [default: dual]
    #[arg(long, value_enum)]
    mode: Option<ModeFlag>,
    /// The least and the greatest z of the path [default: none, but for a built-in world's seabed]
    #[arg(long, value_name = "LOW,HIGH", value_parser = point, allow_hyphen_values = true)]
    heights: Option<[f64; 2]>,
    /// A level current, whose direction the seed gives [default: 0]
    #[arg(long, value_name = "M_PER_S", allow_negative_numbers = true)]
    current: Option<f64>,
    /// Tell the planner the whole cloud before the start, so that it need not look out
    #[arg(long)]
    known: bool,
    /// Places to look at, in place of those that it finds: a file of the kinds that --cloud takes
    #[arg(long, value_name = "FILE")]
    objectives: Option<PathBuf>,
    /// Write the results, the path, the seen cloud, the settings and report.html here
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

#[derive(Clone, Copy, ValueEnum)]
enum ModeFlag {
    /// No objectives: the shortest safe way
    Nav,
    /// The first sensor alone finds obstacles and objectives
    Mono,
    /// Every sensor does
    Dual,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let Arguments { cloud, mode, heights, current, known, objectives, out, common, .. } = arguments;
    let mut config = setup::config_without_camera(common)?;
    let table = &mut config.inspect;
    table.heights_m = heights.map(Exactly).or(table.heights_m);
    table.mode = mode.map_or(table.mode, |flag| match flag {
        ModeFlag::Nav => Mode::Nav,
        ModeFlag::Mono => Mode::Mono,
        ModeFlag::Dual => Mode::Dual,
    });
    config.inspect_simulator.current_m_s = current.unwrap_or(config.inspect_simulator.current_m_s);
    let (mut settings, simulated) = (config.inspect_settings()?, config.swimmer_settings()?);
    if objectives.is_some() && settings.mode == Mode::Nav {
        return Err(BadInput("--objectives does not apply in the mode nav, which has none".into()).into());
    }
    let engine = setup::engine(&config)?;
    setup::size_global_pool(&engine)?;

    let (started, World { name, structure, start, mut mission }) = (Instant::now(), World::new(arguments, &config)?);
    mission.objectives = objectives.as_deref().map(read_cloud).transpose()?;
    if *known {
        (mission.known, settings.look_out) = (structure.cloud().clone(), false);
    }
    let swimmer = Swimmer::new(&structure, start, &simulated)?;
    let sensors = swimmer.sensors().into_iter().map(GuardedRangeSensor::new).collect();
    let inspector = Inspector::new(&engine, GuardedVehicle::new(swimmer.clone()), sensors, &mission, &settings);
    let mut inspector = inspector.map_err(in_config_words)?;
    let folder = Folder::if_asked(out.as_deref(), [cloud, objectives, &common.config].into_iter().flatten(), &FILES)?;
    let (steps, fault) = swim(&mut inspector, start.position, mission.goal);

    let gpu_fault = inspector.planner().gpu_fault();
    let backend = if gpu_fault.is_none() && engine.adapter().is_some() { Backend::Gpu } else { Backend::Cpu };
    let run = Run::after(&engine, backend, gpu_fault, started.elapsed());
    let points = structure.cloud().points().len();
    let dive =
        results::Dive { start, steps: &steps, swimmer: &swimmer, points, mission: &mission, reached: fault.is_none() };
    let results = Results::new(run, &dive, inspector.planner(), &config)?;
    let (warnings, fault) =
        (results.warnings(settings.clearance), fault.map(|it| in_config_words(it).context("the robot stopped short")));
    if let Some(folder) = &folder {
        let alarms: Vec<_> = fault.iter().map(|fault| format!("{fault:#}")).chain(warnings.clone()).collect();
        results.write(folder, structure.cloud())?;
        folder.write_settings(&config)?;
        folder.finish_with_report(report::inspect::page(&name, &results, &alarms, structure.cloud(), &config)?)?;
    }
    if common.json {
        terminal::print_json(&results)?;
    } else {
        let ending = folder.map_or("Add --out DIR to write the results and a report.".into(), |it| it.report_line());
        terminal::print(results.summary()? + &ending)?;
    }
    warnings.iter().for_each(|warning| terminal::say(format_args!("warning: {warning}")));
    fault.map_or(Ok(()), Err)
}

/// What stops the robot is given beside its steps.
fn swim(inspector: &mut Inspector, start: [f64; 3], goal: [f64; 3]) -> (Vec<Step>, Option<TraverseError>) {
    let (mut bar, mut steps) = (Bar::new("inspecting"), Vec::new());
    let centimetres = |from: [f64; 3]| (100.0 * results::distance(from, goal)) as usize;
    loop {
        match inspector.step() {
            Ok(Some(step)) => {
                _ = bar.update(centimetres(start).saturating_sub(centimetres(step.pose.position)), centimetres(start));
                steps.push(step);
            }
            ended => return (steps, ended.err()),
        }
    }
}

pub(super) fn in_config_words(error: impl Into<TraverseError>) -> anyhow::Error {
    match error.into() {
        TraverseError::Plan(PlanError::Input(fault)) => inspect_keyed(fault).into(),
        TraverseError::Plan(PlanError::Infeasible { limit, reason, .. }) => {
            Infeasible(format!("{} {reason}", inspect_key(limit))).into()
        }
        error => error.into(),
    }
}
