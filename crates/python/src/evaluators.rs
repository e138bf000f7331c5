//! The evaluators of paths, trajectories and states.

use pyo3::prelude::*;
use viewcast::{
    InvalidInput, Points, Pose3, ergodic,
    gp::{self, FitSettings, Kernel},
    inspect::InspectSettings,
    limits::ARRAY_VALUES,
    visibility,
};
use viewcast_jobs::common::{Listener, setup::engine};

use crate::{
    arrays::{ArrayIn, ArrayOut, DensityIn, rows_to_numpy, to_numpy, vector_to_numpy},
    call::{detached, exception},
    guarded::Guarded,
    settings::Settings,
};

#[pyclass(frozen, module = "viewcast._native")]
pub struct GaussianProcess {
    process: Guarded<gp::GaussianProcess>,
    kernel: Kernel,
    train: Points,
}

/// psi1, psi2, the length scales, the noise's variance and the prior mean.
type Hyperparameters = (f64, f64, Vec<f64>, f64, f64);

#[pymethods]
impl GaussianProcess {
    /// With `values`, the hyperparameters are fitted to them, starting from those given.
    #[new]
    fn new(
        py: Python<'_>,
        train: ArrayIn,
        kernel: Hyperparameters,
        values: Option<ArrayIn>,
        settings: &Settings,
    ) -> PyResult<Self> {
        detached(py, None, |call| {
            let engine = engine(&settings.0, call)?;
            let train = train.points()?;
            let (psi1, psi2, lengthscales, noise, mean) = kernel;
            let mut kernel = Kernel::new(psi1, psi2, &lengthscales, noise);
            kernel.mean = mean;
            if let Some(ArrayIn(values)) = values {
                let settings = FitSettings::default();
                let mut task = call.task("fitting");
                kernel = gp::fit(&engine, &kernel, &train, &values.values, &settings, &mut *task)?.kernel;
            }
            let process = gp::GaussianProcess::new(&engine, &kernel, &train)?;
            Ok(Self { process: Guarded::new(process, engine), kernel, train })
        })
    }

    fn kernel(&self) -> Hyperparameters {
        let Kernel { constant, terms, noise, mean, .. } = &self.kernel;
        (*constant, terms[0].variance, terms[0].lengthscales.clone(), *noise, *mean)
    }

    fn device(&self, py: Python<'_>) -> PyResult<(&'static str, String)> {
        self.process.device(py, gp::GaussianProcess::backend)
    }

    fn log_determinants<'py>(&self, py: Python<'py>, paths: ArrayIn) -> PyResult<ArrayOut<'py>> {
        let (points, length) = sequences(paths)?;
        let results = self.process.with(py, |process, progress| process.log_determinants(&points, length, progress))?;
        vector_to_numpy(py, results.into_iter().map(|result| result.unwrap_or(f64::NAN)))
    }

    /// Rows of the mean and the variance.
    fn predict<'py>(&self, py: Python<'py>, values: ArrayIn, points: ArrayIn) -> PyResult<ArrayOut<'py>> {
        let points = points.points().map_err(exception)?;
        let predictions =
            self.process.with(py, |process, progress| process.predict(&values.0.values, &points, progress))?;
        rows_to_numpy(py, predictions.iter().map(|prediction| [prediction.mean, prediction.variance]))
    }

    fn log_evidence(&self, py: Python<'_>, values: ArrayIn) -> PyResult<f64> {
        self.process
            .with_engine(py, |_, engine, _| Ok(gp::log_evidence(engine, &self.kernel, &self.train, &values.0.values)?))
    }
}

/// Splits an array of (count, length, axes) into all of its points, and the length.
fn sequences(array: ArrayIn) -> PyResult<(Points, usize)> {
    let length = array.axis_from_end(1);
    Ok((array.points().map_err(exception)?, length))
}

#[pyclass(frozen, module = "viewcast._native")]
pub struct ErgodicScorer(Guarded<ergodic::ErgodicScorer>);

