//! The planners, each run as its command is.

use std::{
    path::PathBuf,
    sync::{Mutex, PoisonError},
};

use anyhow::Result;
use pyo3::{exceptions::PyValueError, prelude::*};
use serde::de::{DeserializeOwned, IntoDeserializer, value::Error as WordError};
use viewcast_jobs::{
    self as jobs, common::Caller, common::Job, common::Source, common::density::DensityInputs, config::Config,
    rocks::models::DetectorInputs,
};

use crate::{
    arrays::{FileOr, In, MapIn, Out, Picture, invalid, to_numpy},
    call::{Call, detached, exception},
    files::FramesIn,
    guarded::claim_shared_threads,
    heights::HeightsIn,
    settings::Settings,
};

/// What every job is given.
#[derive(FromPyObject)]
pub struct Common {
    settings: Py<Settings>,
    settings_files: Vec<PathBuf>,
    out: Option<PathBuf>,
    progress: Option<Py<PyAny>>,
}

impl Common {
    pub fn call<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(Config, &Caller<'_>, &Call<'_>) -> Result<T> + Send,
    ) -> PyResult<T> {
        detached(py, self.progress.as_ref(), |call| {
            let out = self.out.as_deref();
            let [config_file, camera_file] = [0, 1].map(|index| self.settings_files.get(index).cloned());
            work(self.settings.get().0.clone(), &Caller { listener: call, out, config_file, camera_file }, call)
        })
    }

    fn run(
        &self,
        py: Python<'_>,
        job: impl FnOnce(Config, &Caller<'_>) -> Result<jobs::common::Outcome> + Send,
    ) -> PyResult<Outcome> {
        self.call(py, |config, caller, _| claim_shared_threads().and_then(|()| job(config, caller))).map(Outcome::from)
    }
}

#[pyclass(frozen, module = "viewcast._native")]
pub struct Outcome(Mutex<jobs::common::Outcome>);

impl From<jobs::common::Outcome> for Outcome {
    fn from(outcome: jobs::common::Outcome) -> Self {
        Self(Mutex::new(outcome))
    }
}

type Parts<'py> = (String, String, Vec<(&'static str, Out<'py, f64>)>, Option<PyErr>);

#[pymethods]
impl Outcome {
    /// The JSON, the summary, the rasters and what stopped the robot, which are given once.
    fn take<'py>(&self, py: Python<'py>) -> PyResult<Parts<'py>> {
        let (json, summary, rasters, fault) = py.detach(|| {
            let jobs::common::Outcome { json, summary, rasters, failure: fault, .. } =
                &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
            (std::mem::take(json), std::mem::take(summary), std::mem::take(rasters), fault.take())
        });
        let array = |(name, raster): (_, viewcast::Raster)| {
            let [columns, rows] = raster.grid().size();
            Ok((name, to_numpy(py, &[rows, columns], raster.values().into())?))
        };
        let rasters = rasters.into_iter().map(array).collect::<PyResult<_>>()?;
        Ok((json, summary, rasters, fault.map(|fault| exception(py, &fault))))
    }

    /// The report's page, and its main figure as an SVG file.
    fn report(&self, py: Python<'_>) -> PyResult<(String, Option<String>)> {
        let report = detached(py, None, |_| self.0.lock().unwrap_or_else(PoisonError::into_inner).report())?;
        Ok(report.map(|report| (report.html, report.figure)).unwrap_or_default())
    }
}

