//! World files: six numbers, beside an image, that lay it on the ground.

use std::path::{Path, PathBuf};

use viewcast_core::{InvalidInput, Map, limits};

use crate::error::{Fault, FormatError, excerpt};
use crate::map::MapOptions;
use crate::text::{self, SETTINGS_LIMIT, Undecodable};

/// The share by which a pixel's sides may differ, which allows for rounding in the file.
const SLACK: f64 = 1e-4;

/// The world file of a map. Its last two numbers are the centre of the top-left cell.
pub fn encode_world_file(map: &Map) -> String {
    let ([west, south], width) = (map.origin(), map.resolution());
    let (x, y) = (west + width / 2.0, south + map.extent()[1] - width / 2.0);
    format!("{width}\n0\n0\n-{width}\n{x}\n{y}\n")
}

/// Fills in what `options` leave out from the world file of an image with `rows`, if it has one.
pub(crate) fn complete(options: &MapOptions, image: &Path, rows: usize) -> Result<MapOptions, FormatError> {
    let is_needed = options.resolution.is_none() || options.origin.is_none();
    let Some(file) = find(image).filter(|_| is_needed) else { return Ok(options.clone()) };
    let fill = || {
        let [width, skew_y, skew_x, height, x, y] = numbers(&text::read(&file, SETTINGS_LIMIT, Undecodable::Replace)?)?;
        if skew_x.abs().max(skew_y.abs()) > 1e-6 * width.abs() || width <= 0.0 || height >= 0.0 {
            return Err(Fault::new(
                "rotates or mirrors the map; make it north-up with gdalwarp, or give both --resolution and --origin",
            ));
        }
        let objection =
            other_unit(image).map(|unit| format!("is in {unit}, as the .prj file beside it says")).or_else(|| {
                let is_square = (width + height).abs() <= SLACK * width;
                (!is_square).then(|| format!("has pixels of {width} by {}, which are not square", -height))
            });
        match (objection, options.resolution) {
            (None, _) => {}
            // The user's scale replaces a grid that is not one of square metres, and its corner goes with it.
            (Some(_), Some(_)) => return Ok(options.clone()),
            (Some(objection), None) => {
                let advice = "resample it to square pixels in metres with gdalwarp, or give --resolution";
                return Err(Fault::new(format!("{objection}; {advice}")));
            }
        }
        let corner = [x - width / 2.0, y + height * (rows as f64 - 0.5)];
        for value in corner {
            InvalidInput::check("the map's corner", value, -limits::COORDINATE..=limits::COORDINATE)?;
        }
        Ok(MapOptions { resolution: options.resolution.or(Some(width)), origin: options.origin.or(Some(corner)) })
    };
    fill().map_err(|fault| fault.in_file(&file))
}

/// For `map.png`: `map.pgw`, `map.pngw` or `map.wld`, in the order that GDAL tries them.
fn find(image: &Path) -> Option<PathBuf> {
    let extension = image.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let ends = extension.chars().next().zip(extension.chars().last());
    let own = ends.map(|(first, last)| [format!("{first}{last}w"), format!("{extension}w")]);
    own.into_iter().flatten().chain(["wld".into()]).find_map(|extension| beside(image, &extension))
}

fn beside(image: &Path, extension: &str) -> Option<PathBuf> {
    let files = [extension, &extension.to_uppercase()].map(|extension| image.with_extension(extension));
    files.into_iter().find(|file| file.is_file())
}

/// A world file names no unit, but a projection file may.
fn other_unit(image: &Path) -> Option<&'static str> {
    let projection = text::read(&beside(image, "prj")?, SETTINGS_LIMIT, Undecodable::Replace).ok()?.to_uppercase();
    match projection.trim_start().starts_with("GEO") {
        true => Some("degrees"),
        false => projection.contains("FOOT").then_some("feet"),
    }
}

fn numbers(text: &str) -> Result<[f64; 6], Fault> {
    let words =
        text.lines().zip(1..).flat_map(|(line, number)| line.split_whitespace().map(move |word| (word, number)));
    let has_points = text.contains('.');
    let parse = |(word, line): (&str, usize)| {
        // Among decimal points, a comma can only group thousands.
        let plain = if has_points { word.into() } else { word.replace(',', ".") };
        let value = plain.replace('\u{2212}', "-").parse().ok().filter(|value: &f64| value.is_finite());
        value.ok_or_else(|| Fault::new(format!("{} is not a plain number, such as -0.25", excerpt(word))).on_line(line))
    };
    let values: Vec<f64> = words.map(parse).collect::<Result<_, _>>()?;
    let count = values.len();
    values.try_into().map_err(|_| Fault::new(format!("has {count} numbers; a world file has six, one on each line")))
}
