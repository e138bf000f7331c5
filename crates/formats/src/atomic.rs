//! Writes output files atomically: the bytes go to a temporary file, which is then renamed to the final name.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::FormatError;

/// An output file that is still under a temporary name. It is deleted if dropped before it is kept.
///
/// Other programs see the old content or the new, even if this program is killed. The data is not forced to disk, since
/// that would take longer than rendering the thousands of small files that a run can write.
#[derive(Debug)]
pub struct Draft {
    written: TempPath,
    file: PathBuf,
}

impl Draft {
    /// Writes the bytes to a temporary file, and creates the folder if necessary. A full disk fails at this step.
    pub fn write(file: &Path, bytes: &[u8]) -> Result<Self, FormatError> {
        let written = write_beside(file, bytes).map_err(|cause| FormatError::writing(file, &cause))?;
        Ok(Self { written, file: file.into() })
    }

    /// Returns the path that the file will have once it is kept.
    pub fn file(&self) -> &Path {
        &self.file
    }

    /// Renames the temporary file to its final name, replacing any file that was there.
    pub fn keep(self) -> Result<(), FormatError> {
        self.written.persist(&self.file).map_err(|cause| FormatError::writing(&self.file, &cause.error))
    }
}

fn write_beside(file: &Path, bytes: &[u8]) -> io::Result<TempPath> {
    let folder = file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    std::fs::create_dir_all(folder).map_err(|cause| match cause.kind() {
        io::ErrorKind::AlreadyExists => io::Error::other(format!("{} is not a folder", folder.display())),
        _ => cause,
    })?;

    if file.is_dir() {
        return Err(io::ErrorKind::IsADirectory.into());
    }
    // The file is opened here because tempfile's own files are readable only by their owner.
    let mut draft =
        tempfile::Builder::new().prefix(".viewcast-").make_in(folder, |name| std::fs::File::create_new(name))?;
    draft.as_file_mut().write_all(bytes)?;
    Ok(draft.into_temp_path())
}
