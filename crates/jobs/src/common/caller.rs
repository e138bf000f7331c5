//! Defines `Job`, the trait that every command implements, and `Caller`, the context that the command-line program or
//! the Python package passes to it.

use std::path::{Path, PathBuf};

use anyhow::Result;

use super::{listener::Listener, outcome::Outcome, output::Folder};
use crate::config::Config;

/// One command. Its fields are its inputs, and clap makes the command's flags of them.
pub trait Job {
    /// The error message for `--camera`, or `None` if the command accepts that flag.
    const CAMERA_REFUSAL: Option<&str> = Some("does not apply to this command");

    /// Runs the command. `config` holds the config file's values, overridden by the flags that all commands share.
    fn run(&self, config: Config, caller: &Caller<'_>) -> Result<Outcome>;
}

/// The context from whoever runs a job: the command-line program or the Python package.
pub struct Caller<'a> {
    pub listener: &'a dyn Listener,
    /// The config file and the camera calibration file. Output files never overwrite them.
    pub config_file: Option<PathBuf>,
    pub camera_file: Option<PathBuf>,
}

impl<'a> Caller<'a> {
    /// Opens the output folder, if `out` is given. Fails before the work starts if one of the files in `names` cannot
    /// be written or is among the `inputs`.
    pub(crate) fn folder_if_asked<'b>(
        &'b self,
        out: Option<&Path>,
        inputs: impl IntoIterator<Item = &'b PathBuf>,
        names: &[&str],
    ) -> Result<Option<Folder<'a>>> {
        out.map(|out| self.required_folder(out, inputs, names)).transpose()
    }

    /// Like `folder_if_asked`, for a job that always writes an output folder.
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
