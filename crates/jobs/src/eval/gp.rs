use std::{fmt::Write, path::PathBuf, time::Instant};

use anyhow::{Result, bail};
use serde::Serialize;
use viewcast_core::{InvalidInput, Points};
use viewcast_engine::{
    EngineError,
    gp::{self, FitSettings, GaussianProcess, Kernel},
};

use super::{
    gp_files::{Training, read_candidates},
    list,
};
use crate::common::{
    arguments::Common,
    error::BadInput,
    output::Folder,
    run::Run,
    setup,
    terminal::{self, Bar, Terminal},
};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("job").required(true).multiple(true).args(["candidates", "value"]))]
pub struct Arguments {
    /// The observed points: a CSV with a header, and one column for each input
    #[arg(long, value_name = "CSV")]
    train: PathBuf,
    /// Paths to score: a NumPy array of (paths, points, inputs)
    #[arg(long, value_name = "NPY")]
    candidates: Option<PathBuf>,
    /// The column of --train that holds the observed values, and is no input. It gives the evidence
    #[arg(long, value_name = "COLUMN")]
    value: Option<String>,
    /// Points to predict at: a CSV with the inputs' columns, or a NumPy array whose last axis is the inputs
    #[arg(long, value_name = "FILE", requires = "value")]
    predict: Option<PathBuf>,
    /// Maximise the evidence first. Hyperparameters that are given are where it starts
    #[arg(long, requires = "value")]
    fit: bool,
    /// One for each input, in its units
    #[arg(
        long,
        value_name = "A,B,C",
        value_delimiter = ',',
        allow_hyphen_values = true,
        required_unless_present = "fit"
    )]
    lengthscales: Vec<f64>,
    /// The kernel's constant
    #[arg(long, value_name = "VARIANCE", allow_negative_numbers = true, required_unless_present = "fit")]
    psi1: Option<f64>,
    /// The variance of its squared exponential
    #[arg(long, value_name = "VARIANCE", allow_negative_numbers = true, required_unless_present = "fit")]
    psi2: Option<f64>,
    /// The variance of an observation's error
    #[arg(long, value_name = "VARIANCE", allow_negative_numbers = true, required_unless_present = "fit")]
    noise_var: Option<f64>,
    /// The value that is expected before any observation [default: 0, unless --fit needs the values' own mean]
    #[arg(long, value_name = "VALUE", allow_negative_numbers = true)]
    prior_mean: Option<f64>,
    /// Write gp.json here
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

#[derive(Serialize)]
struct Results {
    #[serde(flatten)]
    run: Run,
    inputs: Vec<String>,
    observations: usize,
    kernel: KernelRow,
    finished_on_cpu: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    log_evidence: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    logdet: Option<Vec<Option<f64>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    singular: Option<Vec<usize>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    mean: Option<Vec<f64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    variance: Option<Vec<f64>>,
}

#[derive(Serialize)]
struct KernelRow {
    lengthscales: Vec<f64>,
    psi1: f64,
    psi2: f64,
    noise_var: f64,
    prior_mean: f64,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let Arguments { train, candidates, value, predict, common, .. } = arguments;
    let config = setup::config_without_camera(common)?;
    let training = Training::read(train, value.as_deref())?;
    let paths = candidates.as_deref().map(|file| read_candidates(file, &training.inputs)).transpose()?;
    let places = predict.as_deref().map(|file| training.read_places(file)).transpose()?;
    let inputs = [train].into_iter().chain(candidates).chain(predict).chain(&common.config);
    let folder = Folder::if_asked(arguments.out.as_deref(), inputs, &["gp.json"])?;

    let results = evaluate(arguments, &setup::engine(&config, &Terminal)?, training, paths, places).map_err(flagged)?;
    if let Some(singular @ [first, ..]) = results.singular.as_deref() {
        terminal::say(format_args!(
            "warning: {} of the paths, the first being number {first}, have a covariance that is singular to within \
             rounding, and no logdet; give a larger --noise-var",
            singular.len()
        ));
    }
    folder.map_or(Ok(()), |folder| folder.write_json("gp.json", &results).and_then(|()| folder.finish()))?;
    if common.json { terminal::print_json(&results) } else { terminal::print(results.summary()?) }
}

