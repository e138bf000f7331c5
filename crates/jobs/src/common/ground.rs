//! Defines the `--map` family of flags, and loads the map (a top-down image of the ground, with an optional elevation
//! model). Of a large map, only the area around the given path or camera views is read.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use clap::Args;
use viewcast_core::{InvalidInput, Map, View, argument};
use viewcast_formats::{MapFile, MapOptions, PlacedMap, Track, TrackOptions, Up, WGS_84, bounds};

use super::{
    arguments::{Choices, choice_named, one_of, point},
    listener::Listener,
};
use crate::config::Config;

/// The margin read around the positions on a large map, in camera heights and in map cells. The larger applies.
const MARGIN_CAMERA_HEIGHTS: f64 = 20.0;
const MARGIN_CELLS: f64 = 1024.0;

const UP_AXES: Choices<Up> = &[
    ("z", Up::Z, "As in ROS"),
    ("-y", Up::MinusY, "As in a camera's frame: x right, y down, z ahead"),
    ("-z", Up::MinusZ, "As in the frame of a camera that looks straight down"),
    ("y", Up::Y, "As in ARKit and OpenGL: x right, y up, z behind"),
];

/// Each planetary body's equatorial and polar radius in metres. All but the Earth use their maps' reference spheres.
const BODIES: [(&str, [f64; 2]); 5] = [
    ("earth", WGS_84),
    ("moon", [1_737_400.0; 2]),
    ("mars", [3_396_190.0; 2]),
    ("mercury", [2_439_400.0; 2]),
    ("venus", [6_051_800.0; 2]),
];

#[derive(Args, Default)]
pub struct MapArguments {
    /// A top-down image of the ground: GeoTIFF, PNG, JPEG, PGM, PDS3, a NumPy array, or a ROS map's YAML
    #[arg(long, value_name = "FILE")]
    pub map: PathBuf,
    /// The ground's heights, as an elevation model: GeoTIFF, PDS3 or a NumPy array [default: flat ground]
    #[arg(long, value_name = "FILE")]
    pub dem: Option<PathBuf>,
    /// The width of one of the map's pixels on the ground [default: what its files say]
    #[arg(long, value_name = "METRES", allow_negative_numbers = true)]
    pub resolution: Option<f64>,
    /// The position of its lower-left corner in metres [default: what its files say, or 0,0]
    #[arg(long, value_name = "X,Y", value_parser = point, allow_hyphen_values = true)]
    pub origin: Option<[f64; 2]>,
    /// How far from the path or the views a large TIFF is read [default: 20 camera heights, or 1024 pixels if that is more]
    #[arg(long, value_name = "METRES", value_parser = metres, allow_negative_numbers = true)]
    pub margin: Option<f64>,
    #[command(flatten)]
    pub frames: Frames,
}

/// Flags that supply coordinate-frame details which a map file or a pose file may omit.
#[derive(Args, Default)]
pub struct Frames {
    /// The planetary body, for a file in degrees that does not name it: earth, moon, mars, mercury, venus, or a radius
    /// in metres
    #[arg(long, value_name = "NAME", value_parser = body)]
    pub body: Option<[f64; 2]>,
    /// The axis that points up in a file of poses [default: judged from its poses]
    #[arg(long, value_parser = one_of(UP_AXES), allow_hyphen_values = true)]
    pub up: Option<Up>,
}

/// A map, and a list of views on it.
#[derive(Args)]
pub struct ViewInputs {
    #[command(flatten)]
    pub map: MapArguments,
    /// A CSV with x_m,y_m,heading_deg,pan_deg,tilt_deg or x_m,y_m,z_m,qx,qy,qz,qw; or GeoJSON, TUM or KITTI
    #[arg(long, value_name = "CSV")]
    pub views: PathBuf,
    /// Mask what the rover's own body hides, as drift always does
    #[arg(long)]
    pub mask_body: bool,
}

/// Parses a planet's name or a sphere's radius, and returns the equatorial and the polar radius.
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
    /// Parses the values of `--body` and `--up` from strings.
    pub fn named(body_name: Option<&str>, up: Option<&str>) -> Result<Self, InvalidInput> {
        let body = body_name.map(body).transpose().map_err(|advice| InvalidInput::new("body:", advice))?;
        let up =
            up.map(|name| choice_named(UP_AXES, name).ok_or_else(|| InvalidInput::new("up", "must be z, -y, -z or y")));
        Ok(Self { body, up: up.transpose()? })
    }

    pub fn map_options(&self, resolution: Option<f64>, origin: Option<[f64; 2]>) -> MapOptions {
        map_options(resolution, origin, self.body)
    }

    pub fn track_options(&self, name: Option<&str>) -> TrackOptions {
        TrackOptions { name: name.map(Into::into), up: self.up, body: self.body, keeps_heights: false }
    }
}

