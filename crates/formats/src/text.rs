//! Text in the encodings and line endings that editors and spreadsheets write.

use std::path::Path;

use crate::error::{Fault, FormatError};
use crate::input::Input;

/// Bytes in a file of settings.
pub(crate) const SETTINGS_LIMIT: u64 = 16 << 20;

/// Reads up to 16 MiB of UTF-8 or UTF-16. The result has no byte-order mark, and its lines end in `\n`.
///
/// An empty file is valid text: as settings, it changes no default.
pub fn read_text(file: &Path) -> Result<String, FormatError> {
    read(file, SETTINGS_LIMIT, Undecodable::Refuse).map_err(|fault| fault.in_file(file))
}

/// What to do with bytes that are not UTF-8, such as those of a legacy code page.
#[derive(Clone, Copy)]
pub(crate) enum Undecodable {
    Refuse,
    /// Safe where only ASCII names and numbers are used, since a replaced character cannot pass for either.
    Replace,
}

enum Encoding {
    Utf8,
    Utf16(fn([u8; 2]) -> u16),
}

pub(crate) fn read(file: &Path, limit: u64, undecodable: Undecodable) -> Result<String, Fault> {
    decode(Input::open(file)?, limit, undecodable)
}

pub(crate) fn decode(input: Input, limit: u64, undecodable: Undecodable) -> Result<String, Fault> {
    let encoding = detect_encoding(input.head())?;
    let bytes = input.into_bytes(limit)?;
    let mut text = match encoding {
        Encoding::Utf8 => decode_utf8(bytes, undecodable)?,
        Encoding::Utf16(unit) => decode_utf16(&bytes, unit)?,
    };
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    Ok(text)
}

pub(crate) fn is_text(head: &[u8]) -> bool {
    detect_encoding(head).is_ok()
}

fn detect_encoding(head: &[u8]) -> Result<Encoding, Fault> {
    match head {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => Err(Fault::new("is UTF-32; save it as UTF-8")),
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            Err(Fault::new("is a workbook or an archive, not text; save a sheet as CSV"))
        }
        _ if head.starts_with(b"SQLite format 3\0") => {
            Err(Fault::new("is an SQLite file, not text; `ros2 bag convert` turns a bag into MCAP"))
        }
        [0xff, 0xfe, ..] | [1..=127, 0, 1..=127, 0, ..] => Ok(Encoding::Utf16(u16::from_le_bytes)),
        [0xfe, 0xff, ..] | [0, 1..=127, 0, 1..=127, ..] => Ok(Encoding::Utf16(u16::from_be_bytes)),
        _ if head.contains(&0) => Err(Fault::new("holds binary data, where text in UTF-8 or UTF-16 is expected")),
        _ => Ok(Encoding::Utf8),
    }
}

fn decode_utf8(bytes: Vec<u8>, undecodable: Undecodable) -> Result<String, Fault> {
    String::from_utf8(bytes).or_else(|error| match undecodable {
        Undecodable::Replace => Ok(String::from_utf8_lossy(error.as_bytes()).into_owned()),
        Undecodable::Refuse => {
            let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
            let line = valid.split(|&byte| byte == b'\n').count();
            Err(Fault::new("the text is neither UTF-8 nor UTF-16; save it as UTF-8").on_line(line))
        }
    })
}

fn decode_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, Fault> {
    let (pairs, odd_byte) = bytes.as_chunks();
    match char::decode_utf16(pairs.iter().copied().map(unit)).collect() {
        Ok(text) if odd_byte.is_empty() => Ok(text),
        _ => Err(Fault::new("is UTF-16 text that is damaged or cut short; save it again as UTF-8")),
    }
}
