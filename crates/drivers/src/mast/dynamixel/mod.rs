//! A pair of X-series Dynamixels. Nothing is written to their EEPROM, and their torque is never switched off, which
//! would drop the camera.

mod bus;
mod packet;

use std::{
    f64::consts::TAU,
    time::{Duration, Instant},
};

use self::bus::Bus;
use super::{
    Connection, PanTiltSettings,
    axes::{Axes, Fault, Reach, Status, mean_rate},
    link::Link,
};
use crate::{Context, waiting::nap};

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

const TICKS: i32 = 4096;
const TICK: f64 = TAU / TICKS as f64;
/// Radians a second, and a second squared, in one unit of the profile.
const VELOCITY_UNIT: f64 = 0.229 * TAU / 60.0;
const ACCELERATION_UNIT: f64 = 214.577 * TAU / 3600.0;
/// Seconds from rest to full speed.
const RAMP: f64 = 0.2;
/// What the bus watchdog reads once it has stopped the servo. That overwrites its period.
const TRIPPED: u8 = 0xff;
/// In units of 20 ms, for a watchdog that tripped before its period could be read. It outlasts one lost reply.
const FALLBACK_WATCHDOG: u8 = 25;
const REBOOTING: Duration = Duration::from_millis(500);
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
    /// Acceleration and velocity. The servo takes 0 for no limit.
    profile: [i32; 2],
    /// The period of each servo's bus watchdog, or 0 if its owner has set none.
    watchdogs: [u8; 2],
}

impl Servos {
    pub fn new(connection: &Connection, ids: [u8; 2]) -> Self {
        let bus = Bus { link: Link::new(connection), ids, alerts: [false; 2] };
        Self { bus, models: [0; 2], limits: [[0, TICKS - 1]; 2], profile: [1; 2], watchdogs: [0; 2] }
    }

    fn check_alerts(&mut self, until: Instant) -> Result<(), Fault> {
        let Some(axis) = self.bus.alerts.iter().position(|&is_raised| is_raised) else { return Ok(()) };
        let [bits] = self.bus.read(axis, HARDWARE_ERROR, until)?;
        let causes: Vec<_> = HARDWARE_ERRORS.iter().filter(|(bit, _)| bits & bit != 0).map(|it| it.1).collect();
        let causes = if causes.is_empty() { "a hardware error".into() } else { causes.join(" and ") };
        let name = self.bus.name(axis);
        Err(Fault::Fatal(format!("{name} reports {causes}, and may have gone limp; mend the cause, and reset it")))
    }

    /// Gives what the watchdog reads now, and remembers any period that it has.
    fn read_watchdog(&mut self, axis: usize, until: Instant) -> Result<u8, Fault> {
        let [found] = self.bus.read(axis, BUS_WATCHDOG, until)?;
        self.watchdogs[axis] = match (found, self.watchdogs[axis]) {
            (TRIPPED, 0) => FALLBACK_WATCHDOG,
            (TRIPPED | 0, known) => known,
            (period, _) => period,
        };
        Ok(found)
    }

    /// A watchdog trips in any pause between moves, and then refuses goals. A reboot switches it off.
    fn rearm_watchdog(&mut self, axis: usize, until: Instant) -> Result<(), Fault> {
        let found = self.read_watchdog(axis, until)?;
        if found == TRIPPED {
            self.bus.write(axis, BUS_WATCHDOG, &[0], until)?;
        }
        if found != self.watchdogs[axis] {
            self.bus.write(axis, BUS_WATCHDOG, &[self.watchdogs[axis]], until)?;
        }
        Ok(())
    }

    /// With the profile, since a servo that has lost power has forgotten it and would go at full speed.
    fn aim(&mut self, axis: usize, ticks: i32, until: Instant) -> Result<(), Fault> {
        let [least, greatest] = self.limits[axis];
        let [acceleration, velocity] = self.profile;
        let words = [acceleration, velocity, ticks.clamp(least, greatest)].map(i32::to_le_bytes);
        self.bus.write(axis, PROFILE, words.as_flattened(), until)
    }

    /// A limp servo counts whole turns, which it drops when its torque comes on.
    fn position(&mut self, axis: usize, until: Instant) -> Result<i32, Fault> {
        Ok(i32::from_le_bytes(self.bus.read(axis, POSITION, until)?).rem_euclid(TICKS))
    }

    /// There is no instruction to halt, so its goal becomes where it is.
    fn hold(&mut self, axis: usize, until: Instant) -> Result<(), Fault> {
        if self.bus.read(axis, TORQUE, until)? == [0] || self.read_watchdog(axis, until)? == TRIPPED {
            return Ok(());
        }
        let [least, greatest] = self.limits[axis];
        let here = i32::from_le_bytes(self.bus.read(axis, POSITION, until)?);
        self.bus.write(axis, GOAL, &here.clamp(least, greatest).to_le_bytes(), until)
    }

