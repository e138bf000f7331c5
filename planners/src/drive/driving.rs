//! The `Driving` behaviour, which takes a rover to a goal while pointing its mast camera to help visual odometry. Each
//! step finds the path ahead, plans the mast's pointing along it, and moves as far as is safe.

use viewcast_core::{InvalidInput, Pointing, Pose, View};
use viewcast_engine::{Backend, Engine, EngineError};
use viewcast_perception::{belief::Belief, odometry::Odometer};

use super::{
    Course, DriveSettings, Estimate, Mission, Stop,
    aim::Aim,
    follower::RouteFollower,
    looks,
    motion::Motion,
    path_ahead::PathAhead,
    planner::HorizonPlanner,
    prior_plan::PriorPlan,
    progress::ProgressMonitor,
    safety::{Hazard, SafetyCheck},
    sensing::Sensing,
    tracker::is_rigid,
};
use crate::{Behaviour, LoopError, Robot, geometry::distance, robot::Usage};

/// The most frames that one step takes to check the ground ahead for hazards.
const MAX_HAZARD_LOOKS: usize = 4;
/// A step that a hazard cuts short must still drive this fraction of the longest step, or turn this many radians.
const MIN_DRIVE_FRACTION: f64 = 0.05;
const MIN_TURN_ANGLE: f64 = 0.1;
/// In metres.
const MIN_ROUTE_LENGTH: f64 = 1e-3;
/// A rover that is blocked reverses by this fraction of the longest step.
const REVERSE_FRACTION: f64 = 0.6;

/// Drives a [`Robot`] to a goal, with its mast planned for visual odometry, which corrects the robot's pose estimate.
///
/// The first step looks around the start, and each later one plans and moves. A step returns `None` at the goal.
///
/// The ground immediately around the start is assumed to be clear, since the camera cannot see it. Beyond that, the
/// rover enters only ground that this drive has seen to be clear. If another behaviour leaves the robot elsewhere, the
/// next step may therefore fail with [`LoopError::Unseen`].
pub struct Driving {
    pub(super) planner: HorizonPlanner,
    sensing: Sensing,
    course: Course,
    follower: RouteFollower,
    prior_plan: Option<PriorPlan>,
    progress: ProgressMonitor,
}

impl Driving {
    /// Moves nothing yet. `belief` is a new map or a saved one, and `odometer` is called once for the planned mast and
    /// once for each of the mission's fixed pointings. A robot that steers by yaw takes one more, to look around with.
    ///
    /// The drive starts from the robot's pose at the first step, so the mission's own start is not used.
    pub fn new(
        engine: &Engine,
        robot: &Robot,
        odometer: &mut dyn FnMut() -> Box<dyn Odometer>,
        belief: Belief,
        mission: &Mission,
        settings: &DriveSettings,
    ) -> Result<Self, LoopError> {
        let settings = settings.fitted_to(robot, &mission.witnesses)?;
        let start = robot.pose();
        View::new(start.x, start.y, start.heading, 0.0, 0.0).validate()?;
        for obstacle in &mission.obstacles {
            obstacle.validate()?;
        }
        if !is_rigid(&robot.world_from_body()) {
            return Err(InvalidInput::new("start_attitude", "must be a rigid motion").into());
        }

        let prior_plan = match &mission.course {
            Course::Plan(views) => Some(PriorPlan::new(views, &settings)?),
            _ => None,
        };
        Ok(Self {
            prior_plan,
            follower: RouteFollower::new(start, &mission.course)?,
            sensing: Sensing::new(odometer, mission, &settings),
            planner: HorizonPlanner::new(engine, belief, settings),
            course: mission.course.clone(),
            progress: ProgressMonitor::default(),
        })
    }

    /// The remaining distance in metres, by the robot's own estimate.
    pub fn remaining(&self, robot: &Robot) -> f64 {
        self.follower.remaining(position(robot.pose()))
    }

    /// The map so far.
    pub fn belief(&self) -> &Belief {
        &self.planner.belief
    }

    /// Whether the rover has located itself in the mission's overhead image, if there is one.
    pub fn has_found_overhead(&self) -> Option<bool> {
        self.sensing.has_found_overhead()
    }

    /// The backend that currently computes the scores.
    pub fn backend(&self) -> Backend {
        self.planner.backend()
    }

    /// Why the CPU took over from the GPU, if it did.
    pub fn gpu_fault(&self) -> Option<&EngineError> {
        self.planner.gpu_fault()
    }

    fn start(&mut self, robot: &mut Robot) -> Result<Stop, LoopError> {
        self.follower = RouteFollower::new(robot.pose(), &self.course)?;
        self.sensing.start(robot, &self.planner.settings);
        let aim = self.planner.settings.start_aim();
        self.sensing.observe(robot, &mut self.planner, aim)
    }

