use std::{fmt::Write, path::PathBuf, time::Instant};

use anyhow::{Result, bail};
use serde::Serialize;
use viewcast_core::{InvalidInput, Points, Progress, limits};
use viewcast_engine::{Backend, EngineError, ergodic::ErgodicScorer};
use viewcast_formats::{ArrayReader, encode_array};

use super::list;
use crate::common::{
    arguments::Common,
    density::DensityInputs,
    error::BadInput,
    output::Folder,
    run::Run,
    setup,
    terminal::{self, Bar, Terminal},
};

const FILES: [&str; 4] = ["ergodic.json", "gradient.npy", "coefficients.npy", "target.npy"];
/// Values read at a time: few enough for a thread's cache, or enough to keep a GPU busy.
const FOR_A_THREAD: usize = 1 << 16;
const FOR_A_GPU: usize = 1 << 23;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    density: DensityInputs,
    /// A NumPy array of (trajectories, points, axes), with x first
    #[arg(long, value_name = "NPY")]
    trajectories: PathBuf,
    /// Write gradient.npy too: the metric's derivative by each coordinate
    #[arg(long, requires = "out")]
    gradient: bool,
    /// Write each trajectory's coefficients.npy too, and the density's target.npy
    #[arg(long, requires = "out")]
    coefficients: bool,
    /// Write ergodic.json here
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

#[derive(Serialize)]
struct Results<'a> {
    #[serde(flatten)]
    run: Run,
    modes: &'a [usize],
    finished_on_cpu: usize,
    metric: &'a [f64],
}

#[derive(Default)]
struct Found {
    metrics: Vec<f64>,
    gradients: Vec<f64>,
    coefficients: Vec<f64>,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let Arguments { density: source, trajectories: file, out, common, .. } = arguments;
    let config = setup::config_without_camera(common)?;
    let density = source.read()?;
    let mut reader = ArrayReader::open(file)?;
    let axes = density.bounds().len();
    let shape = reader.shape().to_vec();
    let refusal = |problem: &str| BadInput(format!("{} has the shape {shape:?}, {problem}", file.display()));
    let (count, length) = match shape[..] {
        [0] | [.., 0, _] | [0, _, _] => bail!(refusal("so it is empty; give a trajectory of at least one point")),
        [count, length, last] if last == axes => (count, length),
        [length] if axes == 1 => (1, length),
        [length, last] if last == axes => (1, length),
        _ => bail!(refusal(&format!("but must be (trajectories, points, {axes})"))),
    };
    let engine = setup::engine(&config, &Terminal)?;
    let started = Instant::now();
    let mut scorer = source.scorer(&engine, density, &Terminal)?;
    if count.max(length) > limits::LIST_LENGTH {
        bail!(refusal(&format!("and the limit is {} trajectories, or points in one", limits::LIST_LENGTH)));
    }
    if arguments.coefficients && count * scorer.target().len() > limits::ARRAY_VALUES {
        bail!(refusal(&format!("which would make more than {} coefficients; split it", limits::ARRAY_VALUES)));
    }
    let inputs = source.density.file().into_iter().chain([file]).chain(&common.config);
    let folder = Folder::if_asked(out.as_deref(), inputs, &FILES)?;

    let values =
        if scorer.backend() == Backend::Gpu { FOR_A_GPU } else { FOR_A_THREAD * engine.threads().pow(2).min(128) };
    let at_once = (values / (length * axes)).max(engine.threads());
    let mut found = Found::default();
    let mut bar = Bar::new("scoring");
    for first in (0..count).step_by(at_once) {
        _ = bar.update(first, count);
        let fault_in = |trajectory: usize, fault: InvalidInput| {
            BadInput(format!("{}, trajectory {}: {fault}", file.display(), first + trajectory))
        };
        let points = Points::new(axes, reader.take(at_once * length * axes)?).map_err(|fault| {
            let point = fault.index().unwrap_or(0);
            fault_in(
                point / length,
                InvalidInput::new(format!("each coordinate of point {}", point % length), fault.problem()),
            )
        })?;
        match found.add(&mut scorer, &points, length, arguments) {
            Err(EngineError::Input(fault)) => bail!(fault_in(fault.index().unwrap_or(0), fault)),
            outcome => outcome?,
        }
    }
    drop(bar);

    let run = Run::after(&engine, scorer.gpu_fault(), started.elapsed(), &Terminal);
    let results =
        Results { run, modes: scorer.modes(), finished_on_cpu: scorer.finished_on_cpu(), metric: &found.metrics };
    if let Some(folder) = &folder {
        // An earlier run's arrays must not pass for this one's.
        folder.write_json(FILES[0], &results)?;
        if arguments.gradient {
            folder.write(FILES[1], encode_array(&shape, &found.gradients))?;
        }
        if arguments.coefficients {
            folder.write(FILES[2], encode_array(&[&[count], scorer.modes()].concat(), &found.coefficients))?;
            folder.write(FILES[3], encode_array(scorer.modes(), &scorer.target()))?;
        }
        folder.finish()?;
    }
    if common.json {
        return terminal::print_json(&results);
    }
    let mut text = String::new();
    let Run { device, timing, .. } = &results.run;
    list(&mut text, "trajectory,metric", found.metrics.iter().map(|metric| format!("{metric:.6e}")))?;
    let best = (0..count).min_by(|&a, &b| found.metrics[a].total_cmp(&found.metrics[b])).unwrap_or(0);
    write!(
        text,
        "\nThe most ergodic is number {best}. With {:?} modes, in {:.3} s on {device}",
        results.modes, timing.compute_s
    )?;
    terminal::print(text.trim_start())
}

impl Found {
    fn add(
        &mut self,
        scorer: &mut ErgodicScorer,
        points: &Points,
        length: usize,
        wanted: &Arguments,
    ) -> Result<(), EngineError> {
        if wanted.gradient {
            let found = scorer.gradients(points, length, &mut ())?;
            self.metrics.extend(found.metrics);
            self.gradients.extend(found.gradients);
        } else {
            self.metrics.extend(scorer.metrics(points, length, &mut ())?);
        }
        if wanted.coefficients {
            self.coefficients.extend(scorer.coefficients(points, length, &mut ())?);
        }
        Ok(())
    }
}
