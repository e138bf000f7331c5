use crate::{Device, Motor};

const HEADER: [u8; 4] = [0xff, 0xff, 0xfd, 0];
const ALL: u8 = 0xfe;
/// Ticks a second in one unit of velocity, and with no profile.
const VELOCITY_UNIT: f64 = 0.229 / 60.0 * 4096.0;
const UNLIMITED: f64 = 20_000.0;

/// One XM430-W210.
#[derive(Clone, Debug)]
pub struct Servo {
    /// Its control table.
    pub table: [u8; 256],
    /// In ticks.
    pub motor: Motor,
    /// Ticks by which its load holds it below where its profile has put it.
    pub sag: i32,
    /// Ticks by which its readings swing to either side.
    pub shake: i32,
    /// Whether its cable is in.
    pub is_connected: bool,
    /// Whether it has ever moved with no limit on its speed.
    pub has_bolted: bool,
    /// Seconds since its last instruction.
    silence: f64,
}

/// Two servos on one bus, with the IDs 1 and 2.
#[derive(Clone, Debug)]
pub struct Servos {
    /// In the order of their IDs.
    pub servos: [Servo; 2],
    unread: Vec<u8>,
}

impl Default for Servos {
    fn default() -> Self {
        Self { servos: [1, 2].map(Servo::new), unread: Vec::new() }
    }
}

impl Servo {
    fn new(id: u8) -> Self {
        let motor = Motor::at(2048.0, 0.0);
        let mut servo =
            Self { table: [0; 256], motor, sag: 0, shake: 0, is_connected: true, has_bolted: false, silence: 0.0 };
        servo.table[..12].copy_from_slice(&[6, 4, 0, 0, 0, 0, 38, id, 1, 250, 0, 3]);
        servo.set(48, 4095);
        servo.power_up();
        servo
    }

    /// Clears its RAM, as a reboot or a dip in the supply does.
    pub fn power_up(&mut self) {
        self.table[64..].fill(0);
        self.table[68] = 2;
        self.motor.goal = self.motor.position;
    }

    /// Drops its torque, and raises the alert until a reboot.
    pub fn shut_down(&mut self, error_bits: u8) {
        self.table[64] = 0;
        self.table[70] = error_bits;
        self.motor.goal = self.motor.position;
    }

    /// Four bytes of the table.
    pub fn get(&self, address: usize) -> i32 {
        i32::from_le_bytes(std::array::from_fn(|byte| self.table[address + byte]))
    }

    /// Sets them, with no checks.
    pub fn set(&mut self, address: usize, value: i32) {
        self.table[address..address + 4].copy_from_slice(&value.to_le_bytes());
    }

    fn advance(&mut self, seconds: f64) {
        // The bus watchdog counts in 20 ms, and only while the torque is on.
        self.silence += seconds;
        if self.table[64] != 0 && (1..=127).contains(&self.table[98]) && self.silence > 0.02 * f64::from(self.table[98])
        {
            self.table[98] = 0xff;
            self.motor.goal = self.motor.position;
        }

        self.has_bolted |= self.motor.is_moving() && self.get(112) == 0;
        self.motor.speed = if self.get(112) == 0 { UNLIMITED } else { f64::from(self.get(112)) * VELOCITY_UNIT };
        self.motor.advance(seconds);
        self.set(132, self.motor.steps() - self.sag + self.shake);
        (self.table[122], self.table[123]) = if self.motor.is_moving() { (1, 2) } else { (0, 1) };
    }

    /// Gives the error's number.
    fn write(&mut self, address: usize, data: &[u8]) -> u8 {
        let mut changed = self.clone();
        let touches = |at: usize| (address..address + data.len()).contains(&at);
        if address + data.len() > 120 || address < 7 || (address < 64 && self.table[64] != 0) {
            return 7;
        }
        if touches(98) && self.table[98] == 0xff && data[98 - address] != 0 {
            return 4;
        }
        changed.table[address..address + data.len()].copy_from_slice(data);
        if touches(116) {
            self.motor.asked.push(changed.get(116));
            if !(self.get(52)..=self.get(48)).contains(&changed.get(116)) {
                return 6;
            } else if self.table[98] == 0xff {
                return 4;
            }
        }
        self.table = changed.table;
        self.table[64] &= u8::from(self.table[70] == 0);
        if touches(116) || touches(64) {
            self.motor.goal = if self.table[64] == 0 { self.motor.position } else { self.get(116).into() };
        }
        0
    }

