//! Reads the sidecar files that georeference a map image: an ESRI world file (the six numbers of an affine transform),
//! a `.prj` (the coordinate system), and GDAL's `.aux.xml`. It also writes world files.

use std::path::{Path, PathBuf};

use viewcast_core::Map;

use crate::{
    document::{self, Node},
    error::{FormatError, ReadError, excerpt},
    geo::{Affine, Crs, GeoMetadata, Units},
    text::{self, InvalidUtf8, MAX_SETTINGS_BYTES},
    units::FOOT,
};

/// Returns the text of a map's world file. Its last two numbers are the centre of the top-left cell.
pub fn encode_world_file(map: &Map) -> String {
    let [west, south] = map.origin();
    let width = map.resolution();
    let x = west + width / 2.0;
    let y = south + map.extent()[1] - width / 2.0;
    format!("{width}\n0\n0\n-{width}\n{x}\n{y}\n")
}

fn read<T>(file: &Path, parse: impl FnOnce(&str) -> Result<T, ReadError>) -> Result<T, FormatError> {
    text::read(file, MAX_SETTINGS_BYTES, InvalidUtf8::Replace)
        .and_then(|text| parse(&text))
        .map_err(|error| error.in_file(file))
}

/// Finds an image's world file. For `map.png` it tries `map.pgw`, `map.pngw` and `map.wld`, in GDAL's order.
pub(super) fn find(image: &Path) -> Option<PathBuf> {
    let extension = image.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let ends = extension.chars().next().zip(extension.chars().last());
    let extensions = ends.map(|(first, last)| [format!("{first}{last}w"), format!("{extension}w")]);
    extensions.into_iter().flatten().chain(["wld".into()]).find_map(|extension| beside(image, &extension))
}

/// Finds the image that a world file belongs to.
pub(crate) fn image_of(file: &Path) -> Option<PathBuf> {
    let images =
        ["png", "jpg", "jpeg", "tif", "tiff", "pgm"].into_iter().filter_map(|extension| beside(file, extension));
    images.into_iter().find(|image| find(image).is_some_and(|found| found == file))
}

fn beside(image: &Path, extension: &str) -> Option<PathBuf> {
    let files = [extension, &extension.to_uppercase()].map(|extension| image.with_extension(extension));
    files.into_iter().find(|file| file.is_file())
}

pub(super) fn affine(file: &Path) -> Result<Affine, FormatError> {
    let [a, c, b, d, x, y] = read(file, numbers)?;
    Ok(Affine { anchor: [0.5; 2], position: [x, y], steps: [[a, c], [b, d]] })
}

/// Reads an image's `.prj`. A file that cannot be parsed may still show whether it is in degrees or in feet.
pub(super) fn projection(image: &Path) -> Result<Option<Crs>, FormatError> {
    let Some(file) = beside(image, "prj") else { return Ok(None) };
    let Ok(text) = text::read(&file, MAX_SETTINGS_BYTES, InvalidUtf8::Replace) else { return Ok(None) };
    Crs::named(&text).map(Some).or_else(|error| match text.trim().to_uppercase() {
        text if text.contains("GRAD") && text.starts_with("GEO") => {
            Err(error.with_note("it is not in degrees").in_file(&file))
        }
        text if text.starts_with("GEO") || text.contains("GEOGRAPHIC") => Ok(Some(Crs::degrees_on(None))),
        text if text.contains("FOOT") || text.contains("FEET") => Ok(Some(Crs::new("feet", Units::Length(FOOT)))),
        _ => Ok(None),
    })
}

/// Calls `take` on an image's `.aux.xml`, if it has one.
pub(crate) fn read_auxiliary<T>(
    image: &Path,
    take: impl FnOnce(&Node) -> Result<T, ReadError>,
) -> Result<Option<T>, FormatError> {
    let file = image.with_added_extension("aux.xml");
    // A failed write leaves an empty file, which is ignored.
    let has_content = file.metadata().is_ok_and(|metadata| metadata.is_file() && metadata.len() > 0);
    has_content.then(|| read(&file, |text| take(&*document::parse(text)?))).transpose()
}

/// Returns the element of an `.aux.xml` that describes the first band.
pub(crate) fn first_band(root: &Node) -> Option<&Node> {
    let is_first = |band: &&Node| band.fields().all(|field| field.key != "band" || field.text() == Some("1"));
    root.fields().filter(|field| field.key == "PAMRasterBand").map(|field| field.node).find(is_first)
}

pub(super) fn auxiliary(image: &Path) -> Result<GeoMetadata, FormatError> {
    let metadata = read_auxiliary(image, |root| {
        let affine = match root.find_text(&["GeoTransform"])? {
            Some(text) => Some(Affine::from_gdal(numbers(&text.replace(',', " "))?)),
            None => None,
        };
        let crs = root.find_text(&["SRS"])?.map(Crs::named).transpose()?;
        Ok(GeoMetadata { affine, crs })
    });
    metadata.map(Option::unwrap_or_default)
}

/// Parses the six numbers of a world file or a geotransform.
pub(crate) fn numbers(text: &str) -> Result<[f64; 6], ReadError> {
    let words =
        text.lines().zip(1..).flat_map(|(line, number)| line.split_whitespace().map(move |word| (word, number)));
    let has_points = text.contains('.');
    let parse = |(word, line): (&str, usize)| {
        // If the text has decimal points, a comma can only be a thousands separator, so it is not converted.
        let plain = if has_points { word.into() } else { word.replace(',', ".") };
        let value = plain.replace('\u{2212}', "-").parse().ok().filter(|value: &f64| value.is_finite());
        value.ok_or_else(|| {
            ReadError::new(format!("{} is not a plain number, such as -0.25", excerpt(word))).on_line(line)
        })
    };

    let values: Vec<f64> = words.map(parse).collect::<Result<_, _>>()?;
    let count = values.len();
    values
        .try_into()
        .map_err(|_| ReadError::new(format!("has {count} numbers; a world file has six, one on each line")))
}
