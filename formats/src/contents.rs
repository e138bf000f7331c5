use std::path::Path;

use viewcast_core::{Cloud, Spectrum};

use crate::{FormatError, cloud, input::Input, spectrum};

/// What a file turned out to hold.
#[derive(Clone, Debug)]
pub enum Contents {
    /// From PLY or PCD, or from a table that names `z_m`.
    Cloud(Cloud),
    /// From anything else.
    Spectrum(Spectrum),
}

/// Reads a file of any of those kinds. It is opened once, so it may be a pipe.
pub fn read_contents(file: &Path) -> Result<Contents, FormatError> {
    let contents = Input::open(file).and_then(|input| match cloud::is_cloud(input.head()) {
        true => cloud::read(input).map(Contents::Cloud),
        false => spectrum::read(input).map(Contents::Spectrum),
    });
    contents.map_err(|fault| fault.in_file(file))
}
