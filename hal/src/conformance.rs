//! A conformance suite, which checks that a device driver obeys the contract of its trait. Run these checks in your
//! driver's tests, or against hardware on the bench.
//!
//! **The checks move the device.** A mast goes to the ends of its range. A base drives 0.2 m ahead and back, and turns
//! by 20 degrees. A vehicle yaws and pitches down by 20 degrees, and moves 1 m ahead.

use std::time::Duration;

use viewcast_core::{Pointing, Pose, Pose3, Transform, wrap_angle};

use crate::{
    Base, Camera, Course, DeviceError, Mast, Move, Navigation, RangeSensor, Reading, Spectrometer, Stamped, Vehicle,
    watchdog::DriverThread,
};

/// The time-out of a call that has no motion to wait for. Any call may also overrun its time-out by this much.
const TIMEOUT: Duration = Duration::from_secs(5);
/// Radians by which a mast or a base may miss its target.
const ANGLE_TOLERANCE: f64 = 0.02;
/// Metres by which a base may miss its target.
const LENGTH_TOLERANCE: f64 = 0.02;
/// A time-out that no motion can meet.
const TOO_SHORT: Duration = Duration::from_micros(100);

/// The first rule that a driver broke.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("the driver breaks the rule that {rule}: {found}")]
#[non_exhaustive]
pub struct Violation {
    /// The rule.
    pub rule: &'static str,
    /// What happened instead.
    pub found: String,
}

/// Checks a mast.
pub fn check_mast(mast: impl Mast + 'static) -> Result<(), Violation> {
    let limits = mast.limits();
    let spans = [limits.pan, limits.tilt].map(|[min, max]| max - min);
    let sweep_time = Duration::try_from_secs_f64(2.0 * spans[0].max(spans[1]) / limits.slew_rate);
    require("limits are finite and in order", spans.iter().all(|&span| span >= 0.0) && sweep_time.is_ok(), limits)?;

    let mut harness = Harness::new(mast);
    let move_timeout = sweep_time.unwrap_or_default() + TIMEOUT;
    let is_near = |a: Pointing, b: Pointing| (a.pan - b.pan).hypot(a.tilt - b.tilt) <= ANGLE_TOLERANCE;
    let first = Pointing { pan: limits.pan[0], tilt: limits.tilt[0] };
    let last = Pointing { pan: limits.pan[1], tilt: limits.tilt[1] };

    for target in [last, first] {
        let rule = "a move ends at its target";
        let reached = harness.read(rule, move_timeout, move |mast, timeout| mast.point(target, timeout))?;
        require(rule, is_near(reached, target), reached)?;
        let read = harness.read("it can be read", TIMEOUT, Mast::read)?;
        require("a move returns once it has settled", is_near(read, target), read)?;
    }

    for [pan, tilt] in [[last.pan + 0.1, last.tilt], [last.pan, first.tilt - 0.1], [f64::NAN, last.tilt]] {
        let rule = "a target beyond the limits is refused, and moves nothing";
        harness.expect_error(rule, move_timeout, DeviceError::OutOfRange, move |mast, timeout| {
            mast.point(Pointing { pan, tilt }, timeout)
        })?;
        let read = harness.read(rule, TIMEOUT, Mast::read)?;
        require(rule, is_near(read, first), read)?;
    }

    if !is_near(first, last) {
        let rule = "a move that cannot end in time times out";
        harness.expect_error(rule, TOO_SHORT, DeviceError::TimedOut, move |mast, timeout| mast.point(last, timeout))?;
    }

    let rule = "it can be halted, and then moved again";
    harness.driver.call(TIMEOUT, Mast::halt).map_err(|error| violation(rule, error))?;
    let middle = Pointing { pan: (first.pan + last.pan) / 2.0, tilt: (first.tilt + last.tilt) / 2.0 };
    let reached = harness.read(rule, move_timeout, move |mast, timeout| mast.point(middle, timeout))?;
    require(rule, is_near(reached, middle), reached)
}

