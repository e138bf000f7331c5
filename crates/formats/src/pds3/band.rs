//! Opens a single-band product of NASA's Planetary Data System (PDS3) as an elevation model. It parses the product's
//! text header (its label), and leaves the samples in the file until a window is read.

use std::{io::Read, path::Path};

use viewcast_core::argument;

use super::{
    MAX_FILE_BYTES, check_attached, detached,
    label::Label,
    pixels::{Encoding, NO_DATA_KEYS},
    pointer, projection,
    tokens::MAX_LABEL_BYTES,
};
use crate::{
    elevation::{RawGrid, Scaling},
    error::ReadError,
    geo::GeoMetadata,
    input::Input,
};

pub(crate) struct Band {
    pub grid: RawGrid,
    pub metadata: Result<GeoMetadata, ReadError>,
    pub scaling: Scaling,
}

impl Band {
    pub fn open(input: Input, file: &Path) -> Result<Self, ReadError> {
        let (mut input, mut length) = input.into_seekable(MAX_FILE_BYTES)?;
        let mut head = Vec::new();
        input.by_ref().take(MAX_LABEL_BYTES as u64).read_to_end(&mut head)?;
        let label = Label::parse(&head)?;

        let top = label.block_with_key("^IMAGE").unwrap_or(label.top());
        let (name, start) = pointer(top)?;
        match name {
            Some(name) => (input, length) = detached(file, name)?.into_seekable(MAX_FILE_BYTES)?,
            None => check_attached(&label, top, start, length as usize)?,
        }

        let object = label.block("IMAGE")?;
        if object.count_or("BANDS", 1)? != 1 {
            return Err(object
                .get("BANDS")?
                .error(&format!("an elevation model has one; a colour image goes to {}", argument("map"))));
        }
        let size = [object.get("LINE_SAMPLES")?.count()?, object.get("LINES")?.count()?];
        if size.contains(&0) {
            return Err(ReadError::new("its image has no samples"));
        }

        let encoding = Encoding::from_label(object)?;
        let prefix = object.count_or("LINE_PREFIX_BYTES", 0)?;
        let padding = prefix.saturating_add(object.count_or("LINE_SUFFIX_BYTES", 0)?);
        let stride = size[0].saturating_mul(encoding.scalar.bytes).saturating_add(padding);
        let end = stride.saturating_mul(size[1]).saturating_add(start);
        if end as u64 > length {
            return Err(ReadError::new(format!("the image is cut short, at {length} of {end} bytes; copy it again")));
        }

        let grid = RawGrid {
            input,
            size,
            start: (start + prefix) as u64,
            stride: stride as u64,
            is_transposed: false,
            scalar: encoding.scalar,
            is_big_endian: encoding.is_big_endian,
            no_data: NO_DATA_KEYS.iter().filter_map(|key| encoding.constant(&object.text(key))).collect(),
        };
        Ok(Self { grid, metadata: projection::read(&label), scaling: scaling(&label)? })
    }
}

pub(super) fn scaling(label: &Label) -> Result<Scaling, ReadError> {
    let object = label.block("IMAGE")?;
    let value = |key: &str| {
        let value = &object.find(key)?.values[0];
        (!["N/A", "UNK", "NULL", "NONE"].contains(&value.text.to_uppercase().as_str())).then_some(value)
    };
    let text = |key: &str| value(key).map(|value| value.text.as_str());

    // Some labels give the unit only in brackets after a number.
    let bracketed = ["SCALING_FACTOR", "OFFSET"].into_iter().filter_map(value).find(|value| !value.unit.is_empty());
    let unit = text("UNIT").or(bracketed.map(|value| value.unit.as_str()));
    Scaling::from_words(text("SCALING_FACTOR"), text("OFFSET"), unit)
}
