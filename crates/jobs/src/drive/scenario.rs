//! Builds the simulated terrain, the mission and the starting map (the "belief") from the arguments of
//! `viewcast drive`. The terrain is the user's map or a "yard", one of the built-in synthetic terrains.

use std::{fmt::Display, fs::File, io::BufReader};

use anyhow::{Context, Result, bail};
use viewcast_core::{GreyImage, Map, Path, Pose, View, Waypoint};
use viewcast_formats::{MapFile, PlacedMap, Track};
use viewcast_perception::belief::{Belief, BeliefFileError};
use viewcast_planners::drive::{Course, Mission};
use viewcast_sim::{Terrain, Yard};

use super::{
    inputs::Inputs,
    results::baselines,
    rover::{Ground, Rover, positions_of},
    settings::with_drive_key,
    stored_plan,
};
use crate::{
    common::{Listener, error::BadInput, ground},
    config::Config,
    devices::Hardware,
};

/// Metres driven across a user's map when no path or goal is given.
const DEFAULT_DRIVE_LENGTH: f64 = 9.0;
/// The width of a pixel of the simulated overhead image, in metres.
const OVERHEAD_RESOLUTION: f64 = 0.02;

/// The terrain that the simulator renders.
struct World {
    ground: Ground,
    terrain: Terrain,
    /// The start and the goal, where the inputs give none.
    default_ends: [[f64; 2]; 2],
    /// The user's map, which the drive must stay on.
    map: Option<Map>,
}

pub fn build_rover(
    inputs: &Inputs,
    config: &Config,
    hardware: &mut Hardware,
    listener: &dyn Listener,
) -> Result<Rover> {
    inputs.check_against(config.devices())?;
    let mut options = inputs.frames.map_options(inputs.resolution, inputs.origin);
    options.dem.clone_from(&inputs.dem);
    let map_file = inputs.map.as_ref().map(|file| ground::open(file, &options)).transpose()?;
    let read_plan = |file| stored_plan::views(file, map_file.as_ref(), &inputs.frames.track_options(None), listener);
    let plan = inputs.plan.as_deref().map(read_plan).transpose()?;
    let path = match &plan {
        Some(views) => Some(path_of(views).context("--plan")?),
        None => read_path(inputs, map_file.as_ref(), listener)?,
    };
    let belief = read_belief(inputs, config)?;
    let obstacles = config.obstacles()?;

    let world = match map_file {
        Some(file) => read_world(inputs, file, path.as_ref(), config, listener)?,
        None => built_in_world(inputs, config)?,
    };
    let mut mission = mission(inputs, &world, path, config)?;
    mission.course = plan.map_or(mission.course, Course::Plan);
    mission.obstacles = obstacles;
    mission.overhead = overhead_image(inputs, &world.terrain, listener)
        .context("--overhead (whose resolution is given by --overhead-resolution)")?;
    Rover::assemble(world.ground, world.terrain, mission, belief, config, hardware)
}

fn read_path(inputs: &Inputs, map: Option<&MapFile>, listener: &dyn Listener) -> Result<Option<Path>> {
    let Some(file) = &inputs.path else { return Ok(None) };
    let options = inputs.frames.track_options(inputs.path_topic.as_deref());
    let track = Track::of_path(file, &options)?;
    let track = match map {
        Some(map) => track.on_map(map.georeference())?,
        None => track.alone(&options)?,
    };
    listener.hear_of(&track);

    let path = ground::smoothed(track.into_path()?, listener);
    let first = &path.waypoints()[0];
    if first.time.is_some() || first.heading.is_some() {
        listener.warn(
            "`drive` follows a path's positions and its first heading; its times and later headings are not used",
        );
    }
    Ok(Some(path))
}

fn path_of(views: &[View]) -> Result<Path> {
    let waypoint = |view: &View| {
        let mut point = Waypoint::new(view.x, view.y);
        point.heading = Some(view.heading);
        point
    };
    Ok(Path::new(views.iter().map(waypoint).collect())?)
}

fn read_belief(inputs: &Inputs, config: &Config) -> Result<Belief> {
    let mut settings = config.belief_settings()?;
    let Some(file) = &inputs.belief else { return Ok(Belief::new(&settings)?) };
    let bad_file = |cause: &dyn Display| BadInput(format!("{}: {cause}", file.display()));
    let open = || File::open(file).map(BufReader::new).map_err(|error| bad_file(&error));

    if !config.has("map.resolution_m") {
        settings.resolution = Belief::resolution_of(open()?).map_err(|error| bad_file(&error))?;
    }
    match Belief::load(open()?, &settings) {
        Ok(belief) => Ok(belief),
        Err(BeliefFileError::Settings(error)) => bail!(bad_file(&with_drive_key(error))),
        Err(error) => bail!(bad_file(&error)),
    }
}

