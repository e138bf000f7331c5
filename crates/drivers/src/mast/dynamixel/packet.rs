//! Encodes and decodes the packets of Dynamixel Protocol 2.0 for the servo mast driver. A packet has a header, an ID, a
//! length, a byte-stuffed body and a CRC.

const HEADER: [u8; 4] = [0xff, 0xff, 0xfd, 0x00];
const STATUS: u8 = 0x55;
const MIN_PACKET_BYTES: usize = 10;
/// No reply that the driver asks for is longer, so a damaged length does not make it wait.
const MAX_PACKET_BYTES: usize = 128;
pub(super) const BROADCAST: u8 = 0xfe;

#[derive(Clone, Copy)]
pub(super) enum Instruction {
    Ping = 0x01,
    Read = 0x02,
    Write = 0x03,
    Reboot = 0x08,
    SyncRead = 0x82,
    SyncWrite = 0x83,
}

#[derive(Debug, PartialEq)]
pub(super) struct Reply {
    pub id: u8,
    pub error: u8,
    pub has_alert: bool,
    pub data: Vec<u8>,
}

#[derive(Debug, PartialEq)]
pub(super) struct Damaged;

fn crc(bytes: &[u8]) -> [u8; 2] {
    let shift = |sum: u16, _| if sum & 0x8000 == 0 { sum << 1 } else { sum << 1 ^ 0x8005 };
    bytes.iter().fold(0, |sum, &byte| (0..8).fold(sum ^ u16::from(byte) << 8, shift)).to_le_bytes()
}

pub(super) fn encode(id: u8, instruction: Instruction, parameters: &[u8]) -> Vec<u8> {
    let mut body = vec![instruction as u8];
    for &byte in parameters {
        body.push(byte);
        if body.ends_with(&HEADER[..3]) {
            body.push(0xfd);
        }
    }

    let packet = [&HEADER[..], &[id], &(body.len() as u16 + 2).to_le_bytes(), &body].concat();
    [&packet[..], &crc(&packet)].concat()
}

/// Takes the first whole status packet. It skips noise, and also instruction packets, which some adapters echo.
pub(super) fn take_reply(unread: &mut Vec<u8>) -> Result<Option<Reply>, Damaged> {
    while let Some(start) = unread.windows(4).position(|it| it == HEADER) {
        unread.drain(..start);
        let [_, _, _, _, id, low, high, ..] = unread[..] else { break };
        let end = 7 + usize::from(u16::from_le_bytes([low, high]));
        let is_valid_length = (MIN_PACKET_BYTES..=MAX_PACKET_BYTES).contains(&end);
        if is_valid_length && unread.len() < end {
            break;
        }
        if !is_valid_length || unread[end - 2..end] != crc(&unread[..end - 2]) {
            unread.drain(..HEADER.len());
            return Err(Damaged);
        }

        let stuffed: Vec<u8> = unread.drain(..end).take(end - 2).skip(7).collect();
        let is_stuffing = |at: usize| stuffed[..=at].ends_with(&[0xff, 0xff, 0xfd, 0xfd]);
        let body: Vec<u8> = (0..stuffed.len()).filter(|&at| !is_stuffing(at)).map(|at| stuffed[at]).collect();
        if let [STATUS, error, data @ ..] = &body[..] {
            return Ok(Some(Reply { id, error: error & 0x7f, has_alert: error & 0x80 != 0, data: data.into() }));
        }
    }
    Ok(None)
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::{Instruction::*, *};

    fn bytes(hex: &str) -> Vec<u8> {
        hex.split(' ').map(|pair| u8::from_str_radix(pair, 16).unwrap()).collect()
    }

    fn status(data: &[u8]) -> Vec<u8> {
        let mut packet = encode(1, Write, &[&[0], data].concat());
        let end = packet.len() - 2;
        packet[7] = STATUS;
        [&packet[..end], &crc(&packet[..end])].concat()
    }

    #[test]
    fn instructions_are_the_makers_examples() {
        assert_eq!(crc(b"123456789"), 0xfee8u16.to_le_bytes());
        for (id, instruction, parameters, expected) in [
            (1, Ping, &[][..], "01 03 00 01 19 4E"),
            (BROADCAST, Ping, &[], "FE 03 00 01 31 42"),
            (1, Read, &[132, 0, 4, 0], "01 07 00 02 84 00 04 00 1D 15"),
            (1, Write, &[116, 0, 0, 2, 0, 0], "01 09 00 03 74 00 00 02 00 00 CA 89"),
            (1, Reboot, &[], "01 03 00 08 2F 4E"),
            (BROADCAST, SyncRead, &[132, 0, 4, 0, 1, 2], "FE 09 00 82 84 00 04 00 01 02 CE FA"),
            (
                BROADCAST,
                SyncWrite,
                &[116, 0, 4, 0, 1, 150, 0, 0, 0, 2, 170, 0, 0, 0],
                "FE 11 00 83 74 00 04 00 01 96 00 00 00 02 AA 00 00 00 82 87",
            ),
            // This one follows from the rule for stuffing, and is not among the examples.
            (1, Write, &[116, 0, 0xff, 0xff, 0xfd, 0xff], "01 0A 00 03 74 00 FF FF FD FD FF 23 E5"),
        ] {
            assert_eq!(encode(id, instruction, parameters), bytes(&format!("FF FF FD 00 {expected}")));
        }
    }

    #[test]
    fn the_makers_replies_are_read_and_no_damaged_bit_passes() {
        for (hex, id, data) in [
            ("01 07 00 55 00 06 04 26 65 5D", 1, &[6, 4, 38][..]),
            ("01 08 00 55 00 A6 00 00 00 8C C0", 1, &[166, 0, 0, 0]),
            ("01 04 00 55 00 A1 0C", 1, &[]),
            ("02 08 00 55 00 1F 08 00 00 BA BE", 2, &2079u32.to_le_bytes()),
        ] {
            let packet = bytes(&format!("FF FF FD 00 {hex}"));
            let mut echoed = [encode(id, Ping, &[]), packet.clone()].concat();
            assert_eq!(take_reply(&mut echoed), Ok(Some(Reply { id, error: 0, has_alert: false, data: data.into() })));
            for bit in 0..8 * packet.len() {
                let mut damaged = packet.clone();
                damaged[bit / 8] ^= 1 << (bit % 8);
                assert!(!matches!(take_reply(&mut damaged), Ok(Some(_))), "bit {bit} of {hex}");
            }
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]
        #[test]
        fn data_that_looks_like_a_header_comes_through_in_any_pieces(
            data in prop::collection::vec(prop::sample::select(&[0xff, 0xff, 0xfd, 0, 7][..]), 0..40),
            size in 1..20usize,
        ) {
            let mut unread = vec![0xff, 0xfd, 3];
            let mut found = Vec::new();
            for piece in status(&data).chunks(size) {
                unread.extend(piece);
                found.extend(take_reply(&mut unread).unwrap().map(|reply| reply.data));
            }
            prop_assert_eq!(found, [data]);
        }
    }
}
