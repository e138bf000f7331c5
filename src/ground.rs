//! The user's map, and the places that are given on it.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::{Args, ValueEnum};
use viewcast::{Map, formats::MapOptions};
use viewcast_formats::{MapFile, PlacedMap, Track, TrackOptions, Up, WGS_84, bounds};

use crate::{arguments::point, config::Config, terminal};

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
    /// The width of one of its pixels on the ground [default: what its files say]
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
#[derive(Args)]
pub struct Frames {
    /// For degrees on a body that the file does not name: earth, moon, mars, mercury, venus, or a radius in metres
    #[arg(long, value_name = "NAME", value_parser = body)]
    body: Option<[f64; 2]>,
    /// The axis that points up in a TUM or KITTI file [default: judged from its poses]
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
    (options.resolution, options.origin, options.body) = (resolution, origin, body);
    options
}

impl Frames {
    pub fn map_options(&self, resolution: Option<f64>, origin: Option<[f64; 2]>) -> MapOptions {
        map_options(resolution, origin, self.body)
    }

    pub fn track_options(&self, name: Option<&str>) -> TrackOptions {
        let up = self.up.map(|flag| if matches!(flag, UpFlag::Z) { Up::Z } else { Up::MinusY });
        TrackOptions { name: name.map(Into::into), up, body: self.body }
    }
}

impl MapArguments {
    pub fn open(&self) -> Result<MapFile> {
        open(&self.map, &self.frames.map_options(self.resolution, self.origin))
    }

    /// The map as far as the track needs it, and the track in its metres.
    pub fn read_for(&self, track: Track, config: &Config) -> Result<(PlacedMap, Track)> {
        let file = self.open()?;
        let track = noted(track.on_map(file.georeference())?);
        let margin = self.margin.map_or_else(|| margin(&file, config), Ok)?;
        Ok((read_around(file, track.places(), margin)?, track))
    }

    pub fn read_with_views(&self, views: &Path, config: &Config) -> Result<(PlacedMap, Vec<viewcast::View>)> {
        let (map, track) = self.read_for(Track::of_views(views, &self.frames.track_options(None))?, config)?;
        Ok((map, track.into_views()?))
    }
}

/// Fails at once for an image that nothing places.
pub fn open(file: &Path, options: &MapOptions) -> Result<MapFile> {
    let file = MapFile::open(file, options)?;
    Ok(file.footprint().and(Ok(file))?)
}

pub fn noted(track: Track) -> Track {
    terminal::note_each(&track.notes);
    track
}

pub fn margin(file: &MapFile, config: &Config) -> Result<f64> {
    Ok((MARGIN_HEIGHTS * config.camera.height_m).max(MARGIN_CELLS * file.footprint()?.pixel[0]))
}

pub fn read_whole(file: MapFile) -> Result<PlacedMap> {
    Ok(file.read(None).inspect(|placed| terminal::note_each(&placed.notes))?)
}

pub fn read_around(file: MapFile, places: impl Iterator<Item = [f64; 2]> + Clone, margin: f64) -> Result<PlacedMap> {
    let [low, high] = bounds(places.clone());
    let placed = file.read(Some([low.map(|at| at - margin), high.map(|at| at + margin)]))?;
    terminal::note_each(&placed.notes);
    if placed.georeference.is_some() && !places.into_iter().any(|place| holds(&placed.map, place)) {
        let ([x, y], [width, height]) = (placed.map.origin(), placed.map.extent());
        let is_local = x.hypot(y) > width.hypot(height) && holds(&placed.map, [x + low[0], y + low[1]]);
        let advice = if is_local { "; if they are measured from its corner, give --origin 0,0" } else { "" };
        terminal::say(format_args!(
            "warning: no place is on the map, which spans {width:.1} x {height:.1} m from {x:.1},{y:.1}{advice}"
        ));
    }
    Ok(placed)
}

pub fn holds(map: &Map, place: [f64; 2]) -> bool {
    (0..2).all(|axis| (map.origin()[axis]..=map.origin()[axis] + map.extent()[axis]).contains(&place[axis]))
}