fn evaluate(
    arguments: &Arguments,
    engine: &viewcast_engine::Engine,
    training: Training,
    paths: Option<(Points, usize)>,
    places: Option<Points>,
) -> Result<Results> {
    let started = Instant::now();
    let mut kernel = arguments.kernel(&training)?;
    let Training { inputs, points, values } = training;
    let log_evidence = match &values {
        Some(values) if arguments.fit => {
            let fit = gp::fit(engine, &kernel, &points, values, &FitSettings::default(), &mut Bar::new("fitting"))?;
            kernel = fit.kernel;
            Some(fit.log_evidence)
        }
        Some(values) => match gp::log_evidence(engine, &kernel, &points, values) {
            // Repeated points with no noise have predictions, and no density.
            Err(EngineError::Input(fault)) if fault.name() == "noise" && (paths.is_some() || places.is_some()) => None,
            evidence => Some(evidence?),
        },
        None => None,
    };
    let mut process = GaussianProcess::new(engine, &kernel, &points)?;
    let score = |(paths, length)| process.log_determinants(&paths, length, &mut Bar::new("scoring"));
    let logdet = paths.map(score).transpose()?;
    let predict = |(places, values): (Points, Vec<f64>)| process.predict(&values, &places, &mut Bar::new("predicting"));
    let predictions = places.zip(values).map(predict).transpose()?;

    let psi1 = kernel.constant;
    let noise_var = kernel.noise;
    let term = kernel.terms.remove(0);
    Ok(Results {
        run: Run::after(engine, process.gpu_fault(), started.elapsed(), &Terminal),
        inputs,
        observations: points.len(),
        kernel: KernelRow {
            lengthscales: term.lengthscales,
            psi1,
            psi2: term.variance,
            noise_var,
            prior_mean: kernel.mean,
        },
        finished_on_cpu: process.finished_on_cpu(),
        log_evidence,
        singular: logdet.as_ref().map(|found| (0..found.len()).filter(|&path| found[path].is_none()).collect()),
        logdet,
        mean: predictions.as_ref().map(|found| found.iter().map(|it| it.mean).collect()),
        variance: predictions.map(|found| found.iter().map(|it| it.variance).collect()),
    })
}

impl Arguments {
    /// What the flags leave to `--fit` starts at the scale of the data.
    fn kernel(&self, Training { inputs, points, values }: &Training) -> Result<Kernel> {
        if !self.lengthscales.is_empty() && self.lengthscales.len() != inputs.len() {
            let file = self.train.display();
            let given = self.lengthscales.len();
            bail!(BadInput(format!("--lengthscales has {given} values, but the inputs of {file} are {inputs:?}")));
        }
        let (mean, variance) = moments(values.iter().flatten().copied());
        let deviation = |input: usize| moments(points.iter().map(|point| point[input])).1.sqrt();
        let deviations: Vec<f64> = (0..inputs.len()).map(deviation).collect();
        let prior_mean = self.prior_mean.unwrap_or(0.0);
        let mut kernel = Kernel::new(
            self.psi1.unwrap_or((mean - prior_mean).powi(2) + variance),
            self.psi2.unwrap_or(variance),
            if self.lengthscales.is_empty() { &deviations } else { &self.lengthscales },
            self.noise_var.unwrap_or(0.1 * variance),
        );
        kernel.mean = prior_mean;
        Ok(kernel)
    }
}

/// The mean and the variance, which is 1 where there is none to speak of.
fn moments(values: impl Iterator<Item = f64>) -> (f64, f64) {
    let values: Vec<f64> = values.collect();
    let mean = values.iter().sum::<f64>() / values.len().max(1) as f64;
    let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / values.len() as f64;
    (mean, if variance > 1e-28 * mean.mul_add(mean, 1.0) { variance } else { 1.0 })
}

/// The same fault, under the flag that it lies in.
fn flagged(error: anyhow::Error) -> anyhow::Error {
    let Some(EngineError::Input(fault)) = error.downcast_ref() else { return error };
    let flag = match fault.name() {
        "constant" => "--psi1",
        "variance" => "--psi2",
        "mean" => "--prior-mean",
        "noise" => "--noise-var",
        "lengthscales" => "--lengthscales",
        _ => return error,
    };
    InvalidInput::new(flag, fault.problem()).into()
}

impl Results {
    fn summary(&self) -> Result<String> {
        let KernelRow { lengthscales, psi1, psi2, noise_var, prior_mean } = &self.kernel;
        let mean = if *prior_mean == 0.0 { String::new() } else { format!(" --prior-mean {prior_mean}") };
        let lengthscales: Vec<String> = lengthscales.iter().map(f64::to_string).collect();
        let mut text = format!(
            "--lengthscales {} --psi1 {psi1} --psi2 {psi2} --noise-var {noise_var}{mean}\n",
            lengthscales.join(",")
        );
        self.log_evidence.iter().try_for_each(|log| writeln!(text, "log evidence {log:.6}"))?;
        if let Some(logdet) = &self.logdet {
            list(
                &mut text,
                "path,logdet",
                logdet.iter().map(|it| it.map_or("singular".into(), |it| format!("{it:.6}"))),
            )?;
        }
        if let Some((mean, variance)) = self.mean.as_ref().zip(self.variance.as_ref()) {
            list(
                &mut text,
                "point,mean,variance",
                mean.iter().zip(variance).map(|(a, b)| format!("{a:.12e},{b:.6e}")),
            )?;
        }
        let count = self.observations;
        let inputs = &self.inputs;
        let Run { device, timing, .. } = &self.run;
        write!(text, "\nGiven {count} observations of {inputs:?}, in {:.3} s on {device}", timing.compute_s)?;
        if self.finished_on_cpu > 0 {
            write!(text, "; the CPU finished {} results in f64", self.finished_on_cpu)?;
        }
        Ok(text)
    }
}
