//! `viewcast eval gp`: fits a Gaussian process, predicts with it, and scores the information in candidate paths.

use std::{fmt::Write, path::PathBuf, time::Instant};

use anyhow::{Result, bail};
use serde::Serialize;
use viewcast_core::{InvalidInput, Points};
use viewcast_engine::{
    Engine, EngineError,
    gp::{self, FitSettings, GaussianProcess, Kernel},
};

use super::{
    gp_files::{Training, read_candidates},
    summary::first_rows,
};
use crate::{
    common::{Caller, Job, Listener, Outcome, error::BadInput, run::Run, setup},
    config::Config,
};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("job").required(true).multiple(true).args(["candidates", "value"]))]
#[group(skip)]
pub struct Inputs {
    /// The observed points: a CSV with a header, and one column for each input
    #[arg(long, value_name = "CSV")]
    pub train: PathBuf,
    /// Paths to score: a NumPy array of (paths, points, inputs)
    #[arg(long, value_name = "NPY")]
    pub candidates: Option<PathBuf>,
    /// The column of --train that holds the observed values, and is not an input. With it, the log evidence is computed
    #[arg(long, value_name = "COLUMN")]
    pub value: Option<String>,
    /// Points to predict at: a CSV with the inputs' columns, or a NumPy array whose last axis is the inputs
    #[arg(long, value_name = "FILE", requires = "value")]
    pub predict: Option<PathBuf>,
    /// First fit the hyperparameters by maximising the evidence, starting from any that are given
    #[arg(long, requires = "value")]
    pub fit: bool,
    /// The kernel's length scale for each input, in that input's units
    #[arg(
        long,
        value_name = "A,B,C",
        value_delimiter = ',',
        allow_hyphen_values = true,
        required_unless_present = "fit"
    )]
    pub lengthscales: Vec<f64>,
    /// The kernel's constant
    #[arg(long, value_name = "VARIANCE", allow_negative_numbers = true, required_unless_present = "fit")]
    pub psi1: Option<f64>,
    /// The variance of the kernel's squared-exponential term
    #[arg(long, value_name = "VARIANCE", allow_negative_numbers = true, required_unless_present = "fit")]
    pub psi2: Option<f64>,
    /// The variance of an observation's error
    #[arg(long, value_name = "VARIANCE", allow_negative_numbers = true, required_unless_present = "fit")]
    pub noise_var: Option<f64>,
    /// The value that is expected before any observation [default: 0, unless --fit needs the values' own mean]
    #[arg(long, value_name = "VALUE", allow_negative_numbers = true)]
    pub prior_mean: Option<f64>,
    /// Write gp.json here
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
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

impl Job for Inputs {
    fn run(&self, config: Config, caller: &Caller<'_>) -> Result<Outcome> {
        let listener = caller.listener;
        let training = Training::read(&self.train, self.value.as_deref(), listener)?;
        let paths = self.candidates.as_deref().map(|file| read_candidates(file, &training.inputs)).transpose()?;
        let queries = self.predict.as_deref().map(|file| training.read_queries(file)).transpose()?;
        let inputs = [&self.train].into_iter().chain(&self.candidates).chain(&self.predict);
        let folder = caller.folder_if_asked(self.out.as_deref(), inputs, &["gp.json"])?;
        let engine = setup::engine(&config, listener)?;

        let results = self.evaluate(&engine, training, paths, queries, listener).map_err(name_the_flag)?;
        if let Some(singular @ [first, ..]) = results.singular.as_deref() {
            listener.warn(&format!(
                "{} of the paths, the first being number {first}, have a covariance that is singular to within \
                 rounding, and no logdet; give a larger --noise-var",
                singular.len()
            ));
        }

        if let Some(folder) = &folder {
            folder.write_json("gp.json", &results)?;
        }
        Outcome::new(&results, results.summary()?)?.finish(folder, None)
    }
}

