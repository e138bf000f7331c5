//! Decompresses ROS 2 recordings that rosbag2 compressed with zstd, either as a whole file or message by message. This
//! is separate from MCAP's own chunk compression, which the `mcap` crate handles.

use std::{
    borrow::Cow,
    io::{BufReader, ErrorKind, Read, Write},
};

use super::{MAX_RECORD_BYTES, is_mcap};
use crate::{decompression, error::ReadError, input::Seekable};

const MAGIC: [u8; 4] = [0x28, 0xb5, 0x2f, 0xfd];
/// Any message may decompress to this many bytes, and a larger one by at most `MAX_MESSAGE_RATIO`. A recording has
/// millions of messages, so the limit is tighter than for a whole file.
const MAX_UNCHECKED_MESSAGE_BYTES: usize = 1 << 20;
const MAX_MESSAGE_RATIO: usize = 500;

pub(super) fn is_compressed(head: &[u8]) -> bool {
    head.starts_with(&MAGIC)
}

/// Decompresses a file of `stored` bytes, and returns the recording and its length. The recording may be larger than
/// memory, so it goes to a temporary file. A truncated file is decompressed up to the cut.
pub(super) fn decompress_file(compressed: impl Read, stored: u64) -> Result<(Box<dyn Seekable>, u64), ReadError> {
    let no_room =
        |cause| ReadError::new(format!("cannot be unpacked to a temporary file: {cause}; set TMPDIR, or run `unzstd`"));
    let mut decoder = zstd::Decoder::new(compressed)?;
    let mut file = tempfile::tempfile().map_err(no_room)?;
    let mut block = vec![0; 1 << 17];
    let mut length = 0;
    loop {
        let count = match decoder.read(&mut block) {
            Err(cause) if cause.kind() == ErrorKind::UnexpectedEof => 0,
            Err(cause) => return Err(ReadError::new(format!("is compressed with zstd, and is damaged: {cause}"))),
            Ok(count) => count,
        };
        if length == 0 && !is_mcap(&block[..count]) {
            return Err(ReadError::new(
                "is compressed with zstd, and does not start with an MCAP file; run `unzstd` on it",
            ));
        }
        if count == 0 {
            return Ok((Box::new(BufReader::new(file)), length));
        }
        length += count as u64;
        decompression::check_ratio(stored, length)?;
        file.write_all(&block[..count]).map_err(no_room)?;
    }
}

/// Decompresses a message, or returns it unchanged if it is not compressed. CDR, ROS 2's message encoding, never starts
/// with zstd's magic number.
pub(super) fn decompress_message(data: &[u8]) -> Result<Cow<'_, [u8]>, String> {
    if !is_compressed(data) {
        return Ok(data.into());
    }
    let limit = data.len().saturating_mul(MAX_MESSAGE_RATIO).clamp(MAX_UNCHECKED_MESSAGE_BYTES, MAX_RECORD_BYTES);
    let mut unpacked = Vec::new();
    let read =
        zstd::Decoder::with_buffer(data).and_then(|decoder| decoder.take(limit as u64 + 1).read_to_end(&mut unpacked));
    match read {
        Ok(length) if length > limit => Err(format!("a message of {} bytes unpacks to over {limit}", data.len())),
        Ok(_) => Ok(unpacked.into()),
        Err(cause) => Err(format!("a compressed message is damaged: {cause}")),
    }
}
