//! Drives a FLIR pan-tilt unit (PTU) as a mast, through its ASCII protocol. A unit that hits a limit loses count of its
//! motor steps, and is "marked" as such until it is reset (see `lost_steps`).
//!
//! The protocol has no checksum and no sequence numbers, so important values are read twice or read back. To
//! resynchronise after an error, the driver asks for the resolution, whose reply is unlike any other, and skips
//! everything before that reply.

mod lost_steps;
mod replies;

use std::{
    f64::consts::PI,
    str::FromStr,
    time::{Duration, Instant},
};

use self::{
    lost_steps::{PendingLoss, marking_speeds},
    replies::{Reply, ends_reset, number, take_limit_hits, take_reply},
};
use super::{
    AXIS_NAMES, Connection, PanTiltSettings,
    axes::{Axes, AxisCapabilities, ProtocolError, Status, mean_rate},
    link::Link,
};
use crate::{Context, waiting::deadline_after};

const AXIS_LETTERS: [char; 2] = ['P', 'T'];
/// Commands for no echo, terse replies, position control, and moves that start at once. None is saved to the EEPROM.
const MODES: [&str; 4] = ["ED", "FT", "CI", "I"];
const ARC_SECOND: f64 = PI / 648_000.0;
/// How long a driver that is closing may spend on marking a unit that has lost count.
const MARK_TIMEOUT: Duration = Duration::from_secs(1);

pub(super) struct Ptu {
    link: Link,
    /// These are `None` until the unit's limits have been read.
    motors: Option<[Motor; 2]>,
    version: String,
    /// The axis that has hit a limit, and so lost count of its steps.
    lost_axis: Option<usize>,
    /// Whether the unit itself has been marked as having lost count.
    is_marked: bool,
    pending_loss: PendingLoss,
    has_answered: bool,
    was_reset: bool,
}

#[derive(Clone, Copy)]
struct Motor {
    /// Arc seconds in a step.
    resolution: f64,
    limits: [i32; 2],
    speed: i32,
}

impl Ptu {
    pub fn new(connection: &Connection) -> Self {
        Self {
            link: Link::new(connection),
            motors: None,
            version: String::new(),
            lost_axis: None,
            is_marked: false,
            pending_loss: PendingLoss::new(connection),
            has_answered: false,
            was_reset: false,
        }
    }

    fn note_limit_hits(&mut self) {
        // A reset at power-up hits each limit, and has ended before the unit first answers.
        let was_powered_up = !self.has_answered && ends_reset(&self.link.unread);
        let hit = take_limit_hits(&mut self.link.unread);
        if was_powered_up {
            self.lost_axis = None;
        } else if let Some(axis) = hit
            && self.lost_axis.is_none()
        {
            self.lost_axis = hit;
            if self.has_answered {
                self.pending_loss.write(axis);
            }
        }
    }

    fn reply(&mut self, reply_deadline: Instant) -> Result<Option<Reply>, ProtocolError> {
        loop {
            self.note_limit_hits();
            match take_reply(&mut self.link.unread) {
                None if self.link.receive(reply_deadline)? => (),
                found => return Ok(found),
            }
        }
    }

    /// Sends a command, and returns the text of a successful reply.
    fn ask(&mut self, command: &str, deadline: Instant) -> Result<String, ProtocolError> {
        self.link.send(format!("{command} ").as_bytes())?;
        match self.reply(self.link.reply_deadline(deadline))? {
            Some(Reply::Done(text)) => Ok(text),
            Some(Reply::Refused(reason)) => {
                Err(ProtocolError::Refused(format!("the PTU refused {command}: {reason:?}")))
            }
            Some(Reply::Garbled(line)) => Err(self.garbled(command, &line)),
            None => Err(self.link.no_reply_error("the PTU")),
        }
    }

    fn garbled(&self, command: &str, reply: &str) -> ProtocolError {
        let reply: String = reply.chars().take(40).collect();
        ProtocolError::Link(format!(
            "the PTU on {} answered {command} with {reply:?}; check the link",
            self.link.name()
        ))
    }

    fn value<T: FromStr>(&mut self, command: &str, deadline: Instant) -> Result<T, ProtocolError> {
        let text = self.ask(command, deadline)?;
        number(&text).ok_or_else(|| self.garbled(command, &text))
    }

    /// Reads a value twice, and checks that both agree. This is for values that are relied on from then on.
    fn query_twice<T: FromStr + PartialEq>(&mut self, command: &str, deadline: Instant) -> Result<T, ProtocolError> {
        let first = self.value(command, deadline)?;
        let second = self.value(command, deadline)?;
        if first == second { Ok(first) } else { Err(self.garbled(command, "two different numbers")) }
    }

