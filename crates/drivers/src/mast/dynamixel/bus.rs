//! Sends Dynamixel instructions to a mast's pan and tilt servos, and checks their replies. The instructions ping or
//! reboot a servo, or read and write its registers (its "control table").

use std::time::Instant;

use super::packet::{BROADCAST, Instruction, Reply, encode, take_reply};
use crate::mast::{AXIS_NAMES, axes::ProtocolError, link::Link};

/// The meanings of a status packet's error numbers, from 1 up.
const ERROR_MEANINGS: [&str; 7] = [
    "it failed",
    "an unknown instruction",
    "a bad CRC",
    "a value out of range",
    "a wrong length",
    "a value beyond a limit",
    "no access",
];
const BAD_CRC: u8 = 3;

pub(super) struct Bus {
    pub link: Link,
    pub ids: [u8; 2],
    /// Whether each servo's last reply carried a hardware alert.
    pub alerts: [bool; 2],
}

impl Bus {
    pub fn name(&self, axis: usize) -> String {
        format!("the {} servo (ID {})", AXIS_NAMES[axis], self.ids[axis])
    }

    /// Returns the servo's model number. A reply does not say which command it answers, so earlier replies are skipped.
    pub fn ping(&mut self, axis: usize, deadline: Instant) -> Result<u16, ProtocolError> {
        self.link.send(&encode(self.ids[axis], Instruction::Ping, &[]))?;
        let reply_deadline = self.link.reply_deadline(deadline);
        loop {
            let reply = self.reply(axis, reply_deadline)?;
            if reply.id == self.ids[axis]
                && let [low, high, _] = reply.data[..]
            {
                return Ok(u16::from_le_bytes([low, high]));
            }
        }
    }

    pub fn read<const N: usize>(
        &mut self,
        axis: usize,
        address: u8,
        deadline: Instant,
    ) -> Result<[u8; N], ProtocolError> {
        self.link.send(&encode(self.ids[axis], Instruction::Read, &[address, 0, N as u8, 0]))?;
        self.checked_reply(axis, deadline)
    }

    pub fn read_both<const N: usize>(&mut self, address: u8, deadline: Instant) -> Result<[[u8; N]; 2], ProtocolError> {
        let [pan, tilt] = self.ids;
        self.link.send(&encode(BROADCAST, Instruction::SyncRead, &[address, 0, N as u8, 0, pan, tilt]))?;
        Ok([self.checked_reply(0, deadline)?, self.checked_reply(1, deadline)?])
    }

    pub fn write(&mut self, axis: usize, address: u8, data: &[u8], deadline: Instant) -> Result<(), ProtocolError> {
        self.link.send(&encode(self.ids[axis], Instruction::Write, &[&[address, 0], data].concat()))?;
        self.checked_reply::<0>(axis, deadline).map(drop)
    }

    /// Writes one byte to both servos, which do not reply.
    pub fn write_both(&mut self, address: u8, byte: u8) -> Result<(), ProtocolError> {
        let [pan, tilt] = self.ids;
        self.link.send(&encode(BROADCAST, Instruction::SyncWrite, &[address, 0, 1, 0, pan, byte, tilt, byte]))
    }

    pub fn reboot(&mut self, axis: usize, deadline: Instant) -> Result<(), ProtocolError> {
        self.link.send(&encode(self.ids[axis], Instruction::Reboot, &[]))?;
        self.checked_reply::<0>(axis, deadline).map(drop)
    }

    /// Waits for a servo's reply, checks it, and returns its `N` bytes of data.
    fn checked_reply<const N: usize>(&mut self, axis: usize, deadline: Instant) -> Result<[u8; N], ProtocolError> {
        let Reply { id, error, has_alert, data } = self.reply(axis, self.link.reply_deadline(deadline))?;
        let name = self.name(axis);
        let meaning = ERROR_MEANINGS.get(usize::from(error).wrapping_sub(1)).unwrap_or(&"an error");
        let unexpected_reply =
            || ProtocolError::Link(format!("{name} did not answer in its turn; check for two servos with one ID"));

        self.alerts[axis] = has_alert && id == self.ids[axis];
        match error {
            _ if id != self.ids[axis] => Err(unexpected_reply()),
            0 => data.try_into().map_err(|_| unexpected_reply()),
            BAD_CRC => Err(ProtocolError::Link(format!("{name} got a damaged packet; check the cable"))),
            _ => Err(ProtocolError::Refused(format!("{name} refused a command: {meaning}"))),
        }
    }

    fn reply(&mut self, axis: usize, reply_deadline: Instant) -> Result<Reply, ProtocolError> {
        loop {
            match take_reply(&mut self.link.unread) {
                Ok(Some(reply)) => return Ok(reply),
                Ok(None) if self.link.receive(reply_deadline)? => (),
                Ok(None) => return Err(self.link.no_reply_error(&self.name(axis))),
                Err(_) => {
                    return Err(ProtocolError::Link(format!(
                        "a reply of {} has a bad CRC; check the cable",
                        self.name(axis)
                    )));
                }
            }
        }
    }
}
