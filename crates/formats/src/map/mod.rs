//! Maps: an image, and where it lies.

mod overlay;
mod placing;
pub(crate) mod ros;
mod warp;
pub(crate) mod world_file;

use std::path::{Path, PathBuf};

use viewcast_core::Map;

pub(crate) use self::placing::stated_place;
pub use self::{
    overlay::{Overlay, read_overlay, read_raster},
    warp::Warp,
    world_file::encode_world_file,
};
use self::{placing::Placing, ros::RosMap};
use crate::{
    bomb, document,
    elevation::{self, MapFrame},
    error::{Fault, FormatError},
    geo::{Affine, Claim, Georeference, Units},
    input::Input,
    raster::{self, Image, Purpose, Statistics, Tone},
    text::{self, SETTINGS_LIMIT, Undecodable},
};

/// A TIFF with more pixels than this is read only where it is wanted.
pub(crate) const LARGE: usize = 1 << 25;
/// The share by which lengths may be off those of real ground, on a map so wide that its scale changes across it.
const MAX_SCALE_ERROR: f64 = 0.01;

/// Where a map's image lies in the world, and how much of it is wanted.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct MapOptions {
    /// A cell's width in metres. Required if the files do not give it. One that conflicts with theirs is refused,
    /// unless `origin` is given too, and then the two replace the georeference.
    pub resolution: Option<f64>,
    /// The lower-left corner in metres. The default is what the files say, or else (0, 0).
    pub origin: Option<[f64; 2]>,
    /// The equatorial and the polar radius in metres, for a map in degrees that does not name its body.
    pub body: Option<[f64; 2]>,
    /// The least and the greatest corner of the ground that is wanted. Only that part of a large TIFF is read.
    pub area: Option<[[f64; 2]; 2]>,
    /// An elevation model, as GeoTIFF, PDS3 or a NumPy array, which gives the map its heights. A georeferenced one is
    /// placed by its own tags, and moves with the map. Any other covers the map's whole file.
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

/// A map's file, of which the size and the place are known before its pixels are wanted.
pub struct MapFile {
    file: PathBuf,
    image: Image,
    ros: Option<RosMap>,
    /// What the files say, whatever the options do.
    stated: Claim,
    placing: Result<Placing, FormatError>,
    dem: Option<PathBuf>,
    notes: Vec<String>,
}

/// A map, with all that is known of it.
#[derive(Debug)]
pub struct PlacedMap {
    /// In the world's metres.
    pub map: Map,
    /// If its files placed it.
    pub georeference: Option<Georeference>,
    /// For what goes with its file's pixels.
    pub warp: Warp,
    /// Why its image seems to be an elevation model and no picture, if it does.
    pub evidence_of_heights: Option<&'static str>,
    /// What the user should know.
    pub notes: Vec<String>,
}

/// Where an image lies, before any resampling.
#[derive(Clone, Copy, Debug)]
pub struct Footprint {
    /// A pixel's width and height in metres.
    pub pixel: [f64; 2],
    /// Where the image's lower-left corner lies.
    pub origin: [f64; 2],
    /// The least and the greatest corner of its ground.
    pub bounds: [[f64; 2]; 2],
    /// Radians counter-clockwise from east to its rows.
    pub rotation: f64,
}

impl MapFile {
    /// Of a TIFF, reads only the header. The options' `area` is not used.
    pub fn open(file: &Path, options: &MapOptions) -> Result<Self, FormatError> {
        Self::from_input(Input::open(file).map_err(|fault| fault.in_file(file))?, file, options)
    }

    fn from_input(input: Input, file: &Path, options: &MapOptions) -> Result<Self, FormatError> {
        let in_file = |fault: Fault| fault.in_file(file);
        if raster::format(input.head()).is_some() || input.head().is_empty() || !text::is_text(input.head()) {
            let image = Image::open(input, file, Purpose::Map);
            return image.and_then(|image| Self::of(file, image, None, options)).map_err(in_file);
        }
        let text = text::decode(input, SETTINGS_LIMIT, Undecodable::Replace).map_err(in_file)?;
        let ros = match text.contains("image") {
            true => document::parse(&text).and_then(|root| RosMap::of(&root, file)).map_err(in_file)?,
            false => None,
        };
        let problem = match world_file::numbers(&text) {
            Ok(_) => "is a world file; give the image that it goes with",
            Err(_) => "is not a PNG, JPEG, TIFF, PGM, PDS3 or NumPy image, or a ROS map's YAML",
        };
        Self::of_ros(ros.ok_or_else(|| in_file(Fault::new(problem)))?, options)
    }

