//! Two behaviours take turns on one simulated robot: a drive with a planned mast, and the panoramas in this folder.
//! `cargo run --release --example take_turns` runs it.

mod panorama;

use std::{error::Error, sync::Arc};

use panorama::{Panorama, Panoramas};
use viewcast::{
    Behaviour, Engine, Pose, Robot,
    belief::Belief,
    drive::{Course, DriveSettings, Driving, Mission},
    odometry::StereoOdometer,
    sim::{SimSettings, Simulator, Yard},
};

const START: Pose = Pose { x: 5.0, y: 11.0, heading: 0.0 };
const GOAL: [f64; 2] = [7.5, 11.0];

fn drive_with_panoramas(rover: &Simulator) -> Result<Vec<Panorama>, Box<dyn Error>> {
    let mut robot = Robot::new(rover.devices()).with_pose(START);

    let engine = Engine::new(&Default::default())?;
    let settings = DriveSettings::default();
    let odometer = StereoOdometer::new(&settings.rig)?;
    let belief = Belief::new(&Default::default())?;
    let mission = Mission::new(robot.pose(), Course::To(GOAL));
    let mut driving = Driving::new(&engine, &robot, &mut || Box::new(odometer.clone()), belief, &mission, &settings)?;

    let mut panoramas = Panoramas::every(1.0);
    let mut taken = Vec::new();
    while driving.step(&mut robot)?.is_some() {
        taken.extend(panoramas.step(&mut robot)?); // This line gives the second behaviour its turn.
    }
    Ok(taken)
}

fn simulated_rover() -> Result<Simulator, Box<dyn Error>> {
    Ok(Simulator::new(Arc::new(Yard::new(8, 0)?.terrain), START, &SimSettings::default())?)
}

fn main() -> Result<(), Box<dyn Error>> {
    for Panorama { pose, shots } in drive_with_panoramas(&simulated_rover()?)? {
        println!("{} frames at ({:.2}, {:.2})", shots.len(), pose.x, pose.y);
    }
    Ok(())
}

#[test]
fn the_rover_arrives_with_panoramas_at_least_a_metre_apart() {
    let rover = simulated_rover().unwrap();
    let taken = drive_with_panoramas(&rover).unwrap();

    let end = rover.true_pose();
    assert!((end.x - GOAL[0]).hypot(end.y - GOAL[1]) < 0.25, "{end:?}");
    assert!(taken.len() >= 2 && taken.iter().all(|panorama| panorama.shots.len() == 3));
    for [first, second] in taken.array_windows() {
        assert!((1.0..1.8).contains(&(second.pose.x - first.pose.x)), "{:?} to {:?}", first.pose, second.pose);
    }
}
