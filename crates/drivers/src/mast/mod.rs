//! One driver for every pan-tilt unit. The protocols differ only in how they start, read and stop two axes.

pub(crate) mod axes;
mod dynamixel;
mod link;
mod ptu;
mod settings;
mod settling;

use std::time::{Duration, Instant};

use viewcast_core::{InvalidInput, Pointing};
use viewcast_hal::{DeviceError, Mast, MastLimits, Reading};

pub use self::settings::{Axis, Connection, MastProtocol, PanTiltSettings};
use self::{
    axes::{Axes, Fault, Reach},
    settling::{Motion, Settling},
};
use crate::{
    Context, OpenError,
    waiting::{after, nap},
};

pub(crate) const NAMES: [&str; 2] = ["pan", "tilt"];
const POLL: Duration = Duration::from_millis(10);
/// What a call that has failed may spend on halting the mast.
const HALTING: Duration = Duration::from_millis(500);
const GREETING: Duration = Duration::from_secs(30);
const RESETTING: Duration = Duration::from_secs(120);
/// A command that is refused this often was not just damaged on its way.
const REFUSALS: u32 = 3;

/// A real mast. It never commands beyond the limits that it reads, and halts whenever a move does not end well.
pub struct PanTilt {
    axes: Box<dyn Axes>,
    settings: PanTiltSettings,
    context: Context,
    reach: [Reach; 2],
    limits: MastLimits,
    /// Whether the next reply will answer the next question.
    is_in_step: bool,
}

impl PanTilt {
    /// Connects and reads the limits. Nothing moves. A mast that needs a reset, even since an earlier run, is refused.
    pub fn open(connection: &Connection, settings: &PanTiltSettings, context: &Context) -> Result<Self, OpenError> {
        Self::on(axes_of(connection)?, settings, context)
    }

    /// The same after a reset. **A PTU sweeps its whole range**, and Dynamixels reboot and go limp until they next move.
    pub fn open_after_reset(
        connection: &Connection,
        settings: &PanTiltSettings,
        context: &Context,
    ) -> Result<Self, OpenError> {
        let mut mast = Self::unconnected(axes_of(connection)?, settings, context)?;
        mast.insist(after(GREETING), |_, _| Ok(()))?;
        mast.is_in_step = false;
        if let Err(Fault::Link(why) | Fault::Refused(why) | Fault::Fatal(why)) =
            mast.axes.reset(context, after(RESETTING))
        {
            _ = mast.halt(HALTING);
            return Err(DeviceError::Failed(why).into());
        }
        mast.greet()
    }

    pub(crate) fn on(axes: Box<dyn Axes>, settings: &PanTiltSettings, context: &Context) -> Result<Self, OpenError> {
        Self::unconnected(axes, settings, context)?.greet()
    }

    fn unconnected(axes: Box<dyn Axes>, settings: &PanTiltSettings, context: &Context) -> Result<Self, InvalidInput> {
        settings.validate()?;
        let settings = settings.clone();
        let context = context.clone();
        let limits = MastLimits::new([0.0; 2], [0.0; 2], 0.0);
        Ok(Self { axes, settings, context, reach: Default::default(), limits, is_in_step: false })
    }

    fn greet(mut self) -> Result<Self, OpenError> {
        let settings = self.settings.clone();
        self.reach = self.insist(after(GREETING), |axes, until| axes.describe(&settings, until))?;
        let range = |axis: usize| {
            let Axis { sign, zero, range } = settings.axes[axis];
            let [a, b] = self.reach[axis].range.map(|angle| sign * (angle - zero));
            let [least, greatest] = range.unwrap_or([f64::MIN, f64::MAX]);
            Some([a.min(b).max(least), a.max(b).min(greatest)]).filter(|[low, high]| low <= high).ok_or_else(|| {
                let own = [a.min(b), a.max(b)].map(f64::to_degrees);
                InvalidInput::new(
                    format!("{}_limits", NAMES[axis]),
                    format!("must overlap the device's own, {own:.1?}"),
                )
            })
        };
        self.limits = MastLimits::new(range(0)?, range(1)?, self.reach[0].rate.min(self.reach[1].rate));
        Ok(self)
    }

    /// The device's model and port, for people.
    pub fn identity(&self) -> String {
        self.axes.identity()
    }

