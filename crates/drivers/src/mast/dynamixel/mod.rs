//! Drives a mast made of two X-series Dynamixel servos, for pan and tilt. Nothing is written to their EEPROM. Their
//! torque is never switched off, since that would drop the camera.

mod bus;
mod packet;

use std::{
    f64::consts::TAU,
    time::{Duration, Instant},
};

use self::bus::Bus;
use super::{
    Connection, PanTiltSettings,
    axes::{Axes, AxisCapabilities, ProtocolError, Status, mean_rate},
    link::Link,
};
use crate::{Context, waiting::sleep_within};

/// Addresses in the control table.
const DRIVE_MODE: u8 = 10;
const POSITION_LIMITS: u8 = 48;
const TORQUE: u8 = 64;
const STATUS_RETURN_LEVEL: u8 = 68;
const HARDWARE_ERROR: u8 = 70;
const BUS_WATCHDOG: u8 = 98;
const PROFILE: u8 = 108;
const GOAL: u8 = 116;
const MOVING_STATUS: u8 = 123;
const POSITION: u8 = 132;

const TICKS_PER_TURN: i32 = 4096;
const RADIANS_PER_TICK: f64 = TAU / TICKS_PER_TURN as f64;
/// Radians per second in one unit of the profile's velocity.
const VELOCITY_UNIT: f64 = 0.229 * TAU / 60.0;
/// Radians per second squared in one unit of the profile's acceleration.
const ACCELERATION_UNIT: f64 = 214.577 * TAU / 3600.0;
/// Seconds from rest to full speed.
const RAMP_SECONDS: f64 = 0.2;
/// The value of the bus watchdog's register once the watchdog has stopped the servo. It overwrites the period.
const WATCHDOG_TRIPPED: u8 = 0xff;
/// The period, in units of 20 ms, for a watchdog that tripped before its period was read. It outlasts one lost reply.
const FALLBACK_WATCHDOG_PERIOD: u8 = 25;
const REBOOT_TIME: Duration = Duration::from_millis(500);
const HARDWARE_ERRORS: [(u8, &str); 5] = [
    (1, "a wrong voltage"),
    (4, "overheating"),
    (8, "an encoder fault"),
    (16, "an electrical fault"),
    (32, "overload"),
];

pub(super) struct Servos {
    bus: Bus,
    models: [u16; 2],
    limits: [[i32; 2]; 2],
    /// The profile's acceleration and velocity. The servo takes 0 to mean no limit.
    profile: [i32; 2],
    /// The period of each servo's bus watchdog, or 0 if its owner has set none.
    watchdog_periods: [u8; 2],
}

impl Servos {
    pub fn new(connection: &Connection, ids: [u8; 2]) -> Self {
        let bus = Bus { link: Link::new(connection), ids, alerts: [false; 2] };
        Self { bus, models: [0; 2], limits: [[0, TICKS_PER_TURN - 1]; 2], profile: [1; 2], watchdog_periods: [0; 2] }
    }

    fn check_alerts(&mut self, deadline: Instant) -> Result<(), ProtocolError> {
        let Some(axis) = self.bus.alerts.iter().position(|&is_raised| is_raised) else { return Ok(()) };
        let [bits] = self.bus.read(axis, HARDWARE_ERROR, deadline)?;
        let causes: Vec<_> = HARDWARE_ERRORS.iter().filter(|(bit, _)| bits & bit != 0).map(|it| it.1).collect();
        let causes = if causes.is_empty() { "a hardware error".into() } else { causes.join(" and ") };
        let name = self.bus.name(axis);
        Err(ProtocolError::Fatal(format!(
            "{name} reports {causes}, and may have gone limp; fix the cause, and reset it"
        )))
    }

    /// Returns the watchdog's register, and remembers any period that it holds.
    fn read_watchdog(&mut self, axis: usize, deadline: Instant) -> Result<u8, ProtocolError> {
        let [found] = self.bus.read(axis, BUS_WATCHDOG, deadline)?;
        self.watchdog_periods[axis] = match (found, self.watchdog_periods[axis]) {
            (WATCHDOG_TRIPPED, 0) => FALLBACK_WATCHDOG_PERIOD,
            (WATCHDOG_TRIPPED | 0, known) => known,
            (period, _) => period,
        };
        Ok(found)
    }