impl Inputs {
    /// `paths` has the points of all candidate paths, and the number of points in each.
    fn evaluate(
        &self,
        engine: &Engine,
        training: Training,
        paths: Option<(Points, usize)>,
        queries: Option<Points>,
        listener: &dyn Listener,
    ) -> Result<Results> {
        let started = Instant::now();
        let mut kernel = self.kernel(&training)?;
        let Training { inputs, points, values } = training;
        let log_evidence = match &values {
            Some(values) if self.fit => {
                let mut task = listener.task("fitting");
                let fit = gp::fit(engine, &kernel, &points, values, &FitSettings::default(), &mut *task)?;
                kernel = fit.kernel;
                Some(fit.log_evidence)
            }
            Some(values) => match gp::log_evidence(engine, &kernel, &points, values) {
                // Repeated points with no noise have no evidence, but they still allow predictions and scores.
                Err(EngineError::Input(error)) if error.name() == "noise" && (paths.is_some() || queries.is_some()) => {
                    None
                }
                evidence => Some(evidence?),
            },
            None => None,
        };

        let mut process = GaussianProcess::new(engine, &kernel, &points)?;
        let logdet = match paths {
            Some((paths, length)) => Some(process.log_determinants(&paths, length, &mut *listener.task("scoring"))?),
            None => None,
        };
        let predictions = match queries.zip(values) {
            Some((queries, values)) => Some(process.predict(&values, &queries, &mut *listener.task("predicting"))?),
            None => None,
        };

        let term = kernel.terms.remove(0);
        Ok(Results {
            run: Run::after(engine, process.gpu_fault(), started.elapsed(), listener),
            inputs,
            observations: points.len(),
            kernel: KernelRow {
                lengthscales: term.lengthscales,
                psi1: kernel.constant,
                psi2: term.variance,
                noise_var: kernel.noise,
                prior_mean: kernel.mean,
            },
            finished_on_cpu: process.finished_on_cpu(),
            log_evidence,
            singular: logdet.as_ref().map(|all| (0..all.len()).filter(|&path| all[path].is_none()).collect()),
            logdet,
            mean: predictions.as_ref().map(|all| all.iter().map(|point| point.mean).collect()),
            variance: predictions.map(|all| all.iter().map(|point| point.variance).collect()),
        })
    }

    /// Builds the kernel from the flags. A hyperparameter that is left to `--fit` starts at the scale of the data.
    fn kernel(&self, Training { inputs, points, values }: &Training) -> Result<Kernel> {
        if !self.lengthscales.is_empty() && self.lengthscales.len() != inputs.len() {
            let file = self.train.display();
            let given = self.lengthscales.len();
            bail!(BadInput(format!("--lengthscales has {given} values, but the inputs of {file} are {inputs:?}")));
        }

        let (mean, variance) = mean_and_variance(values.iter().flatten().copied());
        let sigma = |input: usize| mean_and_variance(points.iter().map(|point| point[input])).1.sqrt();
        let sigmas: Vec<f64> = (0..inputs.len()).map(sigma).collect();

        let prior_mean = self.prior_mean.unwrap_or(0.0);
        let mut kernel = Kernel::new(
            self.psi1.unwrap_or((mean - prior_mean).powi(2) + variance),
            self.psi2.unwrap_or(variance),
            if self.lengthscales.is_empty() { &sigmas } else { &self.lengthscales },
            self.noise_var.unwrap_or(0.1 * variance),
        );
        kernel.mean = prior_mean;
        Ok(kernel)
    }
}

/// A negligible variance is replaced by 1, so that it can serve as a scale.
fn mean_and_variance(values: impl Iterator<Item = f64>) -> (f64, f64) {
    let values: Vec<f64> = values.collect();
    let mean = values.iter().sum::<f64>() / values.len().max(1) as f64;
    let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / values.len() as f64;
    (mean, if variance > 1e-28 * mean.mul_add(mean, 1.0) { variance } else { 1.0 })
}

/// Renames an invalid hyperparameter in an error to the flag that sets it.
fn name_the_flag(error: anyhow::Error) -> anyhow::Error {
    let Some(EngineError::Input(invalid)) = error.downcast_ref() else { return error };
    let flag = match invalid.name() {
        "constant" => "--psi1",
        "variance" => "--psi2",
        "mean" => "--prior-mean",
        "noise" => "--noise-var",
        "lengthscales" => "--lengthscales",
        _ => return error,
    };
    InvalidInput::new(flag, invalid.problem()).into()
}

impl Results {
    fn summary(&self) -> Result<String> {
        let KernelRow { lengthscales, psi1, psi2, noise_var, prior_mean } = &self.kernel;
        let lengthscales = lengthscales.iter().map(f64::to_string).collect::<Vec<_>>().join(",");
        let mean = if *prior_mean == 0.0 { String::new() } else { format!(" --prior-mean {prior_mean}") };
        let mut text =
            format!("--lengthscales {lengthscales} --psi1 {psi1} --psi2 {psi2} --noise-var {noise_var}{mean}\n");

        if let Some(log_evidence) = self.log_evidence {
            writeln!(text, "log evidence {log_evidence:.6}")?;
        }
        if let Some(logdet) = &self.logdet {
            let rows = logdet.iter().map(|path| path.map_or("singular".into(), |value| format!("{value:.6}")));
            text += &first_rows("path,logdet", rows);
        }
        if let (Some(means), Some(variances)) = (&self.mean, &self.variance) {
            let rows = means.iter().zip(variances).map(|(mean, variance)| format!("{mean:.12e},{variance:.6e}"));
            text += &first_rows("point,mean,variance", rows);
        }

        write!(
            text,
            "\nGiven {} observations of {:?}, {}",
            self.observations,
            self.inputs,
            self.run.time_and_device()
        )?;
        if self.finished_on_cpu > 0 {
            write!(text, "; the CPU finished {} results in f64", self.finished_on_cpu)?;
        }
        Ok(text)
    }
}
