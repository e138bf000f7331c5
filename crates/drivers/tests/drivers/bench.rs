//! Test fixtures: an emulated mast with its driver, and a rectifier that changes nothing.

use std::time::{Duration, Instant};

use tempfile::TempDir;
use viewcast_core::{Calibration, Camera, Lens, Pointing, Transform};
use viewcast_drivers::{Connection, Context, MastProtocol, OpenError, PanTilt, PanTiltSettings, Rectifier};
use viewcast_emulators::{Device, Emulator, Motor, Ptu, Servos};
use viewcast_hal::{DeviceError, Mast};

pub const LONG: Duration = Duration::from_secs(60);

/// What the tests that run on both kinds of mast need to know about each.
pub trait Unit: Device + Default {
    const PROTOCOL: MastProtocol;
    fn motor(&mut self, axis: usize) -> &mut Motor;
    /// Converts steps to degrees, as the manual does.
    fn degrees_at(steps: f64) -> f64;
}

impl Unit for Ptu {
    const PROTOCOL: MastProtocol = MastProtocol::FlirPtu;

    fn motor(&mut self, axis: usize) -> &mut Motor {
        &mut self.motors[axis]
    }

    fn degrees_at(steps: f64) -> f64 {
        steps * 185.1428 / 3600.0
    }
}

impl Unit for Servos {
    const PROTOCOL: MastProtocol = MastProtocol::Dynamixel([1, 2]);

    fn motor(&mut self, axis: usize) -> &mut Motor {
        &mut self.servos[axis].motor
    }

    fn degrees_at(steps: f64) -> f64 {
        (steps - 2048.0) * 360.0 / 4096.0
    }
}

pub struct Bench<U> {
    pub emulator: Emulator<U>,
    pub connection: Connection,
    pub settings: PanTiltSettings,
    pub context: Context,
    _folder: TempDir,
}

impl<U: Unit> Bench<U> {
    pub fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        Self::of(Emulator::on_terminal(U::default(), &folder.path().join("tty")).unwrap(), folder)
    }

    pub fn on_loopback() -> Self {
        Self::of(Emulator::on_loopback(U::default()).unwrap(), tempfile::tempdir().unwrap())
    }

    fn of(emulator: Emulator<U>, _folder: TempDir) -> Self {
        let mut connection = Connection::new(U::PROTOCOL, emulator.port());
        let mut settings = PanTiltSettings::default();
        connection.baud = 115_200;
        connection.reply_timeout = Duration::from_millis(100);
        settings.slew_rate = 400f64.to_radians();
        settings.settling = Duration::from_millis(30);
        Self { emulator, connection, settings, context: Context::default(), _folder }
    }

    /// Slows the mast, so that a move of 100 degrees is still under way seconds later.
    pub fn slow(mut self) -> Self {
        self.settings.slew_rate = 10f64.to_radians();
        self
    }

    pub fn try_open(&self) -> Result<PanTilt, OpenError> {
        PanTilt::open(&self.connection, &self.settings, &self.context)
    }

    pub fn open(&self) -> PanTilt {
        self.try_open().unwrap()
    }

    /// Where the emulator's axes really are.
    pub fn degrees(&self) -> [f64; 2] {
        self.emulator.with(|unit, _| [0, 1].map(|axis| U::degrees_at(unit.motor(axis).position)))
    }

    pub fn is_moving(&self, axis: usize) -> bool {
        self.emulator.with(|unit, _| unit.motor(axis).is_moving())
    }

    #[track_caller]
    pub fn assert_reaches(&self, mast: &mut PanTilt, [pan, tilt]: [f64; 2]) {
        let read = mast.point(degrees(pan, tilt), LONG).unwrap().value;
        for found in [self.degrees(), [read.pan, read.tilt].map(f64::to_degrees)] {
            assert!((found[0] - pan).abs() < 0.05 && (found[1] - tilt).abs() < 0.05, "{found:?} is not {pan}, {tilt}");
        }
    }

    /// Starts a move, disturbs it once it is under way, and returns the error that it ends in.
    pub fn disturb_move(&self, mast: &mut PanTilt, fault: impl FnOnce()) -> DeviceError {
        std::thread::scope(|scope| {
            let moving = scope.spawn(|| mast.point(degrees(150.0, 30.0), LONG));
            wait_until(|| self.is_moving(0) && self.is_moving(1));
            fault();
            moving.join().unwrap().unwrap_err()
        })
    }

    #[track_caller]
    pub fn assert_halted(&self, axis: usize) {
        let goal = self.emulator.with(|unit, _| U::degrees_at(unit.motor(axis).goal));
        assert!((goal - self.degrees()[axis]).abs() < 1.0 && goal < [149.0, 29.9][axis], "its goal is {goal}");
    }
}

pub fn degrees(pan: f64, tilt: f64) -> Pointing {
    Pointing { pan: pan.to_radians(), tilt: tilt.to_radians() }
}

#[track_caller]
pub fn wait_until(mut holds: impl FnMut() -> bool) {
    let started = Instant::now();
    while !holds() {
        assert!(started.elapsed() < LONG, "it never happened");
        std::thread::sleep(Duration::from_millis(2));
    }
}

#[track_caller]
pub fn assert_says(error: impl std::fmt::Display, words: &[&str]) {
    assert!(words.iter().all(|word| error.to_string().contains(word)), "{words:?} are not all in: {error}");
}

/// A rectifier for one pinhole camera or a pair, whose images need no change.
pub fn plain(cameras: usize, [width, height]: [usize; 2]) -> Rectifier {
    let camera = Camera::from_field_of_view(width, height, [1.0; 2]).unwrap();
    let calibration = |index: usize| {
        let own = Calibration::new(camera.clone(), Lens::Pinhole).unwrap();
        own.rectified_by(Transform::IDENTITY.rotation, camera.clone(), 0.2 * index as f64).unwrap()
    };
    Rectifier::new(&(0..cameras).map(calibration).collect::<Vec<_>>()).unwrap()
}
