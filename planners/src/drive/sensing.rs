//! Takes a drive's camera frames, and passes each to visual odometry, the hazard map and the map for planning. It can
//! also run "baselines": fixed mast pointings, each with its own odometry, to compare the planned pointing with.

use std::{mem::take, time::Instant};

use viewcast_core::{InvalidInput, Map, Path, Pointing, Pose, Transform, wrap_angle};
use viewcast_perception::odometry::Odometer;

use super::{
    DriveSettings, Estimate, Mission, Stop,
    aim::Aim,
    dead_reckoning::BaseReading,
    ground_map::GroundMap,
    looks,
    planner::HorizonPlanner,
    safety::SafetyCheck,
    swivel::{Swivel, turn_by},
    tracker::Tracker,
};
use crate::{LoopError, Robot, robot::Shot};

/// A step from a frame with fewer stereo points than this is likely to fail.
const MIN_POINTS: usize = 50;

pub(super) struct Sensing {
    pub ground: GroundMap,
    /// The odometry estimate at the last frame of the planned pointing.
    pub estimate: Option<Estimate>,
    /// The number of consecutive steps on which visual odometry has failed.
    pub blind_steps: u32,
    tracker: Tracker,
    /// How a robot that steers by yaw looks around.
    swivel: Option<Swivel>,
    /// The fixed pointings to compare with, each with its own odometry.
    baselines: Vec<(Aim, Tracker)>,
    overhead_image: Option<Map>,
    /// Where the world lies in the overhead image, once that is known.
    overhead_pose: Option<Pose>,
    /// What the base reported at the last tracked frame.
    base: BaseReading,
    /// The number of points that the odometer saw at the last stop.
    point_count: usize,
    failed_hops: u32,
    /// The robot's count of pose corrections, just after this drive last set the pose.
    correction_count: u64,
}

impl Sensing {
    pub fn new(odometer: &mut dyn FnMut() -> Box<dyn Odometer>, mission: &Mission, settings: &DriveSettings) -> Self {
        Self {
            ground: GroundMap::new(mission.obstacles.clone(), settings),
            estimate: None,
            blind_steps: 0,
            tracker: Tracker::new(odometer()),
            baselines: mission
                .witnesses
                .iter()
                .map(|&pointing| (settings.aim_near(pointing), Tracker::new(odometer())))
                .collect(),
            swivel: settings.steers_by_yaw().then(|| Swivel::new(Tracker::new(odometer()))),
            overhead_image: mission.overhead.clone(),
            overhead_pose: None,
            base: BaseReading::default(),
            point_count: 0,
            failed_hops: 0,
            correction_count: 0,
        }
    }

    pub fn has_found_overhead(&self) -> Option<bool> {
        self.overhead_image.as_ref().map(|_| self.overhead_pose.is_some())
    }

    /// The aim of the last frame that odometry tracked.
    pub fn tracked_aim(&self) -> Aim {
        self.estimate.map(|Estimate { camera, pointing, .. }| Aim { camera, pointing }).unwrap_or_default()
    }

    /// Sets the direction of travel, from which a robot that steers by yaw aims its looks.
    pub fn set_course(&mut self, heading: f64) {
        if let Some(swivel) = &mut self.swivel {
            swivel.course = heading;
        }
    }

    /// Starts all odometry from the robot's pose, and assumes that the ground is clear where the camera cannot see it.
    pub fn start(&mut self, robot: &Robot, settings: &DriveSettings) {
        let blind_zone = SafetyCheck { map: &self.ground, settings }.blind_zone(robot.pose());
        self.ground.assume_clear(blind_zone);

        self.set_course(robot.pose().heading);
        self.tracker.start_at(robot.world_from_body());
        for (_, tracker) in &mut self.baselines {
            tracker.start_at(robot.world_from_body());
        }
    }

    /// Takes and tracks the frames at the end of a step. The baselines' frames go into neither map.
    pub fn observe(&mut self, robot: &mut Robot, planner: &mut HorizonPlanner, aim: Aim) -> Result<Stop, LoopError> {
        let is_first = self.estimate.is_none();
        let (shot, estimate, points) = self.track(robot, &planner.settings, aim)?;
        self.set_robot_pose(robot, estimate);
        self.point_count = feature_count(&shot, &estimate, &points);
        self.blind_steps = if estimate.failed { self.blind_steps + 1 } else { 0 };

        if estimate.failed {
            planner.belief.inflate_variances();
        }
        self.map(planner, &shot, points, &robot.world_from_body())?;
        // If the camera itself is suspect, more of its frames would be no better.
        if is_first || (estimate.failed && estimate.warning.is_none()) {
            self.look_to_both_sides(robot, planner)?;
        }
        self.use_overhead_image(robot.pose(), planner)?;

        let mut stop = Stop::new(shot.time, estimate);
        stop.witnesses = self.track_baselines(robot, &planner.settings, is_first.then_some(&shot))?;
        stop.failed_hops = take(&mut self.failed_hops);
        Ok(stop)
    }

