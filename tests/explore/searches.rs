//! Whole searches on the simulated rover, checked against the true rocks in the hills.

use viewcast::{Behaviour, Grid, LoopError, Pose, Raster, Robot, explore::*, rocks, sim::*};

use crate::engine;

const SIDE: f64 = 30.0;

fn settings(budget: f64) -> ExploreSettings {
    let mut settings = ExploreSettings::default();
    settings.budget = budget;
    settings.start = Pose { x: 4.0, y: 20.0, heading: -1.0 };
    settings.modes = 8;
    settings.body.starts = 64;
    settings.body.refined = 2;
    settings.body.iterations = 30;
    settings
}

fn rover(
    settings: &ExploreSettings,
    change: impl Fn(&mut SimSettings),
) -> (Hills, Simulator, Result<Explorer, LoopError>) {
    let mut site = HillsSettings::default();
    let mut simulated = SimSettings::default();
    site.extent = [SIDE; 2];
    site.rocks = 6;
    simulated.base.speed = 0.3;
    simulated.slip = 0.0;
    change(&mut simulated);
    let hills = Hills::new(&site, 5).unwrap();
    let simulator = Simulator::in_hills(&hills, settings.start, &simulated).unwrap();
    let prior = Raster::from_fn(Grid::new([1, 1], [0.0; 2], site.extent).unwrap(), |_| 1.0);
    let explorer =
        Explorer::new(&engine(1), simulator.devices(), rocks::built_in_classifier().unwrap(), &prior, settings);
    (hills, simulator, explorer)
}

fn steps(explorer: &mut Explorer) -> Vec<Step> {
    std::iter::from_fn(|| explorer.step().unwrap()).collect()
}

#[test]
fn a_search_keeps_its_limits_finds_rocks_where_they_are_and_reshapes_its_map() {
    let settings = settings(420.0);
    let (hills, simulator, explorer) = rover(&settings, |it| {
        it.drop_chance = 0.05;
        it.stall_chance = 0.05;
    });
    let mut explorer = explorer.unwrap();
    let steps = steps(&mut explorer);
    let last = steps.last().unwrap();
    let truth = simulator.true_pose();
    assert!((380.0..=420.0).contains(&last.time) && (last.pose.x - truth.x).hypot(last.pose.y - truth.y) < 1e-6);

    let stops: Vec<_> = steps.split(|step| step.look.is_none()).collect();
    assert!(stops.len() > 10 && stops[..stops.len() - 1].iter().all(|stop| stop.len() == 5));
    for [from, to] in steps.array_windows() {
        assert!((to.pose.x - from.pose.x).hypot(to.pose.y - from.pose.y) <= 6.0 + 1e-9);
        assert!([to.pose.x, to.pose.y].iter().all(|at| (-1e-9..SIDE + 1e-9).contains(at)));
    }
    let looks = || steps.iter().filter_map(|step| step.look.as_ref());
    assert!(
        looks().all(|it| it.pointing.pan.abs() <= settings.pan[1] + 1e-9 && (-1e-9..1.05).contains(&it.pointing.tilt))
    );
    let pans = stops[0].iter().map(|step| step.look.as_ref().unwrap().pointing.pan.to_degrees());
    assert!(pans.clone().fold(0.0, f64::min) < -70.0 && pans.fold(0.0, f64::max) > 70.0, "it looks all round");

    let sightings: Vec<_> = looks().filter_map(|look| look.sighting).collect();
    let map = explorer.information();
    let is_near = |rock: &HillRock, it: &Sighting| {
        (rock.position[0] - it.position[0]).hypot(rock.position[1] - it.position[1]) < 2.0
    };
    assert!(hills.rocks().iter().filter(|rock| sightings.iter().any(|it| is_near(rock, it))).count() >= 3);
    assert!(sightings.iter().all(|it| hills.rocks().iter().any(|rock| is_near(rock, it))), "{sightings:?}");
    assert!(map.values().iter().any(|&value| value > 2.0));
    assert!(map.values().iter().filter(|&&value| value < 1.0).count() > map.values().len() / 2);
}

#[test]
fn the_baselines_take_one_image_ahead_and_five_anywhere() {
    for (policy, images) in [(CameraPolicy::Fixed, 1), (CameraPolicy::Random, 5)] {
        let mut settings = settings(70.0);
        settings.policy = policy;
        let steps = steps(&mut rover(&settings, |_| {}).2.unwrap());
        assert_eq!(steps.iter().position(|step| step.look.is_none()), Some(images));
        let pans = steps.iter().filter_map(|step| Some(step.look.as_ref()?.pointing.pan));
        assert_eq!(pans.clone().all(|pan| pan == 0.0), policy == CameraPolicy::Fixed);
        assert!(pans.count() > images);
    }
}

#[test]
fn a_search_starts_from_the_robots_pose_and_begins_a_new_stop_where_another_leaves_it() {
    let mut settings = settings(120.0);
    settings.images = 2;
    let (_, simulator, _) = rover(&settings, |_| {});
    let mut robot = Robot::new(simulator.devices()).with_pose(settings.start);
    robot.go_to([12.0, 15.0]).unwrap();
    let prior = Raster::from_fn(Grid::new([1, 1], [0.0; 2], [SIDE; 2]).unwrap(), |_| 1.0);
    let classifier = rocks::built_in_classifier().unwrap();
    let mut exploring = Exploring::new(&engine(1), &mut robot, classifier, &prior, &settings).unwrap();

    let mut is_look = Vec::new();
    for index in 0..5 {
        if index == 1 {
            robot.go_to([15.0, 15.0]).unwrap();
        }
        let step = exploring.step(&mut robot).unwrap().unwrap();
        let truth = simulator.true_pose();
        assert!((step.pose.x - truth.x).hypot(step.pose.y - truth.y) < 1e-6, "{:?} for {truth:?}", step.pose);
        is_look.push(step.look.is_some());
    }
    assert_eq!(is_look, [true, true, true, false, true]);
}

#[test]
fn a_dead_camera_ends_the_search_and_bad_settings_never_start_it() {
    let mut explorer = rover(&settings(100.0), |it| it.drop_chance = 1.0).2.unwrap();
    assert!(matches!(explorer.step(), Err(LoopError::Device { device: "camera", .. })));
    assert!(matches!(explorer.step(), Err(LoopError::Stopped)));

    let mut outside = settings(100.0);
    outside.start.x = SIDE + 1.0;
    assert!(rover(&outside, |_| {}).2.unwrap_err().to_string().starts_with("start"));
    assert!(rover(&settings(100.0), |it| it.mast.pan = [-1.0, 1.0]).2.unwrap_err().to_string().starts_with("pan"));
}
