//! Writing, resuming and repairing checkpoints.

use viewcast_formats::{Checkpoint, digest};

use crate::support::{assert_refused, with_file};

const JOB: [u64; 3] = [1, 2, 3];

/// Version 1, by the manual: two records, the first of which has a score that failed.
fn stored() -> Vec<u8> {
    let mut bytes = [&b"viewcast checkpoint\n\x01\0\0\0"[..], JOB.map(u64::to_le_bytes).as_flattened()].concat();
    for words in [&[7, 2, 0.5f64.to_bits(), f64::INFINITY.to_bits()][..], &[9, 1, 2f64.to_bits()]] {
        let record: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
        bytes.extend([&record[..], &digest(&record).to_le_bytes()].concat());
    }
    bytes
}

#[test]
fn version_1_is_written_and_read() {
    assert_eq!(digest(b""), 0x2d06_8005_38d3_94c2, "XXH3's published value");
    with_file("", |file| {
        let mut new = Checkpoint::open(file, JOB).unwrap();
        new.put(7, &[Some(0.5), None]).and_then(|()| new.put(9, &[Some(2.0)])).unwrap();
        assert_refused(Checkpoint::open(file, JOB), "in use");
        drop(new);
        assert_eq!(std::fs::read(file).unwrap(), stored());
        let mut read = Checkpoint::open(file, JOB).unwrap();
        assert_eq!((read.unused(), read.take(7), read.take(8)), (3, Some(vec![Some(0.5), None]), None));
    });
}

#[test]
fn a_cut_or_a_changed_byte_loses_only_what_follows_it() {
    let whole = stored();
    for at in 48..whole.len() {
        let mut changed = whole.clone();
        changed[at] ^= 0x80;
        for damaged in [&whole[..at], &changed] {
            with_file(damaged, |file| {
                let kept = if at < 88 { 0 } else { 2 };
                Checkpoint::open(file, JOB).unwrap().put(11, &[Some(4.0)]).unwrap();
                let mut again = Checkpoint::open(file, JOB).unwrap();
                assert_eq!((again.unused(), again.take(11)), (kept + 1, Some(vec![Some(4.0)])), "at byte {at}");
            });
        }
    }
}

#[test]
fn what_is_not_this_jobs_is_refused_and_left_alone() {
    for (at, words) in
        [(0, "not a Viewcast"), (20, "version is 2"), (24, "map is"), (32, "path is"), (47, "settings are")]
    {
        let mut bytes = stored();
        bytes[at] += 1;
        with_file(&bytes, |file| {
            assert_refused(Checkpoint::open(file, JOB), words);
            assert_eq!(std::fs::read(file).unwrap(), bytes);
        });
    }
}
