//! Emulates a mast of two Dynamixel servos that speak Protocol 2.0 on one bus, for testing the driver without hardware.

use crate::{Device, Motor};

const HEADER: [u8; 4] = [0xff, 0xff, 0xfd, 0];
const BROADCAST_ID: u8 = 0xfe;
/// Ticks per second in one unit of the profile's velocity.
const VELOCITY_UNIT: f64 = 0.229 / 60.0 * 4096.0;
/// Ticks per second when the profile sets no limit.
const UNLIMITED_SPEED: f64 = 20_000.0;

// Addresses in the control table. The EEPROM comes first, and the RAM starts at `TORQUE_ENABLE`.
const FIRMWARE_VERSION: usize = 6;
const ID: usize = 7;
const MAX_POSITION: usize = 48;
const MIN_POSITION: usize = 52;
const TORQUE_ENABLE: usize = 64;
const STATUS_RETURN_LEVEL: usize = 68;
const HARDWARE_ERROR: usize = 70;
const BUS_WATCHDOG: usize = 98;
const PROFILE_VELOCITY: usize = 112;
const GOAL_POSITION: usize = 116;
const END_OF_WRITABLE: usize = 120;
const MOVING: usize = 122;
const MOVING_STATUS: usize = 123;
const PRESENT_POSITION: usize = 132;

// Instructions.
const PING: u8 = 0x01;
const READ: u8 = 0x02;
const WRITE: u8 = 0x03;
const REBOOT: u8 = 0x08;
const SYNC_READ: u8 = 0x82;
const SYNC_WRITE: u8 = 0x83;

// The error numbers of a status packet.
const NO_ERROR: u8 = 0;
const INSTRUCTION_ERROR: u8 = 2;
const CRC_ERROR: u8 = 3;
const RANGE_ERROR: u8 = 4;
const LIMIT_ERROR: u8 = 6;
const ACCESS_ERROR: u8 = 7;

const WATCHDOG_TRIPPED: u8 = 0xff;