#[pymethods]
impl ErgodicScorer {
    #[new]
    fn new(py: Python<'_>, density: DensityIn, settings: &Settings) -> PyResult<Self> {
        detached(py, None, |call| {
            let inputs = density.inputs()?;
            let engine = engine(&settings.0, call)?;
            let scorer = inputs.scorer(&engine, inputs.read()?, call)?;
            Ok(Self(Guarded::new(scorer, engine)))
        })
    }

    fn device(&self, py: Python<'_>) -> PyResult<(&'static str, String)> {
        self.0.device(py, ergodic::ErgodicScorer::backend)
    }

    fn target<'py>(&self, py: Python<'py>) -> PyResult<ArrayOut<'py>> {
        let (modes, target) = self.0.with(py, |scorer, _| anyhow::Ok((scorer.modes().to_vec(), scorer.target())))?;
        to_numpy(py, &modes, target)
    }

    fn metrics<'py>(&self, py: Python<'py>, trajectories: ArrayIn) -> PyResult<ArrayOut<'py>> {
        let (points, length) = sequences(trajectories)?;
        vector_to_numpy(py, self.0.with(py, |scorer, progress| scorer.metrics(&points, length, progress))?)
    }

    /// The metrics, and their gradients.
    fn gradients<'py>(&self, py: Python<'py>, trajectories: ArrayIn) -> PyResult<(ArrayOut<'py>, ArrayOut<'py>)> {
        let shape = trajectories.0.shape.clone();
        let (points, length) = sequences(trajectories)?;
        let result = self.0.with(py, |scorer, progress| scorer.gradients(&points, length, progress))?;
        Ok((vector_to_numpy(py, result.metrics)?, to_numpy(py, &shape, result.gradients)?))
    }

    fn coefficients<'py>(&self, py: Python<'py>, trajectories: ArrayIn) -> PyResult<ArrayOut<'py>> {
        let count = trajectories.axis_from_end(2);
        let (points, length) = sequences(trajectories)?;
        let (shape, coefficients) = self.0.with(py, |scorer, progress| {
            let total = count * scorer.target().len();
            InvalidInput::check("the number of coefficients", total as f64, 0.0..=ARRAY_VALUES as f64)?;
            let shape = [&[count], scorer.modes()].concat();
            anyhow::Ok((shape, scorer.coefficients(&points, length, progress)?))
        })?;
        to_numpy(py, &shape, coefficients)
    }
}

#[pyclass(frozen, module = "viewcast._native")]
pub struct VisibilityScorer(Guarded<visibility::VisibilityScorer>);

#[pymethods]
impl VisibilityScorer {
    #[new]
    fn new(py: Python<'_>, settings: &Settings) -> PyResult<Self> {
        detached(py, None, |call| {
            let config = &settings.0;
            let engine = engine(config, call)?;
            let scorer = visibility::VisibilityScorer::new(
                &engine,
                &config.sensors()?,
                config.load::<InspectSettings>()?.samples,
            )?;
            Ok(Self(Guarded::new(scorer, engine)))
        })
    }

    fn device(&self, py: Python<'_>) -> PyResult<(&'static str, String)> {
        self.0.device(py, visibility::VisibilityScorer::backend)
    }

    /// From rows of a position, yaw, pitch and roll, to rows of the distance, the objective and the sensor.
    fn sights<'py>(&self, py: Python<'py>, states: ArrayIn, objectives: ArrayIn) -> PyResult<ArrayOut<'py>> {
        let state = |&[x, y, z, yaw, pitch, roll]: &[f64; 6]| Pose3 { position: [x, y, z], yaw, pitch, roll };
        let states: Vec<_> = states.rows().iter().map(state).collect();
        let objectives = objectives.cloud().map_err(exception)?;
        let sights = self.0.with(py, |scorer, progress| scorer.sights(&states, &objectives, progress))?;
        rows_to_numpy(py, sights.iter().map(|sight| [sight.distance, sight.objective as f64, sight.sensor as f64]))
    }
}