    /// Restores the watchdog's period. A watchdog trips in any pause between moves and then refuses goals, and a reboot
    /// switches it off.
    fn rearm_watchdog(&mut self, axis: usize, deadline: Instant) -> Result<(), ProtocolError> {
        let found = self.read_watchdog(axis, deadline)?;
        if found == WATCHDOG_TRIPPED {
            self.bus.write(axis, BUS_WATCHDOG, &[0], deadline)?;
        }
        if found != self.watchdog_periods[axis] {
            self.bus.write(axis, BUS_WATCHDOG, &[self.watchdog_periods[axis]], deadline)?;
        }
        Ok(())
    }

    /// Writes a goal together with the speed profile, since a servo that has lost power has forgotten the profile and
    /// would move at full speed.
    fn write_goal(&mut self, axis: usize, ticks: i32, deadline: Instant) -> Result<(), ProtocolError> {
        let [min, max] = self.limits[axis];
        let [acceleration, velocity] = self.profile;
        let words = [acceleration, velocity, ticks.clamp(min, max)].map(i32::to_le_bytes);
        self.bus.write(axis, PROFILE, words.as_flattened(), deadline)
    }

    /// Reads the position within one turn. A servo with its torque off counts whole turns, which it drops when the
    /// torque comes on.
    fn position(&mut self, axis: usize, deadline: Instant) -> Result<i32, ProtocolError> {
        Ok(i32::from_le_bytes(self.bus.read(axis, POSITION, deadline)?).rem_euclid(TICKS_PER_TURN))
    }

    /// Halts a servo by setting its goal to its position, since the protocol has no halt instruction.
    fn hold(&mut self, axis: usize, deadline: Instant) -> Result<(), ProtocolError> {
        if self.bus.read(axis, TORQUE, deadline)? == [0] || self.read_watchdog(axis, deadline)? == WATCHDOG_TRIPPED {
            return Ok(());
        }
        let [min, max] = self.limits[axis];
        let position = i32::from_le_bytes(self.bus.read(axis, POSITION, deadline)?);
        self.bus.write(axis, GOAL, &position.clamp(min, max).to_le_bytes(), deadline)
    }

    /// Reads a servo's position limits, and checks that its model and its modes suit this driver.
    fn check_table(&mut self, axis: usize, deadline: Instant) -> Result<(), ProtocolError> {
        let name = self.bus.name(axis);
        let model = self.models[axis];
        // The X series, and the MX servos that have been given its firmware.
        if !(1000..2000).contains(&model) && ![30, 311, 321].contains(&model) {
            return Err(ProtocolError::Fatal(format!(
                "{name} is model {model}, whose control table is not the X series'"
            )));
        }

        let [drive_mode, operating_mode] = self.bus.read(axis, DRIVE_MODE, deadline)?;
        let table: [u8; 8] = self.bus.read(axis, POSITION_LIMITS, deadline)?;
        let max = read_i32(&table, 0);
        let min = read_i32(&table, 4);

        let problem = if operating_mode != 3 {
            format!("is in operating mode {operating_mode}; set it to 3, position control")
        } else if drive_mode & 4 != 0 {
            "has a time-based profile; clear bit 2 of its drive mode".into()
        } else if !(0..=max).contains(&min) || max >= TICKS_PER_TURN {
            format!("has limits {min} to {max}")
        } else {
            self.limits[axis] = [min, max];
            return Ok(());
        };
        self.limits[axis] = [0, TICKS_PER_TURN - 1];
        Err(ProtocolError::Fatal(format!("{name} {problem}")))
    }

    /// Discards whatever is on the line, and pings a servo for its model.
    fn synchronise(&mut self, axis: usize, deadline: Instant) -> Result<(), ProtocolError> {
        self.bus.link.wait_for_quiet(deadline)?;
        self.bus.link.unread.clear();
        self.models[axis] = self.bus.ping(axis, deadline)?;
        Ok(())
    }
}

