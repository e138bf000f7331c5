use crate::{Device, Motor};

/// Seconds that a reset takes. A real one takes up to thirty.
const RESET: f64 = 0.3;
const NAMES: [&str; 2] = ["Pan", "Tilt"];

/// A PTU-D46 as it comes from the factory: with echo, and verbose.
#[derive(Clone, Debug)]
pub struct Ptu {
    /// Pan, and tilt.
    pub motors: [Motor; 2],
    /// Arc seconds in a step.
    pub resolution: [f64; 2],
    /// In steps. A unit that has not been reset has zeros.
    pub limits: [[i32; 2]; 2],
    /// Whether it refuses what lies beyond them.
    pub has_limits_on: bool,
    /// Whether they are its owner's, which `LE` replaces with the factory's.
    pub has_user_limits: bool,
    /// The greatest speed.
    pub top_speed: i32,
    /// What ends a reply.
    pub line_end: &'static str,
    /// What it will send next, unprompted.
    pub blurts: String,
    has_echo: bool,
    is_verbose: bool,
    unread: Vec<u8>,
    /// What holds up later commands: an `A`, or the seconds left of a reset.
    is_awaiting: bool,
    resetting: Option<f64>,
}

const FOUND_LIMITS: [[i32; 2]; 2] = [[-3090, 3090], [-907, 604]];

impl Default for Ptu {
    fn default() -> Self {
        Self {
            motors: [(); 2].map(|()| Motor::at(0.0, 1000.0)),
            resolution: [185.1428; 2],
            limits: FOUND_LIMITS,
            top_speed: 12_000,
            line_end: "\r\n",
            blurts: String::new(),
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
        let name = NAMES[axis];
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
        let name = NAMES[axis];
        let [least, greatest] = self.limits[axis];
        let goal = match letter {
            b'P' => value,
            b'O' => motor.steps().saturating_add(value),
            b'S' if (31..=self.top_speed).contains(&value) => {
                motor.speed = value.into();
                return Some("*".into());
            }
            _ => return None,
        };
        motor.asked.push(goal);
        Some(match self.has_limits_on {
            true if goal > greatest => format!("! Maximum allowable {name} position is {greatest}"),
            true if goal < least => format!("! Minimum allowable {name} position is {least}"),
            _ => {
                motor.goal = goal.into();
                "*".into()
            }
        })
    }

    /// `None` for what it does not know.
    fn obey(&mut self, command: &str) -> Option<String> {
        match command {
            "E" => return Some(format!("* Echoing {}", if self.has_echo { "ON" } else { "OFF" })),
            "C" => return Some("* PTU is in Independent Mode".into()),
            "V" => return Some("* Pan-Tilt Controller v2.14.0, emulated".into()),
            "EE" | "ED" => self.has_echo = command == "EE",
            "FV" | "FT" => self.is_verbose = command == "FV",
            "L" if self.has_user_limits => return Some("* Limit user defined bounds are enabled".into()),
            "L" => return Some(format!("* Limit bounds are {}ABLED", if self.has_limits_on { "EN" } else { "DIS" })),
            "LE" if self.has_user_limits => {
                self.limits = FOUND_LIMITS;
                self.has_user_limits = false;
            }
            "LE" | "LD" => self.has_limits_on = command == "LE",
            "CI" | "I" => (),
            "H" => self.motors.iter_mut().for_each(|motor| motor.goal = motor.position.round()),
            "A" => self.is_awaiting = true,
            "R" => self.resetting = Some(RESET),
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
    fn run(&mut self, seconds: f64, heard: &[u8]) -> Vec<Vec<u8>> {
        self.motors.iter_mut().for_each(|motor| motor.advance(seconds));
        self.unread.extend(heard);
        let mut replies = vec![std::mem::take(&mut self.blurts)];
        self.resetting = self.resetting.map(|left| left - seconds);
        if self.resetting.take_if(|left| *left <= 0.0).is_some() {
            self.motors.iter_mut().for_each(|motor| {
                motor.position = 0.0;
                motor.goal = 0.0;
            });
            self.limits = FOUND_LIMITS;
            replies.push(format!("!T!T!P!P*{}", self.line_end));
        } else if self.is_awaiting && !self.motors.iter().any(Motor::is_moving) {
            self.is_awaiting = false;
            replies.push(format!("*{}", self.line_end));
        }
        while let Some(end) = self.unread.iter().position(|byte| b" \r\n".contains(byte)).filter(|_| !self.is_busy()) {
            let typed = String::from_utf8_lossy(&self.unread.drain(..=end).collect::<Vec<_>>()).into_owned();
            let echo = if self.has_echo { typed.as_str() } else { "" };
            let answer = (end > 0).then(|| self.obey(&typed.trim().to_uppercase()));
            let answer = answer.filter(|_| !self.is_busy()).map(|it| it.unwrap_or("! Illegal Command Entered".into()));
            replies.push(answer.map_or(echo.into(), |answer| format!("{echo}{answer}{}", self.line_end)));
        }
        replies.into_iter().filter(|reply| !reply.is_empty()).map(String::into_bytes).collect()
    }

    fn greeting(&self) -> &'static [u8] {
        b"\r\n### PAN-TILT CONTROLLER\r\n### v2.14.0, emulated\r\nInitializing...*\r\n"
    }
}
