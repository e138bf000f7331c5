//! `viewcast._native`. The Python package beside it checks each argument's type and shape, and documents all of this.

mod arguments;
mod arrays;
mod call;
mod drive;
mod evaluators;
mod files;
mod guarded;
mod heights;
mod jobs;
mod outcome;
mod plan;
mod settings;
mod simulator;
mod views;

/// The longest that the interpreter's exit waits for a graphics driver.
const EXIT_TIMEOUT: std::time::Duration = std::time::Duration::from_secs(5);

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        drive::{Drive, VisualOdometry},
        evaluators::{ErgodicScorer, GaussianProcess, VisibilityScorer},
        files::{make_map, read_cloud, read_map, read_path, read_views, yard},
        heights::{heights_at, heights_under, make_heights},
        jobs::{cover, detect_rocks, explore, inspect, mount, profile_rocks, route, scout, survey},
        outcome::Outcome,
        plan::MastJob,
        settings::Settings,
        simulator::Simulator,
        views::{ViewScorer, views_of_poses},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_init]
    fn init(module: &pyo3::Bound<'_, pyo3::types::PyModule>) -> pyo3::PyResult<()> {
        use pyo3::types::{PyAnyMethods, PyCFunction};
        viewcast_core::name_arguments_as_keywords();

        // A driver that is still loading when the process exits can crash it.
        let py = module.py();
        let stop_gpus = PyCFunction::new_closure(py, None, None, |_, _| viewcast::stop_gpus(super::EXIT_TIMEOUT))?;
        py.import("atexit")?.call_method1("register", (stop_gpus,))?;
        Ok(())
    }
}
