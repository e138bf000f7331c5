//! The config, which Python builds from files, dicts and keywords.

use std::path::PathBuf;

use pyo3::prelude::*;
use viewcast_jobs::{common::setup::set_camera, config::Config};

use crate::call::detached;

#[pyclass(frozen, module = "viewcast._native")]
pub struct Settings(pub Config);

#[pymethods]
impl Settings {
    /// From the text of a config file.
    #[new]
    fn new(py: Python<'_>, text: &str) -> PyResult<Self> {
        detached(py, None, |_| viewcast_jobs::schema::defaults().with_text(text).map(Self))
    }

    /// The file or the defaults, then each of `changes` as JSON, and then the calibration.
    #[staticmethod]
    fn load(
        py: Python<'_>,
        file: Option<PathBuf>,
        changes: Vec<String>,
        camera: Option<PathBuf>,
        camera_name: Option<&str>,
    ) -> PyResult<Self> {
        detached(py, None, |call| {
            let config = viewcast_jobs::schema::read(file.as_deref())?;
            let mut config = changes.iter().try_fold(config, |config, changes| config.with_json(changes))?;
            if let Some(file) = camera {
                set_camera(&mut config, &file, camera_name, call)?;
            }
            Ok(Self(config))
        })
    }

    fn json(&self) -> String {
        self.0.json().to_string()
    }

    fn __getnewargs__(&self, py: Python<'_>) -> PyResult<(String,)> {
        detached(py, None, |_| Ok((self.0.text()?,)))
    }
}
