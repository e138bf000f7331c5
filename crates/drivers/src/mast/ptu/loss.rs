//! Remembers, from one run of the program to the next, that a PTU has lost count of its steps.
//!
//! A unit tells of a limit hit only once. So the driver leaves the mark in the unit itself, as a pair of speeds that it
//! never uses otherwise. That holds for every user, host and name of the port, and ends with the unit's power, as the
//! wrong count does. A file stands in only until the unit can be reached.

use std::{fs, path::PathBuf, time::Instant};

use super::{LETTERS, Ptu};
use crate::mast::{Connection, NAMES, axes::Fault};

/// Steps a second. Some units report a least speed of 0, which their motors cannot keep.
const MIN_CRAWL: i32 = 57;

/// The speeds of the axis that has lost count, and of the other.
pub(super) fn marking_speeds(slowest: i32) -> [i32; 2] {
    [1, 2].map(|more| slowest.max(MIN_CRAWL).saturating_add(more))
}

/// The file that names the axis, for as long as the unit has not been marked.
pub(super) struct PendingLoss(Option<PathBuf>);

impl PendingLoss {
    pub fn new(connection: &Connection) -> Self {
        let port = connection.port.replace(|letter: char| !letter.is_ascii_alphanumeric(), "-");
        Self(connection.state_folder.as_ref().map(|folder| folder.join(format!("lost-count-{port}"))))
    }

    pub fn read(&self) -> Option<usize> {
        let name = fs::read(self.0.as_ref()?).ok()?;
        Some(usize::from(name == NAMES[1].as_bytes()))
    }

    /// A folder that cannot be written must not keep the unit from being halted and marked.
    pub fn write(&self, axis: usize) {
        if let Some(file) = &self.0 {
            _ = file.parent().map(fs::create_dir_all);
            _ = fs::write(file, NAMES[axis]);
        }
    }

    pub fn remove(&self) {
        _ = self.0.as_ref().map(fs::remove_file);
    }
}

impl Ptu {
    /// The speeds of pan and of tilt that say that `lost` has lost count.
    fn mark_of(&mut self, lost: usize, until: Instant) -> Result<[i32; 2], Fault> {
        let pan = marking_speeds(self.sure_value("PL", until)?);
        let tilt = marking_speeds(self.sure_value("TL", until)?);
        Ok([pan[lost], tilt[1 - lost]])
    }

    /// The axis that an earlier run marked as lost.
    pub(super) fn read_mark(&mut self, until: Instant) -> Result<Option<usize>, Fault> {
        let speeds: [i32; 2] = [self.sure_value("PS", until)?, self.sure_value("TS", until)?];
        for axis in [0, 1] {
            if speeds == self.mark_of(axis, until)? {
                return Ok(Some(axis));
            }
        }
        Ok(None)
    }

    /// Halts and marks the unit, if it has lost count and is not marked yet.
    pub(super) fn mark_loss(&mut self, until: Instant) -> Result<(), Fault> {
        let Some(axis) = self.lost.filter(|_| !self.is_marked) else { return Ok(()) };
        self.link.send(b" H ")?;
        self.discard(until)?;

        // Under velocity control, a speed would start a move.
        self.order("CI", until)?;
        let speeds = self.mark_of(axis, until)?;
        self.set_speeds(speeds, until)?;

        self.is_marked = true;
        self.pending.remove();
        Ok(())
    }

    pub(super) fn set_speeds(&mut self, speeds: [i32; 2], until: Instant) -> Result<(), Fault> {
        for (letter, speed) in LETTERS.into_iter().zip(speeds) {
            let command = format!("{letter}S");
            self.set(&command, speed, &command, until)?;
        }
        Ok(())
    }
}
