//! Tests the conformance suite and the guards against drivers with one flaw each.

use std::time::Duration;

use viewcast_core::{Frame, GreyImage, Pointing, Pose, Spectrum};
use viewcast_hal::{
    Base, BaseLimits, Camera, DeviceError, Devices, Mast, MastLimits, Move, Optics, Reading, Spectrometer,
    SpectrometerLimits, Stamped,
    conformance::{check_base, check_camera, check_mast, check_spectrometer},
};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Flaw {
    #[default]
    None,
    IgnoresTimeOuts,
    ClockRunsBack,
    Panics,
    Hangs,
    TakesAnything,
    FallsShort,
    ClockStands,
    WrongSize,
    ReadsNan,
}

#[derive(Clone, Default)]
struct Mock {
    flaw: Flaw,
    calls: u64,
    pointing: Pointing,
    pose: Pose,
}

fn mock(flaw: Flaw) -> Mock {
    Mock { flaw, ..Mock::default() }
}

impl Mock {
    fn wait(&self, timeout: Duration) -> Result<f64, DeviceError> {
        match self.flaw {
            Flaw::Panics => panic!("the flaw under test"),
            Flaw::Hangs => loop {
                std::thread::park();
            },
            _ if timeout < Duration::from_millis(1) && self.flaw != Flaw::IgnoresTimeOuts => Err(DeviceError::TimedOut),
            Flaw::FallsShort => Ok(0.8),
            Flaw::ReadsNan => Ok(f64::NAN),
            _ => Ok(1.0),
        }
    }

    fn stamp<T>(&mut self, value: T) -> Reading<T> {
        self.calls += u64::from(self.flaw != Flaw::ClockStands);
        let seconds = if self.flaw == Flaw::ClockRunsBack { 1000 - self.calls } else { self.calls };
        Ok(Stamped { time: Duration::from_secs(seconds), value })
    }
}

impl Mast for Mock {
    fn limits(&self) -> MastLimits {
        MastLimits::new([-1.0, 1.0], [0.0, 1.0], 1.0)
    }

    fn point(&mut self, target: Pointing, timeout: Duration) -> Reading<Pointing> {
        if self.flaw != Flaw::TakesAnything {
            Mast::limits(self).check(target)?;
        }
        self.pointing = Pointing { pan: target.pan * self.wait(timeout)?, ..target };
        self.stamp(self.pointing)
    }

    fn read(&mut self, _: Duration) -> Reading<Pointing> {
        self.stamp(self.pointing)
    }

    fn halt(&mut self, _: Duration) -> Result<(), DeviceError> {
        Ok(())
    }
}

impl Camera for Mock {
    fn optics(&self) -> Optics {
        Optics::new(viewcast_core::Camera::new(4, 3, [4.0; 2], [1.5, 1.0]).unwrap(), None)
    }

    fn capture(&mut self, timeout: Duration) -> Reading<Frame> {
        self.wait(timeout)?;
        let width = if self.flaw == Flaw::WrongSize { 6 } else { 4 };
        self.stamp(Frame::new(GreyImage::new(width, 12 / width, vec![0; 12]).unwrap(), None))
    }
}

impl Base for Mock {
    fn limits(&self) -> BaseLimits {
        BaseLimits::new(1.0, 1.0)
    }

    fn travel(&mut self, motion: Move, timeout: Duration) -> Reading<Pose> {
        if self.flaw != Flaw::TakesAnything {
            Base::limits(self).duration(motion)?;
        }
        let fraction = self.wait(timeout)?;
        let Pose { x, y, heading } = self.pose;
        self.pose = match motion {
            Move::Drive(metres) => {
                Pose { x: x + fraction * metres * heading.cos(), y: y + fraction * metres * heading.sin(), heading }
            }
            Move::Turn(angle) => Pose { x, y, heading: heading + fraction * angle },
        };
        self.stamp(self.pose)
    }

    fn read(&mut self, _: Duration) -> Reading<Pose> {
        self.stamp(self.pose)
    }

    fn halt(&mut self, _: Duration) -> Result<(), DeviceError> {
        Ok(())
    }
}

impl Spectrometer for Mock {
    fn limits(&self) -> SpectrometerLimits {
        SpectrometerLimits::new(Duration::from_millis(10), Duration::from_secs(1))
    }

