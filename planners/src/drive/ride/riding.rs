//! The state machine behind `Ride`, which points the mast while the rover's own navigation drives. It plans along the
//! navigation's route, waits for the base to reach the next view, and passes a frame to visual odometry.

use std::mem::take;

use viewcast_core::{Path, Pose, Transform};
use viewcast_perception::odometry::{Odometer, surface_points};

use super::{
    RideEvent,
    navigator::Navigator,
    next_view::{NextView, progress},
};
use crate::{
    Behaviour, LoopError, Robot,
    drive::{
        Estimate, Stop,
        aim::{Aim, reachable},
        follower::RouteFollower,
        looks,
        planner::{HorizonPlan, HorizonPlanner},
        tracker::Tracker,
    },
    geometry::distance,
    robot::Shot,
};

/// The seconds that a mast is expected to need to settle, and a camera to give a frame.
const SHOT_DURATION: f64 = 0.5;
/// A base that has come to rest within this many metres of its goal has arrived. Nav2 stops within 0.25 m by its map.
const RESTING_GOAL_TOLERANCE: f64 = 0.35;

pub(super) struct Riding {
    pub planner: HorizonPlanner,
    navigator: Navigator,
    tracker: Tracker,
    last: Option<LastFrame>,
    /// The route is in the navigation's frame.
    route: Option<RouteFollower>,
    next_view: Option<NextView>,
    failed_hops: u32,
}

/// The last frame that odometry tracked.
#[derive(Clone, Copy, Debug)]
struct LastFrame {
    estimate: Estimate,
    /// The navigation's pose at that time.
    pose: Pose,
}

impl LastFrame {
    fn position(&self) -> [f64; 2] {
        [self.pose.x, self.pose.y]
    }

    fn aim(&self) -> Aim {
        Aim { camera: self.estimate.camera, pointing: self.estimate.pointing }
    }

    fn world_from_route(&self) -> Transform {
        Transform::from(self.estimate.world_from_body.flattened()) * Transform::from(self.pose).inverse()
    }

    /// The body's pose in the world at a later pose of the navigation's, if it has kept its height and its tilt.
    fn world_from_body(&self, pose: Pose) -> Transform {
        let world_from_body = self.estimate.world_from_body;
        let level_from_body = Transform::from(world_from_body.flattened()).inverse() * world_from_body;
        self.world_from_route() * pose.into() * level_from_body
    }
}

impl Riding {
    pub fn new(planner: HorizonPlanner, navigator: Navigator, odometer: Box<dyn Odometer>) -> Self {
        Self {
            planner,
            navigator,
            tracker: Tracker::new(odometer),
            last: None,
            route: None,
            next_view: None,
            failed_hops: 0,
        }
    }

    pub fn remaining(&self) -> Option<f64> {
        Some(self.route.as_ref()?.remaining(self.last?.position()))
    }

    fn advance(&mut self, robot: &mut Robot) -> Result<Option<RideEvent>, LoopError> {
        let Some(last) = self.last else {
            let shot = self.planner.settings.take(robot, self.planner.settings.start_aim())?;
            return self.observe(robot, &shot, HorizonPlan::default()).map(Some);
        };

        self.update_route(robot)?;
        let tolerance = self.goal_tolerance();
        let max_step = self.planner.settings.mast.max_step;
        if self.route.as_ref().is_some_and(|route| route.has_arrived(last.position(), tolerance, max_step)) {
            self.route = None;
            self.next_view = None;
            return Ok(Some(RideEvent::Arrived));
        }
        if let Some(view) = self.next_view.take() {
            return self.wait_for_view(robot, view, last).map(Some);
        }
        let Some(route) = &self.route else {
            self.navigator.wait_for(robot, |_| false)?;
            return Ok(None);
        };

        let ahead = route.expected_path(last.pose, &last.world_from_route(), &self.planner.settings)?;
        let [x, y] = route.goal();
        let [x, y, _] = last.world_from_route().apply([x, y, 0.0]);
        self.planner.goal = [x, y];
        if progress(last.pose, self.navigator.latest_pose(robot)?.value) > max_step {
            // The base has driven with no route, so a plan from the last frame would start in the past.
            let shot = self.planner.settings.take(robot, last.aim())?;
            return self.observe(robot, &shot, HorizonPlan::default()).map(Some);
        }
        self.plan(robot, &ahead, last).map(Some)
    }

