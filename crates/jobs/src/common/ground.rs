//! The user's map, and the places that are given on it.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::{Args, ValueEnum};
use viewcast_core::{InvalidInput, Map};
use viewcast_formats::{MapFile, MapOptions, PlacedMap, Track, TrackOptions, Up, WGS_84, bounds};

use super::{arguments::point, listener::Listener};
use crate::config::Config;

/// How far beyond its places a large map is read: the more of these camera heights and these cells.
const MARGIN_HEIGHTS: f64 = 20.0;
const MARGIN_CELLS: f64 = 1024.0;

/// The equatorial and the polar radius in metres. All but the Earth are the spheres that their maps are made on.
const BODIES: [(&str, [f64; 2]); 5] = [
    ("earth", WGS_84),
    ("moon", [1_737_400.0; 2]),
    ("mars", [3_396_190.0; 2]),
    ("mercury", [2_439_400.0; 2]),
    ("venus", [6_051_800.0; 2]),
];

#[derive(Args)]
pub struct MapArguments {
    /// A top-down image of the ground: GeoTIFF, PNG, JPEG, PGM, PDS3, a NumPy array, or a ROS map's YAML
    #[arg(long, value_name = "FILE")]
    pub map: PathBuf,
    /// The ground's heights, as an elevation model: GeoTIFF, PDS3 or a NumPy array [default: flat ground]
    #[arg(long, value_name = "FILE")]
    dem: Option<PathBuf>,
    /// The width of one of the map's pixels on the ground [default: what its files say]
    #[arg(long, value_name = "METRES", allow_negative_numbers = true)]
    resolution: Option<f64>,
    /// The position of its lower-left corner in metres [default: what its files say, or 0,0]
    #[arg(long, value_name = "X,Y", value_parser = point, allow_hyphen_values = true)]
    origin: Option<[f64; 2]>,
    /// How far from the places a large TIFF is read [default: 20 camera heights, or 1024 pixels if that is more]
    #[arg(long, value_name = "METRES", value_parser = metres, allow_negative_numbers = true)]
    margin: Option<f64>,
    #[command(flatten)]
    pub frames: Frames,
}

/// What files of maps and places may leave unsaid.
#[derive(Args, Default)]
pub struct Frames {
    /// For degrees on a body that the file does not name: earth, moon, mars, mercury, venus, or a radius in metres
    #[arg(long, value_name = "NAME", value_parser = body)]
    body: Option<[f64; 2]>,
    /// The axis that points up in a file of poses [default: judged from its poses]
    #[arg(long, value_enum, allow_hyphen_values = true)]
    up: Option<UpFlag>,
}

#[derive(Clone, Copy, ValueEnum)]
enum UpFlag {
    /// As in ROS
    Z,
    /// As in a camera's frame: x right, y down, z ahead
    #[value(name = "-y")]
    MinusY,
    /// As in ARKit and OpenGL: x right, y up, z behind
    Y,
}

pub fn body(text: &str) -> Result<[f64; 2], &'static str> {
    let named = BODIES.iter().find(|(name, _)| text.eq_ignore_ascii_case(name)).map(|&(_, radii)| radii);
    let sphere = text.parse().ok().filter(|radius| (1.0..=1e9).contains(radius)).map(|radius| [radius; 2]);
    named.or(sphere).ok_or("give earth, moon, mars, mercury, venus, or a radius in metres")
}

fn metres(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|metres| (0.01..=1e9).contains(metres)).ok_or("give metres from 0.01 to 1e9, such as 50")
}

pub fn map_options(resolution: Option<f64>, origin: Option<[f64; 2]>, body: Option<[f64; 2]>) -> MapOptions {
    let mut options = MapOptions::default();
    options.resolution = resolution;
    options.origin = origin;
    options.body = body;
    options
}

impl Frames {
    /// From the words that the flags take.
    pub fn named(body_name: Option<&str>, up: Option<&str>) -> Result<Self, InvalidInput> {
        let body = body_name.map(body).transpose().map_err(|advice| InvalidInput::new("body:", advice))?;
        let up = up.map(|word| UpFlag::from_str(word, true)).transpose();
        Ok(Self { body, up: up.map_err(|_| InvalidInput::new("up", "must be z, -y or y"))? })
    }

    pub fn map_options(&self, resolution: Option<f64>, origin: Option<[f64; 2]>) -> MapOptions {
        map_options(resolution, origin, self.body)
    }

    pub fn track_options(&self, name: Option<&str>) -> TrackOptions {
        let up = self.up.map(|flag| match flag {
            UpFlag::Z => Up::Z,
            UpFlag::MinusY => Up::MinusY,
            UpFlag::Y => Up::Y,
        });
        TrackOptions { name: name.map(Into::into), up, body: self.body }
    }
}

