//! Tests the conformance suite and the guards for vehicles and range sensors, against drivers with one flaw each.

use std::time::Duration;

use viewcast_core::{Cloud, Pose3, SensorModel};
use viewcast_hal::{
    Course, DeviceError, GuardedRangeSensor, GuardedVehicle, RangeSensor, Reading, Scan, Stamped, Vehicle,
    VehicleLimits,
    conformance::{check_range_sensor, check_vehicle},
};

const SECOND: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Flaw {
    None,
    IgnoresTimeOuts,
    TakesAnything,
    PitchIsNoseUp,
    LooksAlongZ,
    ReadsNan,
    Panics,
}

struct Mock(Flaw, Pose3);

fn mock(flaw: Flaw) -> Mock {
    Mock(flaw, Pose3::default())
}

impl Mock {
    fn answer<T>(&self, is_late: bool, value: impl FnOnce(Pose3) -> T) -> Reading<T> {
        match self.0 {
            Flaw::Panics => panic!("the flaw under test"),
            flaw if is_late && flaw != Flaw::IgnoresTimeOuts => Err(DeviceError::TimedOut),
            Flaw::ReadsNan => Ok(Stamped { time: SECOND, value: value(Pose3 { yaw: f64::NAN, ..self.1 }) }),
            _ => Ok(Stamped { time: SECOND, value: value(self.1) }),
        }
    }
}

impl Vehicle for Mock {
    fn limits(&self) -> VehicleLimits {
        VehicleLimits::new(0.5, 1.0, 1.0)
    }

    fn steer(&mut self, course: Course, timeout: Duration) -> Reading<Pose3> {
        if self.0 != Flaw::TakesAnything {
            self.limits().check(course)?;
        }
        self.1.yaw = course.yaw;
        self.1.pitch = course.pitch;
        let direction =
            Pose3 { pitch: if self.0 == Flaw::PitchIsNoseUp { -course.pitch } else { course.pitch }, ..self.1 }
                .forward();
        (0..3).for_each(|axis| self.1.position[axis] += direction[axis] * course.speed * course.duration.as_secs_f64());
        self.answer(timeout < course.duration, |pose| pose)
    }

    fn read(&mut self, _: Duration) -> Reading<Pose3> {
        self.answer(false, |pose| pose)
    }

    fn halt(&mut self, _: Duration) -> Result<(), DeviceError> {
        Ok(())
    }
}

impl RangeSensor for Mock {
    fn model(&self) -> SensorModel {
        SensorModel::new(0.0, 3.0)
    }

    fn scan(&mut self, timeout: Duration) -> Reading<Scan> {
        let point = if self.0 == Flaw::LooksAlongZ { [0.1, 0.0, 2.0] } else { [2.0, 0.0, 0.1] };
        self.answer(timeout.is_zero(), |pose| Scan::new(pose, Cloud::new(vec![point]).unwrap()))
    }
}

#[test]
fn each_flaw_breaks_its_own_rule() {
    assert_eq!((check_vehicle(mock(Flaw::None)), check_range_sensor(mock(Flaw::None))), (Ok(()), Ok(())));
    for (flaw, rule) in
        [(Flaw::IgnoresTimeOuts, "times out"), (Flaw::TakesAnything, "refused"), (Flaw::PitchIsNoseUp, "faces")]
    {
        assert!(check_vehicle(mock(flaw)).unwrap_err().rule.contains(rule), "{flaw:?}");
    }
    for (flaw, rule) in [(Flaw::IgnoresTimeOuts, "times out"), (Flaw::LooksAlongZ, "x ahead"), (Flaw::ReadsNan, "pose")]
    {
        assert!(check_range_sensor(mock(flaw)).unwrap_err().rule.contains(rule), "{flaw:?}");
    }
}

#[test]
fn the_guards_turn_a_drivers_faults_into_errors() {
    let steered = |flaw, speed| GuardedVehicle::new(mock(flaw)).steer(Course::new(0.0, 0.0, speed, SECOND), 2 * SECOND);
    assert_eq!(steered(Flaw::TakesAnything, -0.1), Err(DeviceError::OutOfRange));
    for (flaw, expected) in
        [(Flaw::ReadsNan, DeviceError::Dropped), (Flaw::Panics, DeviceError::Failed("its driver crashed".into()))]
    {
        assert_eq!(steered(flaw, 0.1), Err(expected.clone()));
        assert_eq!(GuardedRangeSensor::new(mock(flaw)).scan(SECOND), Err(expected));
    }
}
