//! The simulated mast, cameras and wheels. Time is simulated too, so nothing waits.

use std::{
    f64::consts::TAU,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use rand::{RngExt, SeedableRng};
use viewcast_core::{Frame, InvalidInput, Pointing, Pose};
use viewcast_hal::{Base, BaseLimits, Camera, DeviceError, Devices, Mast, MastLimits, Move, Optics, Reading, Stamped};

use crate::{
    Hills, SimSettings, Terrain,
    camera::{Exposure, expose},
    field::{Random, normal},
    stony::{Eye, Scene},
};

const SETTLING: Duration = Duration::from_millis(200);
/// Metres of rock ahead that stop the wheels.
const CLIMB: f64 = 0.3;
/// Metres driven between two checks for such a rock.
const STRIDE: f64 = 0.05;

/// A rover on its ground. It is a [`Mast`], a [`Camera`] and a [`Base`], and its clones are the same rover.
#[derive(Clone, Debug)]
pub struct Simulator {
    ground: Ground,
    settings: SimSettings,
    /// Of each encoder's error.
    phases: [f64; 2],
    state: Arc<Mutex<State>>,
}

#[derive(Clone, Debug)]
pub(crate) enum Ground {
    Terrain(Arc<Terrain>),
    /// The wheels climb all of its stones, and `tipping` is the deviation of the body's slope on flat land.
    Stony {
        scene: Arc<Scene>,
        tipping: f64,
        is_stereo: bool,
    },
}

#[derive(Debug)]
pub(crate) struct State {
    time: Duration,
    pose: Pose,
    driven: f64,
    wheels: Pose,
    encoders: Pointing,
    /// Where the gears left each axis, beyond its encoder.
    play: [f64; 2],
    random: Random,
}

impl Simulator {
    /// Sets the rover down at `start`. Its wheels count from (0, 0).
    pub fn new(terrain: Arc<Terrain>, start: Pose, settings: &SimSettings) -> Result<Self, InvalidInput> {
        Self::on(Ground::Terrain(terrain), start, settings)
    }

    /// The same in the hills, with the left camera alone.
    pub fn in_hills(hills: &Hills, start: Pose, settings: &SimSettings) -> Result<Self, InvalidInput> {
        Self::on(Ground::Stony { scene: hills.scene.clone(), tipping: 0.0, is_stereo: false }, start, settings)
    }

    pub(crate) fn on(ground: Ground, start: Pose, settings: &SimSettings) -> Result<Self, InvalidInput> {
        settings.validate()?;
        let mut random = Random::seed_from_u64(settings.seed);
        let phases = [(); 2].map(|()| random.random_range(0.0..TAU));
        let state = State {
            time: Duration::ZERO,
            pose: start,
            driven: 0.0,
            wheels: Pose::default(),
            encoders: settings.home,
            play: [0.0; 2],
            random,
        };
        Ok(Self { ground, settings: settings.clone(), phases, state: Arc::new(Mutex::new(state)) })
    }

    /// All three devices.
    pub fn devices(&self) -> Devices {
        // A frame takes as long as this machine needs to render it, which no time-out foresees.
        Devices::new(self.clone(), self.clone(), self.clone()).with_grace(Duration::from_secs(600))
    }

    /// Where the rover really is. No device tells this.
    pub fn true_pose(&self) -> Pose {
        self.state().pose
    }

    /// Metres that it has really driven.
    pub fn true_distance(&self) -> f64 {
        self.state().driven
    }

    /// Puts it where a real base is, so that its camera can stand in for that rover's.
    pub fn set_pose(&self, pose: Pose) {
        self.state().pose = pose;
    }

    /// The same for a real mast.
    pub fn set_pointing(&self, pointing: Pointing) {
        self.state().encoders = pointing;
    }

    pub(crate) fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn true_attitude(&self, &State { pose, encoders: read, play, .. }: &State) -> (Pose, Pointing) {
        let SimSettings { encoder_error, home, .. } = self.settings;
        let error = |from_home: f64, phase: f64| encoder_error * ((2.0 * from_home + phase).sin() - phase.sin());
        let pan = read.pan + error(read.pan - home.pan, self.phases[0]) + play[0];
        (pose, Pointing { pan, tilt: read.tilt + error(read.tilt - home.tilt, self.phases[1]) + play[1] })
    }

    fn is_blocked(&self, pose: Pose, forwards: bool) -> bool {
        let Ground::Terrain(terrain) = &self.ground else { return false };
        let [along, [right, left], _] = self.settings.rig.body;
        (0..=8).any(|i| {
            let bumper = moved(pose, along[usize::from(forwards)], right + (left - right) * f64::from(i) / 8.0, 0.0);
            terrain.height([bumper.x, bumper.y]) > CLIMB
        })
    }
}

impl State {
    /// Lets time pass, and returns the share of `needed` that fits in the time-out.
    fn wait(&mut self, needed: Duration, timeout: Duration) -> f64 {
        self.time = self.time.saturating_add(needed.min(timeout));
        if needed <= timeout { 1.0 } else { timeout.div_duration_f64(needed) }
    }

    pub fn take(&mut self, needed: Duration, timeout: Duration) -> Result<(), DeviceError> {
        if self.wait(needed, timeout) < 1.0 { Err(DeviceError::TimedOut) } else { Ok(()) }
    }

    pub fn normal(&mut self) -> f64 {
        normal(&mut self.random).into()
    }

    pub fn stamp<T>(&self, value: T) -> Reading<T> {
        Ok(Stamped { time: self.time, value })
    }
}

impl Mast for Simulator {
    fn limits(&self) -> MastLimits {
        self.settings.mast
    }

    fn point(&mut self, target: Pointing, timeout: Duration) -> Reading<Pointing> {
        let SimSettings { mast, stall_chance, backlash, .. } = self.settings;
        mast.check(target)?;
        let mut state = self.state();
        let (from, stalls) = (state.encoders, state.random.random_bool(stall_chance));
        let (pan, tilt) = (target.pan - from.pan, target.tilt - from.tilt);
        let slewing = Duration::try_from_secs_f64(pan.abs().max(tilt.abs()) / mast.slew_rate)
            .map_err(|_| DeviceError::OutOfRange)?;
        let done = state.wait(slewing + SETTLING, timeout) * if stalls { 0.5 } else { 1.0 };
        state.encoders = Pointing { pan: from.pan + done * pan, tilt: from.tilt + done * tilt };
        if backlash > 0.0 {
            state.play = [(); 2].map(|()| backlash * state.normal());
        }
        match done {
            1.0 => state.stamp(state.encoders),
            _ => Err(if stalls { DeviceError::Stalled } else { DeviceError::TimedOut }),
        }
    }

    fn read(&mut self, _: Duration) -> Reading<Pointing> {
        let state = self.state();
        state.stamp(state.encoders)
    }

    /// Nothing moves between calls.
    fn halt(&mut self, _: Duration) -> Result<(), DeviceError> {
        Ok(())
    }
}

impl Camera for Simulator {
    fn optics(&self) -> Optics {
        let is_stereo = !matches!(self.ground, Ground::Stony { is_stereo: false, .. });
        Optics::new(self.settings.rig.camera.clone(), is_stereo.then_some(self.settings.rig.baseline))
    }

    fn capture(&mut self, timeout: Duration) -> Reading<Frame> {
        let (SimSettings { rig, noise, drop_chance, .. }, mut state) = (&self.settings, self.state());
        state.take(self.settings.exposure, timeout)?;
        if state.random.random_bool(*drop_chance) {
            return Err(DeviceError::Dropped);
        }
        let (pose, pointing) = self.true_attitude(&state);
        let expose = |aside: f64| match &self.ground {
            Ground::Terrain(terrain) => expose(terrain, rig, pose, pointing, aside),
            Ground::Stony { scene, tipping, .. } => {
                Eye::new(scene, rig, *tipping, pose, pointing, [aside, 0.0, 0.0]).expose()
            }
        };
        let (left, right) = (expose(0.0), self.optics().baseline.map(expose));
        let gain = left.gain();
        let mut read_out = |exposure: Exposure| {
            exposure
                .read_out(gain, *noise as f32, &mut state.random)
                .map_err(|fault| DeviceError::Failed(fault.to_string()))
        };
        let frame = Frame::new(read_out(left)?, right.map(read_out).transpose()?);
        state.stamp(frame)
    }
}

impl Base for Simulator {
    fn limits(&self) -> BaseLimits {
        self.settings.base
    }

    fn travel(&mut self, motion: Move, timeout: Duration) -> Reading<Pose> {
        let (needed, slip, mut state) = (self.settings.base.duration(motion)?, self.settings.slip, self.state());
        let (done, grip) = (state.wait(needed, timeout), 1.0 - slip * state.random.random_range(0.4..1.6));
        match motion {
            Move::Turn(angle) => {
                state.wheels = moved(state.wheels, 0.0, 0.0, done * angle);
                state.pose = moved(state.pose, 0.0, 0.0, done * angle * grip);
            }
            Move::Drive(metres) => {
                let strides = (done * metres.abs() / STRIDE).ceil().min(1e6);
                let (stride, skid, veer) =
                    (done * metres / strides, 0.2 * slip * state.normal(), 0.2 * slip * state.normal());
                for _ in 0..strides as u32 {
                    let next = moved(state.pose, stride * grip, stride * skid, stride * veer);
                    if self.is_blocked(next, metres > 0.0) {
                        return Err(DeviceError::Stalled);
                    }
                    state.driven += (next.x - state.pose.x).hypot(next.y - state.pose.y);
                    (state.pose, state.wheels) = (next, moved(state.wheels, stride, 0.0, 0.0));
                }
            }
        }
        if done < 1.0 { Err(DeviceError::TimedOut) } else { state.stamp(state.wheels) }
    }

    fn read(&mut self, _: Duration) -> Reading<Pose> {
        let state = self.state();
        state.stamp(state.wheels)
    }

    /// Nothing moves between calls.
    fn halt(&mut self, _: Duration) -> Result<(), DeviceError> {
        Ok(())
    }
}

pub(crate) fn moved(Pose { x, y, heading }: Pose, ahead: f64, left: f64, turn: f64) -> Pose {
    let (sin, cos) = heading.sin_cos();
    Pose { x: x + ahead * cos - left * sin, y: y + ahead * sin + left * cos, heading: heading + turn }
}
