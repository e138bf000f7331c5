//! A long job's checkpoint: a log of the scores so far, a batch to a record. A job that asks for its batches in the
//! same order again arrives where it was.

use std::{
    collections::HashMap,
    fs::{File, TryLockError},
    io::{self, BufReader, Read, Seek, Write},
    path::{Path, PathBuf},
};

use xxhash_rust::xxh3::xxh3_64;

use crate::{FormatError, error::Fault, scalar::whole_number};

const MAGIC: &[u8; 20] = b"viewcast checkpoint\n";
const VERSION: u32 = 1;
const HEADER: usize = MAGIC.len() + 4 + 8 * INPUTS.len();
/// What the job's digests are of.
const INPUTS: [&str; 3] = ["map", "path", "settings"];
/// The key of the record that describes the job, which has a number for each byte of its text.
const DESCRIPTION: u64 = 1;

/// A short number that stands for some bytes, and is the same in every release.
pub fn digest(bytes: &[u8]) -> u64 {
    xxh3_64(bytes)
}

/// An open checkpoint. No other process can open it meanwhile.
#[derive(Debug)]
pub struct Checkpoint {
    path: PathBuf,
    file: File,
    batches: HashMap<u64, Vec<f64>>,
    discarded: u64,
    is_new: bool,
}

impl Checkpoint {
    /// Reads the file, or starts it. `job` holds digests of the map, the path and the settings, which must be those
    /// that it was started with.
    pub fn open(path: &Path, job: [u64; 3]) -> Result<Self, FormatError> {
        let writing = |cause: io::Error| FormatError::writing(path, &cause);
        if path.metadata().is_ok_and(|it| !it.is_file()) {
            return Err(Fault::new("is not a regular file").in_file(path));
        }
        let mut file =
            File::options().read(true).write(true).create(true).truncate(false).open(path).map_err(writing)?;
        // Some network file systems have no locks, which is no reason to stop.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(Fault::new("is in use by another run; give this one another --out").in_file(path));
        }
        let header = header(job);
        if file.metadata().map_err(writing)?.len() == 0 {
            file.write_all(&header).and_then(|()| file.rewind()).map_err(writing)?;
        }
        let (mut batches, whole) = read(&file, &header).map_err(|fault| fault.in_file(path))?;
        batches.remove(&DESCRIPTION);
        let discarded = file.metadata().map_err(writing)?.len().saturating_sub(whole);
        file.set_len(whole).and_then(|()| file.seek(io::SeekFrom::End(0))).map_err(writing)?;
        Ok(Self { path: path.into(), file, batches, discarded, is_new: whole == HEADER as u64 })
    }

    /// The digests that a stored one was started with.
    pub fn job_of(path: &Path) -> Option<[u64; 3]> {
        let mut header = [0; HEADER];
        File::open(Some(path).filter(|path| path.is_file())?).ok()?.read_exact(&mut header).ok()?;
        Some(header.strip_prefix(MAGIC)?[4..].as_chunks().0.first_chunk()?.map(u64::from_le_bytes))
    }

    /// Starts a new one with some words on its job, so that a run of another can be told what differs.
    pub fn describe(&mut self, text: &str) -> Result<(), FormatError> {
        let bytes: Vec<_> = text.bytes().map(|byte| Some(f64::from(byte))).collect();
        if std::mem::take(&mut self.is_new) { self.put(DESCRIPTION, &bytes) } else { Ok(()) }
    }

    /// Those words, of a stored one.
    pub fn description_of(path: &Path) -> Option<String> {
        let header = header(Self::job_of(path)?);
        let (mut batches, _) = read(&File::open(path).ok()?, &header).ok()?;
        String::from_utf8(batches.remove(&DESCRIPTION)?.into_iter().map(|byte| byte as u8).collect()).ok()
    }

    /// The scores that were read and have not been taken yet.
    pub fn unused(&self) -> usize {
        self.batches.values().map(Vec::len).sum()
    }

    /// Bytes that were cut off, from the first record that was unfinished or damaged.
    pub fn discarded(&self) -> u64 {
        self.discarded
    }

    /// A batch that was read, by the digest of what it asked. `None` within it is a score that failed.
    pub fn take(&mut self, key: u64) -> Option<Vec<Option<f64>>> {
        Some(self.batches.remove(&key)?.into_iter().map(|score| score.is_finite().then_some(score)).collect())
    }

    /// Marks the job as done.
    pub fn finish(&mut self) -> Result<(), FormatError> {
        if Self::is_finished(&self.path) { Ok(()) } else { self.put(0, &[]) }
    }

    /// Whether the file ends with that mark.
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

/// The batches, and the bytes up to the end of the last sound one.
fn read(file: &File, header: &[u8]) -> Result<(HashMap<u64, Vec<f64>>, u64), Fault> {
    let mut reader = BufReader::new(file);
    let mut append =
        |bytes: u64, to: &mut Vec<u8>| Ok::<_, io::Error>(reader.by_ref().take(bytes).read_to_end(to)? as u64 == bytes);
    let mut found = Vec::new();
    if !append(HEADER as u64, &mut found)? || !found.starts_with(MAGIC) {
        return Err(Fault::new("is damaged, or is not a Viewcast checkpoint; start afresh without --resume"));
    }
    let version = &found[MAGIC.len()..][..4];
    let job = found[MAGIC.len() + 4..].chunks(8);
    if version != VERSION.to_le_bytes() {
        return Err(Fault::version(whole_number(version, false), VERSION.into()));
    }
    let differing = job.zip(header[MAGIC.len() + 4..].chunks(8)).zip(INPUTS).filter(|((a, b), _)| a != b);
    // The part that is read of a large map follows the path.
    if let Some((_, input)) = differing.min_by_key(|&(_, input)| input != "path") {
        let verb = if input == "settings" { "are" } else { "is" };
        return Err(Fault::new(format!(
            "is of another job: the {input} {verb} not the same. Give the same inputs and flags, or start afresh without --resume"
        )));
    }

    let mut batches = HashMap::new();
    let mut whole = HEADER as u64;
    let word = |record: &[u8], index: usize| u64::from_le_bytes(record.as_chunks().0[index]);
    loop {
        let mut record = Vec::new();
        if !append(16, &mut record)? || !append(word(&record, 1).saturating_add(1).saturating_mul(8), &mut record)? {
            return Ok((batches, whole));
        }
        let last = record.len() / 8 - 1;
        if word(&record, last) != digest(&record[..8 * last]) {
            return Ok((batches, whole));
        }
        batches.insert(word(&record, 0), (2..last).map(|index| f64::from_bits(word(&record, index))).collect());
        whole += record.len() as u64;
    }
}
