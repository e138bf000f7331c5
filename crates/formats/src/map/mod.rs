//! Reads a map: a top-down image of the ground, its position in the world (the frame in metres that Viewcast plans in),
//! and any elevation model under it. A "pixel" belongs to the image file, and a "cell" to the north-up grid that the
//! map is resampled to.

mod overlay;
mod placement;
pub(crate) mod ros;
mod warp;
pub(crate) mod world_file;

use std::path::{Path, PathBuf};

use viewcast_core::Map;

pub(crate) use self::placement::read_geo_metadata;
pub use self::{
    overlay::{Overlay, read_overlay, read_raster},
    warp::Warp,
    world_file::encode_world_file,
};
use self::{placement::MapPlacement, ros::RosMap};
use crate::{
    decompression, document,
    elevation::{self, MapFrame},
    error::{FormatError, ReadError},
    geo::{Affine, GeoMetadata, Georeference, Units},
    input::Input,
    raster::{self, Image, Purpose, Statistics, ToneRange},
    text::{self, InvalidUtf8, MAX_SETTINGS_BYTES},
};

/// A TIFF with more pixels than this is read only within the requested area.
pub(crate) const MAX_PIXELS_READ_WHOLE: usize = 1 << 25;
/// The largest relative error of lengths that is accepted, on a map so wide that its scale changes across it.
const MAX_SCALE_ERROR: f64 = 0.01;

/// Where a map's image lies in the world, and how much of it to read.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct MapOptions {
    /// A cell's width in metres. Required if the files do not give it. A value that conflicts with the files is
    /// rejected, unless `origin` is also set, in which case the two options replace the georeference.
    pub resolution: Option<f64>,
    /// The lower-left corner in metres. The default is what the files say, or else (0, 0).
    pub origin: Option<[f64; 2]>,
    /// The equatorial and the polar radius in metres, for a map in degrees that does not name its planet or moon.
    pub body: Option<[f64; 2]>,
    /// The minimum and the maximum corner of the ground that is wanted. Only that part of a large TIFF is read.
    pub area: Option<[[f64; 2]; 2]>,
    /// An elevation model, as GeoTIFF, PDS3 or a NumPy array, which gives the map its heights. A georeferenced model is
    /// placed by its own tags, and moves with the map. Any other model is stretched over the map's whole file.
    pub dem: Option<PathBuf>,
}

/// Reads an image as a grey map: PNG, JPEG, TIFF, PGM, PDS3, a NumPy array, or a ROS map's YAML.
///
/// Transparent and no-data pixels become unknown ground. GeoTIFF's tags, a PDS3 label or a world file supply what
/// `options` leave out. A map that is rotated, or whose pixels are not square, is resampled.
///
/// ```
/// # use viewcast_formats as formats;
/// # let folder = tempfile::tempdir()?;
/// let file = folder.path().join("yard.pgm");
/// std::fs::write(&file, "P2 3 2 255  10 20 30  40 50 60\n")?;
/// let mut options = formats::MapOptions::default();
/// assert!(formats::read_map(&file, &options).is_err(), "nothing gives its scale");
///
/// options.resolution = Some(0.5);
/// assert_eq!(formats::read_map(&file, &options)?.extent(), [1.5, 1.0]);
///
/// let dem = folder.path().join("dem.npy");
/// std::fs::write(&dem, formats::encode_array(&[1, 2], &[10.0, 12.0]))?;
/// options.dem = Some(dem);
/// assert_eq!(formats::read_map(&file, &options)?.heights().unwrap().at([0.75, 0.5]), Some(11.0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn read_map(file: &Path, options: &MapOptions) -> Result<Map, FormatError> {
    Ok(MapFile::open(file, options)?.read(options.area)?.map)
}

/// An open map file, whose size and position are known before its pixels are read.
pub struct MapFile {
    file: PathBuf,
    image: Image,
    ros: Option<RosMap>,
    /// The georeference in the files, even if the options override it.
    stated: GeoMetadata,
    placement: Result<MapPlacement, FormatError>,
    dem: Option<PathBuf>,
    notes: Vec<String>,
}