    fn check_table(&mut self, axis: usize, until: Instant) -> Result<(), Fault> {
        let name = self.bus.name(axis);
        let model = self.models[axis];
        // The X series, and the MX servos that have been given its firmware.
        if !(1000..2000).contains(&model) && ![30, 311, 321].contains(&model) {
            return Err(Fault::Fatal(format!("{name} is model {model}, whose control table is not the X series'")));
        }
        let [drive_mode, operating_mode] = self.bus.read(axis, DRIVE_MODE, until)?;
        let table: [u8; 8] = self.bus.read(axis, POSITION_LIMITS, until)?;
        let greatest = word(&table, 0);
        let least = word(&table, 4);
        self.limits[axis] = [least, greatest];
        let problem = match () {
            () if operating_mode != 3 => {
                format!("is in operating mode {operating_mode}; set it to 3, position control")
            }
            () if drive_mode & 4 != 0 => "has a time-based profile; clear bit 2 of its drive mode".into(),
            () if !(0..=greatest).contains(&least) || greatest >= TICKS => format!("has limits {least} to {greatest}"),
            () => return Ok(()),
        };
        self.limits[axis] = [0, TICKS - 1];
        Err(Fault::Fatal(format!("{name} {problem}")))
    }

    fn greet(&mut self, axis: usize, until: Instant) -> Result<(), Fault> {
        self.bus.link.await_quiet(until)?;
        self.bus.link.unread.clear();
        self.bus.ping(axis, until).map(|model| self.models[axis] = model)
    }
}

fn word(table: &[u8], at: usize) -> i32 {
    i32::from_le_bytes(std::array::from_fn(|byte| table[at + byte]))
}

fn angle(ticks: i32) -> f64 {
    (f64::from(ticks) - f64::from(TICKS / 2)) * TICK
}

impl Axes for Servos {
    fn connect(&mut self, until: Instant) -> Result<(), Fault> {
        self.bus.link.open(until)?;
        self.greet(0, until)?;
        self.greet(1, until)
    }

    fn describe(&mut self, settings: &PanTiltSettings, until: Instant) -> Result<[Reach; 2], Fault> {
        self.check_table(0, until)?;
        self.check_table(1, until)?;
        for axis in [0, 1] {
            // Only one that a reset has just switched off is written to.
            if self.read_watchdog(axis, until)? == 0 {
                self.rearm_watchdog(axis, until)?;
            }
        }
        self.check_alerts(until)?;
        let units = [settings.slew_rate / RAMP / ACCELERATION_UNIT, settings.slew_rate / VELOCITY_UNIT];
        self.profile = units.map(|units| (units as i32).clamp(1, 1023));
        let [acceleration, velocity] = self.profile.map(f64::from);
        Ok(self.limits.map(|limits| {
            let range = limits.map(angle);
            let rate = mean_rate(range[1] - range[0], 0.0, velocity * VELOCITY_UNIT, acceleration * ACCELERATION_UNIT);
            Reach { range, rate, tolerance: settings.tolerance.max(TICK) }
        }))
    }

    fn start(&mut self, goal: [f64; 2], until: Instant) -> Result<(), Fault> {
        // Another program may have silenced their replies.
        self.bus.write_both(STATUS_RETURN_LEVEL, 2)?;
        let torques: [[u8; 1]; 2] = self.bus.read_both(TORQUE, until)?;
        self.check_alerts(until)?;
        for axis in [0, 1] {
            self.rearm_watchdog(axis, until)?;
            if torques[axis] == [0] {
                let here = self.position(axis, until)?;
                self.aim(axis, here, until)?;
                self.bus.write(axis, TORQUE, &[1], until)?;
            }
            self.aim(axis, (goal[axis] / TICK).round() as i32 + TICKS / 2, until)?;
        }
        Ok(())
    }

    fn status(&mut self, until: Instant) -> Result<Status, Fault> {
        let tables: [[u8; 13]; 2] = self.bus.read_both(MOVING_STATUS, until)?;
        self.check_alerts(until)?;
        let angles = tables.map(|table| angle(word(&table, usize::from(POSITION - MOVING_STATUS))));
        Ok(Status { angles, is_moving: tables.iter().any(|table| table[0] & 2 != 0) })
    }

    /// Each on its own, so that one which is dead does not leave the other running.
    fn shout_stop(&mut self) {
        for axis in [0, 1] {
            let until = Instant::now() + Duration::from_millis(200);
            _ = self.greet(axis, until).and_then(|()| self.hold(axis, until));
        }
    }

    fn stop(&mut self, until: Instant) -> Result<(), Fault> {
        let pan = self.hold(0, until);
        pan.and(self.hold(1, until))
    }

    fn reset(&mut self, _: &Context, until: Instant) -> Result<(), Fault> {
        for axis in [0, 1] {
            self.read_watchdog(axis, until)?;
            self.bus.reboot(axis, until)?;
        }
        nap(REBOOTING, until);
        Ok(())
    }

    fn identity(&self) -> String {
        format!("Dynamixels of models {:?} with IDs {:?} on {}", self.models, self.bus.ids, self.bus.link.name())
    }
}
