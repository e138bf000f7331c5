//! The ASCII protocol of FLIR's pan-tilt units.
//!
//! It has no checksum and no sequence numbers. So what matters is read twice or read back, and after any doubt the
//! driver asks for the resolution, whose reply looks like no other, and passes over all that comes before it.

mod loss;
mod replies;

use std::{
    f64::consts::PI,
    str::FromStr,
    time::{Duration, Instant},
};

use self::{
    loss::{PendingLoss, marking_speeds},
    replies::{Reply, ends_reset, number, take_limit_hits, take_reply},
};
use super::{
    Connection, NAMES, PanTiltSettings,
    axes::{Axes, Fault, Reach, Status, mean_rate},
    link::Link,
};
use crate::{Context, waiting::after};

const LETTERS: [char; 2] = ['P', 'T'];
/// No echo, terse replies, position control, and moves that start at once. None is saved to the EEPROM.
const MODES: [&str; 4] = ["ED", "FT", "CI", "I"];
const ARC_SECOND: f64 = PI / 648_000.0;
/// What a driver that is closing may spend on marking a unit that has lost count.
const MARKING: Duration = Duration::from_secs(1);

pub(super) struct Ptu {
    link: Link,
    /// Once it has been described.
    motors: Option<[Motor; 2]>,
    version: String,
    /// The axis that has hit a limit, and so lost count of its steps.
    lost: Option<usize>,
    /// Whether the unit itself holds the mark of that.
    is_marked: bool,
    pending: PendingLoss,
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
            lost: None,
            is_marked: false,
            pending: PendingLoss::new(connection),
            has_answered: false,
            was_reset: false,
        }
    }

    fn note_limit_hits(&mut self) {
        // A reset at power-up hits each limit, and has ended before the unit first answers.
        let was_powered = !self.has_answered && ends_reset(&self.link.unread);
        let hit = take_limit_hits(&mut self.link.unread);
        if was_powered {
            self.lost = None;
        } else if let (Some(axis), None) = (hit, self.lost) {
            self.lost = hit;
            if self.has_answered {
                self.pending.write(axis);
            }
        }
    }

    fn reply(&mut self, due: Instant) -> Result<Option<Reply>, Fault> {
        loop {
            self.note_limit_hits();
            match take_reply(&mut self.link.unread) {
                None if self.link.receive(due)? => (),
                found => return Ok(found),
            }
        }
    }

    fn ask(&mut self, command: &str, until: Instant) -> Result<String, Fault> {
        self.link.send(format!("{command} ").as_bytes())?;
        match self.reply(self.link.reply_deadline(until))? {
            Some(Reply::Done(text)) => Ok(text),
            Some(Reply::Refused(why)) => Err(Fault::Refused(format!("the PTU refused {command}: {why:?}"))),
            Some(Reply::Garbled(line)) => Err(self.garbled(command, &line)),
            None => Err(self.link.silence("the PTU")),
        }
    }

    fn garbled(&self, command: &str, reply: &str) -> Fault {
        let reply: String = reply.chars().take(40).collect();
        Fault::Link(format!("the PTU on {} answered {command} with {reply:?}; check the link", self.link.name()))
    }

    fn value<T: FromStr>(&mut self, command: &str, until: Instant) -> Result<T, Fault> {
        let text = self.ask(command, until)?;
        number(&text).ok_or_else(|| self.garbled(command, &text))
    }

    /// For what is read once and relied on from then on.
    fn sure_value<T: FromStr + PartialEq>(&mut self, command: &str, until: Instant) -> Result<T, Fault> {
        let first = self.value(command, until)?;
        let second = self.value(command, until)?;
        if first == second { Ok(first) } else { Err(self.garbled(command, "two different numbers")) }
    }

    fn order(&mut self, command: &str, until: Instant) -> Result<(), Fault> {
        let text = self.ask(command, until)?;
        if number::<f64>(&text).is_none() { Ok(()) } else { Err(self.garbled(command, &text)) }
    }

    /// Sets a number, and reads it back with `query`.
    fn set(&mut self, command: &str, value: i32, query: &str, until: Instant) -> Result<(), Fault> {
        self.order(&format!("{command}{value}"), until)?;
        let held: i32 = self.value(query, until)?;
        if held == value { Ok(()) } else { Err(self.garbled(query, &format!("{held}, not {value}"))) }
    }

    fn discard(&mut self, until: Instant) -> Result<(), Fault> {
        self.link.await_quiet(until)?;
        // The silence ends any line that is still open.
        self.link.unread.push(b'\n');
        self.note_limit_hits();
        self.link.unread.clear();
        Ok(())
    }

    fn motor(&mut self, axis: usize, slew_rate: f64, until: Instant) -> Result<(Motor, Reach), Fault> {
        let resolution: f64 = self.sure_value(&format!("{}R", LETTERS[axis]), until)?;
        let mut read = |what: char| self.sure_value::<i32>(&format!("{}{what}", LETTERS[axis]), until);
        let limits = [read('N')?, read('X')?];
        let slowest = read('L')?.max(1);
        let fastest = read('U')?;
        let first = read('B')?;
        let acceleration = read('A')?;
        if limits[0] >= limits[1] {
            let why = format!("the PTU has not found its {} limits since it was powered; reset it", NAMES[axis]);
            return Err(Fault::Fatal(why));
        } else if !(0.1..=3600.0).contains(&resolution) || fastest < slowest || acceleration < 1 {
            let found = format!("{resolution} arc seconds, speeds of {slowest} to {fastest} and {acceleration}");
            return Err(Fault::Fatal(format!("the PTU's {} settings make no sense: {found}", NAMES[axis])));
        }
        let step = resolution * ARC_SECOND;
        let range = limits.map(|it| f64::from(it) * step);
        let speed = ((slew_rate / step) as i32).clamp(slowest, fastest);
        let reserved = marking_speeds(slowest);
        let speed = if reserved.contains(&speed) { reserved[0] - 1 } else { speed };
        let [first, top, acceleration] = [first.max(0), speed, acceleration].map(|steps| f64::from(steps) * step);
        let reach =
            Reach { range, rate: mean_rate(range[1] - range[0], first, top, acceleration), tolerance: 0.6 * step };
        Ok((Motor { resolution, limits, speed }, reach))
    }

    fn trusted_motors(&self) -> Result<[Motor; 2], Fault> {
        match self.lost {
            None => self.motors.ok_or_else(|| Fault::Fatal("the PTU's limits have not been read".into())),
            Some(axis) => Err(Fault::Fatal(format!(
                "the PTU's {} axis hit a limit and has lost count of its steps; free it, and reset it with \
                 `viewcast mast reset`",
                NAMES[axis]
            ))),
        }
    }
}