/// One of a flag's values.
fn choice<T: DeserializeOwned>(name: &str, word: Option<String>) -> PyResult<Option<T>> {
    let parsed = word.map(|word| T::deserialize(word.into_deserializer())).transpose();
    parsed.map_err(|error: WordError| PyValueError::new_err(format!("{name}: {error}")))
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct SurveyIn {
    cube: Option<FileOr<In<f32>>>,
    resolution: Option<f64>,
    origin: Option<[f64; 2]>,
    wavelengths: Option<FileOr<In<f64>>>,
    orbital: Option<FileOr<In<f64>>>,
    basalt: Option<PathBuf>,
    clay: Option<PathBuf>,
    start: Option<[f64; 2]>,
    goal: Option<[f64; 2]>,
    half_width: Option<f64>,
    compare: bool,
}

#[pyfunction]
pub fn survey(py: Python<'_>, given: SurveyIn, common: Common) -> PyResult<Outcome> {
    let SurveyIn { resolution, origin, basalt, clay, start, goal, half_width, compare, .. } = given;
    let wavelengths = given.wavelengths.map(|it| it.source("the wavelengths", |In(all)| Ok(all.values.into())));
    let inputs = jobs::survey::Inputs {
        cube: given.cube.map(|cube| cube.array("the cube")),
        wavelengths: wavelengths.transpose().map_err(invalid)?,
        orbital: given.orbital.map(|image| image.array("the orbital image")),
        orbital_resolution: None,
        resolution,
        origin,
        basalt,
        clay,
        start,
        goal,
        half_width,
        compare,
        out: common.out.clone(),
        ..Default::default()
    };
    common.run(py, |config, caller| inputs.run(config, caller))
}

#[pyfunction]
pub fn explore(
    py: Python<'_>,
    prior: Option<FileOr<In<f64>>>,
    model: Option<PathBuf>,
    baselines: bool,
    common: Common,
) -> PyResult<Outcome> {
    let inputs = jobs::explore::Inputs {
        prior: prior.map(|it| it.array("the prior")),
        model,
        no_baselines: !baselines,
        out: common.out.clone(),
        ..Default::default()
    };
    common.run(py, |config, caller| inputs.run(config, caller))
}

/// The density, its extent, its origin and the modes.
#[derive(FromPyObject)]
pub struct DensityIn(FileOr<In<f64>>, Vec<f64>, Vec<f64>, Vec<usize>);

impl DensityIn {
    pub fn inputs(self) -> DensityInputs {
        DensityInputs { density: self.0.array("the density"), extent: self.1, origin: self.2, modes: self.3 }
    }
}

#[pyfunction]
pub fn cover(
    py: Python<'_>,
    density: DensityIn,
    start: Vec<f64>,
    heading: Option<f64>,
    motion: Option<String>,
    common: Common,
) -> PyResult<Outcome> {
    let inputs = jobs::cover::Inputs {
        density: density.inputs(),
        start,
        heading,
        motion: choice("motion", motion)?,
        steps: None,
        step: None,
        out: common.out.clone(),
    };
    common.call(py, |config, caller, _| inputs.run(config, caller)).map(Outcome::from)
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct ScoutIn {
    map: Option<FileOr<MapIn>>,
    dem: Option<PathBuf>,
    heights: Option<HeightsIn>,
    mean: Option<FileOr<In<f64>>>,
    variance: Option<FileOr<In<f64>>>,
    resolution: Option<f64>,
    origin: Option<[f64; 2]>,
    frames: FramesIn,
    hazards: Option<FileOr<In<f64>>>,
    flown: Option<FileOr<In<f64>>>,
    measured: Option<FileOr<In<f64>>>,
    start: Option<[f64; 2]>,
    goal: Option<[f64; 2]>,
    take_off: Option<([f64; 2], Option<f64>)>,
    landing: Option<([f64; 2], Option<f64>)>,
}

#[pyfunction]
pub fn scout(py: Python<'_>, given: ScoutIn, common: Common) -> PyResult<Outcome> {
    let body = given.frames.frames()?.map_options(None, None).body;
    common.run(py, |config, caller| {
        let ScoutIn { resolution, origin, start, goal, take_off, landing, .. } = given;
        let heights = given.heights.map(HeightsIn::heights).transpose()?;
        let ground = jobs::scout::GroundInputs {
            dem: heights.map(|heights| Source::Given("the heights", heights.into())).or(given.dem.map(Source::File)),
            map: given.map.map(|map| map.source("the map", MapIn::map)).transpose()?,
            mean: given.mean.map(|cells| cells.array("the mean")),
            variance: given.variance.map(|cells| cells.array("the variance")),
            hazards: given.hazards.map(|cells| cells.array("the hazards")),
            flown: given.flown.map(|it| it.source("the flight", |places| Ok(places.rows().into()))).transpose()?,
            measured: given.measured.map(|cells| cells.array("the measurements")),
            body,
            resolution,
            origin,
        };
        // The settings already say how many images follow an earlier flight.
        let images = Some(config.get::<viewcast::scout::ScoutSettings>().images);
        let out = common.out.clone();
        jobs::scout::Inputs { ground, start, goal, take_off, landing, images, out, ..Default::default() }
            .run(config, caller)
    })
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct InspectIn {
    world: Option<String>,
    cloud: Option<FileOr<In<f64>>>,
    start: Option<[f64; 3]>,
    goal: Option<[f64; 3]>,
    known: bool,
    objectives: Option<FileOr<In<f64>>>,
}

#[pyfunction]
pub fn inspect(py: Python<'_>, given: InspectIn, common: Common) -> PyResult<Outcome> {
    let InspectIn { world, cloud, start, goal, known, objectives } = given;
    let world = choice("world", world)?;
    common.run(py, |config, caller| {
        let cloud = cloud.map(|it| it.source("the cloud", In::cloud)).transpose()?;
        let objectives = objectives.map(|it| it.source("the objectives", In::cloud)).transpose()?;
        let out = common.out.clone();
        jobs::inspect::Inputs { world, cloud, start, goal, known, objectives, out, ..Default::default() }
            .run(config, caller)
    })
}

#[pyfunction]
pub fn profile_rocks(
    py: Python<'_>,
    model: Option<PathBuf>,
    basalt: Option<PathBuf>,
    clay: Option<PathBuf>,
    common: Common,
) -> PyResult<Outcome> {
    let inputs = jobs::rocks::profile::Inputs {
        detector: DetectorInputs { model, ..Default::default() },
        basalt,
        clay,
        out: common.out.clone(),
        ..Default::default()
    };
    common.run(py, |config, caller| inputs.run(config, caller))
}

#[pyfunction]
pub fn detect_rocks(
    py: Python<'_>,
    image: FileOr<Picture>,
    model: Option<PathBuf>,
    threshold: Option<f64>,
    common: Common,
) -> PyResult<Outcome> {
    common.run(py, |config, caller| {
        let image = image.source("the image", |image| {
            let (shape, pixels) = image.parts();
            pixels.into_colour(&shape)
        })?;
        let detector = DetectorInputs { model, threshold, method: None };
        jobs::rocks::detect::Inputs { image, detector, out: common.out.clone() }.run(config, caller)
    })
}
