//! A plan's checkpoint. What is kept of it must open again with nothing to drop.

#![no_main]

use viewcast_formats::Checkpoint;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let job = std::array::from_fn(|at| bytes.as_chunks().0.get(3 + at).map_or(0, |&word| u64::from_le_bytes(word)));
    let file = viewcast_fuzz::file("plan.checkpoint", bytes);
    if let Ok(scores) = Checkpoint::open(&file, job).map(|it| it.unused()) {
        let again = Checkpoint::open(&file, job).unwrap();
        assert_eq!((again.unused(), again.discarded()), (scores, 0));
    }
});