/// One XM430-W210.
#[derive(Clone, Debug)]
pub struct Servo {
    /// Its control table.
    pub table: [u8; 256],
    /// Its motor, whose steps are ticks.
    pub motor: Motor,
    /// The ticks by which its load makes it sag below the commanded position.
    pub sag: i32,
    /// Ticks by which its readings swing to either side.
    pub shake: i32,
    /// Whether its cable is in.
    pub is_connected: bool,
    /// Whether it has ever moved with no limit on its speed.
    pub has_moved_unlimited: bool,
    /// Seconds since its last instruction.
    idle_seconds: f64,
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
        let mut servo = Self {
            table: [0; 256],
            motor,
            sag: 0,
            shake: 0,
            is_connected: true,
            has_moved_unlimited: false,
            idle_seconds: 0.0,
        };
        servo.table[..12].copy_from_slice(&[6, 4, 0, 0, 0, 0, 38, id, 1, 250, 0, 3]);
        servo.set(MAX_POSITION, 4095);
        servo.power_up();
        servo
    }

    /// Clears its RAM, as a reboot or a dip in the supply does.
    pub fn power_up(&mut self) {
        self.table[TORQUE_ENABLE..].fill(0);
        self.table[STATUS_RETURN_LEVEL] = 2;
        self.motor.goal = self.motor.position;
    }

    /// Drops its torque, and raises the alert until a reboot.
    pub fn shut_down(&mut self, error_bits: u8) {
        self.table[TORQUE_ENABLE] = 0;
        self.table[HARDWARE_ERROR] = error_bits;
        self.motor.goal = self.motor.position;
    }

    /// Reads a four-byte value from the table.
    pub fn get(&self, address: usize) -> i32 {
        i32::from_le_bytes(std::array::from_fn(|byte| self.table[address + byte]))
    }

    /// Writes a four-byte value to the table, with no checks.
    pub fn set(&mut self, address: usize, value: i32) {
        self.table[address..address + 4].copy_from_slice(&value.to_le_bytes());
    }

    fn advance(&mut self, seconds: f64) {
        // The bus watchdog counts in 20 ms, and only while the torque is on.
        self.idle_seconds += seconds;
        if self.table[TORQUE_ENABLE] != 0
            && (1..=127).contains(&self.table[BUS_WATCHDOG])
            && self.idle_seconds > 0.02 * f64::from(self.table[BUS_WATCHDOG])
        {
            self.table[BUS_WATCHDOG] = WATCHDOG_TRIPPED;
            self.motor.goal = self.motor.position;
        }

        self.has_moved_unlimited |= self.motor.is_moving() && self.get(PROFILE_VELOCITY) == 0;
        self.motor.speed = if self.get(PROFILE_VELOCITY) == 0 {
            UNLIMITED_SPEED
        } else {
            f64::from(self.get(PROFILE_VELOCITY)) * VELOCITY_UNIT
        };
        self.motor.advance(seconds);
        self.set(PRESENT_POSITION, self.motor.steps() - self.sag + self.shake);
        self.table[MOVING] = u8::from(self.motor.is_moving());
        self.table[MOVING_STATUS] = if self.motor.is_moving() { 2 } else { 1 };
    }

    /// Writes to the table as a host does, and returns the error number.
    fn write(&mut self, address: usize, data: &[u8]) -> u8 {
        let mut changed = self.clone();
        let touches = |at: usize| (address..address + data.len()).contains(&at);
        if address + data.len() > END_OF_WRITABLE
            || address < ID
            || (address < TORQUE_ENABLE && self.table[TORQUE_ENABLE] != 0)
        {
            return ACCESS_ERROR;
        }
        if touches(BUS_WATCHDOG) && self.table[BUS_WATCHDOG] == WATCHDOG_TRIPPED && data[BUS_WATCHDOG - address] != 0 {
            return RANGE_ERROR;
        }

        changed.table[address..address + data.len()].copy_from_slice(data);
        if touches(GOAL_POSITION) {
            self.motor.commanded_goals.push(changed.get(GOAL_POSITION));
            if !(self.get(MIN_POSITION)..=self.get(MAX_POSITION)).contains(&changed.get(GOAL_POSITION)) {
                return LIMIT_ERROR;
            }
            if self.table[BUS_WATCHDOG] == WATCHDOG_TRIPPED {
                return RANGE_ERROR;
            }
        }

        self.table = changed.table;
        self.table[TORQUE_ENABLE] &= u8::from(self.table[HARDWARE_ERROR] == 0);
        if touches(GOAL_POSITION) || touches(TORQUE_ENABLE) {
            self.motor.goal =
                if self.table[TORQUE_ENABLE] == 0 { self.motor.position } else { self.get(GOAL_POSITION).into() };
        }
        NO_ERROR
    }

    fn read(&self, address: usize, length: usize) -> (u8, Vec<u8>) {
        self.table.get(address..address + length).map_or((ACCESS_ERROR, Vec::new()), |bytes| (NO_ERROR, bytes.into()))
    }

    /// Carries out an instruction. Returns the error number and the data of its status packet, if it sends one.
    fn execute(&mut self, id: u8, instruction: u8, parameters: &[u8]) -> Option<(u8, Vec<u8>)> {
        let u16_at = |at: usize| Some(usize::from(*parameters.get(at)?) | usize::from(*parameters.get(at + 1)?) << 8);
        let own_id = self.table[ID];
        let return_level = self.table[STATUS_RETURN_LEVEL];
        self.shake = -self.shake;
        self.idle_seconds = 0.0;

        let (answer, is_sent) = match instruction {
            PING => ((NO_ERROR, vec![self.table[0], self.table[1], self.table[FIRMWARE_VERSION]]), true),
            READ => (self.read(u16_at(0)?, u16_at(2)?), return_level >= 1 && id != BROADCAST_ID),
            WRITE => ((self.write(u16_at(0)?, &parameters[2..]), Vec::new()), return_level >= 2 && id != BROADCAST_ID),
            REBOOT => {
                self.power_up();
                ((NO_ERROR, Vec::new()), return_level >= 2 && id != BROADCAST_ID)
            }
            SYNC_READ => (self.read(u16_at(0)?, u16_at(2)?), return_level >= 1 && parameters[4..].contains(&own_id)),
            SYNC_WRITE => {
                let entry = parameters.get(4..)?.chunks(u16_at(2)? + 1).find(|entry| entry[0] == own_id)?;
                ((self.write(u16_at(0)?, &entry[1..]), Vec::new()), false)
            }
            _ => ((INSTRUCTION_ERROR, Vec::new()), id != BROADCAST_ID),
        };
        is_sent.then_some(answer)
    }

    fn status(&self, (error, data): (u8, Vec<u8>)) -> Vec<u8> {
        let alert = if self.table[HARDWARE_ERROR] == 0 { 0 } else { 0x80 };
        let body = replace(&[&[0x55, error | alert], &data[..]].concat(), &HEADER[..3], &[0xff, 0xff, 0xfd, 0xfd]);
        let packet = [&HEADER[..], &[self.table[ID]], &(body.len() as u16 + 2).to_le_bytes(), &body].concat();
        [&packet[..], &crc(&packet).to_le_bytes()].concat()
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

/// Computes the CRC by long division, one bit at a time.
fn crc(bytes: &[u8]) -> u16 {
    let bits = bytes.iter().chain(&[0, 0]).flat_map(|byte| (0..8).rev().map(move |bit| u32::from(byte >> bit & 1)));
    bits.fold(0, |rest, bit| (rest << 1 | bit) ^ if rest & 0x8000 == 0 { 0 } else { 0x1_8005 }) as u16
}

impl Device for Servos {
    fn run(&mut self, seconds: f64, received: &[u8]) -> Vec<Vec<u8>> {
        self.servos.iter_mut().for_each(|servo| servo.advance(seconds));
        self.unread.extend(received);

        let mut replies = Vec::new();
        while let Some(start) = self.unread.windows(4).position(|it| it == HEADER) {
            let [_, _, _, _, id, low, high, ..] = self.unread[start..] else { break };
            let end = start + 7 + usize::from(u16::from_le_bytes([low, high])).clamp(3, 300);
            // A truncated packet is dropped when the next one starts.
            if let Some(next) =
                self.unread[start + 4..end.min(self.unread.len())].windows(4).position(|it| it == HEADER)
            {
                self.unread.drain(..start + 4 + next);
                continue;
            }
            if self.unread.len() < end {
                break;
            }

            let packet: Vec<u8> = self.unread.drain(..end).skip(start).collect();
            let (covered, received_crc) = packet.split_at(packet.len() - 2);
            let body = replace(&covered[7..], &[0xff, 0xff, 0xfd, 0xfd], &HEADER[..3]);
            for servo in
                self.servos.iter_mut().filter(|it| it.is_connected && (id == BROADCAST_ID || id == it.table[ID]))
            {
                let answer = if received_crc == crc(covered).to_le_bytes() {
                    servo.execute(id, body[0], &body[1..])
                } else {
                    (id != BROADCAST_ID).then_some((CRC_ERROR, Vec::new()))
                };
                replies.extend(answer.map(|answer| servo.status(answer)));
            }
        }
        replies
    }
}
