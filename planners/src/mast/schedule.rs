//! Gives the robot's pose along a path at any time, and the timed poses that carry out a plan.

use viewcast_core::{InvalidInput, Path, Pose, Waypoint, wrap_angle};

use super::{MastSettings, Plan, Steering, Step, trajectory::Trajectory};

/// Poses closer in time than this many seconds differ only by rounding.
const MIN_INTERVAL: f64 = 1e-6;

/// The rover's pose along a path at any time, as the mast planner models it.
#[doc(hidden)]
#[derive(Debug)]
pub struct Schedule(Trajectory);

impl Schedule {
    /// The settings give the rover's speed and turn rate, for a path with no times.
    pub fn new(path: &Path, settings: &MastSettings) -> Result<Self, InvalidInput> {
        settings.validate()?;
        Trajectory::new(path, settings, 1.0).map(Self)
    }

    /// Seconds from the start to the end.
    pub fn duration(&self) -> f64 {
        self.0.duration()
    }

    /// The pose at a time on the clock of [`Step::time`]. Outside the path's times, it is the pose at the nearer end.
    pub fn pose_at(&self, time: f64) -> Pose {
        let Waypoint { x, y, heading, .. } = self.0.waypoint_at(time);
        Pose { x, y, heading: heading.unwrap_or(0.0) }
    }
}

/// The body's timed poses that carry out a plan, for a controller to follow. There is one at each view and at each
/// corner of the path, and the body moves and turns evenly between them. `path` and `settings` are the plan's.
pub fn body_poses(path: &Path, plan: &Plan, settings: &MastSettings) -> Result<Path, InvalidInput> {
    let Schedule(trajectory) = Schedule::new(path, settings)?;
    let mut times: Vec<f64> = trajectory.knot_times().chain(plan.steps.iter().map(|step| step.time)).collect();
    times.sort_by(f64::total_cmp);
    times.dedup_by(|later, earlier| *later - *earlier < MIN_INTERVAL);

    let waypoint = |time: f64| {
        let mut point = trajectory.waypoint_at(time);
        if settings.steering == Steering::Yaw {
            point.heading = planned_heading(&plan.steps, time);
        }
        point
    };
    Path::new(times.into_iter().map(waypoint).collect())
}

fn planned_heading(steps: &[Step], time: f64) -> Option<f64> {
    let next = steps.partition_point(|step| step.time < time);
    let from = steps.get(next.saturating_sub(1))?;
    let to = steps.get(next).unwrap_or(from);
    let fraction = if to.time > from.time { (time - from.time) / (to.time - from.time) } else { 0.0 };
    Some(wrap_angle(from.view.heading + fraction * wrap_angle(to.view.heading - from.view.heading)))
}
