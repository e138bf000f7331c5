//! Dynamixel's status packets, in pieces of any size.

#![no_main]

#[allow(dead_code)]
#[path = "../../crates/drivers/src/mast/dynamixel/packet.rs"]
mod packet;

use packet::{Instruction, encode, take_reply};

/// The maker's example of a reply to a write.
const REPLY: [u8; 11] = [0xff, 0xff, 0xfd, 0x00, 0x01, 0x04, 0x00, 0x55, 0x00, 0xa1, 0x0c];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // An echo has a sound CRC, which chance would not give, so it takes the input through the stuffing.
    let echo = encode(1, Instruction::Write, &bytes[..bytes.len().min(80)]);
    let (mut unread, mut last) = (Vec::new(), None);
    for piece in bytes.chunks(1 + bytes.len() % 64).chain([&[0; 128][..], &echo, &REPLY]) {
        unread.extend(piece);
        loop {
            match take_reply(&mut unread) {
                Ok(None) => break,
                Ok(reply) => last = reply,
                Err(_) => (),
            }
        }
    }
    assert!(last.is_some_and(|reply| reply.id == 1 && reply.data.is_empty()), "noise must not hide the next reply");
});
