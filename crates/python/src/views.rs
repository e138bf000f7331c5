//! Renders and scores views. Angles are in radians here, so that a planner's views pass through Python unchanged.

use pyo3::{exceptions::PyMemoryError, prelude::*};
use viewcast::{
    EngineError, InvalidInput, Odometry, StepEstimate, Transform, View,
    mast::{Cost, Metric},
};
use viewcast_jobs::common::{
    Listener,
    drift::MapSupport,
    setup::{engine, masking_scorer},
};

use crate::{
    arrays::{ArrayIn, ArrayOut, MapIn, rows_to_numpy, to_numpy, vector_to_numpy, views_to_numpy},
    call::{detached, exception},
    guarded::Guarded,
    settings::Settings,
};

/// Ctrl-C is checked for between batches.
const VIEWS_PER_BATCH: usize = 32;

#[pyclass(frozen, module = "viewcast._native")]
pub struct ViewScorer {
    scorer: Guarded<viewcast::ViewScorer>,
    metric: Metric,
    support: MapSupport,
    /// Columns and rows.
    #[pyo3(get)]
    size: [usize; 2],
    /// fx, fy, cx and cy.
    #[pyo3(get)]
    intrinsics: [f64; 4],
    #[pyo3(get)]
    baseline: f64,
}

/// Rows of whether the step succeeds, matches, inliers, the chance of failing and the error; and the covariances.
type Estimates<'py> = (ArrayOut<'py>, ArrayOut<'py>);

#[pymethods]
impl ViewScorer {
    #[new]
    fn new(py: Python<'_>, map: MapIn, settings: &Settings, mask_body: bool) -> PyResult<Self> {
        detached(py, None, |call| {
            let config = &settings.0;
            let map = map.map()?;
            let engine = engine(config, call)?;
            let camera = config.camera()?;
            let [fx, fy] = camera.focal();
            let [cx, cy] = camera.centre();
            let scorer = masking_scorer(&engine, &map, config, mask_body)?;
            Ok(Self {
                support: MapSupport::of(&scorer),
                scorer: Guarded::new(scorer, engine),
                metric: config.metric(),
                size: [camera.width(), camera.height()],
                intrinsics: [fx, fy, cx, cy],
                baseline: config.view_settings().baseline,
            })
        })
    }

    fn device(&self, py: Python<'_>) -> PyResult<(&'static str, String)> {
        self.scorer.device(py, viewcast::ViewScorer::backend)
    }

    /// The intrinsics and the baseline of the camera that takes the first of these views.
    fn camera_of(&self, py: Python<'_>, views: ArrayIn) -> PyResult<([f64; 4], f64)> {
        self.scorer.with(py, |scorer, _| {
            let (camera, baseline) = scorer.camera_of(&views.views().first().copied().unwrap_or_default())?;
            let [fx, fy] = camera.focal();
            let [cx, cy] = camera.centre();
            Ok::<_, InvalidInput>(([fx, fy, cx, cy], baseline))
        })
    }

    /// Whether the map is fine enough to forecast drift, as JSON.
    fn map_support(&self) -> PyResult<String> {
        serde_json::to_string(&self.support).map_err(exception)
    }

