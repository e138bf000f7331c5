//! Reads rover images and orbital maps from NASA's Planetary Data System, version 3 (PDS3). A "product" is a text
//! header, called the label, and the image samples that it points to. The label is either at the start of the image's
//! file (attached) or in a file of its own (detached).

mod band;
mod label;
mod pixels;
mod pose;
mod projection;
mod tokens;

use std::path::Path;

use viewcast_core::GreyImage;

use self::label::{Block, Label};
pub(crate) use self::{band::Band, pose::linearity};
use crate::{
    camera::Entry,
    error::{ReadError, excerpt},
    frame::Frame,
    input::Input,
    raster::{Image, Purpose, Raster, Samples},
};

const MAX_FILE_BYTES: u64 = 4 << 30;
/// The fraction of a frame's pixels that may be clipped to white: glints, hot pixels and the detector's edge columns.
const CLIPPED_FRACTION: f64 = 0.005;

pub(crate) struct Product {
    label: Label,
    raster: Raster,
}

/// Whether a file starts as a label does. A wrapper or a comment may come before the version.
pub(crate) fn is_label(head: &[u8]) -> bool {
    let text = head.split(|&byte| byte == 0).next().unwrap_or_default().to_ascii_uppercase();
    text.array_windows().any(|key| key == b"PDS_VERSION_ID" || key == b"ODL_VERSION_ID")
}

/// Reads the camera model from a label. The image file need not exist.
pub(crate) fn read_camera(input: Input) -> Result<Entry, ReadError> {
    pose::camera(&Label::parse(&input.into_bytes(MAX_FILE_BYTES)?)?)
}

impl Product {
    pub fn read(input: Input, file: &Path, purpose: Purpose) -> Result<Self, ReadError> {
        let bytes = input.into_bytes(MAX_FILE_BYTES)?;
        let label = Label::parse(&bytes)?;
        // A detached label may put the pointer within an object for its file.
        let top = label.block_with_key("^IMAGE").unwrap_or(label.top());
        let raster = match pointer(top)? {
            (Some(name), start) => {
                pixels::decode(&label, &detached(file, name)?.into_bytes(MAX_FILE_BYTES)?, start, purpose)?
            }
            (None, start) => {
                check_attached(&label, top, start, bytes.len())?;
                pixels::decode(&label, &bytes, start, purpose)?
            }
        };
        Ok(Self { label, raster })
    }

    pub fn camera(&self) -> Result<Entry, ReadError> {
        pose::camera(&self.label)
    }

    pub fn into_image(self) -> Image {
        let mut image = Image::decoded("PDS3", self.raster, projection::read(&self.label));
        image.has_length_unit = band::scaling(&self.label).is_ok_and(|scaling| scaling.has_length_unit());
        image
    }

    pub fn into_frame(self, file: &Path) -> Result<Frame, ReadError> {
        let Raster { width, height, samples, .. } = &self.raster;
        let values = self.raster.values().collect::<Vec<_>>();
        let mut known: Vec<f32> = values.iter().copied().filter(|value| value.is_finite()).collect();
        let Some(last) = known.len().checked_sub(1) else {
            return Err(ReadError::new("every pixel is marked as missing"));
        };

        let brightest =
            *known.select_nth_unstable_by(last - (last as f64 * CLIPPED_FRACTION) as usize, f32::total_cmp).1;
        // Black stays at zero, so that exposure and vignetting remain purely multiplicative.
        let scale = if matches!(samples, Samples::Eight(_)) { 1.0 } else { 255.0 / brightest.max(f32::MIN_POSITIVE) };
        let image =
            |level: &dyn Fn(f32) -> u8| GreyImage::new(*width, *height, values.iter().copied().map(level).collect());
        let mask = (known.len() < values.len()).then(|| image(&|value| if value.is_finite() { 255 } else { 0 }));
        let pose = Some(pose::read(&self.label).map_err(|error| error.in_file(file)));
        Ok(Frame { image: image(&|value| (value * scale).round() as u8)?, mask: mask.transpose()?, pose })
    }
}

/// Reads the `^IMAGE` pointer: the image's file, if that is not the label's, and the byte at which the image starts.
fn pointer(top: &Block) -> Result<(Option<&str>, usize), ReadError> {
    let entry = top.get("^IMAGE")?;
    let (name, position) = match entry.values.as_slice() {
        [name] if name.text.parse::<u64>().is_err() => return Ok((Some(&name.text), 0)),
        [position] => (None, position),
        [name, position] => (Some(name.text.as_str()), position),
        _ => return Err(entry.error("must be a record, a file, or both")),
    };
    let unit = if position.unit.eq_ignore_ascii_case("BYTES") { 1 } else { top.get("RECORD_BYTES")?.count()? };
    let start = position.text.parse::<usize>().ok().and_then(|position| position.checked_sub(1)?.checked_mul(unit));
    Ok((name, start.ok_or_else(|| entry.error("must count from 1"))?))
}

/// Checks an image that starts at the byte `start` of its label's own file, which has `length` bytes.
fn check_attached(label: &Label, top: &Block, start: usize, length: usize) -> Result<(), ReadError> {
    if start < label.length {
        return Err(ReadError::new("^IMAGE points into the label, which an editor may have changed; copy it again"));
    }
    check_length(top, length)
}

/// Checks the file's length, since a transfer in text mode adds or drops bytes, which would shift every pixel
/// unnoticed.
fn check_length(top: &Block, actual: usize) -> Result<(), ReadError> {
    let count = |key| top.find(key)?.count().ok();
    let Some(records) = count("FILE_RECORDS") else { return Ok(()) };
    let Some(record) = count("RECORD_BYTES") else { return Ok(()) };
    let expected = records.saturating_mul(record);
    if actual.abs_diff(expected) % record.max(1) == 0 || top.text("RECORD_TYPE") != "FIXED_LENGTH" {
        return Ok(());
    }
    Err(ReadError::new(format!(
        "has {actual} bytes, and its label says {expected}, so it is cut short or altered; copy it again, as binary"
    )))
}

/// Opens the image beside a detached label. Archives name their files in capitals, and mirrors often use lower case.
fn detached(label: &Path, name: &str) -> Result<Input, ReadError> {
    let base = Path::new(name).file_name().unwrap_or_default().to_string_lossy();
    let files = [base.to_string(), base.to_lowercase(), base.to_uppercase()].map(|base| label.with_file_name(base));
    match files.iter().find(|file| file.is_file()) {
        Some(file) => Input::open(file),
        None => Err(ReadError::new(format!("its image, {}, is not beside it", excerpt(name)))),
    }
}
