use std::io::{self, Write};
use std::path::Path;

use crate::FormatError;

/// Writes `file` whole or not at all, and creates its folder.
///
/// Other programs see the old content or the new, even if this one is killed. The data is not forced to disk, since
/// that would take longer than rendering the thousands of small files that a run can write.
pub fn write_atomic(file: &Path, bytes: &[u8]) -> Result<(), FormatError> {
    write_and_rename(file, bytes).map_err(|cause| FormatError::writing(file, &cause))
}

fn write_and_rename(file: &Path, bytes: &[u8]) -> io::Result<()> {
    let folder = file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    std::fs::create_dir_all(folder).map_err(|cause| match cause.kind() {
        io::ErrorKind::AlreadyExists => io::Error::other(format!("{} is not a folder", folder.display())),
        _ => cause,
    })?;
    // Opened here because tempfile's own files are private to their owner.
    let mut draft =
        tempfile::Builder::new().prefix(".viewcast-").make_in(folder, |name| std::fs::File::create_new(name))?;
    draft.as_file_mut().write_all(bytes)?;
    draft.persist(file)?;
    Ok(())
}