fn read_i32(table: &[u8], at: usize) -> i32 {
    i32::from_le_bytes(std::array::from_fn(|byte| table[at + byte]))
}

fn angle(ticks: i32) -> f64 {
    (f64::from(ticks) - f64::from(TICKS_PER_TURN / 2)) * RADIANS_PER_TICK
}

impl Axes for Servos {
    fn connect(&mut self, deadline: Instant) -> Result<(), ProtocolError> {
        self.bus.link.open(deadline)?;
        self.synchronise(0, deadline)?;
        self.synchronise(1, deadline)
    }

    fn configure(
        &mut self,
        settings: &PanTiltSettings,
        deadline: Instant,
    ) -> Result<[AxisCapabilities; 2], ProtocolError> {
        self.check_table(0, deadline)?;
        self.check_table(1, deadline)?;
        for axis in [0, 1] {
            // A watchdog is written to here only if a reset has just switched it off.
            if self.read_watchdog(axis, deadline)? == 0 {
                self.rearm_watchdog(axis, deadline)?;
            }
        }
        self.check_alerts(deadline)?;

        let acceleration_units = settings.slew_rate / RAMP_SECONDS / ACCELERATION_UNIT;
        let velocity_units = settings.slew_rate / VELOCITY_UNIT;
        self.profile = [acceleration_units, velocity_units].map(|units| (units as i32).clamp(1, 1023));
        let [acceleration, velocity] = self.profile.map(f64::from);
        Ok(self.limits.map(|limits| {
            let range = limits.map(angle);
            let rate = mean_rate(range[1] - range[0], 0.0, velocity * VELOCITY_UNIT, acceleration * ACCELERATION_UNIT);
            AxisCapabilities { range, rate, tolerance: settings.tolerance.max(RADIANS_PER_TICK) }
        }))
    }

    fn start(&mut self, goal: [f64; 2], deadline: Instant) -> Result<(), ProtocolError> {
        // Turn the servos' replies on, in case another program has turned them off.
        self.bus.write_both(STATUS_RETURN_LEVEL, 2)?;
        let torques: [[u8; 1]; 2] = self.bus.read_both(TORQUE, deadline)?;
        self.check_alerts(deadline)?;

        for axis in [0, 1] {
            self.rearm_watchdog(axis, deadline)?;
            if torques[axis] == [0] {
                let position = self.position(axis, deadline)?;
                self.write_goal(axis, position, deadline)?;
                self.bus.write(axis, TORQUE, &[1], deadline)?;
            }
            self.write_goal(axis, (goal[axis] / RADIANS_PER_TICK).round() as i32 + TICKS_PER_TURN / 2, deadline)?;
        }
        Ok(())
    }

    fn status(&mut self, deadline: Instant) -> Result<Status, ProtocolError> {
        let tables: [[u8; 13]; 2] = self.bus.read_both(MOVING_STATUS, deadline)?;
        self.check_alerts(deadline)?;
        let angles = tables.map(|table| angle(read_i32(&table, usize::from(POSITION - MOVING_STATUS))));
        Ok(Status { angles, is_moving: tables.iter().any(|table| table[0] & 2 != 0) })
    }

    /// Halts each servo separately, so that a dead one does not leave the other running.
    fn emergency_stop(&mut self) {
        for axis in [0, 1] {
            let deadline = Instant::now() + Duration::from_millis(200);
            _ = self.synchronise(axis, deadline).and_then(|()| self.hold(axis, deadline));
        }
    }

    fn stop(&mut self, deadline: Instant) -> Result<(), ProtocolError> {
        let pan = self.hold(0, deadline);
        let tilt = self.hold(1, deadline);
        pan.and(tilt)
    }

    fn reset(&mut self, _: &Context, deadline: Instant) -> Result<(), ProtocolError> {
        for axis in [0, 1] {
            self.read_watchdog(axis, deadline)?;
            self.bus.reboot(axis, deadline)?;
        }
        sleep_within(REBOOT_TIME, deadline);
        Ok(())
    }

    fn identity(&self) -> String {
        format!("Dynamixels of models {:?} with IDs {:?} on {}", self.models, self.bus.ids, self.bus.link.name())
    }
}
