//! A product of one band of measurements, such as heights, whose samples stay in their file until they are wanted.

use std::{io::Read, path::Path};

use super::{
    FILE_LIMIT, check_attached, detached,
    label::Label,
    pixels::{ABSENT, Encoding},
    pointer, projection,
    words::LABEL_LIMIT,
};
use crate::{
    elevation::{RawGrid, Scaling},
    error::Fault,
    geo::Claim,
    input::Input,
};

pub(crate) struct Band {
    pub grid: RawGrid,
    pub claim: Result<Claim, Fault>,
    pub scaling: Scaling,
}

impl Band {
    pub fn open(input: Input, file: &Path) -> Result<Self, Fault> {
        let (mut input, mut length) = input.into_seekable(FILE_LIMIT)?;
        let mut head = Vec::new();
        input.by_ref().take(LABEL_LIMIT as u64).read_to_end(&mut head)?;
        let label = Label::parse(&head)?;

        let top = label.holding("^IMAGE").unwrap_or(label.top());
        let (name, start) = pointer(top)?;
        match name {
            Some(name) => (input, length) = detached(file, name)?.into_seekable(FILE_LIMIT)?,
            None => check_attached(&label, top, start, length as usize)?,
        }

        let object = label.block("IMAGE")?;
        let optional = |key, default| object.find(key).map_or(Ok(default), |entry| entry.count());
        if optional("BANDS", 1)? != 1 {
            return Err(object.get("BANDS")?.fault("an elevation model has one; a colour image goes to --map"));
        }
        let size = [object.get("LINE_SAMPLES")?.count()?, object.get("LINES")?.count()?];
        if size.contains(&0) {
            return Err(Fault::new("its image has no samples"));
        }

        let encoding = Encoding::of(object)?;
        let prefix = optional("LINE_PREFIX_BYTES", 0)?;
        let padding = prefix.saturating_add(optional("LINE_SUFFIX_BYTES", 0)?);
        let stride = size[0].saturating_mul(encoding.scalar.bytes).saturating_add(padding);
        let end = stride.saturating_mul(size[1]).saturating_add(start);
        if end as u64 > length {
            return Err(Fault::new(format!("the image is cut short, at {length} of {end} bytes; copy it again")));
        }

        let grid = RawGrid {
            input,
            size,
            start: (start + prefix) as u64,
            stride: stride as u64,
            is_transposed: false,
            scalar: encoding.scalar,
            is_big_endian: encoding.is_big_endian,
            no_data: ABSENT.iter().filter_map(|key| encoding.constant(&object.text(key))).collect(),
        };
        Ok(Self { grid, claim: projection::read(&label), scaling: scaling(&label)? })
    }
}

pub(super) fn scaling(label: &Label) -> Result<Scaling, Fault> {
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