/// A map, with what was learnt while reading it.
#[derive(Debug)]
pub struct PlacedMap {
    /// The map, in the world's metres.
    pub map: Map,
    /// The georeference, if the map's files gave its position.
    pub georeference: Option<Georeference>,
    /// How the file's pixels became the map's cells, for masks that match the file.
    pub warp: Warp,
    /// The reason to think that the image is really an elevation model, if there is one.
    pub evidence_of_heights: Option<&'static str>,
    /// Notes for the user on how the file was read.
    pub notes: Vec<String>,
}

/// Where an image lies, before any resampling.
#[derive(Clone, Copy, Debug)]
pub struct Footprint {
    /// A pixel's width and height in metres.
    pub pixel: [f64; 2],
    /// The position of the image's lower-left corner.
    pub origin: [f64; 2],
    /// The minimum and the maximum corner of the ground that it covers.
    pub bounds: [[f64; 2]; 2],
    /// The angle of its rows, in radians counter-clockwise from east.
    pub rotation: f64,
}

impl MapFile {
    /// Opens a map. For a TIFF, only the header is read. The options' `area` is not used.
    pub fn open(file: &Path, options: &MapOptions) -> Result<Self, FormatError> {
        Self::from_input(Input::open(file).map_err(|error| error.in_file(file))?, file, options)
    }

    fn from_input(input: Input, file: &Path, options: &MapOptions) -> Result<Self, FormatError> {
        let in_file = |error: ReadError| error.in_file(file);
        if raster::format(input.head()).is_some()
            || input.head().is_empty()
            || text::check_is_text(input.head()).is_err()
        {
            let image = Image::open(input, file, Purpose::Map);
            return image.and_then(|image| Self::from_image(file, image, None, options)).map_err(in_file);
        }

        let text = text::decode(input, MAX_SETTINGS_BYTES, InvalidUtf8::Replace).map_err(in_file)?;
        let ros = if text.contains("image") {
            document::parse(&text).and_then(|root| RosMap::from_document(&root, file)).map_err(in_file)?
        } else {
            None
        };
        let problem = match world_file::numbers(&text) {
            Ok(_) => "is a world file; give the image that it goes with",
            Err(_) => "is not a PNG, JPEG, TIFF, PGM, PDS3 or NumPy image, or a ROS map's YAML",
        };
        Self::from_ros(ros.ok_or_else(|| in_file(ReadError::new(problem)))?, options)
    }

    pub(crate) fn from_ros(ros: RosMap, options: &MapOptions) -> Result<Self, FormatError> {
        let file = ros.image.clone();
        // Anything but a regular file could be a terminal, and reading that would block for ever.
        let input = if file.exists() && !file.is_file() {
            Err(ReadError::new("is not a plain file"))
        } else {
            Input::open(&file)
        };
        let image = input.and_then(|input| Image::open(input, &file, Purpose::Map));
        let image = image.map_err(|error| error.with_note("it is the image that the ROS map names").in_file(&file))?;
        Self::from_image(&file, image, Some(ros), options).map_err(|error| error.in_file(&file))
    }

