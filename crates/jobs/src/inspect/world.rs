//! The structure, and the way past it.

use anyhow::{Context, Result, bail};
use clap::ValueEnum;
use viewcast_core::{Pose3, check_place};
use viewcast_formats::read_surface;
use viewcast_planners::inspect::Mission;
use viewcast_sim::{DiveSite, Structure};

use super::Inputs;
use crate::{common::error::no_feasible_plan, config::Config};

/// Points along a clearance of a mesh's face.
const POINTS_PER_CLEARANCE: f64 = 6.0;
/// Metres between them. The simulated sensors would see through a sparser surface.
const MAX_SPACING: f64 = 0.15;

#[derive(Clone, Copy, ValueEnum, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum WorldFlag {
    /// Five boxes on bare sand, along 25 m
    Boxes,
    /// A freighter, along 45 m
    Shipwreck,
}

pub struct World {
    pub name: String,
    pub structure: Structure,
    pub start: Pose3,
    pub mission: Mission,
    /// The least z of the path, if it was taken from the cloud.
    pub assumed_floor: Option<f64>,
}

impl World {
    /// Refuses a start or a goal that the limits rule out, which the robot itself would learn only when it saw why.
    pub fn new(Inputs { world, cloud, start, goal, .. }: &Inputs, config: &Config) -> Result<Self> {
        let clearance = config.get::<viewcast_planners::inspect::InspectSettings>().clearance;
        let (name, structure, ends, floor) = match cloud {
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
        let start = start.unwrap_or(ends[0]);
        let mut mission = Mission::new(goal.unwrap_or(ends[1]));
        let [low, high] = config.get::<super::settings::InspectOptions>().heights.unwrap_or(mission.heights);
        // A cloud ends where its survey did, and the ground goes on. Only an end that lies lower shows that it does not.
        let assumed_floor = (cloud.is_some() && !config.has("inspect.heights_m"))
            .then(|| (structure.lowest() + clearance).min(start[2]).min(mission.goal[2]));
        mission.heights = [low.max(assumed_floor.unwrap_or(floor)), high];

        let mut faults = Vec::new();
        for (end, place) in [("start", start), ("goal", mission.goal)] {
            check_place(&format!("--{end}"), place)?;
            let metres = structure.distance(place, place);
            let z = place[2];
            if metres < clearance {
                let metres = (metres * 100.0).floor() / 100.0;
                faults.push(format!(
                    "the {end} is {metres} m from the structure, and inspect.clearance_m is {clearance}"
                ));
            } else if z < floor {
                faults.push(format!("the {end} is {z} m above the seabed, and inspect.clearance_m is {clearance}"));
            } else if z < low || z > high {
                faults.push(format!("the {end} is at z = {z}, and inspect.heights_m (--heights) is {low} to {high}"));
            }
        }
        if !faults.is_empty() {
            bail!(no_feasible_plan(faults.join("; ")));
        }
        let start = Pose3::facing(start, [mission.goal[0] - start[0], mission.goal[1] - start[1], 0.0]);
        Ok(Self { name, structure, start, mission, assumed_floor })
    }
}
