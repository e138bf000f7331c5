//! Reads and writes the control tables of the two servos.

use std::time::Instant;

use super::packet::{BROADCAST, Instruction, Reply, encode, take_reply};
use crate::mast::{NAMES, axes::Fault, link::Link};

const ERRORS: [&str; 7] = [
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
        format!("the {} servo (ID {})", NAMES[axis], self.ids[axis])
    }

    /// Gives the model. A reply says nothing of what it answers, so all before this one's are passed over.
    pub fn ping(&mut self, axis: usize, until: Instant) -> Result<u16, Fault> {
        self.link.send(&encode(self.ids[axis], Instruction::Ping, &[]))?;
        let due = self.link.reply_deadline(until);
        loop {
            let reply = self.reply(axis, due)?;
            if let (true, &[low, high, _]) = (reply.id == self.ids[axis], &reply.data[..]) {
                return Ok(u16::from_le_bytes([low, high]));
            }
        }
    }

    pub fn read<const N: usize>(&mut self, axis: usize, address: u8, until: Instant) -> Result<[u8; N], Fault> {
        self.link.send(&encode(self.ids[axis], Instruction::Read, &[address, 0, N as u8, 0]))?;
        self.answer(axis, until)
    }

    pub fn read_both<const N: usize>(&mut self, address: u8, until: Instant) -> Result<[[u8; N]; 2], Fault> {
        let [pan, tilt] = self.ids;
        self.link.send(&encode(BROADCAST, Instruction::SyncRead, &[address, 0, N as u8, 0, pan, tilt]))?;
        Ok([self.answer(0, until)?, self.answer(1, until)?])
    }

    pub fn write(&mut self, axis: usize, address: u8, data: &[u8], until: Instant) -> Result<(), Fault> {
        self.link.send(&encode(self.ids[axis], Instruction::Write, &[&[address, 0], data].concat()))?;
        self.answer::<0>(axis, until).map(drop)
    }

    /// It gets no reply.
    pub fn write_both(&mut self, address: u8, byte: u8) -> Result<(), Fault> {
        let [pan, tilt] = self.ids;
        self.link.send(&encode(BROADCAST, Instruction::SyncWrite, &[address, 0, 1, 0, pan, byte, tilt, byte]))
    }

    pub fn reboot(&mut self, axis: usize, until: Instant) -> Result<(), Fault> {
        self.link.send(&encode(self.ids[axis], Instruction::Reboot, &[]))?;
        self.answer::<0>(axis, until).map(drop)
    }

    fn answer<const N: usize>(&mut self, axis: usize, until: Instant) -> Result<[u8; N], Fault> {
        let Reply { id, error, has_alert, data } = self.reply(axis, self.link.reply_deadline(until))?;
        let name = self.name(axis);
        let meaning = ERRORS.get(usize::from(error).wrapping_sub(1)).unwrap_or(&"an error");
        let out_of_turn =
            || Fault::Link(format!("{name} did not answer in its turn; check for two servos with one ID"));
        self.alerts[axis] = has_alert && id == self.ids[axis];
        match error {
            _ if id != self.ids[axis] => Err(out_of_turn()),
            0 => data.try_into().map_err(|_| out_of_turn()),
            BAD_CRC => Err(Fault::Link(format!("{name} got a damaged packet; check the cable"))),
            _ => Err(Fault::Refused(format!("{name} refused a command: {meaning}"))),
        }
    }

    fn reply(&mut self, axis: usize, due: Instant) -> Result<Reply, Fault> {
        loop {
            match take_reply(&mut self.link.unread) {
                Ok(Some(reply)) => return Ok(reply),
                Ok(None) if self.link.receive(due)? => (),
                Ok(None) => return Err(self.link.silence(&self.name(axis))),
                Err(_) => {
                    return Err(Fault::Link(format!("a reply of {} has a bad CRC; check the cable", self.name(axis))));
                }
            }
        }
    }
}
