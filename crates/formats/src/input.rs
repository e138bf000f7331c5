//! Opens an input file for the readers, and keeps its first bytes so that they can detect its format. The file may be a
//! pipe, so it is opened and read only once.

use std::fs::File;
use std::io::{BufRead, BufReader, Cursor, Read, Seek};
use std::path::Path;

use crate::error::{FormatError, ReadError};

const HEAD_BYTES: u64 = 512;

/// Reads a whole file of at most `limit` bytes.
pub fn read_bytes(file: &Path, limit: u64) -> Result<Vec<u8>, FormatError> {
    Input::open(file).and_then(|input| input.into_bytes(limit)).map_err(|error| error.in_file(file))
}

/// An open file whose first bytes can be looked at, so that the wrong kind is refused before the rest is read.
pub(crate) struct Input {
    file: File,
    head: Vec<u8>,
    /// The size in bytes, or `None` for a pipe.
    length: Option<u64>,
}

pub(crate) trait Seekable: BufRead + Seek {}

impl<T: BufRead + Seek> Seekable for T {}

impl Input {
    pub(crate) fn open(path: &Path) -> Result<Self, ReadError> {
        if path.is_dir() {
            let is_bag = path.join("metadata.yaml").exists();
            return Err(ReadError::new(if is_bag {
                "is a bag's folder; give the .mcap in it"
            } else {
                "is a folder; give a file"
            }));
        }

        let mut file = File::open(path)?;
        let metadata = file.metadata()?;
        let mut head = Vec::new();
        file.by_ref().take(HEAD_BYTES).read_to_end(&mut head)?;
        Ok(Self { file, head, length: metadata.is_file().then_some(metadata.len()) })
    }

    pub(crate) fn head(&self) -> &[u8] {
        &self.head
    }

    /// Reads the whole file. More than `limit` bytes is an error.
    pub(crate) fn into_bytes(self, limit: u64) -> Result<Vec<u8>, ReadError> {
        let too_large =
            || ReadError::new(format!("is larger than {} MiB, the limit for this kind of file", limit >> 20));
        let expected = self.length.unwrap_or(0);
        if expected > limit {
            return Err(too_large());
        }
        let mut bytes = self.head;
        bytes.try_reserve(expected as usize).map_err(std::io::Error::from)?;
        self.file.take(limit + 1 - bytes.len() as u64).read_to_end(&mut bytes)?;
        if bytes.len() as u64 > limit { Err(too_large()) } else { Ok(bytes) }
    }

    /// Returns a reader that streams the file from its start.
    pub(crate) fn into_reader(self) -> impl Read {
        Cursor::new(self.head).chain(self.file)
    }

    /// Returns a seekable reader and the file's length. Only a pipe is held in memory, up to `pipe_limit` bytes.
    pub(crate) fn into_seekable(mut self, pipe_limit: u64) -> Result<(Box<dyn Seekable>, u64), ReadError> {
        let Some(length) = self.length else {
            let bytes = self.into_bytes(pipe_limit)?;
            let length = bytes.len() as u64;
            return Ok((Box::new(Cursor::new(bytes)), length));
        };
        self.file.rewind()?;
        Ok((Box::new(BufReader::with_capacity(1 << 14, self.file)), length))
    }
}
