//! The evaluators of paths, trajectories and states.

use pyo3::prelude::*;
use viewcast::{
    Engine, Points, Pose3, ergodic,
    gp::{self, FitSettings, Kernel},
    
    visibility,
};
use viewcast_jobs::{common::Listener, common::setup::engine};

use crate::{
    arrays::{In, Out, to_numpy},
    call::detached,
    guarded::Guarded,
    jobs::DensityIn,
    settings::Settings,
    views::place,
};

#[pyclass(frozen, module = "viewcast._native")]
pub struct GaussianProcess {
    process: Guarded<(gp::GaussianProcess, Engine)>,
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
        train: In<f64>,
        kernel: Hyperparameters,
        values: Option<In<f64>>,
        settings: &Settings,
    ) -> PyResult<Self> {
        detached(py, None, |call| {
            let engine = engine(&settings.0, call)?;
            let train = train.points()?;
            let (psi1, psi2, lengthscales, noise, mean) = kernel;
            let mut kernel = Kernel::new(psi1, psi2, &lengthscales, noise);
            kernel.mean = mean;
            if let Some(In(values)) = values {
                let settings = FitSettings::default();
                let mut task = call.task("fitting");
                kernel = gp::fit(&engine, &kernel, &train, &values.values, &settings, &mut *task)?.kernel;
            }
            let process = gp::GaussianProcess::new(&engine, &kernel, &train)?;
            Ok(Self { process: Guarded::new((process, engine)), kernel, train })
        })
    }

    fn kernel(&self) -> Hyperparameters {
        let Kernel { constant, terms, noise, mean, .. } = &self.kernel;
        (*constant, terms[0].variance, terms[0].lengthscales.clone(), *noise, *mean)
    }

    fn place(&self, py: Python<'_>) -> PyResult<(&'static str, String)> {
        self.process.with(py, |(process, engine), _| Ok(place(engine, process.backend())))
    }

    fn log_determinants<'py>(&self, py: Python<'py>, paths: In<f64>) -> PyResult<Out<'py, f64>> {
        let length = paths.axis_from_end(1);
        let found = self
            .process
            .with(py, |(process, _), progress| Ok(process.log_determinants(&paths.points()?, length, progress)?))?;
        to_numpy(py, &[found.len()], found.into_iter().map(|it| it.unwrap_or(f64::NAN)).collect())
    }

    /// Rows of the mean and the variance.
    fn predict<'py>(&self, py: Python<'py>, values: In<f64>, points: In<f64>) -> PyResult<Out<'py, f64>> {
        let found = self
            .process
            .with(py, |(process, _), progress| Ok(process.predict(&values.0.values, &points.points()?, progress)?))?;
        to_numpy(py, &[found.len(), 2], found.iter().flat_map(|it| [it.mean, it.variance]).collect())
    }

    fn log_evidence(&self, py: Python<'_>, values: In<f64>) -> PyResult<f64> {
        self.process
            .with(py, |(_, engine), _| Ok(gp::log_evidence(engine, &self.kernel, &self.train, &values.0.values)?))
    }
}

#[pyclass(frozen, module = "viewcast._native")]
pub struct ErgodicScorer(Guarded<(ergodic::ErgodicScorer, Engine)>);

#[pymethods]
impl ErgodicScorer {
    #[new]
    fn new(py: Python<'_>, density: DensityIn, settings: &Settings) -> PyResult<Self> {
        detached(py, None, |call| {
            let inputs = density.inputs();
            let engine = engine(&settings.0, call)?;
            Ok(Self(Guarded::new((inputs.scorer(&engine, inputs.read()?, call)?, engine))))
        })
    }

    fn place(&self, py: Python<'_>) -> PyResult<(&'static str, String)> {
        self.0.with(py, |(scorer, engine), _| Ok(place(engine, scorer.backend())))
    }

    fn target<'py>(&self, py: Python<'py>) -> PyResult<Out<'py, f64>> {
        let (modes, target) = self.0.with(py, |(scorer, _), _| Ok((scorer.modes().to_vec(), scorer.target())))?;
        to_numpy(py, &modes, target)
    }

    fn metrics<'py>(&self, py: Python<'py>, trajectories: In<f64>) -> PyResult<Out<'py, f64>> {
        let length = trajectories.axis_from_end(1);
        let found = self
            .0
            .with(py, |(scorer, _), progress| Ok(scorer.metrics(&trajectories.points()?, length, progress)?))?;
        to_numpy(py, &[found.len()], found)
    }

    /// The metrics, and their gradients.
    fn gradients<'py>(&self, py: Python<'py>, trajectories: In<f64>) -> PyResult<(Out<'py, f64>, Out<'py, f64>)> {
        let length = trajectories.axis_from_end(1);
        let shape = trajectories.0.shape.clone();
        let found = self
            .0
            .with(py, |(scorer, _), progress| Ok(scorer.gradients(&trajectories.points()?, length, progress)?))?;
        Ok((to_numpy(py, &[found.metrics.len()], found.metrics)?, to_numpy(py, &shape, found.gradients)?))
    }

    fn coefficients<'py>(&self, py: Python<'py>, trajectories: In<f64>) -> PyResult<Out<'py, f64>> {
        let length = trajectories.axis_from_end(1);
        let count = trajectories.axis_from_end(2);
        let (shape, found) = self.0.with(py, |(scorer, _), progress| {
            let most = viewcast::limits::ARRAY_VALUES as f64;
            viewcast::InvalidInput::check(
                "the number of coefficients",
                (count * scorer.target().len()) as f64,
                0.0..=most,
            )?;
            Ok(([&[count], scorer.modes()].concat(), scorer.coefficients(&trajectories.points()?, length, progress)?))
        })?;
        to_numpy(py, &shape, found)
    }
}

#[pyclass(frozen, module = "viewcast._native")]
pub struct VisibilityScorer(Guarded<(visibility::VisibilityScorer, Engine)>);

#[pymethods]
impl VisibilityScorer {
    #[new]
    fn new(py: Python<'_>, settings: &Settings) -> PyResult<Self> {
        detached(py, None, |call| {
            let config = &settings.0;
            let engine = engine(&settings.0, call)?;
            let scorer =
                visibility::VisibilityScorer::new(&engine, &config.sensors()?, config.load::<viewcast::inspect::InspectSettings>()?.samples)?;
            Ok(Self(Guarded::new((scorer, engine))))
        })
    }

    fn place(&self, py: Python<'_>) -> PyResult<(&'static str, String)> {
        self.0.with(py, |(scorer, engine), _| Ok(place(engine, scorer.backend())))
    }

    /// From rows of a place, yaw, pitch and roll, to rows of the distance, the objective and the sensor.
    fn sights<'py>(&self, py: Python<'py>, states: In<f64>, objectives: In<f64>) -> PyResult<Out<'py, f64>> {
        let state = |&[x, y, z, yaw, pitch, roll]: &[f64; 6]| Pose3 { position: [x, y, z], yaw, pitch, roll };
        let states: Vec<_> = states.rows().iter().map(state).collect();
        let found =
            self.0.with(py, |(scorer, _), progress| Ok(scorer.sights(&states, &objectives.cloud()?, progress)?))?;
        let rows = found.iter().flat_map(|it| [it.distance, it.objective as f64, it.sensor as f64]);
        to_numpy(py, &[found.len(), 3], rows.collect())
    }
}
