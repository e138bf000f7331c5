//! Loads or generates the structure that `viewcast inspect` swims past, and checks that the start and the goal keep the
//! clearance (the minimum distance from the structure and the seabed).

use anyhow::{Context, Result, bail};
use viewcast_core::{Pose3, argument, check_position};
use viewcast_formats::read_surface;
use viewcast_planners::inspect::Mission;
use viewcast_sim::{DiveSite, Structure};

use super::{
    inputs::{Inputs, WorldFlag},
    settings::InspectOptions,
};
use crate::{common::error::no_feasible_plan, config::Config};

/// A mesh is sampled with this many points in the length of one clearance.
const POINTS_PER_CLEARANCE: f64 = 6.0;
/// The maximum spacing of those points, in metres. The simulated sensors would see through a sparser surface.
const MAX_SPACING: f64 = 0.15;

pub struct World {
    pub name: String,
    pub structure: Structure,
    pub start: Pose3,
    pub mission: Mission,
    /// The minimum z of the path, if it was taken from the cloud.
    pub assumed_floor: Option<f64>,
}

impl World {
    /// Fails if the limits rule out the start or the goal. The robot would find that out only once it saw the obstacle.
    pub fn new(Inputs { world, cloud, start, goal, .. }: &Inputs, config: &Config, clearance: f64) -> Result<Self> {
        let (name, structure, [default_start, default_goal], floor) = match cloud {
            Some(source) => {
                let spacing = (clearance / POINTS_PER_CLEARANCE).min(MAX_SPACING);
                let points = source.read_owned(|file| read_surface(file, spacing))?;
                let structure = Structure::new(points).with_context(|| source.to_string())?;
                (source.title(), structure, [[0.0; 3]; 2], f64::NEG_INFINITY)
            }
            None => {
                let (name, site) = match world.unwrap_or(WorldFlag::Shipwreck) {
                    WorldFlag::Boxes => ("the boxes", DiveSite::boxes(config.seed())),
                    WorldFlag::Shipwreck => ("the shipwreck", DiveSite::shipwreck(config.seed())),
                };
                (name.into(), Structure::new(site.cloud)?, [site.start, site.goal], clearance)
            }
        };

        let start = start.unwrap_or(default_start);
        let mut mission = Mission::new(goal.unwrap_or(default_goal));
        let InspectOptions { heights, .. } = config.get();
        let [low, high] = heights.unwrap_or(mission.heights);
        // The seabed goes on beyond the edge of a cloud, so the robot keeps above the lowest point, unless the start or
        // the goal is lower still.
        let assumed_floor = (cloud.is_some() && heights.is_none())
            .then(|| (structure.lowest() + clearance).min(start[2]).min(mission.goal[2]));
        mission.heights = [low.max(assumed_floor.unwrap_or(floor)), high];

        let mut problems = Vec::new();
        for (end, position) in [("start", start), ("goal", mission.goal)] {
            check_position(&argument(end), position)?;
            let distance = structure.distance(position, position);
            let z = position[2];
            if distance < clearance {
                let distance = (distance * 100.0).floor() / 100.0;
                problems.push(format!(
                    "the {end} is {distance} m from the structure, and inspect.clearance_m is {clearance}"
                ));
            } else if z < floor {
                problems.push(format!("the {end} is {z} m above the seabed, and inspect.clearance_m is {clearance}"));
            } else if z < low || z > high {
                let flag = argument("heights");
                problems.push(format!("the {end} is at z = {z}, and inspect.heights_m ({flag}) is {low} to {high}"));
            }
        }
        if !problems.is_empty() {
            bail!(no_feasible_plan(problems.join("; ")));
        }

        let start = Pose3::facing(start, [mission.goal[0] - start[0], mission.goal[1] - start[1], 0.0]);
        Ok(Self { name, structure, start, mission, assumed_floor })
    }
}
