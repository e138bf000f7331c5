//! The loop on a base that drives itself, and with one camera.

use std::{sync::Arc, time::Duration};

use viewcast::{
    Frame, Pose,
    drive::{Course, Drive, DriveError, Mission, Ride, RideEvent, Stop},
    hal::{Base, BaseLimits, Camera, DeviceError, Devices, Navigation, Optics, Reading, Stamped, conformance},
    odometry::{GroundOdometer, StereoOdometer},
    sim::{Simulator, Terrain},
};

use crate::fixtures::*;

/// Moves the simulated rover a little along its way each time that it is asked for a new pose.
struct ScriptedNavigation {
    rover: Simulator,
    way: Box<dyn Fn(u32) -> Option<Pose> + Send>,
    /// Each with the tick at which it is told.
    routes: Vec<(u32, Vec<[f64; 2]>)>,
    ticks: u32,
}

/// Its odometry's frame is not the world's.
const SHIFT: f64 = 100.0;

impl Navigation for ScriptedNavigation {
    fn limits(&self) -> BaseLimits {
        Base::limits(&self.rover)
    }

    fn pose(&mut self, at: Option<Duration>, _: Duration) -> Reading<Pose> {
        self.ticks += u32::from(at.is_none());
        let pose = (self.way)(self.ticks).ok_or(DeviceError::Unavailable("no odometry".into()))?;
        self.rover.set_pose(pose);
        Ok(Stamped {
            time: at.unwrap_or(Duration::from_millis(100) * self.ticks),
            value: Pose { x: pose.x + SHIFT, ..pose },
        })
    }

    fn new_route(&mut self, _: Duration) -> Result<Option<Vec<[f64; 2]>>, DeviceError> {
        let due = self.routes.iter().position(|(tick, _)| *tick <= self.ticks).map(|at| self.routes.remove(at).1);
        Ok(due.map(|places| places.into_iter().map(|[x, y]| [x + SHIFT, y]).collect()))
    }
}

/// Until it arrives, or for 300 events.
fn ride(
    way: impl Fn(u32) -> Option<Pose> + Send + 'static,
    routes: Vec<(u32, Vec<[f64; 2]>)>,
) -> (Vec<(Stop, Pose)>, Vec<RideEvent>, Option<DriveError>) {
    let rover = simulator(&FLAT, way(0).unwrap(), |_| ());
    let devices = (
        rover.clone(),
        rover.clone(),
        ScriptedNavigation { rover: rover.clone(), way: Box::new(way), routes, ticks: 0 },
    );
    let odometer = Box::new(StereoOdometer::new(&rig()).unwrap());
    let mut ride = Ride::new(&engine(), devices, odometer, belief(), &drive_settings()).unwrap().with_grace(LONG);
    let mut stops = Vec::new();
    let mut events = Vec::new();
    while events.len() < 300 && events.last() != Some(&RideEvent::Arrived) {
        match ride.step() {
            Ok(RideEvent::Tracked(stop)) => stops.push((*stop, rover.true_pose())),
            Ok(event) => events.push(event),
            Err(error) => return (stops, events, Some(error)),
        }
    }
    (stops, events, None)
}

fn on_arc(along: f64) -> Pose {
    Pose { x: 5.0 + 2.0 * (along / 2.0).sin(), y: 13.0 - 2.0 * (along / 2.0).cos(), heading: along / 2.0 }
}

fn straight(along: f64) -> Pose {
    Pose { x: START.x + along, ..START }
}

#[track_caller]
fn assert_tracked(stops: &[(Stop, Pose)]) {
    let (last, truth) = &stops[stops.len() - 1];
    assert!(apart(last.planned.world_from_body.flattened(), [truth.x + SHIFT, truth.y]) < 0.03);
    let seen: Vec<_> = stops.iter().map(|(stop, truth)| (stop.planned.pointing, stop.planned.inliers, truth)).collect();
    assert!(stops.iter().all(|(stop, _)| !stop.planned.failed), "{seen:.2?}");
    assert!(stops.windows(2).all(|pair| apart(pair[0].1, [pair[1].1.x, pair[1].1.y]) < 0.8));
}

#[test]
fn it_rides_round_a_bend_on_a_route_that_starts_behind_it() {
    let route = (-20..=60).map(|i| on_arc(0.05 * f64::from(i))).map(|it| [it.x, it.y]).collect();
    let (stops, events, error) =
        ride(|tick| Some(on_arc((0.01 * f64::from(tick.max(30) - 30)).min(3.0))), vec![(20, route)]);
    assert!(
        error.is_none() && events[0] == RideEvent::NoRoute && events.last() == Some(&RideEvent::Arrived),
        "{error:?}"
    );
    assert_tracked(&stops);
    assert!(events.iter().filter(|event| matches!(event, RideEvent::Planned { .. })).count() >= 4);
    for event in events {
        let RideEvent::Planned { steps, .. } = event else { continue };
        let off_arc = |x: f64, y: f64| ((x - SHIFT - 5.0).hypot(y - 13.0) - 2.0).abs();
        assert!(steps.iter().all(|step| off_arc(step.view.x, step.view.y) < 0.07 && step.view.x >= SHIFT + 4.99));
    }
}

