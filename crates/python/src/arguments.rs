//! What Python gives a job: its own arguments by name, and the context that every job has.

use std::path::PathBuf;

use anyhow::Result;
use pyo3::{conversion::FromPyObjectOwned, exceptions::PyValueError, prelude::*};
use serde::de::{self, DeserializeOwned, IntoDeserializer};
use viewcast::InvalidInput;
use viewcast_formats::Array;
use viewcast_jobs::{
    common::{Caller, Job, Source, ground::MapArguments, site::SiteInputs, steering::SteeringInputs},
    config::Config,
};

use crate::{
    arrays::{ArrayIn, FileOr, MapIn},
    call::{Call, detached, exception},
    files::FramesIn,
    guarded::claim_shared_threads,
    heights::HeightsIn,
    outcome::Outcome,
    settings::Settings,
};

/// A dict with every one of a job's arguments. One that the user left out is `None`.
#[derive(FromPyObject)]
pub struct Arguments<'py>(Bound<'py, PyAny>);

impl<'py> Arguments<'py> {
    pub fn get<T: FromPyObjectOwned<'py>>(&self, name: &str) -> PyResult<T> {
        let value: PyResult<T> = self.0.get_item(name)?.extract::<T>().map_err(Into::into);
        value.map_err(|error| PyValueError::new_err(format!("{name}: {}", error.value(self.0.py()))))
    }

    /// An enum, from the name of one of its variants.
    pub fn choice<T: DeserializeOwned>(&self, name: &str) -> PyResult<Option<T>> {
        let variant: Option<String> = self.get(name)?;
        let choice = variant.map(|variant| T::deserialize(variant.into_deserializer())).transpose();
        choice.map_err(|error: de::value::Error| PyValueError::new_err(format!("{name}: {error}")))
    }

    /// The map, with its heights and all that goes with its file.
    pub fn site(&self) -> PyResult<SiteInputs> {
        let margin: Option<f64> = self.get("margin")?;
        InvalidInput::check("margin", margin.unwrap_or(1.0), 0.01..=1e9).map_err(exception)?;
        let frames = self.get::<FramesIn>("frames")?.frames()?;
        let file = MapArguments {
            resolution: self.get("resolution")?,
            origin: self.get("origin")?,
            margin,
            frames,
            ..Default::default()
        };

        let mut site = SiteInputs { file, map: None, heights: None };
        match self.get::<FileOr<MapIn>>("map")? {
            FileOr::File(file) => site.file.map = file,
            FileOr::Given(map) => site.map = Some(map.map().map_err(exception)?),
        }
        match self.get::<Option<FileOr<HeightsIn>>>("dem")? {
            Some(FileOr::File(file)) => site.file.dem = Some(file),
            Some(FileOr::Given(heights)) => site.heights = Some(heights.heights().map_err(exception)?),
            None => (),
        }
        Ok(site)
    }

    pub fn steering(&self) -> PyResult<SteeringInputs> {
        Ok(SteeringInputs { steer: self.choice("steer")?, cameras: self.get("cameras")? })
    }

    /// A file, or a value in memory that messages call `label`.
    pub fn source<T, U>(
        &self,
        name: &str,
        label: &'static str,
        convert: impl FnOnce(T) -> Result<U, InvalidInput>,
    ) -> PyResult<Option<Source<U>>>
    where
        FileOr<T>: FromPyObjectOwned<'py>,
    {
        let given: Option<FileOr<T>> = self.get(name)?;
        given.map(|given| given.source(label, convert)).transpose().map_err(exception)
    }

    /// The same, for an array that needs no conversion.
    pub fn array<T: numpy::Element + Copy>(
        &self,
        name: &str,
        label: &'static str,
    ) -> PyResult<Option<Source<Array<T>>>> {
        self.source(name, label, |ArrayIn::<T>(array)| Ok(array))
    }
}

/// The keywords that all jobs share.
#[derive(FromPyObject)]
pub struct JobContext {
    settings: Py<Settings>,
    config_file: Option<PathBuf>,
    camera_file: Option<PathBuf>,
    pub out: Option<PathBuf>,
    progress: Option<Py<PyAny>>,
}

impl JobContext {
    /// Runs `work` without the GIL.
    pub fn call<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(Config, &Caller<'_>, &Call<'_>) -> Result<T> + Send,
    ) -> PyResult<T> {
        detached(py, self.progress.as_ref(), |call| {
            let caller =
                Caller { listener: call, config_file: self.config_file.clone(), camera_file: self.camera_file.clone() };
            work(self.settings.get().0.clone(), &caller, call)
        })
    }

    /// Runs a job that uses the process's shared pool of threads.
    pub fn run(&self, py: Python<'_>, job: impl Job + Send) -> PyResult<Outcome> {
        self.call(py, move |config, caller, _| {
            claim_shared_threads()?;
            Ok(job.run(config, caller)?.into())
        })
    }
}
