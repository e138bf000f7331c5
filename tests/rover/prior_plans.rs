//! Drives that carry out a plan which was made beforehand.

use std::sync::Arc;

use viewcast::{
    Pose, View,
    drive::{Course, Drive, Mission, Stop},
    mast::Metric,
    odometry::StereoOdometer,
    sim::Terrain,
};

use crate::{drives::only_where, fixtures::*, hazards::block};

/// Views half a metre apart, going east, whose mast swings out to `pan_deg`.
fn plan(count: u32, pan_deg: f64) -> Vec<View> {
    let view = |index: u32| {
        let pan = pan_deg * (f64::from(index) / 4.0).min(1.0);
        View::new(START.x + 0.5 * f64::from(index), START.y, 0.0, pan.to_radians(), 30f64.to_radians())
    };
    (0..count).map(view).collect()
}

fn carry_out(terrain: &Arc<Terrain>, views: &[View]) -> Vec<(Stop, Pose)> {
    let rover = simulator(terrain, START, |_| ());
    let mut settings = drive_settings();
    settings.metric = Metric::Drift;
    let mut odometer = || Box::new(StereoOdometer::new(&rig()).unwrap()) as _;
    let mission = Mission::new(START, Course::Plan(views.to_vec()));
    let mut drive = Drive::new(&engine(), rover.devices(), &mut odometer, belief(), &mission, &settings).unwrap();
    let (stops, error) = finish(&mut drive, &rover);
    let last = views.last().unwrap();
    assert!(error.is_none() && apart(rover.true_pose(), [last.x, last.y]) < 0.25, "{error:?}");
    stops
}

#[test]
fn a_sound_plan_is_carried_out_view_by_view() {
    let views = plan(7, -30.0);
    let stops = carry_out(&FLAT, &views);
    let outline: Vec<_> = stops.iter().map(|(stop, truth)| (truth.x, stop.is_as_planned)).collect();
    assert_eq!(stops.len(), views.len(), "{outline:?}");
    for ((stop, truth), view) in stops.iter().zip(&views).skip(1) {
        let is_at_view = apart(*truth, [view.x, view.y]) < 0.06 && (stop.planned.pointing.pan - view.pan).abs() < 0.03;
        assert!(stop.is_as_planned && is_at_view, "{truth:?} {:?} for {view:?}", stop.planned.pointing);
    }
}

#[test]
fn a_plan_that_looks_at_bare_ground_is_mended() {
    let stops = carry_out(&only_where(|_, y| y < 10.6), &plan(7, 60.0));
    assert!(stops.iter().all(|(stop, _)| !stop.planned.failed) && stops.last().unwrap().0.planned.pointing.pan < 0.0);
}

#[test]
fn a_rover_goes_round_a_rock_on_its_plan_and_back_to_it() {
    let stops = carry_out(&block(0.4), &plan(16, 0.0));
    assert!(stops.iter().all(|(_, truth)| apart(*truth, [START.x + 2.85, START.y]) > 0.8));
    let beyond: Vec<_> = stops.iter().filter(|(_, truth)| truth.x > START.x + 6.2).collect();
    assert!(beyond.iter().all(|(_, truth)| (truth.y - START.y).abs() < 0.1) && beyond.len() > 1, "{beyond:#?}");
}

#[test]
fn a_view_that_the_mast_cannot_take_is_refused() {
    let rover = simulator(&FLAT, START, |_| ());
    let mut odometer = || Box::new(StereoOdometer::new(&rig()).unwrap()) as _;
    let mission = Mission::new(START, Course::Plan(plan(7, 160.0)));
    let error =
        Drive::new(&engine(), rover.devices(), &mut odometer, belief(), &mission, &drive_settings()).unwrap_err();
    assert!(error.to_string().contains("view 4 of the plan is at pan 120.0"), "{error}");
}
