//! How a running job reports its progress, and learns that it should stop.

use std::{
    io,
    sync::{Arc, atomic::AtomicBool},
};

use viewcast_core::Progress;
use viewcast_formats::Track;
use viewcast_planners::PlanError;

/// Receives all that a job has to say while it runs.
pub trait Listener {
    /// A stretch of work with a progress bar, which ends when it is dropped.
    fn task(&self, name: &'static str) -> Box<dyn Task + '_>;
    /// Something that was chosen on the user's behalf.
    fn note(&self, text: &str);
    /// Something that is likely a mistake, or that spoils the result.
    fn warn(&self, text: &str);

    /// A task that ends with its best result so far when the user interrupts it.
    fn interruptible_task(&self, name: &'static str) -> Box<dyn Task + '_> {
        self.task(name)
    }

    /// What a robot is doing, for a job that has no end of its own.
    fn status(&self, _text: &str) {}

    /// From here on, an interruption sets `flag` and does not end the process, so that devices can be halted.
    fn forward_interrupts(&self, _flag: Arc<AtomicBool>) -> io::Result<()> {
        Ok(())
    }

    fn note_each(&self, notes: &[String]) {
        notes.iter().for_each(|note| self.note(note));
    }

    /// Passes on the notes and warnings of a track's reader.
    fn hear_of(&self, track: &Track) {
        self.note_each(&track.notes);
        track.warnings.iter().for_each(|warning| self.warn(warning));
    }
}

pub trait Task: Progress {
    /// Resets the estimate of the time left, for when the work so far says nothing about it.
    fn forget_pace(&mut self) {}

    /// The same as `update`, with a request to stop as an error.
    fn reach(&mut self, done: usize, total: usize) -> Result<(), PlanError> {
        if self.update(done, total).is_break() { Err(PlanError::Cancelled) } else { Ok(()) }
    }
}