/// Checks a camera.
pub fn check_camera(camera: impl Camera + 'static) -> Result<(), Violation> {
    let optics = camera.optics();
    let mut harness = Harness::new(camera);
    require("a baseline is positive", optics.baseline.is_none_or(|metres| metres > 0.0), optics.baseline)?;

    for _ in 0..3 {
        let before = harness.latest_time;
        let frame = harness.read("it gives frames", TIMEOUT, Camera::capture)?;
        require("frames fit the optics", optics.fits(&frame), &frame)?;
        require("each frame is a new one", harness.latest_time > before, harness.latest_time)?;
    }

    let rule = "a frame that cannot be exposed in time times out";
    harness.expect_error(rule, Duration::ZERO, DeviceError::TimedOut, Camera::capture)?;
    harness.read("it works again after a time-out", TIMEOUT, Camera::capture).map(drop)
}

/// Checks a base.
pub fn check_base(base: impl Base + 'static) -> Result<(), Violation> {
    let limits = base.limits();
    let mut harness = Harness::new(base);
    let mut pose = harness.read("it can be read", TIMEOUT, Base::read)?;
    let is_near = |a: Pose, b: Pose| {
        let turn = wrap_angle(a.heading - b.heading);
        (a.x - b.x).hypot(a.y - b.y) <= LENGTH_TOLERANCE && turn.abs() <= ANGLE_TOLERANCE
    };

    for (ahead, turn) in [(0.0, 0.35), (0.2, 0.0), (-0.2, 0.0), (0.0, -0.35)] {
        let motion = if turn == 0.0 { Move::Drive(ahead) } else { Move::Turn(turn) };
        let duration = limits.duration(motion).map_err(|_| violation("limits are positive", limits))?;
        let expected = (Transform::from(pose) * Pose { x: ahead, y: 0.0, heading: turn }.into()).flattened();
        let rule = "the wheels measure the move that was asked for";
        pose = harness.read(rule, 2 * duration + TIMEOUT, move |base, timeout| base.travel(motion, timeout))?;
        require(rule, is_near(pose, expected), (motion, pose))?;
    }

    let rule = "a move that is not a number is refused, and moves nothing";
    for motion in [Move::Drive(f64::NAN), Move::Turn(f64::INFINITY)] {
        harness
            .expect_error(rule, TIMEOUT, DeviceError::OutOfRange, move |base, timeout| base.travel(motion, timeout))?;
    }
    let read = harness.read(rule, TIMEOUT, Base::read)?;
    require(rule, is_near(read, pose), read)?;
    let rule = "a move that cannot end in time times out";

    harness
        .expect_error(rule, TOO_SHORT, DeviceError::TimedOut, |base, timeout| base.travel(Move::Drive(0.2), timeout))?;

    let rule = "it can be halted, and then moved again";
    harness.driver.call(TIMEOUT, Base::halt).map_err(|error| violation(rule, error))?;
    harness.read(rule, TIMEOUT, |base, timeout| base.travel(Move::Turn(0.0), timeout)).map(drop)
}

/// Checks a rover's navigation, whose odometry must be running. It moves nothing.
pub fn check_navigation(navigation: impl Navigation + 'static) -> Result<(), Violation> {
    let limits = navigation.limits();
    let mut harness = Harness::new(navigation);
    require("limits are positive", limits.speed > 0.0 && limits.turn_rate > 0.0, limits)?;

    let next = |navigation: &mut _, timeout| Navigation::pose(navigation, None, timeout);
    let first = harness.read("it gives poses", TIMEOUT, next)?;
    let first_time = harness.latest_time;
    for _ in 0..3 {
        let before = harness.latest_time;
        harness.read("it gives poses", TIMEOUT, next)?;
        require("each pose is a new one", harness.latest_time > before, harness.latest_time)?;
    }

    let rule = "it tells the pose of a moment ago";
    let earlier = harness.driver.call(TIMEOUT, move |navigation, timeout| navigation.pose(first_time, timeout));
    let Pose { x, y, .. } = earlier.map_err(|error| violation(rule, error))?.value;
    require(rule, (x - first.x).hypot(y - first.y) <= LENGTH_TOLERANCE, [x, y])?;
    harness
        .driver
        .call(TIMEOUT, Navigation::new_route)
        .map(drop)
        .map_err(|error| violation("it tells its route", error))
}