    /// Sends a command whose reply must hold no number. One that does was meant for another command.
    fn send_command(&mut self, command: &str, deadline: Instant) -> Result<(), ProtocolError> {
        let text = self.ask(command, deadline)?;
        if number::<f64>(&text).is_none() { Ok(()) } else { Err(self.garbled(command, &text)) }
    }

    /// Sets a number, and reads it back with `query`.
    fn set(&mut self, command: &str, value: i32, query: &str, deadline: Instant) -> Result<(), ProtocolError> {
        self.send_command(&format!("{command}{value}"), deadline)?;
        let read_back: i32 = self.value(query, deadline)?;
        if read_back == value { Ok(()) } else { Err(self.garbled(query, &format!("{read_back}, not {value}"))) }
    }

    /// Waits for the line to fall quiet, and throws away all that came except limit hits.
    fn discard(&mut self, deadline: Instant) -> Result<(), ProtocolError> {
        self.link.wait_for_quiet(deadline)?;
        // The silence ends any line that is still open.
        self.link.unread.push(b'\n');
        self.note_limit_hits();
        self.link.unread.clear();
        Ok(())
    }

    /// Reads one axis's resolution, limits and speeds, and chooses the speed of its moves.
    fn motor(
        &mut self,
        axis: usize,
        slew_rate: f64,
        deadline: Instant,
    ) -> Result<(Motor, AxisCapabilities), ProtocolError> {
        let resolution: f64 = self.query_twice(&format!("{}R", AXIS_LETTERS[axis]), deadline)?;
        let mut read = |what: char| self.query_twice::<i32>(&format!("{}{what}", AXIS_LETTERS[axis]), deadline);
        let limits = [read('N')?, read('X')?];
        let min_speed = read('L')?.max(1);
        let max_speed = read('U')?;
        let base_speed = read('B')?;
        let acceleration = read('A')?;

        if limits[0] >= limits[1] {
            let reason =
                format!("the PTU has not found its {} limits since it was powered; reset it", AXIS_NAMES[axis]);
            return Err(ProtocolError::Fatal(reason));
        }
        if !(0.1..=3600.0).contains(&resolution) || max_speed < min_speed || acceleration < 1 {
            let found = format!("{resolution} arc seconds, speeds of {min_speed} to {max_speed} and {acceleration}");
            return Err(ProtocolError::Fatal(format!(
                "the PTU's {} settings make no sense: {found}",
                AXIS_NAMES[axis]
            )));
        }

        let step = resolution * ARC_SECOND;
        let range = limits.map(|it| f64::from(it) * step);
        let speed = ((slew_rate / step) as i32).clamp(min_speed, max_speed);
        let reserved = marking_speeds(min_speed);
        let speed = if reserved.contains(&speed) { reserved[0] - 1 } else { speed };

        let radians = |steps: i32| f64::from(steps) * step;
        let rate = mean_rate(range[1] - range[0], radians(base_speed.max(0)), radians(speed), radians(acceleration));
        let capabilities = AxisCapabilities { range, rate, tolerance: 0.6 * step };
        Ok((Motor { resolution, limits, speed }, capabilities))
    }

    /// Returns the motors, unless an axis has lost count.
    fn trusted_motors(&self) -> Result<[Motor; 2], ProtocolError> {
        match self.lost_axis {
            None => self.motors.ok_or_else(|| ProtocolError::Fatal("the PTU's limits have not been read".into())),
            Some(axis) => Err(ProtocolError::Fatal(format!(
                "the PTU's {} axis hit a limit and has lost count of its steps; free it, and reset it with \
                 `viewcast mast reset`",
                AXIS_NAMES[axis]
            ))),
        }
    }
}

impl Axes for Ptu {
    fn connect(&mut self, deadline: Instant) -> Result<(), ProtocolError> {
        self.link.open(deadline)?;
        // The space ends any command that was cut off.
        self.link.send(b" ")?;
        self.discard(deadline)?;

        self.link.send(b"PR ")?;
        let known = self.motors.map(|[pan, _]| pan.resolution);
        let reply_deadline = self.link.reply_deadline(deadline);
        let is_resolution = |found: f64| known.is_none_or(|known| (found / known - 1.0).abs() < 1e-4);
        loop {
            match self.reply(reply_deadline)? {
                Some(Reply::Done(text)) if number(&text).is_some_and(is_resolution) => break,
                Some(_) => (),
                None => return Err(self.link.no_reply_error("the PTU")),
            }
        }

        if !self.has_answered {
            self.has_answered = true;
            self.lost_axis = self.lost_axis.or(self.pending_loss.read());
        }

        self.discard(deadline)?;
        // The unit may have been power-cycled, which restores the modes in its EEPROM.
        for mode in MODES {
            self.send_command(mode, deadline)?;
        }
        // A refusal of the mark is ignored, so that such a unit can still be reset.
        if let Err(error @ ProtocolError::Link(_)) = self.mark_loss(deadline) {
            return Err(error);
        }

        // `LE` means the factory's limits, so it would lift the narrower ones that the unit's owner may have set.
        match self.ask("L", deadline) {
            Ok(mode) if mode.to_uppercase().contains("DISABLED") => self.send_command("LE", deadline),
            Ok(_) | Err(ProtocolError::Refused(_)) => Ok(()),
            Err(error) => Err(error),
        }
    }

