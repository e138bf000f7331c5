//! The command line: its commands, and its exit status.

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use crate::{
    commands::{
        align, bench, cluster, completions, config, cover, demo, doctor, drive, eval, explore, info, inspect, mast,
        mosaic, plan, render, rocks, score, scout, survey,
    },
    failure::Failure,
    graphics, terminal,
};

/// Tells a robot where to look.
///
/// Exit status: 0 done, 2 bad input, 3 no feasible plan or alignment, 1 anything else.
#[derive(Parser)]
#[command(name = "viewcast", version)]
enum Command {
    /// Plan the mast on a built-in yard, and write the report
    Demo(demo::Arguments),
    /// Plan where to point the mast along a path, and when
    Plan(plan::Arguments),
    /// Drive a rover, simulated or your own, that maps, replans and points its mast at each step
    Drive(drive::Arguments),
    /// Read, move, check or reset a real mast
    Mast(mast::Arguments),
    /// Map a corridor with a simulated spectrometer, choosing the path that teaches most
    Survey(survey::Arguments),
    /// Find and classify rocks in images, train the models, and take a spectrum of each rock along a transect
    #[command(subcommand)]
    Rocks(rocks::Job),
    /// Search simulated hills for rocks, with ergodic plans for the body and for the camera
    Explore(explore::Arguments),
    /// Plan a trajectory that spends its time in proportion to your own density
    Cover(cover::Arguments),
    /// Plan a rover's route and a copter's pictures together, so that the rover ends best localised
    Scout(scout::Arguments),
    /// Swim a simulated robot past a structure, keeping clear of it and seeing as much of it as it can
    Inspect(inspect::Arguments),
    /// Cluster a point cloud with DBSCAN, and make visual objectives of it
    Cluster(cluster::Arguments),
    /// Score a list of views, or pairs of them
    Score(score::Arguments),
    /// Run one of the engine's evaluators on your own candidates
    #[command(subcommand)]
    Eval(eval::Evaluator),
    /// Write the images that the camera would see
    Render(render::Arguments),
    /// Find the homography between two images
    Align(align::Arguments),
    /// Join frames into a map
    Mosaic(mosaic::Arguments),
    /// Say what is read from a calibration, a map, a path, a cloud, a spectrum or a recording
    Info(info::Arguments),
    /// List the adapters and the SIMD level, test every kernel on each, and test the devices that --config names
    Doctor(doctor::Arguments),
    /// Print every default setting as commented TOML
    Config(config::Arguments),
    /// Print a script that completes commands and flags in your shell
    Completions(completions::Arguments),
    /// Time the planner on this machine, beside the paper's times
    Bench(bench::Arguments),
}

/// # Safety
/// No other thread may have started.
#[allow(unsafe_code)]
pub unsafe fn main() -> ExitCode {
    // SAFETY: the caller is the only thread.
    unsafe { graphics::silence_display_search() };
    graphics::silence_lost_device();
    let outcome = match Command::parse() {
        Command::Demo(arguments) => demo::run(&arguments),
        Command::Plan(arguments) => plan::run(&arguments),
        Command::Drive(arguments) => drive::run(&arguments),
        Command::Mast(arguments) => mast::run(&arguments),
        Command::Survey(arguments) => survey::run(&arguments),
        Command::Rocks(job) => rocks::run(&job),
        Command::Explore(arguments) => explore::run(&arguments),
        Command::Cover(arguments) => cover::run(&arguments),
        Command::Scout(arguments) => scout::run(&arguments),
        Command::Inspect(arguments) => inspect::run(&arguments),
        Command::Cluster(arguments) => cluster::run(&arguments),
        Command::Score(arguments) => score::run(&arguments),
        Command::Eval(evaluator) => eval::run(&evaluator),
        Command::Render(arguments) => render::run(&arguments),
        Command::Align(arguments) => align::run(&arguments),
        Command::Mosaic(arguments) => mosaic::run(&arguments),
        Command::Info(arguments) => info::run(&arguments),
        Command::Doctor(arguments) => doctor::run(&arguments),
        Command::Config(arguments) => config::run(&arguments),
        Command::Completions(arguments) => completions::run(&arguments, Command::command()),
        Command::Bench(arguments) => bench::run(&arguments),
    };
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    let Failure { kind, message } = Failure::of(&error);
    terminal::say(format_args!("error: {message}"));
    (kind as u8).into()
}
