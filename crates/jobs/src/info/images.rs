//! Describes an image file for `viewcast info`: its size, its position on the ground if it is a map, and statistics of
//! its pixel values.

use std::fmt::Write;

use anyhow::Result;
use serde_json::json;
use viewcast_formats::{Footprint, HeightSummary, MapFile, Statistics, summarise_heights};

use super::description::Description;
use crate::common::output::degrees;

/// Heights are read as a second copy of the image, at 8 bytes a cell.
const MAX_SUMMARISED_CELLS: usize = 1 << 25;

pub fn describe(file: MapFile, may_be_heights: bool) -> Result<Description> {
    let mut description = describe_placement(&file)?;
    let Description { fields, summary, .. } = &mut description;

    // The heights need a second reading, which a pipe does not allow.
    let [width, height] = file.size();
    let mut heights = None;
    if may_be_heights && width.saturating_mul(height) <= MAX_SUMMARISED_CELLS && file.image_file().is_file() {
        heights = summarise_heights(file.image_file()).ok();
    }

    if file.is_large() {
        fields["values"] = json!(null);
        *summary += "\nIt is large, so its pixels are read only where they are needed";
    } else {
        let Statistics { valid, spread, middle } = file.statistics()?;
        let [min, max, mean] = spread.map_or([None; 3], |values| values.map(Some));
        fields["values"] = json!({"valid": valid, "min": min, "max": max, "mean": mean, "middle": middle});
        *summary += &match spread.map(|values| values.map(|value| value as f32)) {
            Some([min, max, mean]) => {
                format!("\nIts first band has {valid} known values, from {min} to {max}, with a mean of {mean}")
            }
            None => "\nNo pixel of its first band is known".into(),
        };
    }

    if let Some(HeightSummary { range: Some([min, max]), known_share }) = heights {
        fields["heights"] = json!({"min_m": min, "max_m": max, "known_share": known_share});
        let percent = 100.0 * known_share;
        write!(
            summary,
            "\nAs an elevation model, it has heights from {min:.3} to {max:.3} m in {percent:.1}% of its cells"
        )?;
    }
    Ok(description)
}

fn describe_placement(file: &MapFile) -> Result<Description> {
    let [width, height] = file.size();
    let format = file.format();
    let crs = file.georeference().and_then(|georeference| georeference.name());
    let placement = file.footprint();
    let footprint = placement.as_ref().ok();
    let fields = json!({
        "format": format, "width": width, "height": height,
        "resolution_m": footprint.map(|footprint| footprint.pixel[0]),
        "pixel_m": footprint.map(|footprint| footprint.pixel),
        "origin_m": footprint.map(|footprint| footprint.origin),
        "bounds_m": footprint.map(|footprint| footprint.bounds),
        "rotation_deg": footprint.map(|footprint| degrees(footprint.rotation)),
        "crs": crs,
        "geotransform": file.geotransform(),
        "advice": placement.as_ref().err().map(ToString::to_string),
    });

    let (kind, noun) = if footprint.is_some() { ("map", "A map") } else { ("image", "An image") };
    let mut summary = format!("{noun} of {width} x {height} pixels, in {format}\n");
    match placement {
        Ok(Footprint { pixel: [dx, dy], origin: [x, y], rotation, .. }) => {
            write!(summary, "A pixel is {dx:.4} x {dy:.4} m, and the lower-left corner is at {x:.3},{y:.3}")?;
            if degrees(rotation) != 0.0 {
                write!(summary, ", rotated by {:.2} degrees", degrees(rotation))?;
            }
            if let Some(crs) = crs {
                write!(summary, "\nCoordinate system: {}", crs.escape_debug())?;
            }
        }
        Err(reason) => write!(summary, "It cannot be used as a map: {reason}")?,
    }
    Ok(Description { kind, fields, summary })
}