    fn measure(&mut self, timeout: Duration) -> Reading<Spectrum> {
        let channels = if self.flaw == Flaw::WrongSize { 5 + self.calls as usize } else { 5 };
        self.stamp(Spectrum::new(None, vec![self.wait(timeout)?; channels]).unwrap())
    }

    fn calibrate(&mut self, timeout: Duration) -> Reading<()> {
        self.wait(timeout)?;
        self.stamp(())
    }
}

#[test]
fn the_suite_passes_a_sound_driver_and_names_each_flaw() {
    for (flaw, expected) in [
        (Flaw::None, [""; 4]),
        (Flaw::IgnoresTimeOuts, ["times out"; 4]),
        (Flaw::ClockRunsBack, ["backwards"; 4]),
        (Flaw::Panics, ["crashed"; 4]),
        (Flaw::TakesAnything, ["refused", "", "refused", ""]),
        (Flaw::FallsShort, ["target", "", "asked for", ""]),
        (Flaw::ReadsNan, ["target", "", "asked for", ""]),
        (Flaw::ClockStands, ["", "new one", "", "new one"]),
        (Flaw::WrongSize, ["", "fit", "", "channels"]),
    ] {
        let results = [check_mast, check_camera, check_base, check_spectrometer].map(|check| check(mock(flaw)));
        for (result, word) in results.iter().zip(expected) {
            let holds = result
                .as_ref()
                .map_or_else(|found| !word.is_empty() && found.to_string().contains(word), |()| word.is_empty());
            assert!(holds, "{flaw:?} gave {result:?}");
        }
    }
}

#[test]
fn a_driver_that_is_chosen_at_run_time_keeps_the_contract() {
    check_mast(Box::new(mock(Flaw::None)) as Box<dyn Mast>).unwrap();
    check_camera(Box::new(mock(Flaw::None)) as Box<dyn Camera>).unwrap();
    check_base(Box::new(mock(Flaw::None)) as Box<dyn Base>).unwrap();
    check_spectrometer(Box::new(mock(Flaw::None)) as Box<dyn Spectrometer>).unwrap();
}

fn devices(flaw: Flaw) -> Devices {
    Devices::new(mock(flaw), mock(flaw), mock(flaw))
}

#[test]
fn a_driver_that_hangs_is_an_error_and_the_others_still_work() {
    let brief = Duration::from_millis(2);
    let mut devices = Devices::new(mock(Flaw::Hangs), mock(Flaw::None), mock(Flaw::None)).with_grace(brief);
    let error = devices.point(Pointing::default(), brief).unwrap_err();
    assert!(!error.is_transient() && error.to_string().contains("ignored a time-out"));
    assert!(devices.point(Pointing::default(), Duration::MAX).is_err() && devices.halt(Duration::MAX).is_err());
    assert!(devices.capture(Duration::MAX).is_ok());
}

#[test]
fn a_slow_camera_earns_the_mast_no_more_grace() {
    let brief = Duration::from_millis(2);
    let mut devices = devices(Flaw::Hangs).with_grace(Duration::from_secs(3600)).with_camera_grace(brief);
    assert!(devices.capture(brief).is_err());

    devices = devices.with_grace(brief).with_camera_grace(Duration::MAX);
    assert!(devices.point(Pointing::default(), brief).is_err());
}

#[test]
fn nonsense_reaches_neither_the_driver_nor_the_caller() {
    let long = Duration::from_secs(600);
    assert_eq!(devices(Flaw::Panics).point(Pointing { pan: 2.0, tilt: 0.5 }, long), Err(DeviceError::OutOfRange));
    assert_eq!(devices(Flaw::Panics).travel(Move::Drive(f64::NAN), long), Err(DeviceError::OutOfRange));
    assert_eq!(devices(Flaw::ReadsNan).point(Pointing::default(), long), Err(DeviceError::Dropped));
    assert_eq!(devices(Flaw::ReadsNan).travel(Move::Drive(1.0), long), Err(DeviceError::Dropped));
    assert!(devices(Flaw::WrongSize).capture(long).unwrap_err().to_string().contains("6 x 2"));
}
