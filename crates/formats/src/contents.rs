//! Detects what kind of data a file holds (map, calibration, path, point cloud, spectrum and so on) from its content,
//! and reads it. `viewcast info` uses this to describe any file.

use std::{collections::BTreeMap, path::Path};

use serde_json::value::RawValue;
use viewcast_core::{Cloud, Spectrum};

use crate::{
    CameraFile, FormatError, MapFile, MapOptions, Overview, RecordingReader, Track, TrackOptions, camera, cloud,
    document,
    error::ReadError,
    input::Input,
    map::{ros::RosMap, world_file},
    npy, pds3,
    raster::{self, Image, Purpose},
    recording::is_recording,
    spectrum,
    table::{self, Sheet},
    text::MAX_SETTINGS_BYTES,
    track::{TextFormat, Wanted},
};

/// The version of the JSON that commands write.
pub const RESULTS_VERSION: u32 = 1;

/// The first bytes and the description of each of Viewcast's own formats that only one command opens.
const VIEWCAST_FORMATS: [(&[u8], &str); 3] = [
    (b"viewcast belief", "a map belief, which `drive --belief` takes"),
    (b"viewcast checkpoint", "a checkpoint, which `plan --resume` takes"),
    (b"viewcast rocks", "a rock model, which `--model` takes"),
];

/// What a file turned out to hold.
pub enum Contents {
    /// The shape of a NumPy array that is not an image.
    Array(Vec<usize>),
    /// A calibration.
    Cameras(CameraFile),
    /// A point cloud from PLY, PCD or a table.
    Cloud(Cloud),
    /// An image or a map, with the camera of a PDS3 label.
    Image(Box<MapFile>, Option<CameraFile>),
    /// An MCAP recording.
    Recording(Overview),
    /// The field names of the JSON results of one of Viewcast's commands.
    Results(Vec<String>),
    /// A spectrum from the USGS library, an ASD spectrometer, or a table of two columns.
    Spectrum(Spectrum),
    /// A path or a list of views. A table with heights could also be a point cloud. A table of only `x` and `y` could
    /// also be a spectrum, which is then the second field.
    Track(Box<Track>, Option<Spectrum>),
}

/// Reads a file of any kind in [`Contents`]. It is opened once, so it may be a pipe.
pub fn read_contents(file: &Path, map: &MapOptions, track: &TrackOptions) -> Result<Contents, FormatError> {
    let in_file = |error: ReadError| error.in_file(file);
    let input = Input::open(file).map_err(in_file)?;
    let head = input.head();
    if raster::format(head).is_some() || is_recording(head) || cloud::is_cloud(head) || spectrum::is_binary(head) {
        return read_binary(input, file, map, track).map_err(in_file);
    }
    if let Some((_, what)) = VIEWCAST_FORMATS.iter().find(|(magic, _)| head.starts_with(magic)) {
        return Err(in_file(ReadError::new(format!("is {what}"))));
    }

    let text = table::read_text(input).map_err(|error| in_file(note_unknown_kind(error)))?;
    if let Some(image) = world_file::image_of(file) {
        return Ok(Contents::Image(MapFile::open(&image, map)?.into(), None));
    }
    let sheet = Sheet::new(&text);
    if let Some(format) = TextFormat::detect(&sheet) {
        return read_positions(&sheet, format, file, track).map_err(in_file);
    }
    if let Some(results) = parse_results(&text) {
        return results.map_err(in_file);
    }

    let is_small = text.len() as u64 <= MAX_SETTINGS_BYTES;
    if is_small && CameraFile::is_plain(&text) {
        return CameraFile::parse(&text, file).map(Contents::Cameras).map_err(in_file);
    }
    if !is_small || !is_document(&text) {
        return spectrum::parse(&text).map(Contents::Spectrum).map_err(|error| in_file(note_unknown_kind(error)));
    }

    let root = document::parse(&text).map_err(in_file)?;
    match RosMap::from_document(&root, file).map_err(in_file)? {
        Some(ros) => Ok(Contents::Image(MapFile::from_ros(ros, map)?.into(), None)),
        None => CameraFile::from_document(&root, file).map(Contents::Cameras).map_err(in_file),
    }
}

