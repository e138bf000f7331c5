//! The simulated rover, which Python commands itself. Angles are in radians here.

use std::{sync::Arc, time::Duration};

use anyhow::Context;
use pyo3::prelude::*;
use viewcast::{
    InvalidInput, Pointing, Pose, Rig,
    hal::{Base, Camera, Mast, Move},
    sim::{self, Terrain, Yard},
};
use viewcast_jobs::common::setup::{cpu_engine, size_global_pool};

use crate::{
    arrays::{ArrayOut, MapIn},
    call::detached,
    drive::{ImagesOut, images_to_numpy, pose, transform_to_numpy},
    guarded::{Guarded, claim_shared_threads},
    settings::Settings,
};

/// No move is cut short. This is on the simulator's own clock.
const TIMEOUT: Duration = Duration::from_secs(1_000_000);
/// A longer move, in metres, would keep its caller waiting for minutes.
const MAX_MOVE: f64 = 1000.0;

/// A yard's number, or a map.
#[derive(FromPyObject)]
pub enum GroundIn {
    Yard(usize),
    Map(MapIn),
}

#[pyclass(frozen, module = "viewcast._native")]
pub struct Simulator {
    rover: Guarded<sim::Simulator>,
    rig: Rig,
    /// Where a yard's own drive ends.
    #[pyo3(get)]
    goal: Option<[f64; 2]>,
}

#[pymethods]
impl Simulator {
    #[new]
    fn new(py: Python<'_>, ground: GroundIn, start: Option<[f64; 3]>, settings: &Settings) -> PyResult<Self> {
        detached(py, None, |_| {
            claim_shared_threads()?;
            let config = &settings.0;
            let sim_settings = config.sim_settings()?;
            let engine = cpu_engine(config)?;
            size_global_pool(&engine)?;

            let (terrain, own_start, goal) = match ground {
                GroundIn::Yard(number) => {
                    let yard = Yard::new(number, config.seed())?;
                    (yard.terrain, Some(yard.start), Some(yard.goal))
                }
                GroundIn::Map(map) => (Terrain::draped(&map.map()?), None, None),
            };
            let start = start.map(pose).or(own_start).ok_or(InvalidInput::new("start", "must be given on a map"))?;
            let rover = sim::Simulator::new(Arc::new(terrain), start, &sim_settings)?;
            Ok(Self { rover: Guarded::new(rover, engine), rig: sim_settings.rig, goal })
        })
    }

    /// Returns the images, and the encoders' pan and tilt.
    fn look<'py>(&self, py: Python<'py>, pan: f64, tilt: f64) -> PyResult<(ImagesOut<'py>, f64, f64)> {
        let (pointing, frame) = self.rover.with(py, |rover, _| {
            let limits = Mast::limits(rover);
            InvalidInput::check("pan_deg", pan.to_degrees(), limits.pan[0].to_degrees()..=limits.pan[1].to_degrees())?;
            InvalidInput::check(
                "tilt_deg",
                tilt.to_degrees(),
                limits.tilt[0].to_degrees()..=limits.tilt[1].to_degrees(),
            )?;
            let pointing = rover.point(Pointing { pan, tilt }, TIMEOUT).context("the mast")?;
            anyhow::Ok((pointing.value, rover.capture(TIMEOUT).context("the camera")?.value))
        })?;
        Ok((images_to_numpy(py, &frame)?, pointing.pan, pointing.tilt))
    }

    /// Turns and then drives, and returns the wheel odometry.
    fn travel(&self, py: Python<'_>, angle: f64, metres: f64) -> PyResult<[f64; 3]> {
        let Pose { x, y, heading } = self.rover.with(py, |rover, _| {
            InvalidInput::check("turn_deg", angle.to_degrees(), -360.0..=360.0)?;
            InvalidInput::check("ahead_m", metres, -MAX_MOVE..=MAX_MOVE)?;
            for (motion, amount) in [(Move::Turn(angle), angle), (Move::Drive(metres), metres)] {
                if amount != 0.0 {
                    rover.travel(motion, TIMEOUT).context("the base")?;
                }
            }
            anyhow::Ok(Base::read(rover, TIMEOUT)?.value)
        })?;
        Ok([x, y, heading])
    }

    /// The inclinometer's pitch and roll.
    fn attitude(&self, py: Python<'_>) -> PyResult<Option<[f64; 2]>> {
        let attitude = self.rover.with(py, |rover, _| anyhow::Ok(rover.attitude(TIMEOUT)?))?;
        Ok(attitude.map(|attitude| [attitude.pitch, attitude.roll]))
    }

    fn world_from_body<'py>(&self, py: Python<'py>) -> PyResult<ArrayOut<'py>> {
        transform_to_numpy(py, &self.rover.with(py, |rover, _| anyhow::Ok(rover.true_world_from_body()))?)
    }

    fn body_from_camera<'py>(&self, py: Python<'py>, pan: f64, tilt: f64) -> PyResult<ArrayOut<'py>> {
        transform_to_numpy(py, &self.rig.body_from_camera(Pointing { pan, tilt }))
    }
}
