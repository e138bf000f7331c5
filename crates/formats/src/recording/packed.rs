//! rosbag2's own compression, which packs the whole file or each message, apart from MCAP's packing of chunks.

use std::{
    borrow::Cow,
    io::{BufReader, ErrorKind, Read, Write},
};

use super::{RECORD_LIMIT, is_mcap};
use crate::{bomb, error::Fault, input::Seekable};

const MAGIC: [u8; 4] = [0x28, 0xb5, 0x2f, 0xfd];
/// A message may unpack to this many bytes, or to this many for each that is stored. A recording has millions, so
/// the limit is tighter than a whole file's.
const HARMLESS_MESSAGE: usize = 1 << 20;
const MAX_MESSAGE_RATIO: usize = 500;

pub(super) fn is_packed(head: &[u8]) -> bool {
    head.starts_with(&MAGIC)
}

/// The recording in a packed file of `stored` bytes, and its length. It may be larger than memory, so it goes to a
/// temporary file. One that is cut off gives what it holds.
pub(super) fn unpack_file(packed: impl Read, stored: u64) -> Result<(Box<dyn Seekable>, u64), Fault> {
    let no_room =
        |cause| Fault::new(format!("cannot be unpacked to a temporary file: {cause}; set TMPDIR, or run `unzstd`"));
    let mut decoder = zstd::Decoder::new(packed)?;
    let mut file = tempfile::tempfile().map_err(no_room)?;
    let mut block = vec![0; 1 << 17];
    let mut length = 0;
    loop {
        let count = match decoder.read(&mut block) {
            Err(cause) if cause.kind() == ErrorKind::UnexpectedEof => 0,
            Err(cause) => return Err(Fault::new(format!("is compressed with zstd, and is damaged: {cause}"))),
            Ok(count) => count,
        };
        if length == 0 && !is_mcap(&block[..count]) {
            return Err(Fault::new(
                "is compressed with zstd, and does not start with an MCAP file; run `unzstd` on it",
            ));
        } else if count == 0 {
            return Ok((Box::new(BufReader::new(file)), length));
        }
        length += count as u64;
        bomb::check(stored, length)?;
        file.write_all(&block[..count]).map_err(no_room)?;
    }
}

/// CDR never starts as zstd does, so a message that is not packed is given back.
pub(super) fn unpack_message(data: &[u8]) -> Result<Cow<'_, [u8]>, String> {
    if !is_packed(data) {
        return Ok(data.into());
    }
    let limit = data.len().saturating_mul(MAX_MESSAGE_RATIO).clamp(HARMLESS_MESSAGE, RECORD_LIMIT);
    let mut unpacked = Vec::new();
    let read =
        zstd::Decoder::with_buffer(data).and_then(|decoder| decoder.take(limit as u64 + 1).read_to_end(&mut unpacked));
    match read {
        Ok(length) if length > limit => Err(format!("a message of {} bytes unpacks to over {limit}", data.len())),
        Ok(_) => Ok(unpacked.into()),
        Err(cause) => Err(format!("a compressed message is damaged: {cause}")),
    }
}
