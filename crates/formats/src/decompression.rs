//! Guards the image and recording readers against a decompression bomb: a small file whose header says that it unpacks
//! to a huge size.

use crate::error::ReadError;

/// Any file may unpack to this many bytes. It is enough for an MCAP chunk that holds one black image of the largest
/// supported camera.
const MAX_UNCHECKED_BYTES: u64 = 80 << 20;
/// Beyond that size, this limits the compression ratio. Only nearly blank data compresses better.
const MAX_COMPRESSION_RATIO: u64 = 500;

pub(crate) fn check_ratio(stored: u64, unpacked: u64) -> Result<(), ReadError> {
    if unpacked <= MAX_UNCHECKED_BYTES || unpacked / MAX_COMPRESSION_RATIO <= stored {
        return Ok(());
    }
    Err(ReadError::new(format!(
        "claims that {stored} bytes unpack to {} MiB, and the limit is {MAX_COMPRESSION_RATIO} to 1; if it is whole and nearly blank, \
         crop it or store it uncompressed",
        unpacked >> 20
    )))
}
