//! The `viewcast` command-line program. It parses a command, runs it, prints its results and sets the exit status.

mod flags;
mod graphics;
mod interrupt;
mod rocks;
mod signals;
mod terminal;

use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, Parser};
use viewcast_jobs::{common::error::JobError, *};

use self::flags::{DeviceFlags, Flags};

/// Tells a robot where to look.
///
/// Exit status: 0 done, 2 bad input, 3 no feasible plan or alignment, 1 anything else.
#[derive(Parser)]
#[command(name = "viewcast", version)]
enum Command {
    /// Plan the mast on a built-in yard, and write the report
    Demo(Flags<demo::Inputs>),
    /// Plan where to look along a path, and when: by a mast, by the body's heading, or among fixed cameras
    Plan(Flags<plan::Inputs>),
    /// Plan the way from a start to a goal together with the views, for the least drift within a detour
    Route(Flags<route::Inputs>),
    /// Rank the ways to fix one camera to your robot: its pan, tilt, height, lens and baseline
    Mount(Flags<mount::Inputs>),
    /// Drive a rover, simulated or your own, that maps, replans and points its mast at each step
    Drive(Flags<drive::Inputs>),
    /// Read, move, check or reset a real mast
    Mast(DeviceFlags<mast::Inputs>),
    /// Map a corridor with a simulated spectrometer, choosing the path that teaches most
    Survey(Flags<survey::Inputs>),
    /// Find and classify rocks in images, train the models, and take a spectrum of each rock along a transect
    #[command(subcommand)]
    Rocks(rocks::Rocks),
    /// Search simulated hills for rocks, with ergodic plans for the body and for the camera
    Explore(Flags<explore::Inputs>),
    /// Plan a trajectory that spends its time in proportion to your own density
    Cover(Flags<cover::Inputs>),
    /// Plan a rover's route and a copter's pictures together, so that the rover ends best localised
    Scout(Flags<scout::Inputs>),
    /// Swim a simulated robot past a structure, keeping clear of it and seeing as much of it as it can
    Inspect(Flags<inspect::Inputs>),
    /// Cluster a point cloud with DBSCAN, and make visual objectives of it
    Cluster(Flags<cluster::Inputs>),
    /// Score a list of views, or pairs of them
    Score(Flags<score::Inputs>),
    /// Run one of the engine's evaluators on your own candidates
    #[command(subcommand)]
    Eval(Evaluator),
    /// Write the images that the camera would see
    Render(Flags<render::Inputs>),
    /// Find the homography between two images
    Align(Flags<align::Inputs>),
    /// Join frames into a map
    Mosaic(Flags<mosaic::Inputs>),
    /// Say what is read from a calibration, a map, a path, a cloud, a spectrum or a recording
    Info(Flags<info::Inputs>),
    /// List the adapters and the SIMD level, test every kernel on each, and test the devices that --config names
    Doctor(DeviceFlags<doctor::Inputs>),
    /// Print every default setting as commented TOML
    Config {
        /// Print one JSON object instead
        #[arg(long)]
        json: bool,
    },
    /// Print a script that completes commands and flags in your shell
    Completions {
        /// The shell that is to read it
        shell: clap_complete::Shell,
    },
    /// Check and time this machine's CPU and GPUs: start-up, every evaluator and whole plans
    Bench(Flags<bench::Inputs>),
}

#[derive(clap::Subcommand)]
enum Evaluator {
    /// A Gaussian process: the information in candidate paths, predictions, and fitting
    Gp(Flags<eval::gp::Inputs>),
    /// The ergodic metric of trajectories: how far each is from spending its time as a density says
    Ergodic(Flags<eval::ergodic::Inputs>),
    /// How far a robot's sensors are from seeing an objective, in each of its states
    Visibility(Flags<eval::visibility::Inputs>),
}

#[allow(unsafe_code)]
fn main() -> ExitCode {
    // SAFETY: nothing has started a thread yet.
    unsafe { graphics::silence_display_search() };
    graphics::silence_lost_device();

    let status = run(Command::parse()).map_or_else(|error| report(&error), |()| 0);
    graphics::exit_if_driver_is_busy(status);
    ExitCode::from(status)
}

/// Prints the error, and returns the exit status for it.
fn report(error: &anyhow::Error) -> u8 {
    let error = JobError::of(error);
    terminal::say(format_args!("error: {error}"));
    match error {
        JobError::Other(_) => 1,
        JobError::BadInput(_) => 2,
        JobError::Infeasible(_) => 3,
    }
}

fn run(command: Command) -> Result<()> {
    match command {
        Command::Demo(flags) => flags.run(),
        Command::Plan(flags) => flags.run(),
        Command::Route(flags) => flags.run(),
        Command::Mount(flags) => flags.run(),
        Command::Drive(flags) => flags.run(),
        Command::Mast(flags) => flags.run(),
        Command::Survey(flags) => flags.run(),
        Command::Rocks(command) => command.run(),
        Command::Explore(flags) => flags.run(),
        Command::Cover(flags) => flags.run(),
        Command::Scout(flags) => flags.run(),
        Command::Inspect(flags) => flags.run(),
        Command::Cluster(flags) => flags.run(),
        Command::Score(flags) => flags.run(),
        Command::Eval(Evaluator::Gp(flags)) => flags.run(),
        Command::Eval(Evaluator::Ergodic(flags)) => flags.run(),
        Command::Eval(Evaluator::Visibility(flags)) => flags.run(),
        Command::Render(flags) => flags.run(),
        Command::Align(flags) => flags.run(),
        Command::Mosaic(flags) => flags.run(),
        Command::Info(flags) => flags.run_info(),
        Command::Doctor(flags) => flags.run(),
        Command::Bench(flags) => flags.run(),
        Command::Config { json: true } => terminal::print(schema::defaults().json()),
        Command::Config { json: false } => terminal::print(schema::defaults().commented_defaults()?.trim_end()),
        Command::Completions { shell } => {
            // Generate into a buffer, because the generator panics if standard output is a closed pipe.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Command::command(), "viewcast", &mut script);
            terminal::print(String::from_utf8_lossy(&script).trim_end())
        }
    }
}
