//! Decompresses LZF, the compression that PCD point cloud files use for `binary_compressed` data.

/// Returns `None` unless `packed` decompresses to exactly `length` bytes.
pub(super) fn unpack(mut packed: &[u8], length: usize) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    while let Some(&control) = packed.split_off_first() {
        let run = usize::from(control >> 5);
        let low = usize::from(control & 31);
        if run == 0 {
            bytes.extend_from_slice(packed.split_off(..low + 1)?);
        } else {
            let run = 2 + run + if run == 7 { usize::from(*packed.split_off_first()?) } else { 0 };
            let from = bytes.len().checked_sub((low << 8 | usize::from(*packed.split_off_first()?)) + 1)?;
            // The bytes are copied one at a time, since a run may overlap itself.
            for index in from..from + run {
                bytes.push(bytes[index]);
            }
        }
        if bytes.len() > length {
            return None;
        }
    }
    (bytes.len() == length).then_some(bytes)
}