impl Axes for Ptu {
    fn connect(&mut self, until: Instant) -> Result<(), Fault> {
        self.link.open(until)?;
        // The space ends any command that was cut off.
        self.link.send(b" ")?;
        self.discard(until)?;
        self.link.send(b"PR ")?;
        let known = self.motors.map(|[pan, _]| pan.resolution);
        let due = self.link.reply_deadline(until);
        let is_resolution = |found: f64| known.is_none_or(|known| (found / known - 1.0).abs() < 1e-4);
        loop {
            match self.reply(due)? {
                Some(Reply::Done(text)) if number(&text).is_some_and(is_resolution) => break,
                Some(_) => (),
                None => return Err(self.link.silence("the PTU")),
            }
        }
        if !self.has_answered {
            self.has_answered = true;
            self.lost = self.lost.or(self.pending.read());
        }
        self.discard(until)?;
        // It may have been powered again, with the modes that were saved.
        MODES.iter().try_for_each(|mode| self.order(mode, until))?;
        // A unit that will not take the mark must still be able to be reset.
        if let Err(fault @ Fault::Link(_)) = self.mark_loss(until) {
            return Err(fault);
        }
        // `LE` means the factory's limits, so it would lift the narrower ones that the unit's owner may have set.
        match self.ask("L", until) {
            Ok(mode) if mode.to_uppercase().contains("DISABLED") => self.order("LE", until),
            Ok(_) | Err(Fault::Refused(_)) => Ok(()),
            Err(fault) => Err(fault),
        }
    }