impl MapArguments {
    pub fn new(
        map: PathBuf,
        resolution: Option<f64>,
        origin: Option<[f64; 2]>,
        margin: Option<f64>,
        frames: Frames,
    ) -> Self {
        Self { map, dem: None, resolution, origin, margin, frames }
    }

    pub fn with_dem(self, dem: Option<PathBuf>) -> Self {
        Self { dem, ..self }
    }

    /// The map, and the elevation model if there is one.
    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        std::iter::once(&self.map).chain(&self.dem)
    }

    /// Reading the file reads the elevation model too.
    pub fn open(&self) -> Result<MapFile> {
        let mut options = self.frames.map_options(self.resolution, self.origin);
        options.dem.clone_from(&self.dem);
        open(&self.map, &options)
    }

    /// The map as far as the track needs it, and the track in its metres.
    pub fn read_for(&self, track: Track, config: &Config, listener: &dyn Listener) -> Result<(PlacedMap, Track)> {
        let file = self.open()?;
        let track = track.on_map(file.georeference())?;
        listener.hear_of(&track);
        Ok((self.read_around(file, track.places(), config, listener)?, track))
    }

    pub fn read_around(
        &self,
        file: MapFile,
        places: impl Iterator<Item = [f64; 2]> + Clone,
        config: &Config,
        listener: &dyn Listener,
    ) -> Result<PlacedMap> {
        let margin = self.margin.map_or_else(|| margin(&file, config), Ok)?;
        as_image(read_around(file, places, margin, listener)?, &self.map)
    }

    pub fn read_with_views(
        &self,
        views: &Path,
        config: &Config,
        listener: &dyn Listener,
    ) -> Result<(PlacedMap, Vec<viewcast_core::View>)> {
        let (map, track) =
            self.read_for(Track::of_views(views, &self.frames.track_options(None))?, config, listener)?;
        Ok((map, track.into_views()?))
    }
}

/// Refuses an elevation model that was given in an image's place.
pub fn as_image(placed: PlacedMap, file: &Path) -> Result<PlacedMap> {
    let Some(evidence) = placed.evidence_of_heights else { return Ok(placed) };
    let problem = format!(
        "seems to be an elevation model: {evidence}. Give it as --dem, with an image of the ground as --map; if it is \
         an image, convert it to 8 bits"
    );
    Err(InvalidInput::new(file.display().to_string(), problem).into())
}

/// Fails at once for an image that nothing places.
pub fn open(file: &Path, options: &MapOptions) -> Result<MapFile> {
    let file = MapFile::open(file, options)?;
    Ok(file.footprint().and(Ok(file))?)
}

pub fn margin(file: &MapFile, config: &Config) -> Result<f64> {
    Ok((MARGIN_HEIGHTS * config.camera_height()).max(MARGIN_CELLS * file.footprint()?.pixel[0]))
}

pub fn read_whole(file: MapFile, listener: &dyn Listener) -> Result<PlacedMap> {
    Ok(file.read(None).inspect(|placed| listener.note_each(&placed.notes))?)
}

pub fn read_around(
    file: MapFile,
    places: impl Iterator<Item = [f64; 2]> + Clone,
    margin: f64,
    listener: &dyn Listener,
) -> Result<PlacedMap> {
    let [low, high] = bounds(places.clone());
    let placed = file.read(Some([low.map(|at| at - margin), high.map(|at| at + margin)]))?;
    listener.note_each(&placed.notes);
    if placed.georeference.is_some() && !places.into_iter().any(|place| holds(&placed.map, place)) {
        let [x, y] = placed.map.origin();
        let [width, height] = placed.map.extent();
        let is_local = x.hypot(y) > width.hypot(height) && holds(&placed.map, [x + low[0], y + low[1]]);
        let advice = if is_local { "; if they are measured from its corner, give --origin 0,0" } else { "" };
        listener.warn(&format!(
            "no place is on the map, which spans {width:.1} x {height:.1} m from {x:.1},{y:.1}{advice}"
        ));
    }
    Ok(placed)
}

pub fn holds(map: &Map, place: [f64; 2]) -> bool {
    (0..2).all(|axis| (map.origin()[axis]..=map.origin()[axis] + map.extent()[axis]).contains(&place[axis]))
}

/// The path to plan on, with a note if that is not the one that was given.
pub fn smoothed(path: viewcast_core::Path, listener: &dyn Listener) -> viewcast_core::Path {
    let Some(smooth) = viewcast_planners::smooth_path(&path) else { return path };
    listener.note(&format!(
        "the path's jitter or grid steps are smoothed out, which takes it from {:.2} to {:.2} m",
        path.length(),
        smooth.length()
    ));
    smooth
}
