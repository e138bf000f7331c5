//! Defines the errors that the file readers and writers return. Their messages name the file and, where it is known,
//! the line.

use std::fmt;
use std::io;
use std::path::{Path, PathBuf};

use viewcast_core::InvalidInput;

/// A file that cannot be read or written. The message names the file, any line, and what was expected.
///
/// ```
/// # use viewcast_formats as formats;
/// # let folder = tempfile::tempdir()?;
/// let file = folder.path().join("path.csv");
/// std::fs::write(&file, "x_m,y_m\n0,0\n3,four\n")?;
/// let error = formats::read_path(&file).unwrap_err();
/// assert!(error.is_bad_input() && error.to_string().contains("path.csv, line 3: y_m is"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct FormatError {
    file: PathBuf,
    line: Option<usize>,
    problem: String,
    bad_input: bool,
}

impl FormatError {
    /// True for a missing, unreadable or malformed input, and false for a failed write.
    pub fn is_bad_input(&self) -> bool {
        self.bad_input
    }

    pub(crate) fn writing(file: &Path, cause: &io::Error) -> Self {
        Self { file: file.into(), line: None, problem: format!("cannot be written: {cause}"), bad_input: false }
    }
}

impl fmt::Display for FormatError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.file.display())?;
        if let Some(line) = self.line {
            write!(f, ", line {line}")?;
        }
        write!(f, ": {}", self.problem)
    }
}

impl std::error::Error for FormatError {}

/// An error from code that does not know the file's name. [`in_file`](Self::in_file) makes it a [`FormatError`].
#[derive(Clone, Debug)]
pub(crate) struct ReadError {
    line: Option<usize>,
    problem: String,
}

impl ReadError {
    pub(crate) fn new(problem: impl Into<String>) -> Self {
        Self { line: None, problem: problem.into() }
    }

    /// Reports that one of Viewcast's own files has a version that this release does not know.
    pub(crate) fn version(found: u64, known: u64) -> Self {
        Self::new(format!("its version is {found}, and this Viewcast reads version {known}"))
    }

    /// Attaches a line number, counted from 1.
    pub(crate) fn on_line(self, line: usize) -> Self {
        Self { line: Some(line), ..self }
    }

    pub(crate) fn with_note(self, remark: &str) -> Self {
        Self { problem: format!("{} ({remark})", self.problem), ..self }
    }

    pub(crate) fn into_problem(self) -> String {
        self.problem
    }

    pub(crate) fn in_file(self, file: &Path) -> FormatError {
        FormatError { file: file.into(), line: self.line, problem: self.problem, bad_input: true }
    }
}

impl From<InvalidInput> for ReadError {
    fn from(cause: InvalidInput) -> Self {
        Self::new(cause.to_string())
    }
}

impl From<io::Error> for ReadError {
    fn from(cause: io::Error) -> Self {
        match cause.kind() {
            io::ErrorKind::NotFound => Self::new("no such file"),
            _ => Self::new(format!("cannot be read: {cause}")),
        }
    }
}

/// Quotes a piece of a file in a message: short, and with control characters made visible.
pub(crate) fn excerpt(text: &str) -> String {
    let end = text.char_indices().nth(60).map_or(text.len(), |(index, _)| index);
    format!("{:?}{}", &text[..end], if end < text.len() { "..." } else { "" })
}