    /// The images, and the masks.
    fn render<'py>(
        &self,
        py: Python<'py>,
        views: ArrayIn,
        noise: bool,
        right: bool,
    ) -> PyResult<(ArrayOut<'py, u8>, ArrayOut<'py, u8>)> {
        let views = views.views();
        let shape = self.shape_of(py, &views)?;
        let mut images = pixel_buffer(shape)?;
        let mut masks = pixel_buffer(shape)?;
        self.in_batches(py, &views, |scorer, batch| {
            let renderings = match (right, noise) {
                (true, _) => scorer.render_right(batch, noise),
                (false, true) => scorer.render_noisy(batch),
                (false, false) => scorer.render(batch),
            };
            for rendering in renderings? {
                images.extend(rendering.image.pixels());
                masks.extend(rendering.mask.pixels().iter().map(|&known| u8::from(known != 0)));
            }
            Ok(())
        })?;

        Ok((to_numpy(py, &shape, images)?, to_numpy(py, &shape, masks)?))
    }

    fn depths<'py>(&self, py: Python<'py>, views: ArrayIn) -> PyResult<ArrayOut<'py, f32>> {
        let views = views.views();
        let shape = self.shape_of(py, &views)?;
        let mut depths = pixel_buffer(shape)?;
        self.in_batches(py, &views, |scorer, batch| {
            depths.extend(scorer.depths(batch)?.into_iter().flatten());
            Ok(())
        })?;
        to_numpy(py, &shape, depths)
    }

    /// `world_from_camera`, as 4 x 4 matrices.
    fn poses<'py>(&self, py: Python<'py>, views: ArrayIn) -> PyResult<ArrayOut<'py>> {
        let poses = self.scorer.with(py, |scorer, _| camera_poses(scorer, &views.views()))?;
        let matrix = |Transform { rotation, translation }: &Transform| {
            let row = |index: usize| [rotation[index][0], rotation[index][1], rotation[index][2], translation[index]];
            [row(0), row(1), row(2), [0.0, 0.0, 0.0, 1.0]]
        };
        to_numpy(py, &[poses.len(), 4, 4], poses.iter().flat_map(matrix).flatten().collect())
    }

    fn count<'py>(&self, py: Python<'py>, views: ArrayIn, landmarks: bool) -> PyResult<ArrayOut<'py, i64>> {
        let count = if landmarks { viewcast::ViewScorer::count_landmarks } else { viewcast::ViewScorer::count_corners };
        let counts = self.scorer.with(py, |scorer, progress| count(scorer, &views.views(), progress))?;
        vector_to_numpy(py, counts.into_iter().map(i64::from))
    }

    /// Rows of matches, inliers, J_D and J_E.
    fn odometry<'py>(&self, py: Python<'py>, views: ArrayIn, pairs: ArrayIn<usize>) -> PyResult<ArrayOut<'py>> {
        let results =
            self.scorer.with(py, |scorer, progress| scorer.odometry(&views.views(), pairs.rows(), progress))?;
        let row = |&Odometry { matches, inliers, error, expected_error, .. }: &Odometry| {
            [matches.into(), inliers.into(), error.unwrap_or(f64::NAN), expected_error.unwrap_or(f64::NAN)]
        };
        rows_to_numpy(py, results.iter().map(row))
    }

    fn estimate_steps<'py>(&self, py: Python<'py>, views: ArrayIn, pairs: ArrayIn<usize>) -> PyResult<Estimates<'py>> {
        self.warn_of_coarse_map(py)?;
        let steps =
            self.scorer.with(py, |scorer, progress| scorer.estimate_steps(&views.views(), pairs.rows(), progress))?;
        estimates_to_numpy(py, &steps)
    }

    /// The steps, and for each view the drift so far and the covariance of its position.
    fn drift<'py>(&self, py: Python<'py>, views: ArrayIn) -> PyResult<(Estimates<'py>, ArrayOut<'py>, ArrayOut<'py>)> {
        self.warn_of_coarse_map(py)?;
        let drift = self.scorer.with(py, |scorer, progress| scorer.drift(&views.views(), progress))?;

        let count = drift.covariances.len();
        let so_far = vector_to_numpy(py, drift.so_far())?;
        let covariances = to_numpy(py, &[count, 3, 3], drift.covariances.concat().concat())?;
        Ok((estimates_to_numpy(py, &drift.steps)?, so_far, covariances))
    }

    /// The features of the first view.
    fn features<'py>(&self, py: Python<'py>, views: ArrayIn) -> PyResult<ArrayOut<'py>> {
        let view = views.views().first().copied().unwrap_or_default();
        let pixels = self.scorer.with(py, |scorer, _| scorer.features(&view))?;
        rows_to_numpy(py, pixels)
    }

    /// What a planner's steps cost by the settings' metric, with NaN where one fails. `goal` has one view.
    fn costs<'py>(
        &self,
        py: Python<'py>,
        views: ArrayIn,
        pairs: ArrayIn<usize>,
        goal: Option<ArrayIn>,
    ) -> PyResult<ArrayOut<'py>> {
        let costs = self.scorer.with(py, |scorer, _| {
            let mut cost = self.metric.cost(scorer);
            for goal in goal.iter().flat_map(ArrayIn::views) {
                cost.set_goal(&goal);
            }
            cost.costs(&views.views(), pairs.rows()).map_err(anyhow::Error::from_boxed)
        })?;
        vector_to_numpy(py, costs.into_iter().map(|cost| cost.unwrap_or(f64::NAN)))
    }
}

