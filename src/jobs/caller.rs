//! Whoever runs a job: where its files go, and who hears of its progress.

use std::path::{Path, PathBuf};

use anyhow::Result;
use viewcast::{PlanError, Progress};
use viewcast_formats::Track;

use crate::output::Folder;

/// Hears all that a job has to say while it runs.
pub trait Listener {
    /// A stretch of work, which ends when it is dropped.
    fn task(&self, name: &'static str) -> Box<dyn Task + '_>;
    /// What was chosen on the user's behalf.
    fn note(&self, text: &str);
    /// What is more likely a mistake, or spoils the result.
    fn warn(&self, text: &str);

    fn note_each(&self, notes: &[String]) {
        notes.iter().for_each(|note| self.note(note));
    }

    /// Passes on what a track's reader had to say.
    fn hear_of(&self, track: &Track) {
        self.note_each(&track.notes);
        track.warnings.iter().for_each(|warning| self.warn(warning));
    }
}

pub trait Task: Progress {
    /// For when what is done so far says nothing of the time left.
    fn forget_pace(&mut self) {}

    /// The same as `update`, with a request to stop as an error.
    fn reach(&mut self, done: usize, total: usize) -> Result<(), PlanError> {
        if self.update(done, total).is_break() { Err(PlanError::Cancelled) } else { Ok(()) }
    }
}

pub struct Caller<'a> {
    pub listener: &'a dyn Listener,
    /// Without it, no file is written.
    pub out: Option<&'a Path>,
    /// The files that the settings came from, which results never replace.
    pub settings_files: Vec<PathBuf>,
}

impl Caller<'_> {
    /// Fails now, and not after the work, if one of `names` cannot be written or is among the `inputs`.
    pub(crate) fn folder<'a>(
        &'a self,
        inputs: impl IntoIterator<Item = &'a PathBuf>,
        names: &[&str],
    ) -> Result<Option<Folder>> {
        Folder::if_asked(self.out, inputs.into_iter().chain(&self.settings_files), names)
    }
}
