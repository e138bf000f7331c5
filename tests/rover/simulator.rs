use std::sync::Arc;

use viewcast::{
    Pose, View, ViewScorer, ViewSettings,
    hal::{Base, DeviceError, Move, conformance},
    sim::Yard,
};

use crate::fixtures::*;

#[test]
fn its_devices_keep_the_contract() {
    let rover = simulator(&FLAT, START, |_| ());
    conformance::check_mast(rover.clone()).unwrap();
    conformance::check_camera(rover.clone()).unwrap();
    conformance::check_base(rover).unwrap();
}

#[test]
fn on_flat_ground_both_cameras_see_what_the_engine_renders() {
    let pose = Pose { x: 9.0, y: 8.0, heading: 2.0 };
    let pointing = degrees(-35.0, 40.0);
    let seen = frame(&FLAT, pose, pointing);
    let yaw = pose.heading + pointing.pan;
    let mut scorer = ViewScorer::new(&engine(), &PICTURE, &rig().camera, &ViewSettings::default()).unwrap();
    let mut likeness = |image: &viewcast::GreyImage, aside: f64| {
        let view = View::new(
            pose.x + aside * yaw.sin(),
            pose.y - aside * yaw.cos(),
            pose.heading,
            pointing.pan,
            pointing.tilt,
        );
        let [a, b] = [image, &scorer.render(&[view]).unwrap()[0].image].map(|image| {
            let middle = &image.pixels()[70 * 320..200 * 320];
            let mean = middle.iter().map(|&grey| f64::from(grey)).sum::<f64>() / middle.len() as f64;
            middle.iter().map(|&grey| f64::from(grey) - mean).collect::<Vec<_>>()
        });
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        dot(&a, &b) / (dot(&a, &a) * dot(&b, &b)).sqrt()
    };
    for (image, aside) in [(&seen.left, 0.0), (seen.right.as_ref().unwrap(), 0.3)] {
        let [short, exact, long] = [-0.005, 0.0, 0.005].map(|by| likeness(image, aside + by));
        assert!(exact > 0.95 && exact > short.max(long), "{short} {exact} {long}");
    }
}

#[test]
fn the_wheels_overstate_the_way_by_five_percent() {
    let mut rover = simulator(&FLAT, START, |_| ());
    let legs = (0..300).map(|_| {
        let before = rover.true_pose();
        rover.travel(Move::Drive(0.5), LONG).unwrap();
        apart(rover.true_pose(), [before.x, before.y])
    });
    let driven: f64 = legs.sum();
    assert!(
        (driven / 150.0 - 0.95).abs() < 0.004 && (rover.read(LONG).unwrap().value.x - 150.0).abs() < 1e-6,
        "{driven}"
    );
}

#[test]
fn a_boulder_stops_the_wheels() {
    let yard = Yard::new(3, 0).unwrap();
    let mut rover = simulator(&Arc::new(yard.terrain), yard.start, |it| it.slip = 0.0);
    assert_eq!(rover.travel(Move::Drive(9.0), LONG), Err(DeviceError::Stalled));
    assert!((9.0..9.7).contains(&rover.true_pose().x) && Yard::new(10, 0).is_err());
}
