//! The closed loop, a step at a time, and its odometry by itself. Angles are in radians here, and poses are 4 x 4.

use std::time::Duration;

use anyhow::Result;
use pyo3::{IntoPyObjectExt, prelude::*};
use viewcast::{
    Frame, InvalidInput, Pointing, Pose, Transform,
    drive::{Course, Stop},
    hal::{Attitude, Move},
    odometry::{Odometer, StereoOdometer, Tracking},
};
use viewcast_formats::Track;
use viewcast_jobs::{
    common::{
        Listener,
        ground::{Frames, smoothed},
        setup::{cpu_engine, engine, size_global_pool},
    },
    drive::stepwise::{Answer, Inputs, Request, SteppedDrive},
};

use crate::{
    arrays::{ArrayIn, ArrayOut, FileOr, PathIn, image_to_numpy, rows_to_numpy},
    call::{detached, exception},
    guarded::{Guarded, claim_shared_threads},
    settings::Settings,
};

/// Ctrl-C is checked for this often while the drive computes.
const POLL_PERIOD: Duration = Duration::from_millis(50);

/// The left image and the right.
pub type ImagesOut<'py> = (ArrayOut<'py, u8>, Option<ArrayOut<'py, u8>>);
/// The motion, its covariance and the number of inliers.
type MotionOut<'py> = (ArrayOut<'py>, Option<ArrayOut<'py>>, usize);

#[derive(FromPyObject)]
pub struct ImagesIn(ArrayIn<u8>, ArrayIn<u8>);

impl ImagesIn {
    fn frame(self) -> PyResult<Frame> {
        Ok(Frame::new(self.0.image().map_err(exception)?, Some(self.1.image().map_err(exception)?)))
    }
}

/// The wheels' x, y and heading, and the inclinometer's pitch and roll.
#[derive(FromPyObject)]
pub struct BaseIn([f64; 3], Option<[f64; 2]>);

impl BaseIn {
    fn parts(self) -> (Pose, Option<Attitude>) {
        (pose(self.0), self.1.map(|[pitch, roll]| Attitude { pitch, roll }))
    }
}

pub fn images_to_numpy<'py>(py: Python<'py>, frame: &Frame) -> PyResult<ImagesOut<'py>> {
    Ok((image_to_numpy(py, &frame.left)?, frame.right.as_ref().map(|right| image_to_numpy(py, right)).transpose()?))
}

fn transform(matrix: &ArrayIn) -> PyResult<Transform> {
    let rows: &[[f64; 4]; 4] =
        matrix.rows().try_into().map_err(|_| exception(InvalidInput::new("a pose", "must be 4 x 4")))?;
    Ok(Transform {
        rotation: [0, 1, 2].map(|row| [rows[row][0], rows[row][1], rows[row][2]]),
        translation: [0, 1, 2].map(|row| rows[row][3]),
    })
}

pub fn transform_to_numpy<'py>(py: Python<'py>, transform: &Transform) -> PyResult<ArrayOut<'py>> {
    let rows = transform.rotation.into_iter().zip(transform.translation).map(|([x, y, z], shift)| [x, y, z, shift]);
    rows_to_numpy(py, rows.chain([[0.0, 0.0, 0.0, 1.0]]))
}

pub fn pose([x, y, heading]: [f64; 3]) -> Pose {
    Pose { x, y, heading }
}

/// A point, or else a path.
fn course(goal: Option<[f64; 2]>, path: Option<FileOr<PathIn>>, listener: &dyn Listener) -> Result<Course> {
    let path = match (goal, path) {
        (Some(goal @ [x, y]), _) => {
            pose([x, y, 0.0]).validate("goal")?;
            return Ok(Course::To(goal));
        }
        (None, Some(FileOr::Given(path))) => path.path()?,
        (None, Some(FileOr::File(file))) => {
            let options = Frames::default().track_options(None);
            let track = Track::of_path(&file, &options)?.alone(&options)?;
            listener.hear_of(&track);
            track.into_path()?
        }
        (None, None) => return Err(InvalidInput::new("goal or path", "must be given").into()),
    };
    Ok(Course::Along(smoothed(path, listener)))
}

#[pyclass(frozen, module = "viewcast._native")]
pub struct Drive(Guarded<SteppedDrive>);

#[pymethods]
impl Drive {
    #[new]
    fn new(
        py: Python<'_>,
        start: ArrayIn,
        base: BaseIn,
        goal: Option<[f64; 2]>,
        path: Option<FileOr<PathIn>>,
        has_odometry: bool,
        settings: &Settings,
    ) -> PyResult<Self> {
        let world_from_body = transform(&start)?;
        detached(py, None, |call| {
            claim_shared_threads()?;
            let (wheels, attitude) = base.parts();
            let inputs = Inputs { world_from_body, wheels, attitude, course: course(goal, path, call)?, has_odometry };
            let engine = engine(&settings.0, call)?;
            Ok(Self(Guarded::new(SteppedDrive::start(&engine, &settings.0, inputs)?, engine)))
        })
    }

