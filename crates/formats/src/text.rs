//! Decodes text files as UTF-8 or UTF-16 and normalises their line endings, so that the readers accept files from any
//! editor or spreadsheet. Binary files are rejected with a hint.

use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::{
    error::{FormatError, ReadError},
    input::Input,
};

/// The size limit of a settings file, such as a config or a calibration.
pub(crate) const MAX_SETTINGS_BYTES: u64 = 16 << 20;

/// Reads up to 16 MiB of UTF-8 or UTF-16. The result has no byte-order mark, and its lines end in `\n`.
///
/// An empty file is valid text: as settings, it changes no default.
pub fn read_text(file: &Path) -> Result<String, FormatError> {
    read(file, MAX_SETTINGS_BYTES, InvalidUtf8::Refuse).map_err(|error| error.in_file(file))
}

/// What to do with bytes that are not valid UTF-8, such as Latin-1 letters.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum InvalidUtf8 {
    Refuse,
    /// Replaces them with U+FFFD. This is safe where only ASCII names and numbers are used, since U+FFFD cannot pass
    /// for either.
    Replace,
}

pub(crate) fn read(file: &Path, max_bytes: u64, invalid: InvalidUtf8) -> Result<String, ReadError> {
    decode(Input::open(file)?, max_bytes, invalid)
}

pub(crate) fn decode(input: Input, max_bytes: u64, invalid: InvalidUtf8) -> Result<String, ReadError> {
    check_is_text(input.head())?;
    let bytes = input.into_bytes(max_bytes)?;
    // A byte-order mark overrides the default encoding, and is removed.
    let (text, encoding, is_malformed) = default_encoding(&bytes).decode(&bytes);

    if is_malformed && encoding != UTF_8 {
        return Err(ReadError::new("is UTF-16 text that is damaged or cut short; save it again as UTF-8"));
    }
    if is_malformed && invalid == InvalidUtf8::Refuse {
        let valid = text.split(char::REPLACEMENT_CHARACTER).next().unwrap_or_default();
        let line = valid.split('\n').count();
        return Err(ReadError::new("the text is neither UTF-8 nor UTF-16; save it as UTF-8").on_line(line));
    }
    Ok(if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.into_owned() })
}

/// UTF-16 needs no byte-order mark if it starts with two ASCII characters, since each of those has a zero byte.
fn default_encoding(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [1..=127, 0, 1..=127, 0, ..] => UTF_16LE,
        [0, 1..=127, 0, 1..=127, ..] => UTF_16BE,
        _ => UTF_8,
    }
}

/// Refuses a binary file by its first bytes, and names the kinds that users mistake for text.
pub(crate) fn check_is_text(head: &[u8]) -> Result<(), ReadError> {
    let is_utf16 = Encoding::for_bom(head).map_or(default_encoding(head), |(encoding, _)| encoding) != UTF_8;
    let problem = match head {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => "is UTF-32; save it as UTF-8",
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            "is a workbook or an archive, not text; save a sheet as CSV"
        }
        _ if head.starts_with(b"SQLite format 3\0") => {
            "is an SQLite file, not text; `ros2 bag convert` turns a bag into MCAP"
        }
        _ if head.contains(&0) && !is_utf16 => "holds binary data, where text in UTF-8 or UTF-16 is expected",
        _ => return Ok(()),
    };
    Err(ReadError::new(problem))
}