#[test]
fn it_keeps_track_when_the_base_turns_away_from_its_route() {
    let way = |tick: u32| {
        let [turn, along] = [tick.min(100), tick.clamp(100, 200) - 100].map(f64::from);
        Some(Pose { y: START.y + 0.01 * along, heading: turn / 100.0 * std::f64::consts::FRAC_PI_2, ..START })
    };
    let (stops, events, error) = ride(way, vec![(0, vec![[5.0, 11.0], [9.0, 11.0]]), (110, vec![[5.0, 12.0]])]);
    assert!(error.is_none() && events.last() == Some(&RideEvent::Arrived), "{error:?}");
    assert_tracked(&stops);
}

#[test]
fn a_base_at_rest_takes_no_frames_and_an_empty_route_takes_the_last_back() {
    let (stops, events, error) = ride(|_| Some(START), vec![(0, vec![[5.0, 11.0], [8.0, 11.0]]), (100, Vec::new())]);
    assert!(
        error.is_none() && stops.len() == 1 && matches!(events[..2], [RideEvent::Planned { .. }, RideEvent::Waiting])
    );
    assert_eq!(events.last(), Some(&RideEvent::NoRoute));
}

#[test]
fn a_base_that_stops_within_nav2s_tolerance_has_arrived_and_one_that_is_held_up_has_not() {
    for (short, has_arrived) in [(0.25, true), (0.45, false)] {
        let way = move |tick: u32| Some(straight((0.01 * f64::from(tick)).min(1.0 - short)));
        let (stops, events, error) = ride(way, vec![(0, vec![[5.0, 11.0], [6.0, 11.0]])]);
        assert!(error.is_none(), "{error:?}");
        assert_eq!(events.last() == Some(&RideEvent::Arrived), has_arrived, "{short} m short");
        assert_tracked(&stops);
    }
}

#[test]
fn a_route_to_where_the_base_is_ends_the_ride_there() {
    let way = |tick: u32| Some(straight((0.01 * f64::from(tick)).min(0.9)));
    let (stops, events, error) = ride(way, vec![(0, vec![[5.0, 11.0], [8.0, 11.0]]), (100, vec![[5.9, 11.0]])]);
    assert!(error.is_none() && events.last() == Some(&RideEvent::Arrived), "{error:?}");
    assert!(apart(stops[stops.len() - 1].1, [5.9, 11.0]) <= 0.35);
}

#[test]
fn a_loop_that_is_sent_again_from_where_the_base_is_ends_only_at_its_end() {
    let on_loop = |tick: u32| {
        let heading = std::f64::consts::TAU * f64::from(tick.min(500)) / 500.0;
        Pose { x: 5.0 + 0.8 * heading.sin(), y: 11.8 - 0.8 * heading.cos(), heading }
    };
    let rest = |from: u32| (from, (from..=500).map(on_loop).map(|it| [it.x, it.y]).collect());
    let (stops, events, error) = ride(move |tick| Some(on_loop(tick)), (0..500).step_by(10).map(rest).collect());
    assert!(error.is_none() && events.last() == Some(&RideEvent::Arrived), "{error:?}");
    assert!(stops[stops.len() - 1].1.heading > 5.9);
    assert_tracked(&stops);
}

#[test]
fn a_new_goal_gets_a_new_plan_and_the_same_route_again_does_not() {
    let to = |tick: u32, goal: [f64; 2]| (tick, vec![[5.0, 11.0], goal]);
    let (_, events, _) = ride(|_| Some(START), vec![to(0, [8.0, 11.0]), to(50, [8.0, 11.0]), to(100, [5.0, 14.0])]);
    assert_eq!(events.iter().filter(|event| matches!(event, RideEvent::Planned { .. })).count(), 2);
}

#[test]
fn odometry_that_stops_or_a_route_that_is_no_number_ends_it() {
    let route = |x: f64| vec![(0, vec![[5.0, 11.0], [x, 11.0]])];
    let (.., error) = ride(|tick| (tick < 40).then(|| straight(0.01 * f64::from(tick))), route(8.0));
    assert_eq!(error.unwrap().to_string(), "the navigation failed after 4 tries: no odometry");
    assert!(ride(|_| Some(START), route(f64::NAN)).2.unwrap().to_string().contains("a point of the route"));
}

/// Answers only long after any time-out, and after the usual grace.
struct Hung(Optics);

