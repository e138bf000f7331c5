//! Renders and scores views. Angles are in radians here, so that a planner's views pass through Python unchanged.

use pyo3::{exceptions::PyMemoryError, prelude::*};
use viewcast::{
    Backend, Engine, EngineError, Odometry,
    jobs::{device_name, engine, scorer},
    mast::{Cost, Metric},
};

use crate::{
    arrays::{In, MapIn, Out, to_numpy},
    call::detached,
    guarded::Guarded,
    settings::Settings,
};

/// Views between two looks for Ctrl-C.
const AT_ONCE: usize = 32;

#[pyclass(frozen, module = "viewcast._native")]
pub struct ViewScorer {
    scorer: Guarded<(viewcast::ViewScorer, Engine)>,
    metric: Metric,
    /// Columns and rows.
    #[pyo3(get)]
    size: [usize; 2],
    /// fx, fy, cx and cy.
    #[pyo3(get)]
    intrinsics: [f64; 4],
    #[pyo3(get)]
    height: f64,
}

/// Where an evaluator's last batch ran: the backend, and the device.
pub fn place(engine: &Engine, backend: Backend) -> (&'static str, String) {
    let adapter = engine.adapter().filter(|_| backend == Backend::Gpu);
    (if adapter.is_some() { "gpu" } else { "cpu" }, device_name(engine, adapter))
}

#[pymethods]
impl ViewScorer {
    #[new]
    fn new(py: Python<'_>, map: MapIn, settings: &Settings) -> PyResult<Self> {
        detached(py, None, |call| {
            let (config, map) = (&settings.0, map.map()?);
            let (engine, camera) = (engine(config, call)?, config.camera()?);
            let ([fx, fy], [cx, cy]) = (camera.focal(), camera.centre());
            Ok(Self {
                scorer: Guarded::new((scorer(&engine, &map, config)?, engine)),
                metric: config.metric(),
                size: [camera.width(), camera.height()],
                intrinsics: [fx, fy, cx, cy],
                height: config.camera.height_m,
            })
        })
    }

    fn place(&self, py: Python<'_>) -> PyResult<(&'static str, String)> {
        self.scorer.with(py, |(scorer, engine), _| Ok(place(engine, scorer.backend())))
    }

    /// The images, and the masks.
    fn render<'py>(&self, py: Python<'py>, views: In<f64>, noise: bool) -> PyResult<(Out<'py, u8>, Out<'py, u8>)> {
        let (views, [columns, rows]) = (views.views(), self.size);
        let mut planes = [Vec::new(), Vec::new()];
        for plane in &mut planes {
            let refusal = format!("{} images do not fit in memory; render fewer at a time", views.len());
            plane.try_reserve_exact(views.len() * columns * rows).map_err(|_| PyMemoryError::new_err(refusal))?;
        }
        let [images, masks] = self.scorer.with(py, |(scorer, _), progress| {
            for some in views.chunks(AT_ONCE) {
                for view in if noise { scorer.render_noisy(some) } else { scorer.render(some) }? {
                    planes[0].extend(view.image.pixels());
                    planes[1].extend(view.mask.pixels().iter().map(|&known| u8::from(known != 0)));
                }
                if progress.update(planes[0].len(), views.len() * columns * rows).is_break() {
                    return Err(EngineError::Cancelled.into());
                }
            }
            Ok(planes)
        })?;
        let shape = [views.len(), rows, columns];
        Ok((to_numpy(py, &shape, images)?, to_numpy(py, &shape, masks)?))
    }

    fn count<'py>(&self, py: Python<'py>, views: In<f64>, landmarks: bool) -> PyResult<Out<'py, i64>> {
        let count = if landmarks { viewcast::ViewScorer::count_landmarks } else { viewcast::ViewScorer::count_corners };
        let counts = self.scorer.with(py, |(scorer, _), progress| Ok(count(scorer, &views.views(), progress)?))?;
        to_numpy(py, &[counts.len()], counts.into_iter().map(i64::from).collect())
    }

    /// Rows of matches, inliers, J_D and J_E.
    fn odometry<'py>(&self, py: Python<'py>, views: In<f64>, pairs: In<usize>) -> PyResult<Out<'py, f64>> {
        let found = self
            .scorer
            .with(py, |(scorer, _), progress| Ok(scorer.odometry(&views.views(), pairs.rows(), progress)?))?;
        let row = |&Odometry { matches, inliers, error, expected_error, .. }: &Odometry| {
            [matches.into(), inliers.into(), error.unwrap_or(f64::NAN), expected_error.unwrap_or(f64::NAN)]
        };
        to_numpy(py, &[found.len(), 4], found.iter().flat_map(row).collect())
    }

    fn features<'py>(&self, py: Python<'py>, view: [f64; 5]) -> PyResult<Out<'py, f64>> {
        let [x, y, heading, pan, tilt] = view;
        let view = viewcast::View::new(x, y, heading, pan, tilt);
        let pixels = self.scorer.with(py, |(scorer, _), _| Ok(scorer.features(&view)?))?;
        to_numpy(py, &[pixels.len(), 2], pixels.concat())
    }

    /// What a planner's steps cost by the settings' metric, with NaN where one fails.
    fn costs<'py>(&self, py: Python<'py>, views: In<f64>, pairs: In<usize>) -> PyResult<Out<'py, f64>> {
        let costs = self.scorer.with(py, |(scorer, _), _| {
            self.metric.cost(scorer).costs(&views.views(), pairs.rows()).map_err(anyhow::Error::from_boxed)
        })?;
        to_numpy(py, &[costs.len()], costs.into_iter().map(|cost| cost.unwrap_or(f64::NAN)).collect())
    }
}