impl MapArguments {
    /// The map, and the elevation model if there is one.
    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        std::iter::once(&self.map).chain(&self.dem)
    }

    /// Opens the map together with its elevation model.
    pub fn open(&self) -> Result<MapFile> {
        let mut options = self.frames.map_options(self.resolution, self.origin);
        options.dem.clone_from(&self.dem);
        open(&self.map, &options)
    }

    /// Reads as much of the map as the track (a list of poses from a file) needs, and converts the track to the map's
    /// frame.
    pub fn read_for(&self, track: Track, config: &Config, listener: &dyn Listener) -> Result<(PlacedMap, Track)> {
        let file = self.open()?;
        let track = track.on_map(file.georeference())?;
        listener.hear_of(&track);
        Ok((self.read_around(file, track.places(), config, listener)?, track))
    }

    pub fn read_around(
        &self,
        file: MapFile,
        points: impl Iterator<Item = [f64; 2]> + Clone,
        config: &Config,
        listener: &dyn Listener,
    ) -> Result<PlacedMap> {
        let margin = match self.margin {
            Some(metres) => metres,
            None => margin(&file, config)?,
        };
        as_image(read_around(file, points, margin, listener)?, &self.map)
    }
}

impl ViewInputs {
    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.map.files().chain([&self.views])
    }

    pub fn read(&self, config: &Config, listener: &dyn Listener) -> Result<(PlacedMap, Vec<View>)> {
        let track = Track::of_views(&self.views, &self.map.frames.track_options(None))?;
        let (map, track) = self.map.read_for(track, config, listener)?;
        Ok((map, track.into_views()?))
    }
}

/// Rejects an elevation model that was given where an image belongs.
pub fn as_image(placed: PlacedMap, file: &Path) -> Result<PlacedMap> {
    let Some(evidence) = placed.evidence_of_heights else { return Ok(placed) };
    let problem = format!(
        "seems to be an elevation model: {evidence}. Give it as {}, with an image of the ground as {}; if it is an \
         image, convert it to 8 bits",
        argument("dem"),
        argument("map")
    );
    bail!(InvalidInput::new(file.display().to_string(), problem))
}

/// Opens a map file. Fails before any pixel is read if the map's resolution and origin are unknown.
pub fn open(file: &Path, options: &MapOptions) -> Result<MapFile> {
    let file = MapFile::open(file, options)?;
    file.footprint()?;
    Ok(file)
}

/// The default margin around a path, in metres.
pub fn margin(file: &MapFile, config: &Config) -> Result<f64> {
    Ok((MARGIN_CAMERA_HEIGHTS * config.camera_height()).max(MARGIN_CELLS * file.footprint()?.pixel[0]))
}

pub fn read_whole(file: MapFile, listener: &dyn Listener) -> Result<PlacedMap> {
    let placed = file.read(None)?;
    listener.note_each(&placed.notes);
    Ok(placed)
}

/// Reads the map within `margin` metres of the bounding box of `points`. Warns if the map is georeferenced and no point
/// lies on it.
pub fn read_around(
    file: MapFile,
    mut points: impl Iterator<Item = [f64; 2]> + Clone,
    margin: f64,
    listener: &dyn Listener,
) -> Result<PlacedMap> {
    let [min, max] = bounds(points.clone());
    let placed = file.read(Some([min.map(|edge| edge - margin), max.map(|edge| edge + margin)]))?;
    listener.note_each(&placed.notes);

    if placed.georeference.is_some() && !points.any(|point| map_contains(&placed.map, point)) {
        let [x, y] = placed.map.origin();
        let [width, height] = placed.map.extent();
        let mut warning =
            format!("no position is on the map, which spans {width:.1} x {height:.1} m from {x:.1},{y:.1}");
        if x.hypot(y) > width.hypot(height) && map_contains(&placed.map, [x + min[0], y + min[1]]) {
            warning += &format!("; if they are measured from its corner, give {}", argument("origin 0,0"));
        }
        listener.warn(&warning);
    }
    Ok(placed)
}

/// Whether the point lies within the map's bounds.
pub fn map_contains(map: &Map, point: [f64; 2]) -> bool {
    (0..2).all(|axis| (map.origin()[axis]..=map.origin()[axis] + map.extent()[axis]).contains(&point[axis]))
}

/// Removes jitter and grid steps from a path, with a note if it had any.
pub fn smoothed(path: viewcast_core::Path, listener: &dyn Listener) -> viewcast_core::Path {
    let Some(smooth) = viewcast_planners::smooth_path(&path) else { return path };
    listener.note(&format!(
        "the path's jitter or grid steps are smoothed out, which takes it from {:.2} to {:.2} m",
        path.length(),
        smooth.length()
    ));
    smooth
}
