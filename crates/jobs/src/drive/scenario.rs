//! The simulated ground, if there is any, and what the rover is told.

use std::{fs::File, io::BufReader, path::PathBuf, sync::Arc};

use anyhow::{Context, Result, bail};
use viewcast_core::{GreyImage, Map, Path, Pointing, Pose};
use viewcast_formats::{Georeference, MapFile, PlacedMap, Track};
use viewcast_perception::belief::{Belief, BeliefFileError};
use viewcast_planners::drive::{Course, Mission};
use viewcast_sim::{Terrain, Yard};

use crate::{
    common::{
        Listener,
        arguments::point,
        error::BadInput,
        ground::{self, Frames},
        terminal::{self, Terminal},
    },
    config::{BaseKind, CameraKind, Config, DeviceKinds},
};

/// Metres driven across a user's map when no path or goal is given.
const DEFAULT_LENGTH: f64 = 9.0;
/// The simulated orbiter's pixel, in metres.
const OVERHEAD_RESOLUTION: f64 = 0.02;

pub const FLAGS: [&str; 7] = ["yard", "map", "path", "start", "goal", "overhead", "belief"];

#[derive(clap::Args)]
#[group(skip)]
pub struct Arguments {
    /// A built-in yard [default: 0]
    #[arg(long, value_name = "0..9", conflicts_with = "map", value_parser = clap::value_parser!(u8).range(..=9))]
    yard: Option<u8>,
    /// An image of the ground, in place of a yard. The rover is not shown it
    #[arg(long, value_name = "FILE")]
    map: Option<PathBuf>,
    /// That ground's heights: GeoTIFF, PDS3 or a NumPy array [default: flat ground]
    #[arg(long, value_name = "FILE", requires = "map")]
    dem: Option<PathBuf>,
    /// The width of one of the map's pixels on the ground
    #[arg(long, value_name = "METRES", requires = "map", allow_negative_numbers = true)]
    resolution: Option<f64>,
    /// The position of its lower-left corner in metres [default: what its files say, or 0,0]
    #[arg(long, value_name = "X,Y", requires = "map", value_parser = point, allow_hyphen_values = true)]
    origin: Option<[f64; 2]>,
    /// A path to follow (CSV, TUM, KITTI, GeoJSON or MCAP), in place of a route of the rover's own
    #[arg(long, value_name = "FILE", conflicts_with_all = ["start", "goal"])]
    path: Option<PathBuf>,
    /// The recording's topic, or the GeoJSON's line, that holds it [default: the odometry]
    #[arg(long, value_name = "TOPIC", requires = "path")]
    path_topic: Option<String>,
    /// Where the rover starts, facing the goal
    #[arg(long, value_name = "X,Y", value_parser = point, allow_hyphen_values = true)]
    start: Option<[f64; 2]>,
    /// Where it should end
    #[arg(long, value_name = "X,Y", value_parser = point, allow_hyphen_values = true)]
    goal: Option<[f64; 2]>,
    /// Start the map from an orbital or copter image, found by alignment. Without a file, the simulator takes one
    #[arg(long, value_name = "FILE", num_args = 0..=1)]
    overhead: Option<Option<PathBuf>>,
    /// The width of one of that image's pixels on the ground
    #[arg(long, value_name = "METRES", requires = "overhead", allow_negative_numbers = true)]
    overhead_resolution: Option<f64>,
    /// Start from the map.belief that an earlier drive wrote
    #[arg(long, value_name = "FILE")]
    belief: Option<PathBuf>,
    #[command(flatten)]
    frames: Frames,
}

pub struct Scenario {
    pub name: String,
    pub terrain: Arc<Terrain>,
    pub mission: Mission,
    pub belief: Belief,
    pub source: Option<Source>,
}

/// Where the user's map came from.
pub struct Source {
    pub image_file: PathBuf,
    pub georeference: Option<Georeference>,
}