    /// Waits for a request, and returns its number, its kind and its values.
    fn wait(&self, py: Python<'_>) -> PyResult<(u64, &'static str, Py<PyAny>)> {
        let (number, request) = loop {
            match self.0.with(py, |drive, _| drive.request(POLL_PERIOD))? {
                Some(found) => break found,
                None => py.check_signals()?,
            }
        };
        let (kind, values) = match request {
            Request::Look(Pointing { pan, tilt }) => ("look", (pan, tilt).into_py_any(py)),
            Request::Move(Move::Turn(angle)) => ("move", (angle, 0.0).into_py_any(py)),
            Request::Move(Move::Drive(metres)) => ("move", (0.0, metres).into_py_any(py)),
            Request::Track(frame, Pointing { pan, tilt }, guess) => {
                ("track", (images_to_numpy(py, &frame)?, pan, tilt, transform_to_numpy(py, &guess)?).into_py_any(py))
            }
            Request::End(error) => ("end", error.map(|error| exception(error).into_value(py)).into_py_any(py)),
        };
        Ok((number, kind, values?))
    }

    fn stops_from(&self, py: Python<'_>, first: usize) -> PyResult<Vec<Py<PyAny>>> {
        let stops = self.0.with(py, |drive, _| anyhow::Ok(drive.stops.get(first..).unwrap_or_default().to_vec()))?;
        stops.iter().map(|stop| stop_to_python(py, stop)).collect()
    }

    fn saw(&self, py: Python<'_>, images: ImagesIn, pan: f64, tilt: f64) -> PyResult<()> {
        self.answer(py, Answer::Shot(Pointing { pan, tilt }, images.frame()?))
    }

    fn moved(&self, py: Python<'_>, base: BaseIn) -> PyResult<()> {
        let (wheels, attitude) = base.parts();
        self.answer(py, Answer::Wheels(wheels, attitude))
    }

    fn tracked(
        &self,
        py: Python<'_>,
        motion: Option<ArrayIn>,
        covariance: Option<ArrayIn>,
        inliers: usize,
    ) -> PyResult<()> {
        let mut tracking = Tracking::default();
        tracking.motion = motion.as_ref().map(transform).transpose()?;
        tracking.covariance = covariance.and_then(|matrix| matrix.rows().try_into().ok());
        tracking.inliers = inliers;
        self.answer(py, Answer::Tracking(tracking.into()))
    }
}

impl Drive {
    fn answer(&self, py: Python<'_>, answer: Answer) -> PyResult<()> {
        self.0.with(py, |drive, _| drive.answer(answer))
    }
}

/// The fields of Python's `Stop`, in order.
fn stop_to_python(py: Python<'_>, Stop { planned, predicted, .. }: &Stop) -> PyResult<Py<PyAny>> {
    let pose = transform_to_numpy(py, &planned.world_from_body)?;
    let covariance = planned.covariance.map(|rows| rows_to_numpy(py, rows)).transpose()?;
    let [pan, tilt] = [planned.pointing.pan, planned.pointing.tilt].map(f64::to_degrees);
    let doubt = planned.warning.map(|warning| warning.to_string());
    let predicted_inliers = predicted.map(|step| step.inliers);
    (pose, covariance, pan, tilt, planned.failed, doubt, planned.inliers, predicted_inliers).into_py_any(py)
}

#[pyclass(frozen, module = "viewcast._native")]
pub struct VisualOdometry(Guarded<StereoOdometer>);

#[pymethods]
impl VisualOdometry {
    #[new]
    fn new(py: Python<'_>, settings: &Settings) -> PyResult<Self> {
        detached(py, None, |_| {
            claim_shared_threads()?;
            let config = &settings.0;
            let engine = cpu_engine(config)?;
            size_global_pool(&engine)?;
            Ok(Self(Guarded::new(StereoOdometer::new(&config.rig()?)?, engine)))
        })
    }

    fn track<'py>(
        &self,
        py: Python<'py>,
        images: ImagesIn,
        pan: f64,
        tilt: f64,
        guess: ArrayIn,
    ) -> PyResult<Option<MotionOut<'py>>> {
        let frame = images.frame()?;
        let guess = transform(&guess)?;
        let tracking =
            self.0.with(py, |odometer, _| anyhow::Ok(odometer.track(&frame, Pointing { pan, tilt }, &guess)))?;

        let Some(motion) = tracking.motion else { return Ok(None) };
        let covariance = tracking.covariance.map(|rows| rows_to_numpy(py, rows)).transpose()?;
        Ok(Some((transform_to_numpy(py, &motion)?, covariance, tracking.inliers)))
    }
}
