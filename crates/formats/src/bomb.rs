//! Refuses, from its header, a small file that would fill memory.

use crate::error::Fault;

/// Bytes that any file may unpack to. A recording's chunk with one black frame of the largest camera fits.
const HARMLESS: u64 = 80 << 20;
/// Beyond that, the bytes for each one that is stored. Only data that is all but blank packs better.
const MAX_RATIO: u64 = 500;

pub(crate) fn check(stored: u64, unpacked: u64) -> Result<(), Fault> {
    if unpacked <= HARMLESS || unpacked / MAX_RATIO <= stored {
        return Ok(());
    }
    Err(Fault::new(format!(
        "claims that {stored} bytes unpack to {} MiB, and the limit is {MAX_RATIO} to 1; if it is whole and nearly blank, \
         crop it or store it uncompressed",
        unpacked >> 20
    )))
}