impl Arguments {
    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.map, &self.dem, &self.path, &self.belief].into_iter().flatten().chain(self.overhead.iter().flatten())
    }

    pub fn set_up(&self, config: &Config) -> Result<Scenario> {
        self.check_against(&config.devices())?;
        let mut options = self.frames.map_options(self.resolution, self.origin);
        options.dem.clone_from(&self.dem);
        let file = self.map.as_ref().map(|file| ground::open(file, &options)).transpose()?;
        let source = file
            .as_ref()
            .map(|file| Source { image_file: file.image_file().into(), georeference: file.georeference().cloned() });
        let path = self.read_path(file.as_ref())?;
        let belief = self.read_belief(config)?;
        let obstacles = config.obstacles()?;
        let (map, across) = file.map(|file| self.read_map(file, path.as_ref(), config)).transpose()?.unzip();
        let (name, terrain, [start, goal]) = match (&map, across, &self.map) {
            (Some(map), Some(across), Some(file)) => {
                (file.file_name().unwrap_or_default().to_string_lossy().into(), Terrain::draped(map), across)
            }
            _ if config.devices().camera != CameraKind::Simulator => {
                let bare = Terrain::draped(&Map::new(GreyImage::new(1, 1, vec![128])?, 1.0)?);
                ("unknown ground".into(), bare, [[0.0; 2], [DEFAULT_LENGTH, 0.0]])
            }
            _ => {
                let number = self.yard.unwrap_or(0);
                let yard = Yard::new(number.into(), config.seed())?;
                (format!("yard {number}"), yard.terrain, [[yard.start.x, yard.start.y], yard.goal])
            }
        };
        let route = match &path {
            Some(path) => path.clone(),
            None => Path::through(&[self.start.unwrap_or(start), self.goal.unwrap_or(goal)])
                .context("from --start to --goal")?,
        };
        let places: Vec<_> = route.waypoints().iter().map(|point| [point.x, point.y]).collect();
        map.as_ref().map_or(Ok(()), |map| check_on(map, &places))?;

        let [x, y] = places[0];
        let tolerance = config.drive_settings()?.goal_tolerance;
        let Some(onward) = places.iter().find(|at| (at[0] - x).hypot(at[1] - y) > tolerance) else {
            bail!(BadInput("the drive never goes further from its start than drive.goal_tolerance_m".into()));
        };
        let heading = route.waypoints()[0].heading.unwrap_or((onward[1] - y).atan2(onward[0] - x));
        let mut mission =
            Mission::new(Pose { x, y, heading }, path.map_or(Course::To(places[places.len() - 1]), Course::Along));
        let fixed = config.start_pointing();
        if config.devices().are_all_simulated() {
            mission.witnesses = vec![fixed, Pointing { tilt: config.mast_settings().tilt[1], ..fixed }];
        }
        mission.obstacles = obstacles;
        let overhead = |file: &Option<PathBuf>| match file {
            Some(file) => {
                let opened = ground::open(file, &self.frames.map_options(self.overhead_resolution, None))?;
                ground::as_image(ground::read_whole(opened, &Terminal)?, file).map(|placed| placed.map)
            }
            None => Ok(terrain.from_above(self.overhead_resolution.unwrap_or(OVERHEAD_RESOLUTION))?),
        };
        let overhead = self.overhead.as_ref().map(overhead).transpose();
        mission.overhead = overhead.context("--overhead (whose resolution is given by --overhead-resolution)")?;
        Ok(Scenario { name, terrain: Arc::new(terrain), mission, belief, source })
    }

    /// With the start and the goal that it has when none are given.
    fn read_map(&self, file: MapFile, path: Option<&Path>, config: &Config) -> Result<(Map, [[f64; 2]; 2])> {
        let [low, high] = file.footprint()?.bounds;
        let margin = ground::margin(&file, config)?;
        let [start, goal] = across(low, [high[0] - low[0], high[1] - low[1]]);
        let ends = vec![self.start.unwrap_or(start), self.goal.unwrap_or(goal)];
        let places = path.map_or(ends, |path| path.waypoints().iter().map(|at| [at.x, at.y]).collect());
        let name = file.image_file().to_owned();
        let placed = ground::read_around(file, places.into_iter(), margin, &Terminal)?;
        let PlacedMap { map, warp, .. } = ground::as_image(placed, &name)?;
        let ends = if warp.is_partial() { [start, goal] } else { across(map.origin(), map.extent()) };
        Ok((map, ends))
    }

    fn check_against(&self, devices: &DeviceKinds) -> Result<()> {
        let has_course = self.path.is_some() || self.start.or(self.goal).is_some() || self.overhead.is_some();
        let has_ground = self.yard.is_some() || self.map.is_some() || self.overhead == Some(None);
        if has_course && devices.base != BaseKind::Simulator {
            bail!(BadInput("--path, --start, --goal and --overhead do not apply to a base that drives itself".into()));
        } else if has_ground && devices.camera != CameraKind::Simulator {
            bail!(BadInput("--yard, --map, and --overhead with no file are for the simulated camera".into()));
        }
        Ok(())
    }

    fn read_path(&self, map: Option<&MapFile>) -> Result<Option<Path>> {
        let options = self.frames.track_options(self.path_topic.as_deref());
        let read = |file: &PathBuf| {
            let track = Track::of_path(file, &options)?;
            if let Some(map) = map { track.on_map(map.georeference()) } else { track.alone(&options) }
                .inspect(|it| Terminal.hear_of(it))?
                .into_path()
                .map(|path| crate::common::ground::smoothed(path, &Terminal))
        };
        let path = self.path.as_ref().map(read).transpose()?;
        if path.as_ref().is_some_and(|path| path.waypoints()[0].time.or(path.waypoints()[0].heading).is_some()) {
            terminal::say(
                "warning: `drive` follows a path's places and its first heading; its times and later headings are not used",
            );
        }
        Ok(path)
    }

    fn read_belief(&self, config: &Config) -> Result<Belief> {
        let mut settings = config.belief_settings()?;
        let Some(file) = &self.belief else { return Ok(Belief::new(&settings)?) };
        let refuse = |cause: &dyn std::fmt::Display| BadInput(format!("{}: {cause}", file.display()));
        let open = || File::open(file).map(BufReader::new).map_err(|cause| refuse(&cause));
        if !config.has("map.resolution_m") {
            settings.resolution = Belief::resolution_of(open()?).map_err(|cause| refuse(&cause))?;
        }
        match Belief::load(open()?, &settings) {
            Err(BeliefFileError::Settings(fault)) => bail!(refuse(&super::settings::drive_keyed(fault))),
            loaded => Ok(loaded.map_err(|cause| refuse(&cause))?),
        }
    }
}

/// Eastwards along the middle, with room left to look ahead.
fn across([west, south]: [f64; 2], [width, height]: [f64; 2]) -> [[f64; 2]; 2] {
    let length = DEFAULT_LENGTH.min(0.5 * width);
    [0.0, length].map(|along| [west + 0.4 * (width - length) + along, south + 0.5 * height])
}

fn check_on(map: &Map, places: &[[f64; 2]]) -> Result<()> {
    let [x, y] = [0, 1].map(|axis| map.origin()[axis]..=map.origin()[axis] + map.extent()[axis]);
    match places.iter().find(|&&at| !ground::holds(map, at)) {
        Some(at) => {
            bail!(BadInput(format!("the drive goes off the map at {at:?}: the map spans x {x:.3?} and y {y:.3?} m")))
        }
        None => Ok(()),
    }
}
