//! Describes a range sensor on an inspection vehicle: its mounting, field of view and rays. The defaults are those of
//! Xanthidis et al., whose method the inspection planner follows.

use crate::{InvalidInput, Pose3, Transform};

const MAX_RAYS: f64 = 2048.0;
const MAX_SAMPLES: f64 = 64.0;

/// A depth camera, a lidar or a sonar that is fixed to a vehicle. It looks along its own x axis, and its rays are
/// evenly spaced in azimuth and in elevation.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SensorModel {
    /// The sensor's pose in the vehicle's body frame.
    pub mount: Pose3,
    /// The horizontal (up to a full turn) and vertical fields of view, in radians.
    pub field_of_view: [f64; 2],
    /// The number of rays across, and from top to bottom.
    pub rays: [usize; 2],
    /// The maximum range in metres.
    pub range: f64,
    /// The preferred distance to an inspection target, in metres. A sensor with no standoff only discovers targets for
    /// the other sensors to inspect.
    pub standoff: Option<f64>,
}

impl SensorModel {
    /// A sensor at the body's origin, `tilt` radians down. It has the 120 x 90 degrees, the 100 x 75 rays and the 1.5 m
    /// standoff of Xanthidis et al.
    pub fn new(tilt: f64, range: f64) -> Self {
        Self {
            mount: Pose3 { pitch: tilt, ..Pose3::default() },
            field_of_view: [120f64, 90.0].map(f64::to_radians),
            rays: [100, 75],
            range,
            standoff: Some(1.5),
        }
    }

    /// The two sensors of Xanthidis et al.: a front one, 40 degrees down with 3 m of range, and a back one, straight
    /// down with 6 m.
    pub fn front_and_back() -> Vec<Self> {
        vec![Self::new(40f64.to_radians(), 3.0), Self::new(90f64.to_radians(), 6.0)]
    }

    /// Returns an error for the first field that is out of range. Its message gives angles in degrees.
    pub fn validate(&self) -> Result<(), InvalidInput> {
        for metres in self.mount.position {
            InvalidInput::check("position", metres, -10.0..=10.0)?;
        }

        for (name, angle) in [("yaw", self.mount.yaw), ("pitch", self.mount.pitch), ("roll", self.mount.roll)] {
            InvalidInput::check(name, angle.to_degrees(), -360.0..=360.0)?;
        }
        InvalidInput::check("field_of_view", self.field_of_view[0].to_degrees(), 0.1..=360.0)?;
        InvalidInput::check("field_of_view", self.field_of_view[1].to_degrees(), 0.1..=180.0)?;
        for rays in self.rays {
            InvalidInput::check("rays", rays as f64, 1.0..=MAX_RAYS)?;
        }
        InvalidInput::check("range", self.range, 0.01..=1e4)?;
        if let Some(metres) = self.standoff {
            InvalidInput::check("standoff", metres, 0.01..=self.range)?;
        }
        Ok(())
    }

    /// Samples the volume that the sensor should see, as points in the body's frame. `counts` are the samples across
    /// its view, down it, and in depth. Depths run from half the standoff to one and a half times it, or to the range
    /// if that is less. Counts of one give the point on its axis at the standoff. A sensor with no standoff has no
    /// points.
    pub fn view_points(&self, counts: [usize; 3]) -> Result<Vec<[f64; 3]>, InvalidInput> {
        self.validate()?;
        for count in counts {
            InvalidInput::check("samples", count as f64, 1.0..=MAX_SAMPLES)?;
        }
        let Some(standoff) = self.standoff else { return Ok(Vec::new()) };

        let [across, down, deep] = counts;
        let body_from_sensor = Transform::from(self.mount);
        let centred = |index: usize, count: usize| (index as f64 + 0.5) / count as f64 - 0.5;
        let point = |index: usize| {
            let yaw = centred(index % across, across) * self.field_of_view[0];
            let pitch = centred(index / across % down, down) * self.field_of_view[1];
            let depth = (standoff * (1.0 + centred(index / across / down, deep))).min(self.range);
            body_from_sensor.apply(Pose3 { yaw, pitch, ..Pose3::default() }.forward().map(|part| part * depth))
        };
        Ok((0..across * down * deep).map(point).collect())
    }
}
