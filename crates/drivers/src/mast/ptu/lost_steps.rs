//! Remembers, from one run of the program to the next, that a FLIR pan-tilt unit (PTU) has hit a limit and so lost
//! count of its motor steps.
//!
//! A unit reports a limit hit only once, so the driver stores a "mark" in the unit itself: a pan and a tilt speed that
//! the driver never uses otherwise. Every user and host sees that mark, under any name of the port, and a power cycle
//! clears it along with the wrong count. A file records the limit hit only until the unit can be reached.

use std::{fs, path::PathBuf, time::Instant};

use super::{AXIS_LETTERS, Ptu};
use crate::mast::{AXIS_NAMES, Connection, axes::ProtocolError};

/// The slowest speed that a mark uses, in steps per second. Some units report a minimum of 0, which their motors cannot
/// hold.
const MIN_MARK_SPEED: i32 = 57;

/// The speed that marks the axis that has lost count, and the speed for the other axis.
pub(super) fn marking_speeds(min_speed: i32) -> [i32; 2] {
    [1, 2].map(|more| min_speed.max(MIN_MARK_SPEED).saturating_add(more))
}

/// The file that names the axis that has lost count, until the unit has been marked.
pub(super) struct PendingLoss(Option<PathBuf>);

impl PendingLoss {
    pub fn new(connection: &Connection) -> Self {
        let port = connection.port.replace(|letter: char| !letter.is_ascii_alphanumeric(), "-");
        Self(connection.state_folder.as_ref().map(|folder| folder.join(format!("lost-count-{port}"))))
    }

    pub fn read(&self) -> Option<usize> {
        let name = fs::read(self.0.as_ref()?).ok()?;
        Some(usize::from(name == AXIS_NAMES[1].as_bytes()))
    }

    /// Errors are ignored, since a folder that cannot be written must not keep the unit from being halted and marked.
    pub fn write(&self, axis: usize) {
        if let Some(file) = &self.0 {
            _ = file.parent().map(fs::create_dir_all);
            _ = fs::write(file, AXIS_NAMES[axis]);
        }
    }

    pub fn remove(&self) {
        _ = self.0.as_ref().map(fs::remove_file);
    }
}

impl Ptu {
    /// The pan and the tilt speed that mark the axis `lost_axis` as having lost count.
    fn mark_speeds_for(&mut self, lost_axis: usize, deadline: Instant) -> Result<[i32; 2], ProtocolError> {
        let pan = marking_speeds(self.query_twice("PL", deadline)?);
        let tilt = marking_speeds(self.query_twice("TL", deadline)?);
        Ok([pan[lost_axis], tilt[1 - lost_axis]])
    }

    /// Returns the axis that an earlier run marked, if any.
    pub(super) fn read_mark(&mut self, deadline: Instant) -> Result<Option<usize>, ProtocolError> {
        let speeds: [i32; 2] = [self.query_twice("PS", deadline)?, self.query_twice("TS", deadline)?];
        for axis in [0, 1] {
            if speeds == self.mark_speeds_for(axis, deadline)? {
                return Ok(Some(axis));
            }
        }
        Ok(None)
    }

    /// Halts and marks the unit, if it has lost count and is not marked yet.
    pub(super) fn mark_loss(&mut self, deadline: Instant) -> Result<(), ProtocolError> {
        let Some(axis) = self.lost_axis.filter(|_| !self.is_marked) else { return Ok(()) };
        self.link.send(b" H ")?;
        self.discard(deadline)?;

        // Under velocity control, a speed would start a move.
        self.send_command("CI", deadline)?;
        let speeds = self.mark_speeds_for(axis, deadline)?;
        self.set_speeds(speeds, deadline)?;

        self.is_marked = true;
        self.pending_loss.remove();
        Ok(())
    }

    pub(super) fn set_speeds(&mut self, speeds: [i32; 2], deadline: Instant) -> Result<(), ProtocolError> {
        for (letter, speed) in AXIS_LETTERS.into_iter().zip(speeds) {
            let command = format!("{letter}S");
            self.set(&command, speed, &command, deadline)?;
        }
        Ok(())
    }
}