impl Camera for Hung {
    fn optics(&self) -> Optics {
        self.0.clone()
    }

    fn capture(&mut self, _: Duration) -> Reading<Frame> {
        std::thread::sleep(Duration::from_secs(40));
        Err(DeviceError::Failed("it woke up".into()))
    }
}

#[test]
fn a_camera_that_hangs_gets_no_more_grace_than_in_a_drive() {
    let rover = simulator(&blank(), START, |_| ());
    let navigation =
        ScriptedNavigation { rover: rover.clone(), way: Box::new(|_| Some(START)), routes: Vec::new(), ticks: 0 };
    let camera = Hung(rover.optics());
    let odometer = Box::new(StereoOdometer::new(&rig()).unwrap());
    let mut ride = Ride::new(&engine(), (rover, camera, navigation), odometer, belief(), &drive_settings()).unwrap();
    assert!(ride.step().unwrap_err().to_string().contains("ignored a time-out"));
    assert!(matches!(ride.step(), Err(DriveError::Stopped)));
}

#[test]
fn the_check_of_a_navigation_catches_one_that_forgets_the_past() {
    let navigation = |stride: f64| {
        let way = Box::new(move |tick| Some(straight(stride * f64::from(tick))));
        ScriptedNavigation { rover: simulator(&blank(), START, |_| ()), way, routes: Vec::new(), ticks: 0 }
    };
    conformance::check_navigation(navigation(0.0)).unwrap();
    assert_eq!(conformance::check_navigation(navigation(0.1)).unwrap_err().rule, "it tells the pose of a moment ago");
}

struct MonoCamera(Simulator);

impl Camera for MonoCamera {
    fn optics(&self) -> Optics {
        Optics::new(self.0.optics().model, None)
    }

    fn capture(&mut self, timeout: Duration) -> Reading<Frame> {
        self.0.capture(timeout).map(|it| Stamped { time: it.time, value: Frame::new(it.value.left, None) })
    }
}

#[test]
fn one_camera_beats_the_wheels_on_flat_and_on_rocky_ground() {
    let drift_on = |terrain: &Arc<Terrain>| {
        let rover = simulator(terrain, START, |_| ());
        let devices = Devices::new(rover.clone(), MonoCamera(rover.clone()), rover.clone());
        let mission = Mission::new(START, Course::To([8.0, 11.0]));
        let mut odometer = || Box::new(GroundOdometer::new(&rig()).unwrap()) as _;
        let mut settings = drive_settings();
        settings.looks_ahead = false;
        let mut drive =
            Drive::new(&engine(), devices.with_grace(LONG), &mut odometer, belief(), &mission, &settings).unwrap();
        let (stops, error) = finish(&mut drive, &rover);
        assert!(error.is_none() && stops.iter().all(|(stop, _)| !stop.planned.failed), "{error:?}");
        drift(stops.last().unwrap())
    };
    // The wheels lose 0.15 m.
    let flat = drift_on(&FLAT);
    let rocky = drift_on(&ROCKY);
    println!("{flat} m on flat ground, and {rocky} m among rocks");
    assert!(flat < 0.02 && rocky < 0.1);
}

/// Gives its first frame for ever, with new stamps.
struct Frozen(Simulator, Option<Frame>);

impl Camera for Frozen {
    fn optics(&self) -> Optics {
        self.0.optics()
    }

    fn capture(&mut self, timeout: Duration) -> Reading<Frame> {
        self.0.capture(timeout).map(|it| Stamped { time: it.time, value: self.1.get_or_insert(it.value).clone() })
    }
}

#[test]
fn a_camera_that_repeats_its_frame_is_no_odometry() {
    let rover = simulator(&FLAT, START, |_| ());
    let devices = Devices::new(rover.clone(), Frozen(rover.clone(), None), rover.clone()).with_grace(LONG);
    let (stops, error) = finish(&mut begin(devices, Mission::new(START, Course::To([19.0, 11.0]))), &rover);
    assert!(
        matches!(error, Some(DriveError::Unseen(_))) && rover.true_distance() < 3.0,
        "it goes only as far as its one frame showed: {error:?}"
    );
    assert!(stops.len() > 2 && stops[1..].iter().all(|it| it.0.planned.failed));
}

#[test]
fn a_fast_base_leaves_no_time_to_look_round() {
    let looks = |stride: f64| {
        let way = move |tick: u32| Some(straight((stride * f64::from(tick)).min(2.0)));
        let (stops, _, error) = ride(way, vec![(0, vec![[5.0, 11.0], [7.0, 11.0]])]);
        assert!(error.is_none() && stops.len() > 2, "{error:?}");
        stops.iter().map(|it| it.0.looks).sum::<u32>()
    };
    assert!(looks(0.004) >= 2 && looks(0.05) == 0);
}
