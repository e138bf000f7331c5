//! Whole drives on the simulated rover.

use std::sync::Arc;

use viewcast::{
    GreyImage, Map, Path, Pose, Transform,
    drive::{Course, Drive, Mission},
    mast::Metric,
    odometry::{Odometer, StereoOdometer},
    route::Obstacle,
    sim::{Terrain, Yard},
};

use crate::fixtures::*;

#[test]
fn it_finds_its_way_round_a_boulder_that_it_sees() {
    let yard = Yard::new(3, 0).unwrap();
    let start = Pose { x: 7.0, ..yard.start };
    let goal = [12.5, 11.0];
    let rover = simulator(&Arc::new(yard.terrain), start, |_| ());
    let (stops, error) = finish(&mut begin(rover.devices(), Mission::new(start, Course::To(goal))), &rover);
    assert!(error.is_none() && apart(rover.true_pose(), goal) < 0.25, "{error:?}");
    assert!(stops.iter().all(|(_, truth)| apart(*truth, [10.0, 11.15]) > 0.65));
}

#[test]
fn it_keeps_clear_of_an_obstacle_that_it_is_told_of() {
    let rover = simulator(&FLAT, START, |_| ());
    let mut mission = Mission::new(START, Course::To([5.0, 7.0]));
    mission.obstacles.push(Obstacle::new([5.0, 9.0], 0.3));
    let (stops, error) = finish(&mut begin(rover.devices(), mission), &rover);
    assert!(error.is_none() && stops.iter().all(|(_, truth)| apart(*truth, [5.0, 9.0]) > 0.85), "{error:?}");
}

#[test]
fn it_follows_a_curve_and_doubles_back_with_little_drift() {
    let out: Vec<[f64; 2]> =
        (0..=40).map(|i| f64::from(i) / 40.0).map(|a| [5.0 + 2.0 * a.sin(), 13.0 - 2.0 * a.cos()]).collect();
    let places: Vec<_> = out.iter().chain(out.iter().rev()).copied().collect();
    let rover = simulator(&FLAT, START, |_| ());
    let mission = Mission::new(START, Course::Along(Path::through(&places).unwrap()));
    let (stops, error) = finish(&mut begin(rover.devices(), mission), &rover);
    assert!((3.2..4.1).contains(&rover.true_distance()));
    assert!(error.is_none() && apart(rover.true_pose(), out[0]) < 0.25, "{error:?}");
    assert!(stops.iter().any(|(_, truth)| apart(*truth, out[40]) < 0.4));
    for stop in &stops {
        assert!(
            out.iter().any(|&place| apart(stop.1, place) < 0.15) && drift(stop) < 0.02 && !stop.0.planned.failed,
            "{stop:?}"
        );
    }
}

#[test]
fn a_plan_keeps_scores_from_the_one_before_only_where_the_map_is_as_it_was() {
    let kept = |is_mapped: bool| {
        let rover = simulator(&FLAT, START, |_| ());
        let mut settings = drive_settings();
        let mut flat = belief_settings();
        flat.heights = false;
        let mut belief = viewcast::belief::Belief::new(&flat).unwrap();
        settings.metric = Metric::ExpectedError;
        settings.looks_ahead = false;
        // Held to the left, the mast sees again all that it could plan to look at.
        (settings.mast.pan, settings.mast.start_pan) =
            if is_mapped { (settings.mast.pan, 0.0) } else { ([1.5; 2], 1.5) };
        if is_mapped {
            belief.fill_from(&PICTURE, Pose::default(), [START.x, START.y]).unwrap();
        }
        let mut odometer = || Box::new(StereoOdometer::new(&rig()).unwrap()) as _;
        let mission = Mission::new(START, Course::To([9.0, 11.0]));
        let mut drive = Drive::new(&engine(), rover.devices(), &mut odometer, belief, &mission, &settings).unwrap();
        let (stops, error) = finish(&mut drive, &rover);
        assert!(error.is_none() && stops.iter().all(|stop| drift(stop) < 0.02), "{error:?}");
        stops.iter().map(|(stop, _)| stop.kept_scores).sum::<usize>()
    };
    assert!(kept(true) > 0 && kept(false) == 0, "{} and {}", kept(true), kept(false));
}