fn read_binary(input: Input, file: &Path, map: &MapOptions, track: &TrackOptions) -> Result<Contents, ReadError> {
    let (image, cameras) = match (raster::format(input.head()), input.head()) {
        (Some("NPY"), _) => {
            let mut stream = npy::Stream::open(input)?;
            match raster::from_array(&mut stream, Purpose::Map)? {
                Some(raster) => (Image::decoded("NPY", raster, Ok(Default::default())), None),
                None => return stream.skip_values().map(|()| Contents::Array(stream.shape().into())),
            }
        }
        (Some("PDS3"), _) => {
            let product = pds3::Product::read(input, file, Purpose::Map)?;
            let cameras = product.camera().ok().map(|entry| CameraFile::single(file, entry));
            (product.into_image(), cameras)
        }
        (Some(_), _) => (Image::open(input, file, Purpose::Map)?, None),
        (None, head) if is_recording(head) => {
            return Overview::read(RecordingReader::from_input(input, file)?, track.name.as_deref())
                .map(Contents::Recording);
        }
        (None, head) if cloud::is_cloud(head) => return cloud::read(input).map(Contents::Cloud),
        (None, _) => return spectrum::read(input).map(Contents::Spectrum),
    };
    Ok(Contents::Image(MapFile::from_image(file, image, None, map)?.into(), cameras))
}

/// Reads a file of positions. A table of `x` and `y` may also be a spectrum, and a table of `x_m`, `y_m` and `z_m` may
/// also be a point cloud.
fn read_positions(
    sheet: &Sheet<'_>,
    format: TextFormat<'_>,
    file: &Path,
    options: &TrackOptions,
) -> Result<Contents, ReadError> {
    let track = Track::parse(sheet, Some(format), file, Wanted::Either, options);
    let TextFormat::Table(header) = format else { return Ok(Contents::Track(track?.into(), None)) };

    let may_be_spectrum = sheet.text.len() as u64 <= MAX_SETTINGS_BYTES && header.has_exactly(&["x", "y"]);
    let spectrum = if may_be_spectrum { spectrum::parse(sheet.text).ok() } else { None };
    let may_be_cloud = header.has_exactly(&cloud::COLUMNS);
    match track {
        Ok(track) if !may_be_cloud || track.heights().is_some() => Ok(Contents::Track(track.into(), spectrum)),
        Err(error) if !may_be_cloud => spectrum.map(Contents::Spectrum).ok_or(error),
        _ => cloud::from_table(header).map(Contents::Cloud),
    }
}

fn note_unknown_kind(error: ReadError) -> ReadError {
    error.with_note("it is no camera, image, path, cloud or recording that is known, so it was tried as a spectrum")
}

/// Whether the text is YAML, JSON or XML. A spectrum's title may look like a YAML key, so only the keys of a
/// calibration or a ROS map count.
fn is_document(text: &str) -> bool {
    let keys =
        text.split(['\n', '{']).filter_map(|line| Some(line.split_once(':')?.0.trim().trim_matches(['"', '\''])));
    let is_known = |key: &str| key == "image" || camera::is_key(key);
    text.trim_start().starts_with(['<', '{'])
        || text.trim_start().starts_with("%YAML")
        || keys.into_iter().any(is_known)
}

/// Returns `None` unless the text is the JSON that one of Viewcast's commands wrote.
fn parse_results(text: &str) -> Option<Result<Contents, ReadError>> {
    if !text.trim_start().starts_with('{') || !text.contains("\"timing\"") {
        return None;
    }
    let fields: BTreeMap<String, &RawValue> = serde_json::from_str(text).ok()?;
    Some(match fields.get("version")?.get().parse::<u32>().ok()? {
        RESULTS_VERSION => Ok(Contents::Results(fields.into_keys().collect())),
        version => Err(ReadError::version(version.into(), RESULTS_VERSION.into())),
    })
}
