use std::path::Path;

use viewcast_core::{Cloud, Spectrum};

use crate::{FormatError, Overview, RecordingReader, cloud, input::Input, recording::is_recording, spectrum};

/// What a file turned out to hold.
#[derive(Clone, Debug)]
pub enum Contents {
    /// From PLY or PCD, or from a table that names `z_m`.
    Cloud(Cloud),
    /// From MCAP.
    Recording(Overview),
    /// From anything else.
    Spectrum(Spectrum),
}

/// Reads a file of any of those kinds. It is opened once, so it may be a pipe.
pub fn read_contents(file: &Path) -> Result<Contents, FormatError> {
    let contents = Input::open(file).and_then(|input| match input.head() {
        head if is_recording(head) => Overview::of(RecordingReader::of(input, file)?, None).map(Contents::Recording),
        head if cloud::is_cloud(head) => cloud::read(input).map(Contents::Cloud),
        _ => spectrum::read(input).map(Contents::Spectrum),
    });
    contents.map_err(|fault| fault.in_file(file))
}
