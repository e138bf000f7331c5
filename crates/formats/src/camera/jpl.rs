//! Reads camera calibrations from text files in the formats of JPL and of the mrcal toolkit. They hold a CAHV, CAHVOR
//! or CAHVORE model: JPL's camera models, each named after the vectors that define it. mrcal's files may add OpenCV's
//! distortion coefficients.

use std::rc::Rc;

use viewcast_core::{Cahvor, Calibration, Lens};

use super::Entry;
use crate::{
    document::{Node, Value},
    error::ReadError,
};

/// A real model has far fewer lines, even with its covariances.
const MAX_LINES: usize = 2000;

fn assignments(text: &str) -> impl Iterator<Item = (&str, &str, usize)> {
    let lines = text.lines().zip(1..).take(MAX_LINES);
    lines.filter_map(|(content, line)| content.split_once('=').map(|(key, value)| (key.trim(), value, line)))
}

pub(super) fn is_model(text: &str) -> bool {
    ["A", "H"].iter().all(|name| assignments(text).any(|(key, ..)| key.eq_ignore_ascii_case(name)))
}

pub(super) fn read(text: &str) -> Result<Entry, ReadError> {
    let node = |(key, value, line): (&str, &str, usize)| {
        let value = value.split('#').next().unwrap_or_default().into();
        (key.into(), Rc::new(Node { line, value: Value::Text(value) }))
    };
    let root = Node { line: 1, value: Value::Keys(assignments(text).map(node).collect()) };
    let required = |key: &str| root.find(&[key])?.ok_or_else(|| ReadError::new(format!("has no line `{key} = ...`")));
    let vector = |key: &str| required(key)?.array::<3>();
    let has = |key: &str| root.fields().any(|field| field.key.eq_ignore_ascii_case(key));
    let name = root.find_text(&["Model"])?.unwrap_or_default().to_uppercase();

    let c = vector("C")?;
    let a = vector("A")?;
    let h = vector("H")?;
    let v = vector("V")?;
    let mut model = if has("O") || has("R") || name.starts_with("CAHVOR") {
        Cahvor::new([c, a, h, v, vector("O")?, vector("R")?])?
    } else {
        Cahvor::linear([c, a, h, v])?
    };

    if has("E") || name.starts_with("CAHVORE") {
        // The name may hold the type and the linearity, as in `CAHVORE3,0.37 = general`.
        let mut named =
            name.strip_prefix("CAHVORE").unwrap_or_default().split([',', '=']).map(|word| word.trim().parse().ok());
        let kind = named.next().flatten().or(root.find_number("T")?);
        let parameter = named.next().flatten().or(root.find_number("P")?);
        model = model.with_pupil(vector("E")?, crate::pds3::linearity(kind, parameter)?)?;
    }

    let advice = |error: ReadError| error.with_note("it gives the image's width and height in pixels");
    let [width, height] = required("Dimensions").and_then(|field| field.array()).map_err(advice)?;
    if width.fract() != 0.0 || height.fract() != 0.0 {
        return Err(required("Dimensions")?.error("must be two whole numbers of pixels"));
    }
    let (mut calibration, mounting) = model.calibration(width as usize, height as usize)?;
    let is_opencv = |key: &str| ["LENSMODEL_OPENCV", "DISTORTION_OPENCV"].iter().any(|name| key.contains(name));
    if let Some(terms) = root.fields().find(|field| is_opencv(field.key)) {
        calibration = Calibration::new(calibration.raw().clone(), Lens::named("plumb_bob", &terms.numbers()?)?)?;
    }
    Ok((calibration, mounting).into())
}