    fn goal_tolerance(&self) -> f64 {
        let given = self.planner.settings.goal_tolerance;
        if self.navigator.is_at_rest() { given.max(RESTING_GOAL_TOLERANCE) } else { given }
    }

    /// Takes any new route from the navigation. An empty one cancels the last.
    fn update_route(&mut self, robot: &mut Robot) -> Result<(), LoopError> {
        let Some(points) = self.navigator.new_route(robot)? else {
            return Ok(());
        };
        if points.is_empty() {
            self.route = None;
            self.next_view = None;
            return Ok(());
        }

        // Join the route at the base's current position: a looping route may end nearer to the last frame than it
        // starts.
        let here = self.navigator.latest_pose(robot)?.value;
        let route = RouteFollower::joining([here.x, here.y], &points)?;

        // The navigation resends its route repeatedly, so drop the current plan only for a new goal.
        let max_step = self.planner.settings.mast.max_step;
        if self.route.as_ref().is_none_or(|old| distance(old.goal(), route.goal()) > max_step) {
            self.next_view = None;
        }
        self.route = Some(route);
        Ok(())
    }

    /// Plans along `ahead`, and points the mast at the plan's first view.
    fn plan(&mut self, robot: &mut Robot, ahead: &Path, last: LastFrame) -> Result<RideEvent, LoopError> {
        let pose = last.estimate.world_from_body.flattened();
        let aims = looks::for_map(&self.planner.belief, pose, ahead, &self.planner.settings)?;
        self.look_if_time_allows(robot, aims, last)?;

        let plan = self.planner.plan(robot, ahead, last.estimate.pointing)?;
        let mut target = Aim::of_view(&plan.steps[1].view);
        let mut settled = None;
        if self.planner.settings.has_mast() {
            target.pointing = reachable(robot, target.pointing)?;
            settled = Some(robot.point(target.pointing)?);
        } else if target.camera != last.estimate.camera {
            self.hand_over(robot, [last.aim(), target])?;
        }

        let route_from_world = last.world_from_route().inverse();
        let mut steps = plan.steps.clone();
        for view in steps.iter_mut().map(|step| &mut step.view) {
            let pose = (route_from_world * Pose { x: view.x, y: view.y, heading: view.heading }.into()).flattened();
            view.x = pose.x;
            view.y = pose.y;
            view.heading = pose.heading;
        }
        let event = RideEvent::Planned { steps, cut_short: plan.cut_short };
        self.next_view = Some(NextView { plan, target, settled, from: last.pose });
        Ok(event)
    }

    /// Has odometry go on with another fixed camera. The base has moved since the last frame, so the old camera takes
    /// one more, and the wheels need measure only the moment between that and the new camera's.
    fn hand_over(&mut self, robot: &mut Robot, aims: [Aim; 2]) -> Result<(), LoopError> {
        let shots = [self.planner.settings.take(robot, aims[0])?, self.planner.settings.take(robot, aims[1])?];
        for shot in &shots {
            let pose = self.navigator.pose_at(robot, shot.time)?;
            let (estimate, _) = self.tracker.track(&self.planner.settings, shot, pose.into());
            self.failed_hops += u32::from(estimate.failed);
            self.replace_last(LastFrame { estimate, pose });
        }
        Ok(())
    }

    /// Follows the route as far as a new frame, and returns the frame before it.
    fn replace_last(&mut self, frame: LastFrame) -> Option<LastFrame> {
        let previous = self.last.replace(frame)?;
        if let Some(route) = &mut self.route {
            route.catch_up(frame.position(), 2.0 * distance(previous.position(), frame.position()));
        }
        Some(previous)
    }

