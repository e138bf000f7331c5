//! Tells what a file holds by looking at it.

use std::{collections::BTreeMap, path::Path};

use serde_json::value::RawValue;
use viewcast_core::{Cloud, Spectrum};

use crate::{
    CameraFile, FormatError, MapFile, MapOptions, Overview, RecordingReader, Track, TrackOptions, camera, cloud,
    document,
    error::Fault,
    input::Input,
    map::{ros::RosMap, world_file},
    npy, pds3,
    raster::{self, Image, Purpose},
    recording::is_recording,
    spectrum,
    table::{self, Sheet},
    text::SETTINGS_LIMIT,
    track::Wanted,
};

/// The version of the JSON that commands write.
pub const RESULTS_VERSION: u32 = 1;

/// The first bytes of what Viewcast stores and only one command opens.
const STORED: [(&[u8], &str); 3] = [
    (b"viewcast belief", "a map belief, which `drive --belief` takes"),
    (b"viewcast checkpoint", "a checkpoint, which `plan --resume` takes"),
    (b"viewcast rocks", "a rock model, which `--model` takes"),
];

/// What a file turned out to hold.
pub enum Contents {
    /// A NumPy array that is no image, by its shape.
    Array(Vec<usize>),
    /// A calibration.
    Cameras(CameraFile),
    /// From PLY or PCD.
    Cloud(Cloud),
    /// An image or a map, with the camera of a PDS3 label.
    Image(Box<MapFile>, Option<CameraFile>),
    /// From MCAP.
    Recording(Overview),
    /// The JSON of one of Viewcast's commands, by its fields.
    Results(Vec<String>),
    /// From the USGS library, an ASD, or a table of two columns.
    Spectrum(Spectrum),
    /// A path or a list of views. A table with heights may as well be a cloud, and one of just `x` and `y` a spectrum.
    Track(Box<Track>, Option<Spectrum>),
}

/// Reads a file of any of those kinds. It is opened once, so it may be a pipe.
pub fn read_contents(file: &Path, map: &MapOptions, track: &TrackOptions) -> Result<Contents, FormatError> {
    let in_file = |fault: Fault| fault.in_file(file);
    let input = Input::open(file).map_err(in_file)?;
    let head = input.head();
    if raster::format(head).is_some() || is_recording(head) || cloud::is_cloud(head) || spectrum::is_binary(head) {
        return of_binary(input, file, map, track).map_err(in_file);
    } else if let Some((_, what)) = STORED.iter().find(|(magic, _)| head.starts_with(magic)) {
        return Err(in_file(Fault::new(format!("is {what}"))));
    }
    let text = table::read_text(input).map_err(|fault| in_file(unknown(fault)))?;
    let sheet = Sheet::new(&text);
    let is_small = text.len() as u64 <= SETTINGS_LIMIT;
    if let Some(image) = world_file::image_of(file) {
        return Ok(Contents::Image(MapFile::open(&image, map)?.into(), None));
    } else if Track::is_in(&sheet) {
        return of_places(&sheet, file, track).map_err(in_file);
    } else if let Some(results) = results(&text) {
        return results.map_err(in_file);
    } else if is_small && CameraFile::is_plain(&text) {
        return CameraFile::parse(&text, file).map(Contents::Cameras).map_err(in_file);
    } else if !is_small || !is_document(&text) {
        return spectrum::parse(&text).map(Contents::Spectrum).map_err(|fault| in_file(unknown(fault)));
    }
    let root = document::parse(&text).map_err(in_file)?;
    match RosMap::of(&root, file).map_err(in_file)? {
        Some(ros) => Ok(Contents::Image(MapFile::of_ros(ros, map)?.into(), None)),
        None => CameraFile::of(&root, file).map(Contents::Cameras).map_err(in_file),
    }
}

fn of_binary(input: Input, file: &Path, map: &MapOptions, track: &TrackOptions) -> Result<Contents, Fault> {
    let (image, cameras) = match (raster::format(input.head()), input.head()) {
        (Some("NPY"), _) => {
            let mut stream = npy::Stream::open(input)?;
            match raster::from_array(&mut stream, Purpose::Map)? {
                Some(raster) => (Image::decoded("NPY", raster, Ok(Default::default())), None),
                None => return stream.pass_over().map(|()| Contents::Array(stream.shape().into())),
            }
        }
        (Some("PDS3"), _) => {
            let product = pds3::Product::read(input, file, Purpose::Map)?;
            let cameras = product.camera().ok().map(|entry| CameraFile::single(file, entry));
            (product.into_image(), cameras)
        }
        (Some(_), _) => (Image::open(input, file, Purpose::Map)?, None),
        (None, head) if is_recording(head) => {
            return Overview::of(RecordingReader::of(input, file)?, track.name.as_deref()).map(Contents::Recording);
        }
        (None, head) if cloud::is_cloud(head) => return cloud::read(input).map(Contents::Cloud),
        (None, _) => return spectrum::read(input).map(Contents::Spectrum),
    };
    Ok(Contents::Image(MapFile::of(file, image, None, map)?.into(), cameras))
}

fn of_places(sheet: &Sheet<'_>, file: &Path, options: &TrackOptions) -> Result<Contents, Fault> {
    let may_be_spectrum = sheet.text.len() as u64 <= SETTINGS_LIMIT && sheet.has_exactly(&["x", "y"]);
    let spectrum = may_be_spectrum.then(|| spectrum::parse(sheet.text).ok()).flatten();
    let is_solid = sheet.has_exactly(&["x_m", "y_m", "z_m"]);
    match Track::parse(sheet, file, Wanted::Either, options) {
        Ok(track) if !is_solid || track.heights().is_some() => Ok(Contents::Track(track.into(), spectrum)),
        Err(fault) if !is_solid => spectrum.map(Contents::Spectrum).ok_or(fault),
        _ => cloud::from_table(sheet).map(Contents::Cloud),
    }
}

fn unknown(fault: Fault) -> Fault {
    fault.noting("it is no camera, image, path, cloud or recording that is known, so it was tried as a spectrum")
}

/// A spectrum's title may look like a key too, so only the keys of a camera or a ROS map count.
fn is_document(text: &str) -> bool {
    let keys =
        text.split(['\n', '{']).filter_map(|line| Some(line.split_once(':')?.0.trim().trim_matches(['"', '\''])));
    let is_known = |key: &str| key == "image" || camera::is_key(key);
    text.trim_start().starts_with(['<', '{'])
        || text.trim_start().starts_with("%YAML")
        || keys.into_iter().any(is_known)
}

fn results(text: &str) -> Option<Result<Contents, Fault>> {
    let is_likely = text.trim_start().starts_with('{') && text.contains("\"timing\"");
    let fields: BTreeMap<String, &RawValue> = serde_json::from_str(Some(text).filter(|_| is_likely)?).ok()?;
    Some(match fields.get("version")?.get().parse::<u32>().ok()? {
        RESULTS_VERSION => Ok(Contents::Results(fields.into_keys().collect())),
        version => Err(Fault::version(version.into(), RESULTS_VERSION.into())),
    })
}
