//! A job, and whoever runs it.

use std::path::{Path, PathBuf};

use anyhow::Result;

use super::{listener::Listener, outcome::Outcome, output::Folder};
use crate::config::Config;

/// One command. Its fields are its inputs, and clap makes the command's flags of them.
pub trait Job {
    /// Why `--camera` is refused, for a job that renders no views.
    const CAMERA_REFUSAL: Option<&str> = Some("does not apply to this command");

    /// `config` has the config file's keys, and those of the flags that all commands share.
    fn run(&self, config: Config, caller: &Caller<'_>) -> Result<Outcome>;
}

/// The program or the Python package.
pub struct Caller<'a> {
    pub listener: &'a dyn Listener,
    /// The config file and the calibration, which results never replace.
    pub config_file: Option<PathBuf>,
    pub camera_file: Option<PathBuf>,
}

impl<'a> Caller<'a> {
    /// The output folder, if there is to be one. It fails now, and not after the work, if one of `names` cannot be
    /// written or is among the `inputs`.
    pub(crate) fn folder_if_asked<'b>(
        &'b self,
        out: Option<&Path>,
        inputs: impl IntoIterator<Item = &'b PathBuf>,
        names: &[&str],
    ) -> Result<Option<Folder<'a>>> {
        out.map(|out| self.required_folder(out, inputs, names)).transpose()
    }

    /// The same, for a job that always has one.
    pub(crate) fn required_folder<'b>(
        &'b self,
        out: &Path,
        inputs: impl IntoIterator<Item = &'b PathBuf>,
        names: &[&str],
    ) -> Result<Folder<'a>> {
        let inputs = inputs.into_iter().chain(&self.config_file).chain(&self.camera_file);
        let folder = Folder::new(out, inputs, self.listener)?;
        folder.reserve(names)?;
        Ok(folder)
    }
}