    /// Looks for the two maps. The drive's odometry does not track those frames.
    pub fn look(&mut self, robot: &mut Robot, planner: &mut HorizonPlanner, aim: Aim) -> Result<(), LoopError> {
        let settings = &planner.settings;
        let frames = match &mut self.swivel {
            Some(swivel) => {
                let turn = swivel.turn_to(robot.pose(), aim, &self.ground, settings);
                swivel.sweep(robot, turn, settings)?
            }
            None => vec![(settings.take(robot, aim)?, robot.world_from_body())],
        };
        for (shot, world_from_body) in frames {
            self.map_extra(planner, &shot, Vec::new(), &world_from_body)?;
        }
        Ok(())
    }

    /// Has odometry go on with another fixed camera, if `aim` is one, by taking a frame with it at this stop.
    pub fn hand_over(&mut self, robot: &mut Robot, planner: &mut HorizonPlanner, aim: Aim) -> Result<(), LoopError> {
        if aim.camera == self.tracked_aim().camera {
            return Ok(());
        }
        let (shot, estimate, points) = self.track(robot, &planner.settings, aim)?;
        self.set_robot_pose(robot, estimate);
        self.map_extra(planner, &shot, points, &robot.world_from_body())
    }

    /// If the last frame had few features, swings the mast to a richer view before the rover moves. If odometry fails
    /// during the swing, the mast's encoders are used instead, which unlike wheels do not slip.
    pub fn seek_texture(
        &mut self,
        robot: &mut Robot,
        planner: &mut HorizonPlanner,
        ahead: &Path,
    ) -> Result<(), LoopError> {
        if self.point_count >= MIN_POINTS || !planner.settings.has_mast() {
            return Ok(());
        }

        for pointing in planner.hops_to_texture(ahead, robot.pose(), self.tracked_aim().pointing)? {
            let (shot, estimate, points) = self.track(robot, &planner.settings, Aim::of_mast(pointing))?;
            self.failed_hops += u32::from(estimate.failed);
            self.set_robot_pose(robot, estimate);
            self.map_extra(planner, &shot, points, &robot.world_from_body())?;
        }
        Ok(())
    }

    /// Tracks a frame after another behaviour has moved the base or corrected the pose since the last one.
    ///
    /// Visual odometry measures the motion if the two frames overlap. Otherwise the wheel odometry is used.
    pub fn relocalise(&mut self, robot: &mut Robot, planner: &mut HorizonPlanner) -> Result<(), LoopError> {
        let is_corrected = robot.correction_count() != self.correction_count;
        let turned = wrap_angle(robot.read_wheels()?.value.heading - self.base.wheels.heading);
        let mut aim = self.tracked_aim();
        if planner.settings.has_mast() {
            aim.pointing = planner.settings.clamp(Pointing { pan: aim.pointing.pan - turned, ..aim.pointing });
        }
        let (shot, mut estimate, points) = self.track(robot, &planner.settings, aim)?;
        self.failed_hops += u32::from(estimate.failed);
        self.point_count = feature_count(&shot, &estimate, &points);

        if is_corrected {
            // The correction is accepted. It moves the hazards too, which were seen relative to the body.
            let own_pose = estimate.world_from_body.flattened();
            let new_from_old = Transform::from(robot.pose()) * Transform::from(own_pose).inverse();
            estimate.world_from_body = new_from_old * estimate.world_from_body;
            self.tracker.shift(new_from_old);
            self.ground.shift(new_from_old);
            if let Some(Swivel { stop: Some((_, _, world_from_body)), .. }) = &mut self.swivel {
                *world_from_body = estimate.world_from_body;
            }
        }
        self.set_robot_pose(robot, estimate);

        // New frames would not line up with the map for planning, so they replace it.
        let must_restart_map = is_corrected || estimate.failed;
        if must_restart_map {
            planner.belief.inflate_variances();
        }
        self.map_extra(planner, &shot, points, &robot.world_from_body())?;
        if must_restart_map {
            self.look_to_both_sides(robot, planner)?;
        }
        Ok(())
    }