    fn read(&self, address: usize, length: usize) -> (u8, Vec<u8>) {
        self.table.get(address..address + length).map_or((7, Vec::new()), |bytes| (0, bytes.into()))
    }

    /// The error and the data of its status, if it sends one.
    fn obey(&mut self, id: u8, instruction: u8, parameters: &[u8]) -> Option<(u8, Vec<u8>)> {
        let pair = |at: usize| Some(usize::from(*parameters.get(at)?) | usize::from(*parameters.get(at + 1)?) << 8);
        let own = self.table[7];
        let level = self.table[68];
        self.shake = -self.shake;
        self.silence = 0.0;
        let (answer, is_sent) = match instruction {
            0x01 => ((0, vec![self.table[0], self.table[1], self.table[6]]), true),
            0x02 => (self.read(pair(0)?, pair(2)?), level >= 1 && id != ALL),
            0x03 => ((self.write(pair(0)?, &parameters[2..]), Vec::new()), level >= 2 && id != ALL),
            0x08 => {
                self.power_up();
                ((0, Vec::new()), level >= 2 && id != ALL)
            }
            0x82 => (self.read(pair(0)?, pair(2)?), level >= 1 && parameters[4..].contains(&own)),
            0x83 => {
                let entry = parameters.get(4..)?.chunks(pair(2)? + 1).find(|entry| entry[0] == own)?;
                ((self.write(pair(0)?, &entry[1..]), Vec::new()), false)
            }
            _ => ((2, Vec::new()), id != ALL),
        };
        is_sent.then_some(answer)
    }

    fn status(&self, (error, data): (u8, Vec<u8>)) -> Vec<u8> {
        let alert = if self.table[70] == 0 { 0 } else { 0x80 };
        let body = replace(&[&[0x55, error | alert], &data[..]].concat(), &HEADER[..3], &[0xff, 0xff, 0xfd, 0xfd]);
        let packet = [&HEADER[..], &[self.table[7]], &(body.len() as u16 + 2).to_le_bytes(), &body].concat();
        [&packet[..], &remainder(&packet).to_le_bytes()].concat()
    }
}

fn replace(mut bytes: &[u8], pattern: &[u8], by: &[u8]) -> Vec<u8> {
    let mut result = Vec::new();
    while !bytes.is_empty() {
        let (taken, given) = if bytes.starts_with(pattern) { (pattern.len(), by) } else { (1, &bytes[..1]) };
        result.extend(given);
        bytes = &bytes[taken..];
    }
    result
}

/// By long division, one bit at a time.
fn remainder(bytes: &[u8]) -> u16 {
    let bits = bytes.iter().chain(&[0, 0]).flat_map(|byte| (0..8).rev().map(move |bit| u32::from(byte >> bit & 1)));
    bits.fold(0, |rest, bit| (rest << 1 | bit) ^ if rest & 0x8000 == 0 { 0 } else { 0x1_8005 }) as u16
}

impl Device for Servos {
    fn run(&mut self, seconds: f64, heard: &[u8]) -> Vec<Vec<u8>> {
        self.servos.iter_mut().for_each(|servo| servo.advance(seconds));
        self.unread.extend(heard);
        let mut replies = Vec::new();
        while let Some(start) = self.unread.windows(4).position(|it| it == HEADER) {
            let [_, _, _, _, id, low, high, ..] = self.unread[start..] else { break };
            let end = start + 7 + usize::from(u16::from_le_bytes([low, high])).clamp(3, 300);
            // A packet that stops short is given up when the next one starts.
            if let Some(next) =
                self.unread[start + 4..end.min(self.unread.len())].windows(4).position(|it| it == HEADER)
            {
                self.unread.drain(..start + 4 + next);
                continue;
            } else if self.unread.len() < end {
                break;
            }
            let packet: Vec<u8> = self.unread.drain(..end).skip(start).collect();
            let (covered, sum) = packet.split_at(packet.len() - 2);
            let body = replace(&covered[7..], &[0xff, 0xff, 0xfd, 0xfd], &HEADER[..3]);
            for servo in self.servos.iter_mut().filter(|it| it.is_connected && (id == ALL || id == it.table[7])) {
                let answer = match sum == remainder(covered).to_le_bytes() {
                    true => servo.obey(id, body[0], &body[1..]),
                    false => (id != ALL).then_some((3, Vec::new())),
                };
                replies.extend(answer.map(|answer| servo.status(answer)));
            }
        }
        replies
    }
}
