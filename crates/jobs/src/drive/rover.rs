//! Assembles the rover for `viewcast drive`: its mast, camera and mobile base (each real or simulated), its mission,
//! and its starting map (the "belief").

use std::{path::PathBuf, sync::Arc};

use anyhow::Result;
use viewcast_core::{FixedCamera, InvalidInput, Lens, Path, Transform};
use viewcast_formats::Georeference;
use viewcast_hal::{Base, Camera, Mast, Navigation};
use viewcast_perception::belief::Belief;
use viewcast_planners::drive::{Course, Mission};
use viewcast_sim::{Simulator, Terrain};

use crate::{
    config::{CameraEntry, Config, Steer},
    devices::{FollowingCamera, Hardware, MirroredMast, RealTimeSimulator},
};

pub struct Rover {
    pub ground: Ground,
    pub mast: Option<Box<dyn Mast>>,
    /// The one camera, or the fixed ones in order.
    pub cameras: Vec<Box<dyn Camera>>,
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

/// The cameras that are fixed to the body. A robot that steers by yaw has one, and a robot with a mast has none.
pub fn fixed_cameras(config: &Config) -> Result<Vec<FixedCamera>> {
    Ok(match config.steer() {
        Steer::Mast => Vec::new(),
        Steer::Cameras => config.view_settings().cameras,
        Steer::Yaw => {
            let rig = config.rig()?;
            let mut fixed = FixedCamera::new("camera", 0.0, config.start_pointing().tilt);
            fixed.position = rig.camera_centre();
            fixed.camera = rig.camera;
            fixed.baseline = rig.baseline;
            vec![fixed]
        }
    })
}

fn simulated_cameras(simulator: &Simulator, config: &Config) -> Result<Vec<Box<dyn Camera>>> {
    if config.steer() == Steer::Mast {
        return Ok(vec![Box::new(simulator.clone())]);
    }
    fixed_cameras(config)?.iter().map(|fixed| Ok(Box::new(simulator.fixed_camera(fixed)?) as _)).collect()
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
        let has_mast = config.steer() == Steer::Mast;
        let simulated_cameras = simulated_cameras(&simulator, config)?;
        if config.devices().are_all_simulated() {
            return Ok(Self {
                ground,
                mast: has_mast.then(|| Box::new(simulator.clone()) as _),
                cameras: simulated_cameras,
                base: BaseControl::Commanded(Box::new(simulator.clone()), mission.into()),
                belief,
                simulator: Some(simulator),
            });
        }

        let simulated = RealTimeSimulator { simulator: simulator.clone(), context: hardware.context.clone() };
        let mast: Option<Box<dyn Mast>> = match hardware.mast()? {
            Some(mast) => Some(Box::new(MirroredMast { mast, simulator: simulator.clone() })),
            None => has_mast.then(|| Box::new(simulated.clone()) as _),
        };
        let mut cameras: Vec<Box<dyn Camera>> = Vec::new();
        for (number, stand_in) in config.camera_numbers().zip(simulated_cameras) {
            let camera = RealTimeSimulator { simulator: stand_in, context: hardware.context.clone() };
            cameras.push(match hardware.camera(number)? {
                Some(real) => real,
                None => match hardware.navigation()? {
                    Some(navigation) => {
                        Box::new(FollowingCamera { camera, rover: simulator.clone(), navigation }) as Box<dyn Camera>
                    }
                    None => Box::new(camera),
                },
            });
        }
        let base = match hardware.navigation()? {
            Some(navigation) => BaseControl::SelfDriving(navigation),
            None => BaseControl::Commanded(Box::new(simulated), mission.into()),
        };

        let has_truth = config.devices().is_camera_simulated() && matches!(base, BaseControl::Commanded(..));
        Ok(Self { ground, mast, cameras, base, belief, simulator: has_truth.then_some(simulator) })
    }

    /// Overwrites the config's camera model and map resolution with those of the actual camera and map.
    pub fn override_config(&self, config: &mut Config) -> Result<(), InvalidInput> {
        // A stored map keeps its own cell size.
        config.set("map.resolution_m", self.belief.settings().resolution)?;

        // A real camera's frames are rectified and cropped, so that no lens mask is needed.
        let is_real = !config.devices().is_camera_simulated();
        if config.steer() == Steer::Cameras {
            let mut cameras = config.view_settings().cameras;
            for (fixed, device) in cameras.iter_mut().zip(&self.cameras).filter(|_| is_real) {
                let optics = device.optics();
                fixed.camera = optics.model;
                fixed.lens = Lens::Pinhole;
                fixed.baseline = optics.baseline.unwrap_or(0.0);
            }
            return config.set_if_given(
                "base.cameras",
                is_real.then(|| cameras.iter().map(CameraEntry::of).collect::<Vec<_>>()),
            );
        }

        let optics = self.cameras[0].optics();
        if optics.model != config.camera()? || is_real {
            config.set_camera(&optics.model, Lens::Pinhole)?;
        }
        config.set_if_given("camera.baseline_m", optics.baseline)
    }

    /// The positions from the start to the goal, if they are known beforehand.
    pub fn route(&self) -> Option<Vec<[f64; 2]>> {
        let BaseControl::Commanded(_, mission) = &self.base else { return None };
        match &mission.course {
            Course::To(goal) => Some(vec![[mission.start.x, mission.start.y], *goal]),
            Course::Along(path) => Some(positions_of(path)),
            Course::Plan(views) => Some(views.iter().map(|view| [view.x, view.y]).collect()),
            _ => None,
        }
    }
}