/// Checks a spectrometer.
pub fn check_spectrometer(spectrometer: impl Spectrometer + 'static) -> Result<(), Violation> {
    let limits = spectrometer.limits();
    let mut harness = Harness::new(spectrometer);
    let timeout_for = |duration: Duration| duration.saturating_mul(2).saturating_add(TIMEOUT);
    let exposure = timeout_for(limits.exposure);
    let calibration = timeout_for(limits.calibration);
    harness.read("it reads its white reference", calibration, Spectrometer::calibrate)?;
    let first = harness.read("it gives spectra", exposure, Spectrometer::measure)?;

    let rule = "what cannot end in time times out";
    harness.expect_error(rule, Duration::ZERO, DeviceError::TimedOut, Spectrometer::measure)?;
    harness.expect_error(rule, Duration::ZERO, DeviceError::TimedOut, Spectrometer::calibrate)?;

    for _ in 0..3 {
        let before = harness.latest_time;
        let next = harness.read("it works again after a time-out", exposure, Spectrometer::measure)?;
        let has_same_channels = next.nanometres() == first.nanometres() && next.values().len() == first.values().len();
        require("its channels never change", has_same_channels, (first.values().len(), next.values().len()))?;
        require("each spectrum is a new one", harness.latest_time > before, harness.latest_time)?;
    }
    Ok(())
}

/// Checks a vehicle, in still water.
pub fn check_vehicle(vehicle: impl Vehicle + 'static) -> Result<(), Violation> {
    let limits = vehicle.limits();
    let mut harness = Harness::new(vehicle);
    let to_duration =
        |seconds| Duration::try_from_secs_f64(seconds).map_err(|_| violation("limits are positive", limits));
    let turning = to_duration(1.0 + 0.7 / limits.turn_rate)?;
    let moving = to_duration(1.0 / limits.speed)?;
    require("limits are positive", limits.pitch > 0.0 && limits.turn_rate > 0.0, limits)?;

    let first = harness.read("it can be read", TIMEOUT, Vehicle::read)?;
    let yaw = first.yaw + 0.35;
    let pitch = limits.pitch.min(0.35);
    let mut steer = |rule, course: Course| {
        let move_timeout = course.duration.saturating_add(TIMEOUT);
        harness.read(rule, move_timeout, move |vehicle, timeout| vehicle.steer(course, timeout))
    };

    let rule = "it turns to the attitude of its course";
    let turned = steer(rule, Course::new(yaw, pitch, 0.0, turning))?;
    require(rule, wrap_angle(turned.yaw - yaw).hypot(turned.pitch - pitch) <= 5.0 * ANGLE_TOLERANCE, turned)?;

    let rule = "it moves the way that it faces, at its speed";
    let ahead = Course::new(yaw, pitch, limits.speed, moving);
    let moved: Pose3 = steer(rule, ahead)?;
    let [x, y, z] = Transform::from(turned).inverse().apply(moved.position);
    require(rule, (0.5..=1.2).contains(&x) && y.hypot(z) <= 0.25, [x, y, z])?;

    let rule = "it can be halted, and then steered again";
    harness.driver.call(TIMEOUT, Vehicle::halt).map_err(|error| violation(rule, error))?;

    let invalid_courses =
        [(f64::NAN, 0.0, 0.0), (yaw, limits.pitch + 0.1, 0.0), (yaw, 0.0, -0.1), (yaw, 0.0, 2.0 * limits.speed)];
    for course in invalid_courses.map(|(yaw, pitch, speed)| Course::new(yaw, pitch, speed, Duration::from_millis(100)))
    {
        let rule = "a course beyond the limits is refused";
        harness.expect_error(rule, TIMEOUT, DeviceError::OutOfRange, move |vehicle, timeout| {
            vehicle.steer(course, timeout)
        })?;
    }

    let timeout_rule = "a course that cannot end in time times out";

    harness.expect_error(timeout_rule, TOO_SHORT, DeviceError::TimedOut, move |vehicle, timeout| {
        vehicle.steer(ahead, timeout)
    })?;

    let level = Course::new(first.yaw, 0.0, 0.0, turning);
    harness.read(rule, turning.saturating_add(TIMEOUT), move |vehicle, timeout| vehicle.steer(level, timeout)).map(drop)
}

