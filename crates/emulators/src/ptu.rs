//! Emulates a FLIR pan-tilt unit (PTU) and its ASCII protocol, for testing the driver without hardware.

use crate::{Device, Motor};

/// Seconds that a reset takes. A real one takes up to thirty.
const RESET_SECONDS: f64 = 0.3;
const AXIS_NAMES: [&str; 2] = ["Pan", "Tilt"];

/// A PTU-D46 as it comes from the factory: with echo, and verbose.
#[derive(Clone, Debug)]
pub struct Ptu {
    /// The pan and the tilt motor.
    pub motors: [Motor; 2],
    /// Arc seconds in a step.
    pub resolution: [f64; 2],
    /// Each axis's minimum and maximum position, in steps. A unit that has not been reset has zeros.
    pub limits: [[i32; 2]; 2],
    /// Whether it refuses goals beyond the limits.
    pub has_limits_on: bool,
    /// Whether the limits were set by its owner. `LE` replaces those with the factory's.
    pub has_user_limits: bool,
    /// The maximum speed, in steps per second.
    pub top_speed: i32,
    /// What ends a reply.
    pub line_end: &'static str,
    /// Text that it will send next, without being asked.
    pub unprompted: String,
    has_echo: bool,
    is_verbose: bool,
    unread: Vec<u8>,
    /// Whether an `A` command is waiting for the motors to stop, which holds up later commands.
    is_awaiting: bool,
    /// The seconds left of a reset, which holds up later commands too.
    resetting: Option<f64>,
}

const FACTORY_LIMITS: [[i32; 2]; 2] = [[-3090, 3090], [-907, 604]];

impl Default for Ptu {
    fn default() -> Self {
        Self {
            motors: [(); 2].map(|()| Motor::at(0.0, 1000.0)),
            resolution: [185.1428; 2],
            limits: FACTORY_LIMITS,
            top_speed: 12_000,
            line_end: "\r\n",
            unprompted: String::new(),
            has_echo: true,
            is_verbose: true,
            has_limits_on: true,
            has_user_limits: false,
            unread: Vec::new(),
            is_awaiting: false,
            resetting: None,
        }
    }
}

impl Ptu {
    fn query(&self, axis: usize, letter: u8) -> Option<String> {
        let motor = &self.motors[axis];
        let name = AXIS_NAMES[axis];
        let position = |kind: &str, steps: i32| (format!("{kind} {name} position is "), steps.to_string(), "");
        let speed = |kind: &str, steps: i32| (format!("{kind} {name} speed is "), steps.to_string(), " positions/sec");

        let (before, value, after) = match letter {
            b'P' => position("Current", motor.steps()),
            b'O' => position("Target", motor.goal as i32),
            b'N' => position("Minimum", self.limits[axis][0]),
            b'X' => position("Maximum", self.limits[axis][1]),
            b'S' => speed("Target", motor.speed as i32),
            b'U' => speed("Maximum", self.top_speed),
            b'L' => speed("Minimum", 31),
            b'B' => speed("Base", self.top_speed),
            b'A' => (format!("{name} acceleration is "), "2000".into(), " positions/sec^2"),
            b'R' => (String::new(), self.resolution[axis].to_string(), " seconds arc per position"),
            _ => return None,
        };
        Some(if self.is_verbose { format!("* {before}{value}{after}") } else { format!("* {value}") })
    }

    fn set(&mut self, axis: usize, letter: u8, value: i32) -> Option<String> {
        let motor = &mut self.motors[axis];
        let name = AXIS_NAMES[axis];
        let [min, max] = self.limits[axis];
        let goal = match letter {
            b'P' => value,
            b'O' => motor.steps().saturating_add(value),
            b'S' if (31..=self.top_speed).contains(&value) => {
                motor.speed = value.into();
                return Some("*".into());
            }
            _ => return None,
        };

        motor.commanded_goals.push(goal);
        if self.has_limits_on && goal > max {
            return Some(format!("! Maximum allowable {name} position is {max}"));
        }
        if self.has_limits_on && goal < min {
            return Some(format!("! Minimum allowable {name} position is {min}"));
        }
        motor.goal = goal.into();
        Some("*".into())
    }

    /// Carries out a command and returns its reply, or `None` if the command is unknown.
    fn execute(&mut self, command: &str) -> Option<String> {
        match command {
            "E" => return Some(format!("* Echoing {}", if self.has_echo { "ON" } else { "OFF" })),
            "C" => return Some("* PTU is in Independent Mode".into()),
            "V" => return Some("* Pan-Tilt Controller v2.14.0, emulated".into()),
            "EE" | "ED" => self.has_echo = command == "EE",
            "FV" | "FT" => self.is_verbose = command == "FV",
            "L" if self.has_user_limits => return Some("* Limit user defined bounds are enabled".into()),
            "L" => return Some(format!("* Limit bounds are {}ABLED", if self.has_limits_on { "EN" } else { "DIS" })),
            "LE" if self.has_user_limits => {
                self.limits = FACTORY_LIMITS;
                self.has_user_limits = false;
            }
            "LE" | "LD" => self.has_limits_on = command == "LE",
            "CI" | "I" => (),
            "H" => self.motors.iter_mut().for_each(|motor| motor.goal = motor.position.round()),
            "A" => self.is_awaiting = true,
            "R" => self.resetting = Some(RESET_SECONDS),
            _ => {
                let [axis @ (b'P' | b'T'), letter, ..] = *command.as_bytes() else { return None };
                return match (usize::from(axis == b'T'), command.get(2..)?) {
                    (axis, "") => self.query(axis, letter),
                    (axis, number) => self.set(axis, letter, number.parse().ok()?),
                };
            }
        }
        Some("*".into())
    }

    fn is_busy(&self) -> bool {
        self.is_awaiting || self.resetting.is_some()
    }
}

impl Device for Ptu {
    fn run(&mut self, seconds: f64, received: &[u8]) -> Vec<Vec<u8>> {
        self.motors.iter_mut().for_each(|motor| motor.advance(seconds));
        self.unread.extend(received);
        let mut replies = vec![std::mem::take(&mut self.unprompted)];

        self.resetting = self.resetting.map(|left| left - seconds);
        if self.resetting.take_if(|left| *left <= 0.0).is_some() {
            for motor in &mut self.motors {
                motor.position = 0.0;
                motor.goal = 0.0;
            }
            self.limits = FACTORY_LIMITS;
            replies.push(format!("!T!T!P!P*{}", self.line_end));
        } else if self.is_awaiting && !self.motors.iter().any(Motor::is_moving) {
            self.is_awaiting = false;
            replies.push(format!("*{}", self.line_end));
        }

        while !self.is_busy()
            && let Some(end) = self.unread.iter().position(|byte| b" \r\n".contains(byte))
        {
            let typed = String::from_utf8_lossy(&self.unread.drain(..=end).collect::<Vec<_>>()).into_owned();
            let mut reply = if self.has_echo { typed.clone() } else { String::new() };
            if end > 0 {
                let answer = self.execute(&typed.trim().to_uppercase());
                // An await or a reset is answered only once it has ended.
                if !self.is_busy() {
                    reply += answer.as_deref().unwrap_or("! Illegal Command Entered");
                    reply += self.line_end;
                }
            }
            replies.push(reply);
        }
        replies.into_iter().filter(|reply| !reply.is_empty()).map(String::into_bytes).collect()
    }

    fn greeting(&self) -> &'static [u8] {
        b"\r\n### PAN-TILT CONTROLLER\r\n### v2.14.0, emulated\r\nInitializing...*\r\n"
    }
}