    fn configure(
        &mut self,
        settings: &PanTiltSettings,
        deadline: Instant,
    ) -> Result<[AxisCapabilities; 2], ProtocolError> {
        let (pan_motor, pan) = self.motor(0, settings.slew_rate, deadline)?;
        let (tilt_motor, tilt) = self.motor(1, settings.slew_rate, deadline)?;
        self.version = match self.ask("V", deadline) {
            Err(ProtocolError::Refused(_)) => String::new(),
            answer => answer?.escape_debug().take(100).collect(),
        };
        self.discard(deadline)?;
        self.motors = Some([pan_motor, tilt_motor]);

        if self.was_reset {
            // Setting the normal speeds clears the mark.
            self.set_speeds([pan_motor.speed, tilt_motor.speed], deadline)?;
        } else if let Some(axis) = self.read_mark(deadline)? {
            self.lost_axis = Some(axis);
            self.is_marked = true;
        }
        self.trusted_motors()?;
        Ok([pan, tilt])
    }

    fn start(&mut self, goal: [f64; 2], deadline: Instant) -> Result<(), ProtocolError> {
        let motors = self.trusted_motors()?;
        self.set_speeds(motors.map(|motor| motor.speed), deadline)?;
        for (axis, Motor { resolution, limits, .. }) in motors.into_iter().enumerate() {
            let letter = AXIS_LETTERS[axis];
            let steps = (goal[axis] / (resolution * ARC_SECOND)).round() as i32;
            self.trusted_motors()?;
            self.set(&format!("{letter}P"), steps.clamp(limits[0], limits[1]), &format!("{letter}O"), deadline)?;
        }
        Ok(())
    }

    /// Polls the positions, since a pending `A` (await) command would hold up a halt.
    fn status(&mut self, deadline: Instant) -> Result<Status, ProtocolError> {
        let steps = self.value::<i32>("PP", deadline).and_then(|pan| Ok([pan, self.value("TP", deadline)?]));
        // A limit hit that came with the replies matters more than an error in them.
        let motors = self.trusted_motors()?;
        let steps = steps?;
        let angles = [0, 1].map(|axis| f64::from(steps[axis]) * motors[axis].resolution * ARC_SECOND);
        Ok(Status { angles, is_moving: false })
    }

    fn emergency_stop(&mut self) {
        _ = self.link.send(b" H ");
    }

    fn stop(&mut self, deadline: Instant) -> Result<(), ProtocolError> {
        self.send_command("H", deadline)
    }

    fn reset(&mut self, context: &Context, deadline: Instant) -> Result<(), ProtocolError> {
        self.link.send(b"R ")?;
        while Instant::now() < deadline && !context.is_interrupted() {
            let has_ended = match self.reply(deadline_after(Duration::from_millis(50)))? {
                Some(Reply::Refused(reason)) => {
                    return Err(ProtocolError::Fatal(format!("the PTU refused to reset: {reason:?}")));
                }
                Some(Reply::Done(_)) => true,
                // Some units end the reset's reply without a newline.
                _ => self.link.unread.contains(&b'*'),
            };

            if has_ended {
                self.lost_axis = None;
                self.is_marked = false;
                self.was_reset = true;
                self.pending_loss.remove();
                return Ok(());
            }
        }
        Err(ProtocolError::Fatal("the PTU's reset did not end".into()))
    }

    fn identity(&self) -> String {
        format!("a PTU on {} ({})", self.link.name(), self.version)
    }
}

impl Drop for Ptu {
    /// Marks the unit if a limit hit has come with the last reply, or since.
    fn drop(&mut self) {
        if self.has_answered {
            let deadline = deadline_after(MARK_TIMEOUT);
            _ = self.discard(deadline).and_then(|()| self.mark_loss(deadline));
        }
    }
}