    fn describe(&mut self, settings: &PanTiltSettings, until: Instant) -> Result<[Reach; 2], Fault> {
        let pan = self.motor(0, settings.slew_rate, until)?;
        let tilt = self.motor(1, settings.slew_rate, until)?;
        self.version = match self.ask("V", until) {
            Err(Fault::Refused(_)) => String::new(),
            answer => answer?.escape_debug().take(100).collect(),
        };
        self.discard(until)?;
        self.motors = Some([pan.0, tilt.0]);

        if self.was_reset {
            // This wipes the mark.
            self.set_speeds([pan.0.speed, tilt.0.speed], until)?;
        } else if let Some(axis) = self.read_mark(until)? {
            self.lost = Some(axis);
            self.is_marked = true;
        }
        self.trusted_motors().and(Ok([pan.1, tilt.1]))
    }

    fn start(&mut self, goal: [f64; 2], until: Instant) -> Result<(), Fault> {
        let motors = self.trusted_motors()?;
        self.set_speeds(motors.map(|motor| motor.speed), until)?;
        for (axis, Motor { resolution, limits, .. }) in motors.into_iter().enumerate() {
            let letter = LETTERS[axis];
            let steps = (goal[axis] / (resolution * ARC_SECOND)).round() as i32;
            self.trusted_motors()?;
            self.set(&format!("{letter}P"), steps.clamp(limits[0], limits[1]), &format!("{letter}O"), until)?;
        }
        Ok(())
    }

    /// It polls, since an `A` that is waiting would hold up a halt.
    fn status(&mut self, until: Instant) -> Result<Status, Fault> {
        let steps = self.value::<i32>("PP", until).and_then(|pan| Ok([pan, self.value("TP", until)?]));
        let motors = self.trusted_motors()?;
        let steps = steps?;
        let angles = [0, 1].map(|axis| f64::from(steps[axis]) * motors[axis].resolution * ARC_SECOND);
        Ok(Status { angles, is_moving: false })
    }

    fn shout_stop(&mut self) {
        _ = self.link.send(b" H ");
    }

    fn stop(&mut self, until: Instant) -> Result<(), Fault> {
        self.order("H", until)
    }

    fn reset(&mut self, context: &Context, until: Instant) -> Result<(), Fault> {
        self.link.send(b"R ")?;
        while Instant::now() < until && !context.is_interrupted() {
            let has_ended = match self.reply(after(Duration::from_millis(50)))? {
                Some(Reply::Refused(why)) => return Err(Fault::Fatal(format!("the PTU refused to reset: {why:?}"))),
                Some(Reply::Done(_)) => true,
                // Some units end it with no new line.
                _ => self.link.unread.contains(&b'*'),
            };
            if has_ended {
                self.lost = None;
                self.is_marked = false;
                self.was_reset = true;
                self.pending.remove();
                return Ok(());
            }
        }
        Err(Fault::Fatal("the PTU's reset did not end".into()))
    }

    fn identity(&self) -> String {
        format!("a PTU on {} ({})", self.link.name(), self.version)
    }
}

impl Drop for Ptu {
    /// A limit hit may have come with the last reply, or since.
    fn drop(&mut self) {
        if self.has_answered {
            let until = after(MARKING);
            _ = self.discard(until).and_then(|()| self.mark_loss(until));
        }
    }
}