/// Checks a range sensor, which must face something.
pub fn check_range_sensor(sensor: impl RangeSensor + 'static) -> Result<(), Violation> {
    let model = sensor.model();
    let mut harness = Harness::new(sensor);
    model.validate().map_err(|error| violation("its model is valid", error))?;
    let is_in_view = |&[x, y, z]: &[f64; 3]| {
        let angles = [y.atan2(x), z.atan2(x.hypot(y))];
        x.hypot(y).hypot(z) <= 1.1 * model.range
            && (0..2).all(|axis| angles[axis].abs() <= model.field_of_view[axis] / 2.0 + ANGLE_TOLERANCE)
    };

    for _ in 0..3 {
        let scan = harness.read("it gives scans", TIMEOUT, RangeSensor::scan)?;
        scan.pose.validate("the pose").map_err(|error| violation("a scan has a pose", error))?;
        require("it returns what it faces", !scan.points.points().is_empty(), &scan)?;
        let out_of_view = scan.points.points().iter().find(|point| !is_in_view(point));
        require("points are in its own frame, with x ahead, and within its model", out_of_view.is_none(), out_of_view)?;
    }

    let rule = "a scan that cannot be made in time times out";
    harness.expect_error(rule, Duration::ZERO, DeviceError::TimedOut, RangeSensor::scan)?;
    harness.read("it works again after a time-out", TIMEOUT, RangeSensor::scan).map(drop)
}

/// Calls a driver under test, and checks that the times of its readings never run backwards.
struct Harness<T> {
    driver: DriverThread<T>,
    latest_time: Option<Duration>,
}

impl<T: Send + 'static> Harness<T> {
    fn new(driver: T) -> Self {
        Self { driver: DriverThread::new(Box::new(driver), TIMEOUT), latest_time: None }
    }

    /// Makes a call that must succeed, and returns its value.
    fn read<R: Send + 'static>(
        &mut self,
        rule: &'static str,
        timeout: Duration,
        call: impl FnOnce(&mut T, Duration) -> Reading<R> + Send + 'static,
    ) -> Result<R, Violation> {
        let Stamped { time, value } = self.driver.call(timeout, call).map_err(|error| violation(rule, error))?;
        require("time never runs backwards", self.latest_time.replace(time) <= Some(time), time)?;
        Ok(value)
    }

    /// Makes a call that must fail with the error `expected`.
    fn expect_error<R: Send + std::fmt::Debug + 'static>(
        &mut self,
        rule: &'static str,
        timeout: Duration,
        expected: DeviceError,
        call: impl FnOnce(&mut T, Duration) -> Reading<R> + Send + 'static,
    ) -> Result<(), Violation> {
        let answer = self.driver.call(timeout, call);
        require(rule, answer.as_ref().err() == Some(&expected), &answer)
    }
}

fn require(rule: &'static str, holds: bool, found: impl std::fmt::Debug) -> Result<(), Violation> {
    if holds { Ok(()) } else { Err(violation(rule, found)) }
}

fn violation(rule: &'static str, found: impl std::fmt::Debug) -> Violation {
    Violation { rule, found: format!("{found:?}") }
}