    pub(crate) fn of_ros(ros: RosMap, options: &MapOptions) -> Result<Self, FormatError> {
        let file = ros.image.clone();
        // Another kind could be a terminal, which would be waited on for ever.
        let input =
            if file.exists() && !file.is_file() { Err(Fault::new("is not a plain file")) } else { Input::open(&file) };
        let image = input.and_then(|input| Image::open(input, &file, Purpose::Map));
        let image = image.map_err(|fault| fault.noting("it is the image that the ROS map names").in_file(&file))?;
        Self::of(&file, image, Some(ros), options).map_err(|fault| fault.in_file(&file))
    }

    pub(crate) fn of(file: &Path, mut image: Image, ros: Option<RosMap>, options: &MapOptions) -> Result<Self, Fault> {
        image.apply_sidecars(file)?;
        let stated = match &ros {
            Some(ros) => {
                image.ignore_orientation();
                Ok(Claim { affine: Some(ros.affine(image.size()[1])), crs: None })
            }
            // Tags that cannot place it are no obstacle to a user who does.
            None if options.resolution.is_some() && image.claim.is_err() => {
                stated_place(file, image.format, Ok(Claim::default()))
            }
            None => stated_place(file, image.format, image.claim.clone()),
        };
        let is_placed_by_user = options.resolution.is_some() && options.origin.is_some();
        let stated = if is_placed_by_user { Ok(stated.unwrap_or_default()) } else { stated };
        if stated.as_ref().is_ok_and(|stated| stated.affine.is_some()) {
            image.ignore_orientation();
        }

        let mut notes = Vec::new();
        let placing = stated.clone().and_then(|stated| {
            Placing::new(&stated, ros.is_some(), image.size(), options, &mut notes).map_err(|fault| fault.in_file(file))
        });
        if image.unused_bands() > 0 {
            notes.push(format!(
                "{} more of the map's bands are not used; `gdal_translate -b` picks others",
                image.unused_bands()
            ));
        }
        let stated = stated.unwrap_or_default();
        Ok(Self { file: file.into(), image, ros, stated, placing, dem: options.dem.clone(), notes })
    }

