//! Defines `Listener`, through which a running command reports progress, notes and warnings, and learns that it should
//! stop. The terminal and the Python package each implement it.

use std::{
    io,
    sync::{Arc, atomic::AtomicBool},
};

use viewcast_core::Progress;
use viewcast_formats::Track;
use viewcast_planners::PlanError;

/// Receives a running job's progress and messages.
pub trait Listener {
    /// Starts a progress bar, which ends when the returned task is dropped.
    fn task(&self, name: &'static str) -> Box<dyn Task + '_>;
    /// Reports a choice that was made on the user's behalf.
    fn note(&self, text: &str);
    /// Reports a likely mistake, or something that spoils the result.
    fn warn(&self, text: &str);

    /// Starts a task that ends with its best result so far when the user interrupts it.
    fn interruptible_task(&self, name: &'static str) -> Box<dyn Task + '_> {
        self.task(name)
    }

    /// Reports what the robot is doing, for a job that runs until it is stopped.
    fn status(&self, _text: &str) {}

    /// From here on, an interruption sets `flag` and does not end the process, so that devices can be halted.
    fn forward_interrupts(&self, _flag: Arc<AtomicBool>) -> io::Result<()> {
        Ok(())
    }

    fn note_each(&self, notes: &[String]) {
        notes.iter().for_each(|note| self.note(note));
    }

    /// Reports the notes and warnings that were collected while the track's file was read.
    fn hear_of(&self, track: &Track) {
        self.note_each(&track.notes);
        track.warnings.iter().for_each(|warning| self.warn(warning));
    }
}

pub trait Task: Progress {
    /// Resets the estimate of the time left, for when the work so far says nothing about it.
    fn reset_eta(&mut self) {}

    /// Calls `update`, and returns `PlanError::Cancelled` if the user asked to stop.
    fn reach(&mut self, done: usize, total: usize) -> Result<(), PlanError> {
        if self.update(done, total).is_break() { Err(PlanError::Cancelled) } else { Ok(()) }
    }
}
