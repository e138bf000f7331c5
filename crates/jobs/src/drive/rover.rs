//! Assembles the rover for `viewcast drive`: its mast, camera and mobile base (each real or simulated), its mission,
//! and its starting map (the "belief").

use std::{path::PathBuf, sync::Arc};

use anyhow::Result;
use viewcast_core::{InvalidInput, Lens, Path, Transform};
use viewcast_formats::Georeference;
use viewcast_hal::{Base, Camera, Mast, Navigation};
use viewcast_perception::belief::Belief;
use viewcast_planners::drive::{Course, Mission};
use viewcast_sim::{Simulator, Terrain};

use crate::{
    config::Config,
    devices::{FollowingCamera, Hardware, MirroredMast, RealTimeSimulator},
};

pub struct Rover {
    pub ground: Ground,
    pub mast: Box<dyn Mast>,
    pub camera: Box<dyn Camera>,
    pub base: BaseControl,
    pub belief: Belief,
    /// The source of ground truth, if both the camera and the base are simulated.
    pub simulator: Option<Simulator>,
}

pub enum BaseControl {
    /// Viewcast commands the base, to carry out the mission.
    Commanded(Box<dyn Base>, Box<Mission>),
    /// The rover's own navigation drives, and Viewcast only points the mast.
    SelfDriving(Box<dyn Navigation>),
}

/// Where a drive takes place.
#[derive(Clone)]
pub struct Ground {
    /// The name shown in the summary and the report.
    pub name: String,
    /// The image of the user's map.
    pub image_file: Option<PathBuf>,
    pub georeference: Option<Georeference>,
}

impl Ground {
    pub fn named(name: String) -> Self {
        Self { name, image_file: None, georeference: None }
    }
}

pub fn positions_of(path: &Path) -> Vec<[f64; 2]> {
    path.waypoints().iter().map(|point| [point.x, point.y]).collect()
}

impl Rover {
    /// Opens the real devices that the config names, and simulates the others on `terrain`.
    pub fn assemble(
        ground: Ground,
        terrain: Terrain,
        mut mission: Mission,
        belief: Belief,
        config: &Config,
        hardware: &mut Hardware,
    ) -> Result<Self> {
        let has_elevation_model = terrain.has_elevation_model();
        let simulator = Simulator::new(Arc::new(terrain), mission.start, &config.sim_settings()?)?;
        if has_elevation_model {
            mission.start_attitude = Transform::from(mission.start).inverse() * simulator.true_world_from_body();
        }
        if config.devices().are_all_simulated() {
            return Ok(Self {
                ground,
                mast: Box::new(simulator.clone()),
                camera: Box::new(simulator.clone()),
                base: BaseControl::Commanded(Box::new(simulator.clone()), mission.into()),
                belief,
                simulator: Some(simulator),
            });
        }

        let simulated = RealTimeSimulator { simulator: simulator.clone(), context: hardware.context.clone() };
        let mast: Box<dyn Mast> = match hardware.mast()? {
            Some(mast) => Box::new(MirroredMast { mast, simulator: simulator.clone() }),
            None => Box::new(simulated.clone()),
        };
        let camera: Box<dyn Camera> = match hardware.camera()? {
            Some(camera) => camera,
            None => match hardware.navigation()? {
                Some(navigation) => Box::new(FollowingCamera { camera: simulated.clone(), navigation }),
                None => Box::new(simulated.clone()),
            },
        };
        let base = match hardware.navigation()? {
            Some(navigation) => BaseControl::SelfDriving(navigation),
            None => BaseControl::Commanded(Box::new(simulated), mission.into()),
        };

        let has_truth = config.devices().is_camera_simulated() && matches!(base, BaseControl::Commanded(..));
        Ok(Self { ground, mast, camera, base, belief, simulator: has_truth.then_some(simulator) })
    }

    /// Overwrites the config's camera model and map resolution with those of the actual camera and map.
    pub fn override_config(&self, config: &mut Config) -> Result<(), InvalidInput> {
        // A real camera's frames are rectified and cropped, so that no lens mask is needed.
        let optics = self.camera.optics();
        if optics.model != config.camera()? || !config.devices().is_camera_simulated() {
            config.set_camera(&optics.model, Lens::Pinhole)?;
        }
        // A stored map keeps its own cell size.
        config.set("map.resolution_m", self.belief.settings().resolution)?;
        config.set_if_given("camera.baseline_m", optics.baseline)
    }

    /// The positions from the start to the goal, if they are known beforehand.
    pub fn route(&self) -> Option<Vec<[f64; 2]>> {
        let BaseControl::Commanded(_, mission) = &self.base else { return None };
        match &mission.course {
            Course::To(goal) => Some(vec![[mission.start.x, mission.start.y], *goal]),
            Course::Along(path) => Some(positions_of(path)),
            _ => None,
        }
    }
}
