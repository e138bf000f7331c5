use std::fmt::Write;

use anyhow::Result;
use serde_json::json;
use viewcast_formats::{CameraFile, Footprint, HeightSummary, MapFile, Statistics, summarise_heights};

use super::{Description, cameras};
use crate::common::output::degrees;

/// Heights are read as a second copy of the image, at 8 bytes a cell.
const MAX_SUMMARISED_CELLS: usize = 1 << 25;

pub fn describe(file: MapFile, cameras: Option<&CameraFile>) -> Result<Description> {
    let [width, height] = file.size();
    let format = file.format();
    let footprint = file.footprint();
    let crs = file.georeference().and_then(|it| it.name()).map(String::from);
    let place = footprint.as_ref().ok();
    let mut fields = json!({
        "format": format, "width": width, "height": height,
        "resolution_m": place.map(|it| it.pixel[0]),
        "pixel_m": place.map(|it| it.pixel),
        "origin_m": place.map(|it| it.origin),
        "bounds_m": place.map(|it| it.bounds),
        "rotation_deg": place.map(|it| degrees(it.rotation)),
        "crs": crs,
        "geotransform": file.geotransform(),
        "advice": footprint.as_ref().err().map(ToString::to_string),
    });
    let (kind, what) = if place.is_some() { ("map", "A map") } else { ("image", "An image") };
    let mut summary = format!("{what} of {width} x {height} pixels, in {format}\n");
    match &footprint {
        Ok(Footprint { pixel: [across, down], origin: [x, y], rotation, .. }) => {
            write!(summary, "A pixel is {across:.4} x {down:.4} m, and the lower-left corner is at {x:.3},{y:.3}")?;
            if degrees(*rotation) != 0.0 {
                write!(summary, ", turned by {:.2} degrees", degrees(*rotation))?;
            }
            crs.iter().try_for_each(|crs| write!(summary, "\nCoordinate system: {}", crs.escape_debug()))?;
        }
        Err(why) => write!(summary, "It is not a map as it stands: {why}")?,
    }
    // A pipe cannot be read a second time, and a product with a camera is a frame.
    let may_be_heights =
        width.saturating_mul(height) <= MAX_SUMMARISED_CELLS && file.image_file().is_file() && cameras.is_none();
    let heights = may_be_heights.then(|| summarise_heights(file.image_file()).ok()).flatten();
    let statistics = if file.is_large() { None } else { Some(file.statistics()?) };
    fields["values"] = json!(statistics.map(|Statistics { valid, spread, middle }| {
        let [min, max, mean] = [0, 1, 2].map(|index| spread.map(|it| it[index]));
        json!({"valid": valid, "min": min, "max": max, "mean": mean, "middle": middle})
    }));
    match statistics.map(|it| (it.valid, it.spread.map(|spread| spread.map(|value| value as f32)))) {
        None => write!(summary, "\nIt is large, so its pixels are read only where they are needed")?,
        Some((_, None)) => write!(summary, "\nNo pixel of its first band is known")?,
        Some((valid, Some([min, max, mean]))) => {
            write!(summary, "\nIts first band has {valid} known values, from {min} to {max}, with a mean of {mean}")?;
        }
    }
    if let Some(HeightSummary { range: Some([low, high]), known_share }) = heights {
        fields["heights"] = json!({"min_m": low, "max_m": high, "known_share": known_share});
        let percent = 100.0 * known_share;
        write!(
            summary,
            "\nAs an elevation model, it has heights from {low:.3} to {high:.3} m in {percent:.1}% of its cells"
        )?;
    }
    let image = Description { kind, fields, summary };
    Ok(match cameras {
        Some(cameras) => image.with(cameras::describe(cameras, None)?),
        None => image,
    })
}