    /// Such as `TIFF`.
    pub fn format(&self) -> &'static str {
        self.image.format
    }

    /// The image's own file, which is another one for a ROS map.
    pub fn image_file(&self) -> &Path {
        &self.file
    }

    /// The image's columns and rows.
    pub fn size(&self) -> [usize; 2] {
        self.image.size()
    }

    /// The six numbers that the files place it by, in GDAL's order and in their own unit.
    pub fn geotransform(&self) -> Option<[f64; 6]> {
        self.stated.affine.map(Affine::to_gdal)
    }

    /// If its files placed it.
    pub fn georeference(&self) -> Option<&Georeference> {
        self.placing.as_ref().ok()?.georeference.as_ref()
    }

    /// Or why it cannot be a map.
    pub fn footprint(&self) -> Result<Footprint, FormatError> {
        let affine = self.placing.as_ref().map_err(Clone::clone)?.affine;
        let size = self.size().map(|side| side as f64);
        let origin = affine.apply([0.0, size[1]]);
        let bounds = affine.bounds([[0.0; 2], size]);
        Ok(Footprint { pixel: affine.pixel(), origin, bounds, rotation: affine.steps[0][1].atan2(affine.steps[0][0]) })
    }

    /// Whether only a part is read, where one is asked for.
    pub fn is_large(&self) -> bool {
        self.image.has_windows() && self.size()[0].saturating_mul(self.size()[1]) > LARGE
    }

    /// Reads all of it.
    pub fn statistics(self) -> Result<Statistics, FormatError> {
        self.image.read(None).map(|(raster, _)| raster.statistics()).map_err(|fault| fault.in_file(&self.file))
    }

    /// `area` is as in [`MapOptions`].
    pub fn read(self, area: Option<[[f64; 2]; 2]>) -> Result<PlacedMap, FormatError> {
        let Some(dem) = self.dem.clone() else { return self.read_image(area) };
        let frame = self.frame()?;
        let mut placed = self.read_image(area)?;

        let heights = elevation::read_under(&dem, &placed.map, &frame, area, &mut placed.notes)?;
        let map = placed.map.with_heights(heights).map_err(|cause| Fault::from(cause).in_file(&dem))?;
        Ok(PlacedMap { map, ..placed })
    }

    fn frame(&self) -> Result<MapFrame, FormatError> {
        let size = self.size();
        let Placing { affine: world_from_pixel, georeference } = self.placing.as_ref().map_err(Clone::clone)?;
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
        let Self { file, image, ros, placing, mut notes, .. } = self;
        let Placing { affine, georeference } = placing?;
        let read = || {
            let warp = Warp::new(affine, size, area)?;
            if let Some(stored) = file.metadata().ok().filter(|it| it.is_file() && warp.resamples()) {
                bomb::check(stored.len(), 2 * warp.grid.cells() as u64)?;
            }
            if let Some(georeference) = &georeference {
                notes.extend(check_scale(georeference, &warp, wanted)?);
            }
            let is_of_lengths = image.is_of_lengths;
            let (raster, tone) = image.read_as_map(area.and(Some(&warp.window)))?;
            let evidence_of_heights = elevation::evidence_of_heights(&file, &raster, tone, is_of_lengths);
            let (image, mut mask) = raster.into_grey(tone)?;
            if let Some(ros) = &ros {
                mask = ros.mask(&image, mask)?;
            }
            let map = warp.map(image, mask)?;
            notes.extend(remarks(&map, &warp, tone, georeference.as_ref()));
            Ok(PlacedMap { map, georeference, warp, evidence_of_heights, notes })
        };
        read().map_err(|fault: Fault| fault.in_file(&file))
    }
}

fn remarks(map: &Map, warp: &Warp, tone: Tone, georeference: Option<&Georeference>) -> Vec<String> {
    let mut notes = Vec::from_iter(tone.remark());
    let [columns, rows] = warp.grid.size();
    let resolution = map.resolution();
    let Some(georeference) = georeference else { return notes };
    if georeference.crs().is_some_and(|crs| matches!(crs.units, Units::Degrees(_))) {
        let [x, y] = georeference.to_file([0.0; 2]);
        notes.push(format!(
            "the map is in degrees, so places are metres east and north of longitude {x:.6}, latitude {y:.6}"
        ));
    }
    if georeference.is_stretched() {
        let [x, y] = georeference.to_file([0.0; 2]);
        notes.push(format!(
            "the map's projection stretches the ground, so places are true metres from its coordinates {x:.3},{y:.3}"
        ));
    }
    if warp.resamples() {
        notes.push(format!(
            "the map is resampled to {columns} x {rows} square cells of {resolution:.4} m, with north up"
        ));
    }
    notes
}

/// A map has the scale of its middle. Ground that is `wanted` where that does not hold is refused, and a map that is
/// wanted whole gets a note.
fn check_scale(
    georeference: &Georeference,
    warp: &Warp,
    wanted: Option<[[f64; 2]; 2]>,
) -> Result<Option<String>, Fault> {
    let places = match wanted {
        Some([low, high]) => vec![[0, 1].map(|axis| (low[axis] + high[axis]) / 2.0)],
        None => vec![warp.grid.centre(0), warp.grid.centre(warp.grid.cells() - 1)],
    };
    let on_map = places.into_iter().filter(|&place| warp.grid.contains(place));
    let error = on_map.filter_map(|place| georeference.scale_error(place)).fold(0.0, f64::max);
    if error <= MAX_SCALE_ERROR {
        return Ok(None);
    }

    let percent = 100.0 * error;
    let problem = |part: &str| {
        format!("is so wide that lengths {part} are {percent:.1}% off; cut the site out with `gdal_translate -projwin`")
    };
    match wanted {
        Some(_) => Err(Fault::new(problem("at these places"))),
        None => Ok(Some(format!("the map {}", problem("in its corners")))),
    }
}