impl ViewScorer {
    /// The shape of an array of the views' images, which must all be of one size.
    fn shape_of(&self, py: Python<'_>, views: &[View]) -> PyResult<[usize; 3]> {
        self.scorer.with(py, |scorer, _| {
            let size_of = |view: &View| scorer.camera_of(view).map(|(camera, _)| [camera.width(), camera.height()]);
            let mut sizes = views.iter().map(size_of).collect::<Result<Vec<_>, _>>()?;
            sizes.dedup();
            match sizes[..] {
                [] => Ok([0, self.size[1], self.size[0]]),
                [[columns, rows]] => Ok([views.len(), rows, columns]),
                _ => {
                    Err(InvalidInput::new("the views", "are of cameras of different sizes; render each camera's apart"))
                }
            }
        })
    }

    fn in_batches(
        &self,
        py: Python<'_>,
        views: &[View],
        mut work: impl FnMut(&mut viewcast::ViewScorer, &[View]) -> anyhow::Result<()> + Send,
    ) -> PyResult<()> {
        self.scorer.with(py, |scorer, progress| {
            // All views are checked first, since the engine would number a bad one within its batch.
            camera_poses(scorer, views)?;

            for (index, batch) in views.chunks(VIEWS_PER_BATCH).enumerate() {
                work(scorer, batch)?;
                if progress.update(index * VIEWS_PER_BATCH + batch.len(), views.len()).is_break() {
                    return Err(EngineError::Cancelled.into());
                }
            }
            anyhow::Ok(())
        })
    }

    fn warn_of_coarse_map(&self, py: Python<'_>) -> PyResult<()> {
        detached(py, None, |call| {
            if let Some(warning) = self.support.warning() {
                call.warn(&warning);
            }
            Ok(())
        })
    }
}

fn camera_poses(scorer: &viewcast::ViewScorer, views: &[View]) -> Result<Vec<Transform>, InvalidInput> {
    let pose = |(index, view)| {
        scorer.camera_pose(view).map_err(|error| InvalidInput::new(format!("view {index}:"), error.to_string()))
    };
    views.iter().enumerate().map(pose).collect()
}

fn estimates_to_numpy<'py>(py: Python<'py>, steps: &[StepEstimate]) -> PyResult<Estimates<'py>> {
    let row = |step: &StepEstimate| {
        let ok = f64::from(u8::from(!step.fails()));
        [ok, step.matches.into(), step.inliers.into(), step.failure_chance, step.position_error().unwrap_or(f64::NAN)]
    };
    let covariances = steps.iter().flat_map(|step| step.covariance.unwrap_or([[f64::NAN; 6]; 6])).flatten();
    Ok((rows_to_numpy(py, steps.iter().map(row))?, to_numpy(py, &[steps.len(), 6, 6], covariances.collect())?))
}

/// From 4 x 4 matrices of `world_from_camera`.
#[pyfunction]
pub fn views_of_poses(py: Python<'_>, poses: ArrayIn) -> PyResult<ArrayOut<'_>> {
    let view = |matrix: &[f64; 16]| {
        let rotation = [0, 1, 2].map(|row| [0, 1, 2].map(|column| matrix[4 * row + column]));
        View::from_camera(Transform { rotation, translation: [0, 1, 2].map(|row| matrix[4 * row + 3]) })
    };
    views_to_numpy(py, &poses.rows().iter().map(view).collect::<Vec<_>>())
}

/// An empty vector that can take a value for each pixel.
fn pixel_buffer<T>([count, rows, columns]: [usize; 3]) -> PyResult<Vec<T>> {
    let too_large = |_| PyMemoryError::new_err(format!("{count} images do not fit in memory; render fewer at a time"));
    let mut values = Vec::new();
    values.try_reserve_exact(count.saturating_mul(rows * columns)).map_err(too_large)?;
    Ok(values)
}