/// Flat ground that is blank except where `is_rich`.
pub fn only_where(is_rich: impl Fn(f64, f64) -> bool) -> Arc<Terrain> {
    let width = PICTURE.image().width();
    let height = PICTURE.image().height();
    let grey = |(at, &grey): (usize, &u8)| {
        if is_rich(0.02 * (at % width) as f64, 0.02 * (height - at / width) as f64) { grey } else { 120 }
    };
    let image = GreyImage::new(width, height, PICTURE.image().pixels().iter().enumerate().map(grey).collect());
    Arc::new(Terrain::draped(&Map::new(image.unwrap(), 0.02).unwrap()))
}

#[test]
fn it_looks_where_the_map_is_missing_and_keeps_to_texture_that_a_fixed_mast_loses() {
    let rover = simulator(&only_where(|x, y| y < 10.2 && x < 9.5), START, |_| ());
    let mut mission = Mission::new(START, Course::To([9.5, 11.0]));
    mission.witnesses.push(degrees(0.0, 30.0));
    let (stops, error) = finish(&mut begin(rover.devices(), mission), &rover);
    let (last, truth) = stops.last().unwrap();
    assert!(error.is_none() && last.planned.pointing.pan < -1.0 && stops.iter().all(|it| !it.0.planned.failed));
    assert!(stops[0].0.looks == 2 && stops[1..].iter().any(|it| it.0.looks > 0));
    let fixed_drift = apart(last.witnesses[0].world_from_body.flattened(), [truth.x, truth.y]);
    assert!(last.witnesses[0].failed && drift(stops.last().unwrap()) < 0.5 * fixed_drift);
}

#[test]
fn from_a_bare_first_view_it_swings_before_it_drives() {
    let rover = simulator(&only_where(|x, y| y > 12.0 && x < 6.0), START, |_| ());
    let (stops, error) = finish(&mut begin(rover.devices(), Mission::new(START, Course::To([5.6, 11.0]))), &rover);
    assert!(
        error.is_none()
            && stops.iter().all(|it| !it.0.planned.failed)
            && stops[1].0.planned.pointing.pan > 0.8
            && stops[1].0.failed_hops > 0,
        "{stops:#?}"
    );
}

#[test]
fn false_matches_on_flat_ground_are_no_obstacles() {
    let rig = rig();
    let pointing = degrees(0.0, 40.0);
    let mut points = Vec::new();
    for y in 3..18 {
        let seen = frame(&FLAT, Pose { y: y.into(), ..START }, pointing);
        points.extend(StereoOdometer::new(&rig).unwrap().track(&seen, pointing, &Transform::IDENTITY).points);
    }
    let tall = points.iter().filter(|&&point| rig.body_from_camera(pointing).apply(point)[2] > 0.22).count();
    assert!(points.len() > 2000 && tall * 1000 < points.len(), "{tall} of {}", points.len());
}

#[test]
fn an_overhead_image_fills_the_map_and_a_wrong_one_does_no_harm() {
    let drive_with = |overhead: Map| {
        let rover = simulator(&ROCKY, START, |_| ());
        let mut mission = Mission::new(START, Course::To([6.0, 11.0]));
        mission.overhead = Some(overhead);
        let mut drive = begin(rover.devices(), mission);
        assert!(finish(&mut drive, &rover).1.is_none());
        (drive.has_found_overhead(), drive.belief().at([2.0, 11.0]).is_some())
    };
    assert_eq!(drive_with(PICTURE.clone()), (Some(true), true));
    assert_eq!(drive_with(only_where(|_, y| y < 3.0).from_above(0.02).unwrap()), (Some(false), false));
}