    /// Resumes odometry and route following, after another behaviour has moved the base or corrected the pose.
    fn rejoin(&mut self, robot: &mut Robot, last: Estimate) -> Result<(), LoopError> {
        let left_at = position(last.world_from_body.flattened());
        let remaining_before = self.follower.remaining(left_at);
        self.sensing.relocalise(robot, &mut self.planner)?;

        let here = position(robot.pose());
        match self.course {
            Course::To(_) if self.is_on_goal(robot) => return Ok(()),
            Course::To(_) => self.follower = RouteFollower::new(robot.pose(), &self.course)?,
            Course::Along(_) | Course::Plan(_) => self.follower.catch_up(here, 2.0 * distance(left_at, here)),
        }
        self.progress.discount(self.follower.remaining(here) - remaining_before);
        Ok(())
    }

    /// Whether another behaviour has left the rover so near to the goal that no route leads there.
    fn is_on_goal(&self, robot: &Robot) -> bool {
        matches!(self.course, Course::To(goal) if distance(position(robot.pose()), goal) < MIN_ROUTE_LENGTH)
    }

    fn advance(&mut self, robot: &mut Robot) -> Result<Stop, LoopError> {
        self.check_health(robot)?;

        let ahead = self.path_ahead(robot.pose())?;
        for aim in looks::for_map(&self.planner.belief, ahead.pose, &ahead.path, &self.planner.settings)? {
            self.sensing.look(robot, &mut self.planner, aim)?;
        }
        let ahead = self.look_for_hazards(robot)?;
        self.sensing.seek_texture(robot, &mut self.planner, &ahead.path)?;

        // Plan from the last tracked frame, even if the mast has moved since: the next frame must overlap it.
        let tracked = self.sensing.tracked_aim().pointing;
        let from = Pointing { pan: tracked.pan - ahead.heading_correction, ..tracked };
        let heading = robot.pose().heading;
        let steers_by_yaw = self.planner.settings.steers_by_yaw();
        let path = if steers_by_yaw { &ahead.facing(heading)? } else { &ahead.path };
        self.planner.goal = self.follower.goal();
        let mut plan = self.planner.plan(robot, path, from)?;
        if let Some(prior_plan) = &mut self.prior_plan {
            let remaining = self.follower.remaining(position(robot.pose()));
            plan = prior_plan.choose(&mut self.planner, path, remaining, plan)?;
        }
        let next = plan.steps[1];
        let target = Aim::of_view(&next.view);
        self.sensing.hand_over(robot, &mut self.planner, target)?;

        let moves = if steers_by_yaw { ahead.slides_to(&next, heading) } else { ahead.moves_to(&next) };
        let driven = match self.travel(robot, &moves) {
            Ok(metres) => metres,
            Err(error) if self.is_at_obstacle(&error) => return self.back_away(robot, error, ahead.pose.heading),
            Err(error) => return Err(error),
        };
        let stop = self.sensing.observe(robot, &mut self.planner, target)?;
        self.follower.advance(position(robot.pose()), driven);
        Ok(stop.with_plan(plan))
    }

    /// Fails if odometry keeps failing, the goal gets no nearer, or the body tilts too far.
    fn check_health(&mut self, robot: &Robot) -> Result<(), LoopError> {
        let remaining = self.remaining(robot);
        let settings = &self.planner.settings;
        self.progress.update(remaining, settings.mast.max_step);
        if self.sensing.blind_steps > settings.max_blind_steps {
            // Both counts start again, so that a robot that is resumed gets a new chance.
            return Err(LoopError::Blind(std::mem::take(&mut self.sensing.blind_steps)));
        }
        if self.progress.is_stuck() {
            self.progress = ProgressMonitor::default();
            return Err(LoopError::Stuck);
        }

        let tilt = robot.world_from_body().rotation[2][2].min(1.0).acos();
        if settings.looks_ahead && tilt > settings.max_slope {
            return Err(LoopError::Steep(tilt));
        }
        Ok(())
    }

    /// The path as far as the planning horizon, avoiding the obstacles that are known so far.
    fn path_ahead(&mut self, pose: Pose) -> Result<PathAhead, LoopError> {
        let ground = &self.sensing.ground;
        let mut avoid = |obstacles: Vec<_>| self.follower.avoid(position(pose), &obstacles, &self.planner.settings);
        // With no way round blank or steep ground, the rover goes up to it for a closer look. It does not enter it.
        let routed = avoid(ground.obstacles().into_iter().chain(ground.steep_cells()).collect())
            .or_else(|_| avoid(ground.solid_obstacles()));
        // A plan was made on a map that showed a way, so the rover keeps to it until the safety check stops it.
        if self.prior_plan.is_none() {
            routed?;
        }
        let ahead = self.follower.path_ahead(pose, &self.planner.settings)?;
        self.sensing.set_course(ahead.pose.heading);
        Ok(ahead)
    }