    /// Takes a frame, and passes it to the main (not baseline) odometry. Also returns the frame's stereo points.
    fn track(
        &mut self,
        robot: &mut Robot,
        settings: &DriveSettings,
        aim: Aim,
    ) -> Result<(Shot, Estimate, Vec<[f64; 3]>), LoopError> {
        self.base = BaseReading::read(robot)?;
        let shot = settings.take(robot, aim)?;
        let (estimate, points) = self.tracker.track(settings, &shot, self.base);
        if let Some(swivel) = &mut self.swivel {
            swivel.stop = Some((shot.clone(), self.base.wheels, estimate.world_from_body));
        }
        Ok((shot, estimate, points))
    }

    /// Adds a frame to both maps, with any points that the odometer saw in it.
    fn map(
        &mut self,
        planner: &mut HorizonPlanner,
        shot: &Shot,
        points: Vec<[f64; 3]>,
        world_from_body: &Transform,
    ) -> Result<(), LoopError> {
        let pose = world_from_body.flattened();
        let points = self.ground.add_frame(shot, points, pose);
        planner.fuse(shot, &points, world_from_body)?;
        if planner.settings.looks_ahead && planner.belief.has_heights() {
            self.ground.mark_steep(&planner.belief, pose, &planner.settings);
        }
        Ok(())
    }

    /// The same for a frame that does not end a step.
    fn map_extra(
        &mut self,
        planner: &mut HorizonPlanner,
        shot: &Shot,
        points: Vec<[f64; 3]>,
        world_from_body: &Transform,
    ) -> Result<(), LoopError> {
        planner.extra_frames += 1;
        self.map(planner, shot, points, world_from_body)
    }

    /// Sets the robot's pose and attitude from an odometry estimate.
    fn set_robot_pose(&mut self, robot: &mut Robot, estimate: Estimate) {
        let pose = estimate.world_from_body.flattened();
        robot.set_pose(pose);
        robot.set_attitude(Transform::from(pose).inverse() * estimate.world_from_body);
        self.correction_count = robot.correction_count();
        self.estimate = Some(estimate);
    }

    fn look_to_both_sides(&mut self, robot: &mut Robot, planner: &mut HorizonPlanner) -> Result<(), LoopError> {
        for aim in looks::to_both_sides(&planner.settings) {
            self.look(robot, planner, aim)?;
        }
        Ok(())
    }

    /// Takes and tracks a frame at each fixed pointing. At the start they all track the `first` planned frame instead.
    fn track_baselines(
        &mut self,
        robot: &mut Robot,
        settings: &DriveSettings,
        first: Option<&Shot>,
    ) -> Result<Vec<Estimate>, LoopError> {
        let waited = robot.usage.waited;
        let started = Instant::now();
        let mut estimates = Vec::new();
        for (aim, tracker) in &mut self.baselines {
            let (estimate, _) = match (first.filter(|shot| shot.camera == aim.camera), &self.swivel) {
                (Some(shot), _) => tracker.track(settings, shot, self.base),
                (None, None) => tracker.track(settings, &settings.take(robot, *aim)?, self.base),
                (None, Some(swivel)) => {
                    let turn = swivel.turn_to(robot.pose(), *aim, &self.ground, settings);
                    turn_by(robot, turn)?;
                    let base = BaseReading::read(robot)?;
                    let shot = settings.take(robot, *aim)?;
                    turn_by(robot, -turn)?;
                    tracker.track(settings, &shot, base)
                }
            };
            estimates.push(estimate);
        }

        // A real drive has no baselines, so none of their time counts as the step's computing.
        robot.usage.waited = waited + started.elapsed();
        Ok(estimates)
    }

    /// Fills the map's gaps from the overhead image. Until the rover has located itself in that image, it tries again
    /// after 1, 2, 4 and so on plans, as its own map grows.
    fn use_overhead_image(&mut self, pose: Pose, planner: &mut HorizonPlanner) -> Result<(), InvalidInput> {
        let Some(image) = &self.overhead_image else {
            return Ok(());
        };

        let here = [pose.x, pose.y];
        if self.overhead_pose.is_none() && (planner.plan_count == 0 || planner.plan_count.is_power_of_two()) {
            self.overhead_pose = planner.belief.locate_in(image, here, planner.settings.mast.seed).ok();
        }
        if let Some(overhead_pose) = self.overhead_pose {
            planner.belief.fill_from(image, overhead_pose, here)?;
        }
        Ok(())
    }
}

/// A user's stereo odometer may give no points, and then its inliers tell how rich the view is.
fn feature_count(shot: &Shot, estimate: &Estimate, points: &[[f64; 3]]) -> usize {
    if points.is_empty() && shot.frame.right.is_some() { estimate.inliers } else { points.len() }
}
