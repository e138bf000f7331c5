//! `PanTilt`, the driver for every real mast (pan-tilt unit). It applies limits, retries, and waits for a move to
//! settle. The protocols differ only in how they start, read and stop the two axes.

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
    axes::{Axes, AxisCapabilities, ProtocolError},
    settling::{Motion, Settling},
};
use crate::{
    Context, OpenError,
    waiting::{deadline_after, sleep_within},
};

pub(crate) const AXIS_NAMES: [&str; 2] = ["pan", "tilt"];
const POLL_INTERVAL: Duration = Duration::from_millis(10);
/// How long a call that has failed may spend on halting the mast.
const HALT_TIMEOUT: Duration = Duration::from_millis(500);
const CONNECT_TIMEOUT: Duration = Duration::from_secs(30);
const RESET_TIMEOUT: Duration = Duration::from_secs(120);
/// A command that is refused this many times was not just damaged on its way.
const MAX_REFUSALS: u32 = 3;

/// A real mast. It never commands beyond the limits that it reads, and halts whenever a move does not end well.
pub struct PanTilt {
    axes: Box<dyn Axes>,
    settings: PanTiltSettings,
    context: Context,
    capabilities: [AxisCapabilities; 2],
    limits: MastLimits,
    /// Whether the link is synchronised, so that the next reply will answer the next command.
    is_synchronised: bool,
}

impl PanTilt {
    /// Connects and reads the limits. Nothing moves. A mast that needs a reset, even since an earlier run, is refused.
    pub fn open(connection: &Connection, settings: &PanTiltSettings, context: &Context) -> Result<Self, OpenError> {
        Self::with_axes(protocol_driver(connection)?, settings, context)
    }

    /// Resets the mast, and then opens it. **A PTU sweeps its whole range**, and Dynamixels reboot and go limp until
    /// they next move.
    pub fn open_after_reset(
        connection: &Connection,
        settings: &PanTiltSettings,
        context: &Context,
    ) -> Result<Self, OpenError> {
        let mut mast = Self::unconnected(protocol_driver(connection)?, settings, context)?;
        mast.retry(deadline_after(CONNECT_TIMEOUT), |_, _| Ok(()))?;
        mast.is_synchronised = false;
        if let Err(ProtocolError::Link(reason) | ProtocolError::Refused(reason) | ProtocolError::Fatal(reason)) =
            mast.axes.reset(context, deadline_after(RESET_TIMEOUT))
        {
            _ = mast.halt(HALT_TIMEOUT);
            return Err(DeviceError::Failed(reason).into());
        }
        mast.read_limits()
    }

    pub(crate) fn with_axes(
        axes: Box<dyn Axes>,
        settings: &PanTiltSettings,
        context: &Context,
    ) -> Result<Self, OpenError> {
        Self::unconnected(axes, settings, context)?.read_limits()
    }

    fn unconnected(axes: Box<dyn Axes>, settings: &PanTiltSettings, context: &Context) -> Result<Self, InvalidInput> {
        settings.validate()?;
        let settings = settings.clone();
        let context = context.clone();
        let limits = MastLimits::new([0.0; 2], [0.0; 2], 0.0);
        Ok(Self { axes, settings, context, capabilities: Default::default(), limits, is_synchronised: false })
    }

    fn read_limits(mut self) -> Result<Self, OpenError> {
        let settings = self.settings.clone();
        self.capabilities =
            self.retry(deadline_after(CONNECT_TIMEOUT), |axes, deadline| axes.configure(&settings, deadline))?;
        let slew_rate = self.capabilities[0].rate.min(self.capabilities[1].rate);
        self.limits = MastLimits::new(self.allowed_range(0)?, self.allowed_range(1)?, slew_rate);
        Ok(self)
    }

    /// The pans or tilts that both the device and the settings allow.
    fn allowed_range(&self, axis: usize) -> Result<[f64; 2], InvalidInput> {
        let Axis { sign, zero, range } = self.settings.axes[axis];
        let [a, b] = self.capabilities[axis].range.map(|angle| sign * (angle - zero));
        let device_range = [a.min(b), a.max(b)];
        let configured_range = range.unwrap_or([f64::MIN, f64::MAX]);

        let min = device_range[0].max(configured_range[0]);
        let max = device_range[1].min(configured_range[1]);
        if min > max {
            let problem = format!("must overlap the device's own, {:.1?}", device_range.map(f64::to_degrees));
            return Err(InvalidInput::new(format!("{}_limits", AXIS_NAMES[axis]), problem));
        }
        Ok([min, max])
    }

    /// The device's model and port, for messages.
    pub fn identity(&self) -> String {
        self.axes.identity()
    }

