//! Stores the checkpoint that lets `viewcast plan --resume` continue an interrupted run (a "job"). A checkpoint is an
//! append-only log with one record per batch of scores. A resumed run requests the same batches again, and reads them
//! from the log instead of computing them.

use std::{
    collections::HashMap,
    fs::{File, TryLockError},
    io::{self, BufReader, Read, Seek, Write},
    path::{Path, PathBuf},
};

use viewcast_core::argument;
use xxhash_rust::xxh3::xxh3_64;

use crate::{FormatError, error::ReadError, scalar::unsigned_integer};

const MAGIC: &[u8; 20] = b"viewcast checkpoint\n";
const VERSION: u32 = 1;
const HEADER_BYTES: usize = MAGIC.len() + 4 + 8 * INPUTS.len();
/// The inputs whose digests identify a job.
const INPUTS: [&str; 3] = ["map", "path", "settings"];
/// The key of the record that describes the job. That record stores each byte of the text as one number.
const DESCRIPTION_KEY: u64 = 1;
/// The key of the empty record that marks the job as finished.
const FINISHED_KEY: u64 = 0;

/// Hashes bytes with XXH3. The result is the same in every release.
pub fn digest(bytes: &[u8]) -> u64 {
    xxh3_64(bytes)
}

/// An open checkpoint. No other process can open the file while it is open here.
#[derive(Debug)]
pub struct Checkpoint {
    path: PathBuf,
    file: File,
    batches: HashMap<u64, Vec<f64>>,
    discarded: u64,
    is_new: bool,
}

impl Checkpoint {
    /// Opens a checkpoint or creates one. `job` holds digests of the map, the path and the settings, which must match
    /// those in an existing file.
    pub fn open(path: &Path, job: [u64; 3]) -> Result<Self, FormatError> {
        let writing = |cause: io::Error| FormatError::writing(path, &cause);
        if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
            return Err(ReadError::new("is not a regular file").in_file(path));
        }

        let mut file =
            File::options().read(true).write(true).create(true).truncate(false).open(path).map_err(writing)?;
        // Some network file systems have no locks, which is no reason to stop.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(ReadError::new(format!("is in use by another run; give this one another {}", argument("out")))
                .in_file(path));
        }

        let header = header(job);
        if file.metadata().map_err(writing)?.len() == 0 {
            file.write_all(&header).and_then(|()| file.rewind()).map_err(writing)?;
        }
        let (mut batches, valid_length) = read(&file, &header).map_err(|error| error.in_file(path))?;
        batches.remove(&DESCRIPTION_KEY);
        let discarded = file.metadata().map_err(writing)?.len().saturating_sub(valid_length);
        file.set_len(valid_length).and_then(|()| file.seek(io::SeekFrom::End(0))).map_err(writing)?;
        Ok(Self { path: path.into(), file, batches, discarded, is_new: valid_length == HEADER_BYTES as u64 })
    }

    /// Returns the digests of the job that a checkpoint file belongs to.
    pub fn job_of(path: &Path) -> Option<[u64; 3]> {
        let mut header = [0; HEADER_BYTES];
        if !path.is_file() {
            return None;
        }
        File::open(path).ok()?.read_exact(&mut header).ok()?;

        let after_version = &header.strip_prefix(MAGIC)?[4..];
        let (digests, _) = after_version.as_chunks();
        Some(digests.first_chunk()?.map(u64::from_le_bytes))
    }

    /// Stores a description of the job in a new checkpoint, so that a run with other settings can be told what differs.
    pub fn describe(&mut self, text: &str) -> Result<(), FormatError> {
        let bytes: Vec<_> = text.bytes().map(|byte| Some(f64::from(byte))).collect();
        if std::mem::take(&mut self.is_new) { self.put(DESCRIPTION_KEY, &bytes) } else { Ok(()) }
    }

    /// Returns the description in a checkpoint file.
    pub fn description_of(path: &Path) -> Option<String> {
        let header = header(Self::job_of(path)?);
        let (mut batches, _) = read(&File::open(path).ok()?, &header).ok()?;
        String::from_utf8(batches.remove(&DESCRIPTION_KEY)?.into_iter().map(|byte| byte as u8).collect()).ok()
    }

    /// Returns the number of stored scores that have not been taken yet.
    pub fn unused(&self) -> usize {
        self.batches.values().map(Vec::len).sum()
    }

    /// Returns the number of bytes that were dropped, from the first unfinished or damaged record onwards.
    pub fn discarded(&self) -> u64 {
        self.discarded
    }

    /// Removes and returns a stored batch, by the digest of its request. A `None` in it is a score that failed.
    pub fn take(&mut self, key: u64) -> Option<Vec<Option<f64>>> {
        Some(self.batches.remove(&key)?.into_iter().map(|score| score.is_finite().then_some(score)).collect())
    }

    /// Marks the job as done.
    pub fn finish(&mut self) -> Result<(), FormatError> {
        if Self::is_finished(&self.path) { Ok(()) } else { self.put(FINISHED_KEY, &[]) }
    }

    /// Whether a checkpoint file ends with the mark of a finished job.
    pub fn is_finished(path: &Path) -> bool {
        let mut end = [0; 24];
        let read = File::open(path)
            .and_then(|mut file| file.seek(io::SeekFrom::End(-24)).and_then(|_| file.read_exact(&mut end)));
        read.is_ok() && end[..] == [&[0; 16][..], &digest(&[0; 16]).to_le_bytes()].concat()
    }

    /// Appends a batch.
    pub fn put(&mut self, key: u64, scores: &[Option<f64>]) -> Result<(), FormatError> {
        let words = [key, scores.len() as u64].into_iter();
        let words = words.chain(scores.iter().map(|score| score.unwrap_or(f64::INFINITY).to_bits()));
        let mut record: Vec<u8> = words.flat_map(u64::to_le_bytes).collect();
        record.extend(digest(&record).to_le_bytes());
        self.file.write_all(&record).map_err(|cause| FormatError::writing(&self.path, &cause))
    }
}