    pub(crate) fn from_image(
        file: &Path,
        mut image: Image,
        ros: Option<RosMap>,
        options: &MapOptions,
    ) -> Result<Self, ReadError> {
        image.apply_sidecars(file)?;
        let stated = match &ros {
            Some(ros) => {
                image.ignore_orientation();
                Ok(GeoMetadata { affine: Some(ros.affine(image.size()[1])), crs: None })
            }
            // Unusable tags do not matter if the user gives the resolution.
            None if options.resolution.is_some() && image.metadata.is_err() => {
                read_geo_metadata(file, image.format, Ok(GeoMetadata::default()))
            }
            None => read_geo_metadata(file, image.format, image.metadata.clone()),
        };

        let is_placed_by_user = options.resolution.is_some() && options.origin.is_some();
        let stated = if is_placed_by_user { Ok(stated.unwrap_or_default()) } else { stated };
        if stated.as_ref().is_ok_and(|stated| stated.affine.is_some()) {
            image.ignore_orientation();
        }

        let mut notes = Vec::new();
        let placement = stated.clone().and_then(|stated| {
            MapPlacement::new(&stated, ros.is_some(), image.size(), options, &mut notes)
                .map_err(|error| error.in_file(file))
        });

        if image.unused_bands() > 0 {
            notes.push(format!(
                "{} more of the map's bands are not used; `gdal_translate -b` picks others",
                image.unused_bands()
            ));
        }
        let stated = stated.unwrap_or_default();
        Ok(Self { file: file.into(), image, ros, stated, placement, dem: options.dem.clone(), notes })
    }

    /// Returns the name of the image's format, such as `TIFF`.
    pub fn format(&self) -> &'static str {
        self.image.format
    }

    /// Returns the image's own file. For a ROS map, that is not the YAML file that was opened.
    pub fn image_file(&self) -> &Path {
        &self.file
    }

    /// Returns the image's columns and rows.
    pub fn size(&self) -> [usize; 2] {
        self.image.size()
    }

    /// Returns the geotransform in the files, in GDAL's order and in the files' own unit.
    pub fn geotransform(&self) -> Option<[f64; 6]> {
        self.stated.affine.map(Affine::to_gdal)
    }

    /// Returns the georeference, if the map's files gave its position.
    pub fn georeference(&self) -> Option<&Georeference> {
        self.placement.as_ref().ok()?.georeference.as_ref()
    }

    /// Returns where the image lies, or the reason that it cannot be used as a map.
    pub fn footprint(&self) -> Result<Footprint, FormatError> {
        let affine = self.placement.as_ref().map_err(Clone::clone)?.affine;
        let size = self.size().map(|side| side as f64);
        let origin = affine.apply([0.0, size[1]]);
        let bounds = affine.bounds([[0.0; 2], size]);
        Ok(Footprint { pixel: affine.pixel(), origin, bounds, rotation: affine.steps[0][1].atan2(affine.steps[0][0]) })
    }

    /// Whether the image is so large that [`read`](Self::read) reads only the area that is asked for.
    pub fn is_large(&self) -> bool {
        self.image.has_windows() && self.size()[0].saturating_mul(self.size()[1]) > MAX_PIXELS_READ_WHOLE
    }

    /// Reads the whole image, and summarises its values.
    pub fn statistics(self) -> Result<Statistics, FormatError> {
        self.image.read(None).map(|(raster, _)| raster.statistics()).map_err(|error| error.in_file(&self.file))
    }

    /// Reads the map and any elevation model. `area` is as in [`MapOptions`].
    pub fn read(self, area: Option<[[f64; 2]; 2]>) -> Result<PlacedMap, FormatError> {
        let Some(dem) = self.dem.clone() else { return self.read_image(area) };
        let frame = self.frame()?;
        let mut placed = self.read_image(area)?;

        let heights = elevation::read_under(&dem, &placed.map, &frame, area, &mut placed.notes)?;
        let map = placed.map.with_heights(heights).map_err(|cause| ReadError::from(cause).in_file(&dem))?;
        Ok(PlacedMap { map, ..placed })
    }

    fn frame(&self) -> Result<MapFrame, FormatError> {
        let size = self.size();
        let MapPlacement { affine: world_from_pixel, georeference } = self.placement.as_ref().map_err(Clone::clone)?;
        let frame = |world_from_file, crs| MapFrame { size, world_from_pixel: *world_from_pixel, world_from_file, crs };
        if let Some(georeference) = georeference {
            return Ok(frame(Some(georeference.convert(Affine::scaling([1.0; 2]))), georeference.crs().cloned()));
        }

        // The options have replaced the map's georeference, but it still tells which pixel lies over which height.
        Ok(match self.stated.affine.filter(Affine::has_area) {
            Some(file_from_pixel) => {
                frame(Some(file_from_pixel.inverse().then(*world_from_pixel)), self.stated.crs.clone())
            }
            None => frame(None, None),
        })
    }

    fn read_image(self, area: Option<[[f64; 2]; 2]>) -> Result<PlacedMap, FormatError> {
        let wanted = area;
        let area = area.filter(|_| self.is_large());
        let size = self.size();
        let Self { file, image, ros, placement, mut notes, .. } = self;
        let MapPlacement { affine, georeference } = placement?;
        let read = || {
            let warp = Warp::new(affine, size, area)?;
            if let Some(stored) = file.metadata().ok().filter(|metadata| metadata.is_file() && warp.resamples()) {
                decompression::check_ratio(stored.len(), 2 * warp.grid.cells() as u64)?;
            }
            if let Some(georeference) = &georeference {
                notes.extend(check_scale(georeference, &warp, wanted)?);
            }
            let has_length_unit = image.has_length_unit;
            let (raster, tone) = image.read_as_map(area.and(Some(&warp.window)))?;
            let evidence_of_heights = elevation::evidence_of_heights(&file, &raster, tone, has_length_unit);
            let (image, mut mask) = raster.into_grey(tone)?;
            if let Some(ros) = &ros {
                mask = ros.mask(&image, mask)?;
            }
            let map = warp.map(image, mask)?;
            notes.extend(reading_notes(&map, &warp, tone, georeference.as_ref()));
            Ok(PlacedMap { map, georeference, warp, evidence_of_heights, notes })
        };
        read().map_err(|error: ReadError| error.in_file(&file))
    }
}

