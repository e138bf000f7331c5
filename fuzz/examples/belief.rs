//! Map beliefs, and what their zlib stream holds.

#![no_main]

use std::io::Write;

use flate2::{Compression, write::ZlibEncoder};
use viewcast_perception::belief::{Belief, BeliefSettings};

const POST_BYTES: usize = 16 * 16 * 16;
const TILE_BYTES: usize = 16 + 8 * 128 * 128 + POST_BYTES;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let settings = BeliefSettings::default();
    _ = Belief::load(bytes, &settings);

    // The input changes the start of one whole tile, and of its heights. The rest is sound.
    let mut body = [settings.resolution.to_le_bytes(), 1u64.to_le_bytes(), [0; 8], [0; 8]].concat();
    body.resize(16 + TILE_BYTES, 0x3f);
    body.iter_mut().zip(bytes).for_each(|(byte, change)| *byte ^= change);
    body.iter_mut()
        .skip(16 + TILE_BYTES - POST_BYTES)
        .zip(bytes.iter().skip(64))
        .for_each(|(byte, change)| *byte ^= change);
    let mut file = ZlibEncoder::new(b"viewcast belief\n\x02\0\0\0".to_vec(), Compression::none());
    file.write_all(&body).unwrap();
    if let Ok(belief) = Belief::load(&file.finish().unwrap()[..], &settings) {
        _ = belief.bounds().map(|[low, high]| belief.map(low, high));
    }
});
