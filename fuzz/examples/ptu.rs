//! A PTU's replies, in pieces of any size.

#![no_main]

#[path = "../../crates/drivers/src/mast/ptu/replies.rs"]
mod replies;

use replies::{Reply, ends_reset, number, take_limit_hits, take_reply};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (mut unread, mut last) = (Vec::new(), None);
    for piece in bytes.chunks(1 + bytes.len() % 64).chain([&b"\r\n* 42\r\n"[..]]) {
        unread.extend(piece);
        _ = ends_reset(&unread);
        take_limit_hits(&mut unread);
        while let Some(reply) = take_reply(&mut unread) {
            if let Reply::Done(text) = &reply {
                _ = (number::<i32>(text), number::<f64>(text));
            }
            last = Some(reply);
        }
    }
    assert_eq!(last, Some(Reply::Done("42".into())), "noise must not hide the next reply");
});
