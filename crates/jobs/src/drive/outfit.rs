//! Puts real devices and simulated ones together.

use anyhow::Result;
use viewcast_core::Transform;
use viewcast_hal::{Base, Camera, Mast, Navigation};
use viewcast_perception::belief::Belief;
use viewcast_planners::drive::Mission;
use viewcast_sim::Simulator;

use super::scenario::{self, Scenario};
use crate::{
    config::{CameraKind, Config},
    devices::{Hardware, Mirrored, Restamped, RidingCamera},
};

/// All that a drive starts from.
pub struct Outfit {
    /// Where it is, for people.
    pub ground: String,
    pub mast: Box<dyn Mast>,
    pub camera: Box<dyn Camera>,
    pub wheels: Wheels,
    pub belief: Belief,
    pub source: Option<scenario::Source>,
}

pub enum Wheels {
    Driven(Box<dyn Base>, Box<Mission>),
    /// The rover's own navigation drives them.
    Own(Box<dyn Navigation>),
}

/// Also gives the simulator, if it knows the truth of what the camera sees.
pub fn assemble(
    flags: &scenario::Arguments,
    config: &Config,
    hardware: &mut Hardware,
) -> Result<(Outfit, Option<Simulator>)> {
    let Scenario { name: ground, terrain, mut mission, belief, source } = flags.set_up(config)?;
    let is_level = !terrain.has_elevation_model();
    let simulator = Simulator::new(terrain, mission.start, &config.sim_settings()?)?;
    if !is_level {
        mission.start_lean = Transform::from(mission.start).inverse() * simulator.true_world_from_body();
    }
    if config.devices().are_all_simulated() {
        let [mast, camera, base] = [(); 3].map(|()| Box::new(simulator.clone()));
        let mission = Box::new(mission);
        return Ok((
            Outfit { ground, mast, camera, wheels: Wheels::Driven(base, mission), belief, source },
            Some(simulator),
        ));
    }
    let simulated = Restamped(simulator.clone(), hardware.context.clone());
    let mast: Box<dyn Mast> = match hardware.mast()? {
        Some(real) => Box::new(Mirrored(real, simulator.clone())),
        None => Box::new(simulated.clone()),
    };
    let camera = match hardware.camera()? {
        Some(real) => real,
        None => match hardware.navigation()? {
            Some(navigation) => Box::new(RidingCamera(simulated.clone(), navigation)),
            None => Box::new(simulated.clone()) as Box<dyn Camera>,
        },
    };
    let wheels = hardware.navigation()?.map_or(Wheels::Driven(Box::new(simulated), Box::new(mission)), Wheels::Own);
    let knows_truth = config.devices().camera == CameraKind::Simulator && matches!(wheels, Wheels::Driven(..));
    Ok((Outfit { ground, mast, camera, wheels, belief, source }, knows_truth.then_some(simulator)))
}
