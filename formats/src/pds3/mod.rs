//! Images of NASA's Planetary Data System, version 3.

mod label;
mod pixels;
mod pose;
mod words;

use std::path::Path;

use self::label::{Block, Label};
use crate::error::{Fault, excerpt};
use crate::frame::Frame;
use crate::input::Input;

const FILE_LIMIT: u64 = 1 << 30;

/// Whether a file starts as a label does. A wrapper or a comment may come before the version.
pub(crate) fn is_label(head: &[u8]) -> bool {
    let text = head.split(|&byte| byte == 0).next().unwrap_or_default().to_ascii_uppercase();
    text.array_windows().any(|key| key == b"PDS_VERSION_ID" || key == b"ODL_VERSION_ID")
}

pub(crate) fn read(input: Input, file: &Path) -> Result<Frame, Fault> {
    let bytes = input.into_bytes(FILE_LIMIT)?;
    let label = Label::parse(&bytes)?;
    let (name, start) = pointer(label.top())?;
    let (image, mask) = match name {
        Some(name) => pixels::decode(&label, &detached(file, name)?, start)?,
        None if start < label.length => {
            return Err(Fault::new("^IMAGE points into the label, which an editor may have changed; copy it again"));
        }
        None => {
            check_length(label.top(), bytes.len())?;
            pixels::decode(&label, &bytes, start)?
        }
    };
    Ok(Frame { image, mask, pose: Some(pose::read(&label).map_err(|fault| fault.in_file(file))) })
}

/// The image's file, if it is another one, and the byte at which it starts.
fn pointer(top: &Block) -> Result<(Option<&str>, usize), Fault> {
    let entry = top.get("^IMAGE")?;
    let (name, place) = match entry.values.as_slice() {
        [name] if name.text.parse::<u64>().is_err() => return Ok((Some(&name.text), 0)),
        [place] => (None, place),
        [name, place] => (Some(name.text.as_str()), place),
        _ => return Err(entry.fault("must be a record, a file, or both")),
    };
    let unit = if place.unit.eq_ignore_ascii_case("BYTES") { 1 } else { top.get("RECORD_BYTES")?.count()? };
    let start = place.text.parse::<usize>().ok().and_then(|place| place.checked_sub(1)?.checked_mul(unit));
    Ok((name, start.ok_or_else(|| entry.fault("must count from 1"))?))
}

/// A transfer as text adds or drops bytes, and would shift every pixel unnoticed.
fn check_length(top: &Block, actual: usize) -> Result<(), Fault> {
    let count = |key| top.find(key)?.count().ok();
    let (Some(records), Some(record)) = (count("FILE_RECORDS"), count("RECORD_BYTES")) else { return Ok(()) };
    let expected = records.saturating_mul(record);
    if actual.abs_diff(expected) % record.max(1) == 0 || top.text("RECORD_TYPE") != "FIXED_LENGTH" {
        return Ok(());
    }
    Err(Fault::new(format!(
        "has {actual} bytes, and its label says {expected}, so it is cut short or altered; copy it again, as binary"
    )))
}

/// Archives name their files in capitals, and mirrors often lower them.
fn detached(label: &Path, name: &str) -> Result<Vec<u8>, Fault> {
    let base = Path::new(name).file_name().unwrap_or_default().to_string_lossy();
    let files = [base.to_string(), base.to_lowercase(), base.to_uppercase()].map(|base| label.with_file_name(base));
    match files.iter().find(|file| file.is_file()) {
        Some(file) => Input::open(file)?.into_bytes(FILE_LIMIT),
        None => Err(Fault::new(format!("its image, {}, is not beside it", excerpt(name)))),
    }
}