    /// Tries until the deadline, or until the device has been out of reach for longer than the settings' patience.
    fn insist<T>(
        &mut self,
        deadline: Instant,
        mut call: impl FnMut(&mut dyn Axes, Instant) -> Result<T, Fault>,
    ) -> Result<T, DeviceError> {
        let mut trouble = None;
        let mut refusals = 0;
        let give_up = after(self.settings.patience);
        while Instant::now() < deadline {
            let connected = if self.is_in_step { Ok(()) } else { self.axes.connect(deadline) };
            let outcome = connected.and_then(|()| call(self.axes.as_mut(), deadline));
            self.is_in_step = outcome.is_ok();
            let why = match outcome {
                Ok(answer) => return Ok(answer),
                Err(Fault::Fatal(why)) => return Err(DeviceError::Failed(why)),
                Err(Fault::Refused(why)) if refusals + 1 >= REFUSALS => return Err(DeviceError::Failed(why)),
                Err(Fault::Refused(why)) => {
                    refusals += 1;
                    why
                }
                // The deadline cut it short, so the silence says nothing of the device.
                Err(Fault::Link(_)) if Instant::now() >= deadline => break,
                Err(Fault::Link(why)) => why,
            };
            trouble = Some(why);
            if Instant::now() >= give_up {
                break;
            }
            nap(2 * POLL, deadline);
        }
        Err(trouble.map_or(DeviceError::TimedOut, DeviceError::Unavailable))
    }

    fn travel(&mut self, goal: [f64; 2], deadline: Instant) -> Result<[f64; 2], DeviceError> {
        self.insist(deadline, |axes, until| axes.start(goal, until))?;
        let mut settling = Settling::new(goal, self.reach.map(|reach| reach.tolerance), self.settings.settling);
        loop {
            self.context.check()?;
            let status = self.insist(deadline, |axes, until| axes.status(until))?;
            match settling.note(status, Instant::now()) {
                Motion::Settled => return Ok(status.angles),
                Motion::Stalled(axis) => {
                    let name = NAMES[axis];
                    let short = (goal[axis] - status.angles[axis]).abs().to_degrees();
                    let why =
                        format!("its {name} stalled {short:.1} degrees short of its target; it is {}", self.identity());
                    return Err(DeviceError::Unavailable(why));
                }
                Motion::UnderWay => nap(POLL, deadline),
            }
        }
    }

    fn reading(&self, angles: [f64; 2]) -> Reading<Pointing> {
        let [pan, tilt] =
            [0, 1].map(|axis| self.settings.axes[axis].sign * (angles[axis] - self.settings.axes[axis].zero));
        Ok(self.context.stamp(Pointing { pan, tilt }))
    }
}

fn axes_of(connection: &Connection) -> Result<Box<dyn Axes>, InvalidInput> {
    connection.validate()?;
    Ok(match connection.protocol {
        MastProtocol::FlirPtu => Box::new(ptu::Ptu::new(connection)),
        MastProtocol::Dynamixel(ids) => Box::new(dynamixel::Servos::new(connection, ids)),
    })
}

impl Mast for PanTilt {
    fn limits(&self) -> MastLimits {
        self.limits
    }

    fn point(&mut self, target: Pointing, timeout: Duration) -> Reading<Pointing> {
        self.limits.check(target).and(self.context.check())?;
        let own = |axis: usize, angle: f64| self.settings.axes[axis].zero + self.settings.axes[axis].sign * angle;
        let goal = [own(0, target.pan), own(1, target.tilt)];
        let reached = self.travel(goal, after(timeout)).inspect_err(|_| _ = self.halt(HALTING))?;
        self.reading(reached)
    }

    /// The middle of three, since a PTU's replies have no checksum.
    fn read(&mut self, timeout: Duration) -> Reading<Pointing> {
        let deadline = after(timeout);
        let mut once = || self.insist(deadline, |axes, until| axes.status(until)).map(|status| status.angles);
        let a = once()?;
        let b = once()?;
        let c = once()?;
        self.reading([0, 1].map(|axis| a[axis].min(b[axis]).max(a[axis].max(b[axis]).min(c[axis]))))
    }

    fn halt(&mut self, timeout: Duration) -> Result<(), DeviceError> {
        if !self.is_in_step {
            self.axes.shout_stop();
        }
        self.insist(after(timeout), |axes, until| axes.stop(until))
    }
}

impl std::fmt::Debug for PanTilt {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("PanTilt").field(&self.identity()).finish()
    }
}