    /// Takes frames of the unseen ground along the path ahead, and returns that path. Each frame may reveal an obstacle
    /// and so change the path.
    fn look_for_hazards(&mut self, robot: &mut Robot) -> Result<PathAhead, LoopError> {
        let mut tried = Vec::new();
        loop {
            let ahead = self.path_ahead(robot.pose())?;
            if !self.planner.settings.looks_ahead || tried.len() == MAX_HAZARD_LOOKS {
                return Ok(ahead);
            }
            let Some(aim) = self.safety().next_look(ahead.pose, &ahead.path, &tried) else {
                return Ok(ahead);
            };
            self.sensing.look(robot, &mut self.planner, aim)?;
            tried.push(aim);
        }
    }

    /// Executes as much of `moves` as is safe, and returns the distance driven in metres.
    fn travel(&self, robot: &mut Robot, moves: &[Motion]) -> Result<f64, LoopError> {
        let (moves, hazard) = self.safety().safe_moves(robot.pose(), moves);
        let driven: f64 = moves.iter().map(|motion| motion.length()).sum();
        let turned: f64 = moves.iter().map(|motion| motion.angle()).sum();

        let is_too_short = driven < MIN_DRIVE_FRACTION * self.planner.settings.mast.max_step && turned < MIN_TURN_ANGLE;
        match hazard {
            Some(Hazard::Obstacle(position)) if is_too_short => return Err(LoopError::Blocked(position)),
            Some(Hazard::Unseen(position)) if is_too_short => return Err(LoopError::Unseen(position)),
            _ => {}
        }

        for motion in moves {
            motion.execute(robot)?;
        }
        Ok(driven)
    }

    fn is_at_obstacle(&self, error: &LoopError) -> bool {
        match error {
            LoopError::Blocked(_) => true,
            LoopError::Unseen(position) => self.sensing.ground.obstacles().iter().any(|it| it.centre == *position),
            _ => false,
        }
    }

    /// Reverses over the ground that the rover came by, so that it can find another route. An obstacle that is found
    /// late can leave no room to turn. Fails with `blocked` if the rover cannot reverse. `course` is its
    /// direction of travel.
    fn back_away(&mut self, robot: &mut Robot, blocked: LoopError, course: f64) -> Result<Stop, LoopError> {
        if matches!(self.course, Course::Along(_)) || !self.progress.allow_reversal() {
            return Err(blocked);
        }

        let metres = -REVERSE_FRACTION * self.planner.settings.mast.max_step;
        let (sin, cos) = (course - robot.pose().heading).sin_cos();
        let reverse = if self.planner.settings.steers_by_yaw() {
            Motion::Slide([metres * cos, metres * sin])
        } else {
            Motion::Drive(metres)
        };
        let (moves, _) = self.safety().safe_moves(robot.pose(), &[reverse]);
        let Some(&motion) = moves.first() else {
            return Err(blocked);
        };
        motion.execute(robot)?;
        let aim = self.sensing.tracked_aim();
        self.sensing.observe(robot, &mut self.planner, aim)
    }

    fn safety(&self) -> SafetyCheck<'_> {
        SafetyCheck { map: &self.sensing.ground, settings: &self.planner.settings }
    }
}

impl Behaviour for Driving {
    type Event = Stop;

    fn act(&mut self, robot: &mut Robot) -> Result<Option<Stop>, LoopError> {
        // Reset the totals, so that this step does not report the retries or waits of other behaviours.
        robot.usage = Usage::default();
        self.planner.timer.start();

        let mut stop = match self.sensing.estimate {
            None => self.start(robot)?,
            Some(last) => {
                if robot.has_moved_from(last.world_from_body.flattened()) {
                    self.rejoin(robot, last)?;
                }
                if self.is_on_goal(robot) || self.remaining(robot) <= self.planner.settings.goal_tolerance {
                    return Ok(None);
                }
                self.advance(robot)?
            }
        };
        self.planner.finish_step(robot, &mut stop);
        Ok(Some(stop))
    }
}

fn position(pose: Pose) -> [f64; 2] {
    [pose.x, pose.y]
}

impl std::fmt::Debug for Driving {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Driving").field("estimate", &self.sensing.estimate).finish_non_exhaustive()
    }
}