fn reading_notes(map: &Map, warp: &Warp, tone: ToneRange, georeference: Option<&Georeference>) -> Vec<String> {
    let mut notes = Vec::from_iter(tone.note());
    let [columns, rows] = warp.grid.size();
    let resolution = map.resolution();
    let Some(georeference) = georeference else { return notes };
    if georeference.crs().is_some_and(|crs| matches!(crs.units, Units::Degrees(_))) {
        let [x, y] = georeference.to_file([0.0; 2]);
        notes.push(format!(
            "the map is in degrees, so positions are metres east and north of longitude {x:.6}, latitude {y:.6}"
        ));
    }
    if georeference.is_stretched() {
        let [x, y] = georeference.to_file([0.0; 2]);
        notes.push(format!(
            "the map's projection stretches the ground, so positions are true metres from its coordinates {x:.3},{y:.3}"
        ));
    }
    if warp.resamples() {
        notes.push(format!(
            "the map is resampled to {columns} x {rows} square cells of {resolution:.4} m, with north up"
        ));
    }
    notes
}

/// Checks the length error from using the projection's scale at the map's centre everywhere. Too large an error is a
/// failure if it is in the `wanted` area, and only a note if the whole map was requested.
fn check_scale(
    georeference: &Georeference,
    warp: &Warp,
    wanted: Option<[[f64; 2]; 2]>,
) -> Result<Option<String>, ReadError> {
    let positions = match wanted {
        Some([low, high]) => vec![[0, 1].map(|axis| (low[axis] + high[axis]) / 2.0)],
        None => vec![warp.grid.centre(0), warp.grid.centre(warp.grid.cells() - 1)],
    };
    let on_map = positions.into_iter().filter(|&position| warp.grid.contains(position));
    let error = on_map.filter_map(|position| georeference.scale_error(position)).fold(0.0, f64::max);
    if error <= MAX_SCALE_ERROR {
        return Ok(None);
    }

    let percent = 100.0 * error;
    let problem = |part: &str| {
        format!("is so wide that lengths {part} are {percent:.1}% off; cut the site out with `gdal_translate -projwin`")
    };
    match wanted {
        Some(_) => Err(ReadError::new(problem("at these positions"))),
        None => Ok(Some(format!("the map {}", problem("in its corners")))),
    }
}
