//! Images of NASA's Planetary Data System, version 3.

mod band;
mod label;
mod pixels;
mod pose;
mod projection;
mod words;

use std::path::Path;

use viewcast_core::GreyImage;

use self::label::{Block, Label};
pub(crate) use self::{band::Band, pose::linearity};
use crate::{
    camera::Entry,
    error::{Fault, excerpt},
    frame::Frame,
    input::Input,
    raster::{Image, Purpose, Raster, Samples},
};

const FILE_LIMIT: u64 = 4 << 30;
/// The share of a frame's pixels that may be brighter than white: glints, hot pixels and the detector's edge columns.
const CLIPPED: f64 = 0.005;

pub(crate) struct Product {
    label: Label,
    raster: Raster,
}

/// Whether a file starts as a label does. A wrapper or a comment may come before the version.
pub(crate) fn is_label(head: &[u8]) -> bool {
    let text = head.split(|&byte| byte == 0).next().unwrap_or_default().to_ascii_uppercase();
    text.array_windows().any(|key| key == b"PDS_VERSION_ID" || key == b"ODL_VERSION_ID")
}

/// The camera model of a label, whose image need not be there.
pub(crate) fn read_camera(input: Input) -> Result<Entry, Fault> {
    pose::camera(&Label::parse(&input.into_bytes(FILE_LIMIT)?)?)
}

impl Product {
    pub fn read(input: Input, file: &Path, purpose: Purpose) -> Result<Self, Fault> {
        let bytes = input.into_bytes(FILE_LIMIT)?;
        let label = Label::parse(&bytes)?;
        // A detached label may put the pointer within an object for its file.
        let top = label.holding("^IMAGE").unwrap_or(label.top());
        let raster = match pointer(top)? {
            (Some(name), start) => {
                pixels::decode(&label, &detached(file, name)?.into_bytes(FILE_LIMIT)?, start, purpose)?
            }
            (None, start) => {
                check_attached(&label, top, start, bytes.len())?;
                pixels::decode(&label, &bytes, start, purpose)?
            }
        };
        Ok(Self { label, raster })
    }

    pub fn camera(&self) -> Result<Entry, Fault> {
        pose::camera(&self.label)
    }

    pub fn into_image(self) -> Image {
        let mut image = Image::decoded("PDS3", self.raster, projection::read(&self.label));
        image.is_of_lengths = band::scaling(&self.label).is_ok_and(|scaling| scaling.is_of_lengths());
        image
    }

    pub fn into_frame(self, file: &Path) -> Result<Frame, Fault> {
        let Raster { width, height, samples, .. } = &self.raster;
        let values = self.raster.values().collect::<Vec<_>>();
        let mut known: Vec<f32> = values.iter().copied().filter(|value| value.is_finite()).collect();
        let Some(last) = known.len().checked_sub(1) else { return Err(Fault::new("every pixel is marked as missing")) };
        let brightest = *known.select_nth_unstable_by(last - (last as f64 * CLIPPED) as usize, f32::total_cmp).1;
        // Black stays at zero, so that exposure and vignetting remain plain factors.
        let scale = if matches!(samples, Samples::Eight(_)) { 1.0 } else { 255.0 / brightest.max(f32::MIN_POSITIVE) };
        let image =
            |level: &dyn Fn(f32) -> u8| GreyImage::new(*width, *height, values.iter().copied().map(level).collect());
        let mask = (known.len() < values.len()).then(|| image(&|value| if value.is_finite() { 255 } else { 0 }));
        let pose = Some(pose::read(&self.label).map_err(|fault| fault.in_file(file)));
        Ok(Frame { image: image(&|value| (value * scale).round() as u8)?, mask: mask.transpose()?, pose })
    }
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

/// For an image that starts at the byte `start` of its label's own file, which has `length` bytes.
fn check_attached(label: &Label, top: &Block, start: usize, length: usize) -> Result<(), Fault> {
    if start < label.length {
        return Err(Fault::new("^IMAGE points into the label, which an editor may have changed; copy it again"));
    }
    check_length(top, length)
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
fn detached(label: &Path, name: &str) -> Result<Input, Fault> {
    let base = Path::new(name).file_name().unwrap_or_default().to_string_lossy();
    let files = [base.to_string(), base.to_lowercase(), base.to_uppercase()].map(|base| label.with_file_name(base));
    match files.iter().find(|file| file.is_file()) {
        Some(file) => Input::open(file),
        None => Err(Fault::new(format!("its image, {}, is not beside it", excerpt(name)))),
    }
}