    fn wait_for_view(&mut self, robot: &mut Robot, view: NextView, last: LastFrame) -> Result<RideEvent, LoopError> {
        let goal = self.route.as_ref().map(RouteFollower::goal);
        let tolerance = self.goal_tolerance();
        let settings = &self.planner.settings;
        let Some(pose) = self.navigator.wait_for(robot, |pose| view.is_due(pose, goal, tolerance, settings))? else {
            // A servo may sag or lose its power during a wait, so the mast will be pointed again.
            self.next_view = Some(NextView { settled: None, ..view });
            return Ok(RideEvent::Waiting);
        };

        let shot = match (view.fallback(pose, last.estimate.pointing, settings), view.settled) {
            (Some(fallback), _) => robot.look(fallback)?,
            (None, Some(settled)) => robot.capture(settled)?,
            (None, None) => settings.take(robot, view.target)?,
        };
        self.observe(robot, &shot, view.plan)
    }

    /// Tracks a frame, and fuses it into the map.
    fn observe(&mut self, robot: &mut Robot, shot: &Shot, plan: HorizonPlan) -> Result<RideEvent, LoopError> {
        let pose = self.navigator.pose_at(robot, shot.time)?;
        let (estimate, _) = self.tracker.track(&self.planner.settings, shot, pose.into());
        let frame = LastFrame { estimate, pose };
        let previous = self.replace_last(frame);

        if estimate.failed {
            self.planner.belief.inflate_variances();
        }
        self.map(shot, &estimate.world_from_body)?;
        if previous.is_none() {
            self.look_if_time_allows(robot, looks::to_both_sides(&self.planner.settings), frame)?;
        }
        let mut stop = Stop::new(shot.time, estimate).with_plan(plan);
        stop.failed_hops = take(&mut self.failed_hops);
        Ok(RideEvent::Tracked(Box::new(stop)))
    }

    fn map(&mut self, shot: &Shot, world_from_body: &Transform) -> Result<(), LoopError> {
        let map = self.planner.belief.settings();
        let rig = self.planner.settings.rig_of(shot.camera);
        let points = if map.heights { surface_points(&rig, &shot.frame, shot.pointing, map.range) } else { Vec::new() };
        self.planner.fuse(shot, &points, world_from_body)
    }

    /// Takes extra frames for the map. Each is taken only if the mast can go there and back while the base is still
    /// near the last tracked frame, which the next one must overlap.
    fn look_if_time_allows(&mut self, robot: &mut Robot, aims: Vec<Aim>, last: LastFrame) -> Result<(), LoopError> {
        // A ride cannot turn the body.
        if self.planner.settings.steers_by_yaw() {
            return Ok(());
        }
        for aim in aims {
            let earlier = self.navigator.latest_pose(robot)?;
            let now = self.navigator.latest_pose(robot)?;
            let interval = now.time.saturating_sub(earlier.time).as_secs_f64().max(0.01);
            let speed = progress(earlier.value, now.value) / interval;

            let mast = &self.planner.settings.mast;
            let swing = if aim.camera.is_some() { 0.0 } else { (aim.pointing.pan - last.estimate.pointing.pan).abs() };
            let round_trip = 2.0 * (swing / mast.slew_rate + SHOT_DURATION);
            if progress(last.pose, now.value) + speed * round_trip > mast.max_step {
                break;
            }

            let shot = self.planner.settings.take(robot, aim)?;
            let pose = self.navigator.pose_at(robot, shot.time)?;
            self.planner.extra_frames += 1;
            self.map(&shot, &last.world_from_body(pose))?;
        }
        Ok(())
    }
}

impl Behaviour for Riding {
    type Event = RideEvent;

    /// Returns `None` while there is no route.
    fn act(&mut self, robot: &mut Robot) -> Result<Option<RideEvent>, LoopError> {
        self.planner.timer.start();
        let mut event = self.advance(robot)?;

        // A step's computing time is the sum over the call that plans and the call that tracks the frame.
        match &mut event {
            Some(RideEvent::Tracked(stop)) => self.planner.finish_step(robot, stop),
            Some(RideEvent::Planned { .. }) => self.planner.timer.pause(take(&mut robot.usage.waited)),
            _ => robot.usage.waited = Default::default(),
        }
        Ok(event)
    }
}

impl std::fmt::Debug for Riding {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Riding").field("last", &self.last).finish_non_exhaustive()
    }
}