fn header(job: [u64; 3]) -> Vec<u8> {
    [&MAGIC[..], &VERSION.to_le_bytes(), job.map(u64::to_le_bytes).as_flattened()].concat()
}

/// Returns the batches, and the file's length up to the end of the last valid record.
fn read(file: &File, header: &[u8]) -> Result<(HashMap<u64, Vec<f64>>, u64), ReadError> {
    let mut reader = BufReader::new(file);
    let mut append =
        |bytes: u64, to: &mut Vec<u8>| Ok::<_, io::Error>(reader.by_ref().take(bytes).read_to_end(to)? as u64 == bytes);
    let mut found = Vec::new();
    if !append(HEADER_BYTES as u64, &mut found)? || !found.starts_with(MAGIC) {
        return Err(ReadError::new(format!(
            "is damaged, or is not a Viewcast checkpoint; start afresh without {}",
            argument("resume")
        )));
    }

    let version = &found[MAGIC.len()..][..4];
    let job = found[MAGIC.len() + 4..].chunks(8);
    if version != VERSION.to_le_bytes() {
        return Err(ReadError::version(unsigned_integer(version, false), VERSION.into()));
    }

    let differing = job.zip(header[MAGIC.len() + 4..].chunks(8)).zip(INPUTS).filter(|((a, b), _)| a != b);
    // A changed path is reported first, since it also changes which part of a large map is read.
    if let Some((_, input)) = differing.min_by_key(|&(_, input)| input != "path") {
        let verb = if input == "settings" { "are" } else { "is" };
        return Err(ReadError::new(format!(
            "is of another job: the {input} {verb} not the same. Give the same inputs and flags, or start afresh \
             without {}",
            argument("resume")
        )));
    }

    let mut batches = HashMap::new();
    let mut valid_length = HEADER_BYTES as u64;
    let word = |record: &[u8], index: usize| u64::from_le_bytes(record.as_chunks().0[index]);
    loop {
        let mut record = Vec::new();
        if !append(16, &mut record)? || !append(word(&record, 1).saturating_add(1).saturating_mul(8), &mut record)? {
            return Ok((batches, valid_length));
        }
        let last = record.len() / 8 - 1;
        if word(&record, last) != digest(&record[..8 * last]) {
            return Ok((batches, valid_length));
        }
        batches.insert(word(&record, 0), (2..last).map(|index| f64::from_bits(word(&record, index))).collect());
        valid_length += record.len() as u64;
    }
}