/// Reads as much of the user's map as the drive needs.
fn read_world(
    inputs: &Inputs,
    file: MapFile,
    path: Option<&Path>,
    config: &Config,
    listener: &dyn Listener,
) -> Result<World> {
    let image_file = file.image_file().to_owned();
    let georeference = file.georeference().cloned();
    let [low, high] = file.footprint()?.bounds;
    let [start, goal] = default_ends(low, [high[0] - low[0], high[1] - low[1]]);
    let positions = match path {
        Some(path) => positions_of(path),
        None => vec![inputs.start.unwrap_or(start), inputs.goal.unwrap_or(goal)],
    };

    let margin = ground::margin(&file, config)?;
    let placed = ground::read_around(file, positions.into_iter(), margin, listener)?;
    let PlacedMap { map, warp, .. } = ground::as_image(placed, &image_file)?;

    let name = inputs.map.as_ref().and_then(|file| file.file_name()).unwrap_or_default();
    Ok(World {
        ground: Ground { name: name.to_string_lossy().into(), image_file: Some(image_file), georeference },
        terrain: Terrain::draped(&map),
        default_ends: if warp.is_partial() { [start, goal] } else { default_ends(map.origin(), map.extent()) },
        map: Some(map),
    })
}

/// The default drive goes east along the middle of a map, with room left to look ahead.
fn default_ends([west, south]: [f64; 2], [width, height]: [f64; 2]) -> [[f64; 2]; 2] {
    let length = DEFAULT_DRIVE_LENGTH.min(0.5 * width);
    [0.0, length].map(|along| [west + 0.4 * (width - length) + along, south + 0.5 * height])
}

/// Returns a built-in yard or, with a real camera, featureless flat ground for a simulated base or mast to stand on.
fn built_in_world(inputs: &Inputs, config: &Config) -> Result<World> {
    if !config.devices().is_camera_simulated() {
        return Ok(World {
            ground: Ground::named("unknown ground".into()),
            terrain: Terrain::draped(&Map::new(GreyImage::new(1, 1, vec![128])?, 1.0)?),
            default_ends: [[0.0; 2], [DEFAULT_DRIVE_LENGTH, 0.0]],
            map: None,
        });
    }
    let number = inputs.yard.unwrap_or(0);
    let yard = Yard::new(number.into(), config.seed())?;
    Ok(World {
        ground: Ground::named(format!("yard {number}")),
        terrain: yard.terrain,
        default_ends: [[yard.start.x, yard.start.y], yard.goal],
        map: None,
    })
}

fn mission(inputs: &Inputs, world: &World, path: Option<Path>, config: &Config) -> Result<Mission> {
    let [start, goal] = world.default_ends;
    let goal = inputs.goal.unwrap_or(goal);
    let route = match &path {
        Some(path) => path.clone(),
        None => Path::through(&[inputs.start.unwrap_or(start), goal]).context("from --start to --goal")?,
    };
    let positions = positions_of(&route);
    if let Some(map) = &world.map {
        check_on_map(map, &positions)?;
    }

    let [x, y] = positions[0];
    let tolerance = config.drive_settings()?.goal_tolerance;
    let Some(ahead) = positions.iter().find(|position| (position[0] - x).hypot(position[1] - y) > tolerance) else {
        bail!(BadInput("the drive never goes further from its start than drive.goal_tolerance_m".into()));
    };
    let heading = route.waypoints()[0].heading.unwrap_or((ahead[1] - y).atan2(ahead[0] - x));
    let mut mission = Mission::new(Pose { x, y, heading }, path.map_or(Course::To(goal), Course::Along));

    if config.devices().are_all_simulated() {
        mission.witnesses = baselines(config)?.into_iter().map(|(_, pointing)| pointing).collect();
    }
    Ok(mission)
}

fn check_on_map(map: &Map, positions: &[[f64; 2]]) -> Result<()> {
    if let Some(outside) = positions.iter().find(|&&position| !ground::map_contains(map, position)) {
        let [x, y] = [0, 1].map(|axis| map.origin()[axis]..=map.origin()[axis] + map.extent()[axis]);
        bail!(BadInput(format!("the drive goes off the map at {outside:?}: the map spans x {x:.3?} and y {y:.3?} m")));
    }
    Ok(())
}

fn overhead_image(inputs: &Inputs, terrain: &Terrain, listener: &dyn Listener) -> Result<Option<Map>> {
    Ok(match &inputs.overhead {
        None => None,
        Some(None) => Some(terrain.from_above(inputs.overhead_resolution.unwrap_or(OVERHEAD_RESOLUTION))?),
        Some(Some(file)) => {
            let opened = ground::open(file, &inputs.frames.map_options(inputs.overhead_resolution, None))?;
            Some(ground::as_image(ground::read_whole(opened, listener)?, file)?.map)
        }
    })
}