    /// Retries a call until the deadline, or until the device has been unreachable for longer than
    /// `PanTiltSettings::patience`.
    fn retry<T>(
        &mut self,
        deadline: Instant,
        mut call: impl FnMut(&mut dyn Axes, Instant) -> Result<T, ProtocolError>,
    ) -> Result<T, DeviceError> {
        let mut last_error = None;
        let mut refusals = 0;
        let give_up_at = deadline_after(self.settings.patience);

        while Instant::now() < deadline {
            let connected = if self.is_synchronised { Ok(()) } else { self.axes.connect(deadline) };
            let outcome = connected.and_then(|()| call(self.axes.as_mut(), deadline));
            self.is_synchronised = outcome.is_ok();

            let reason = match outcome {
                Ok(answer) => return Ok(answer),
                Err(ProtocolError::Fatal(reason)) => return Err(DeviceError::Failed(reason)),
                Err(ProtocolError::Refused(reason)) if refusals + 1 >= MAX_REFUSALS => {
                    return Err(DeviceError::Failed(reason));
                }
                Err(ProtocolError::Refused(reason)) => {
                    refusals += 1;
                    reason
                }
                // The deadline ended the wait, so the missing reply says nothing about the device.
                Err(ProtocolError::Link(_)) if Instant::now() >= deadline => break,
                Err(ProtocolError::Link(reason)) => reason,
            };

            last_error = Some(reason);
            if Instant::now() >= give_up_at {
                break;
            }
            sleep_within(2 * POLL_INTERVAL, deadline);
        }
        Err(last_error.map_or(DeviceError::TimedOut, DeviceError::Unavailable))
    }

    /// Moves to a goal in the device's own angles, and waits until both axes have settled.
    fn move_to(&mut self, goal: [f64; 2], deadline: Instant) -> Result<[f64; 2], DeviceError> {
        self.retry(deadline, |axes, deadline| axes.start(goal, deadline))?;

        let mut settling =
            Settling::new(goal, self.capabilities.map(|capabilities| capabilities.tolerance), self.settings.settling);
        loop {
            self.context.check()?;
            let status = self.retry(deadline, |axes, deadline| axes.status(deadline))?;
            match settling.update(status, Instant::now()) {
                Motion::Settled => return Ok(status.angles),
                Motion::Stalled(axis) => {
                    let name = AXIS_NAMES[axis];
                    let shortfall = (goal[axis] - status.angles[axis]).abs().to_degrees();
                    let reason = format!(
                        "its {name} stalled {shortfall:.1} degrees short of its target; it is {}",
                        self.identity()
                    );
                    return Err(DeviceError::Unavailable(reason));
                }
                Motion::UnderWay => sleep_within(POLL_INTERVAL, deadline),
            }
        }
    }

    /// Converts the device's own angles to a pan and a tilt.
    fn reading(&self, angles: [f64; 2]) -> Reading<Pointing> {
        let [pan, tilt] =
            [0, 1].map(|axis| self.settings.axes[axis].sign * (angles[axis] - self.settings.axes[axis].zero));
        Ok(self.context.stamp(Pointing { pan, tilt }))
    }
}

fn protocol_driver(connection: &Connection) -> Result<Box<dyn Axes>, InvalidInput> {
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
        self.limits.check(target)?;
        self.context.check()?;
        let device_angle =
            |axis: usize, angle: f64| self.settings.axes[axis].zero + self.settings.axes[axis].sign * angle;
        let goal = [device_angle(0, target.pan), device_angle(1, target.tilt)];
        let reached = self.move_to(goal, deadline_after(timeout)).inspect_err(|_| _ = self.halt(HALT_TIMEOUT))?;
        self.reading(reached)
    }

    /// Returns the median of three readings, since a PTU's replies have no checksum.
    fn read(&mut self, timeout: Duration) -> Reading<Pointing> {
        let deadline = deadline_after(timeout);
        let mut read_angles =
            || self.retry(deadline, |axes, deadline| axes.status(deadline)).map(|status| status.angles);
        let a = read_angles()?;
        let b = read_angles()?;
        let c = read_angles()?;
        self.reading([0, 1].map(|axis| a[axis].min(b[axis]).max(a[axis].max(b[axis]).min(c[axis]))))
    }

    fn halt(&mut self, timeout: Duration) -> Result<(), DeviceError> {
        if !self.is_synchronised {
            self.axes.emergency_stop();
        }
        self.retry(deadline_after(timeout), |axes, deadline| axes.stop(deadline))
    }
}

impl std::fmt::Debug for PanTilt {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("PanTilt").field(&self.identity()).finish()
    }
}
