//! Steers the underwater inspection vehicle along a planned path, through a current that has to be estimated. The
//! vehicle can only move forward. Lengths "in clearances" are multiples of the minimum distance that it must keep from
//! obstacles.
//!
//! In each control period the follower aims at a point ahead on the path. It turns aside to point a sensor at any water
//! ahead that no scan has shown (a "look"), and passes the resulting command through the safety filter.

use std::{
    f64::consts::{FRAC_PI_2, TAU},
    time::Duration,
};

use viewcast_core::Pose3;
use viewcast_hal::{Course, VehicleLimits};

use super::{
    InspectSettings,
    current::CurrentEstimator,
    octree::Octree,
    planner::infeasible,
    rollout::{Phase, Predictor, Thrust, turned, turning_time},
    safety::{Hazard, SafetyFilter},
    scan_history::{Look, ScanHistory},
    space::{FreeSpace, Vec3, angle_between, path_length, point_along},
    unseen::{self, UnseenWater},
};
use crate::PlanError;

/// How far along the path the follower may aim, in clearances. It takes the farthest point that it has a clear line to.
const LOOKAHEAD_DISTANCES: [f64; 3] = [1.0, 0.6, 0.3];
/// Within this heading error the vehicle goes at full speed. Beyond it, the path's collision check does not cover where
/// the vehicle is going.
const ON_COURSE_ANGLE_DEG: f64 = 5.0;
/// The vehicle starts to slow down at this error in heading.
const SLOW_ANGLE_DEG: f64 = 20.0;
/// The vehicle's speed reaches zero at this error in heading.
const STOP_ANGLE_DEG: f64 = 50.0;
/// The vehicle does not stop for a look if the current would meanwhile carry it within this many clearances of a known
/// point.
const MIN_DISTANCE_WHILE_LOOKING: f64 = 0.8;
/// The two limits on delay are reset each time that the vehicle has travelled this many clearances.
///
/// One limit is on stops for looks, which may last as long as two full rotations, or until the vehicle has drifted by
/// one clearance. A narrow sensor might otherwise never finish looking, since the water that it must see drifts along
/// with the vehicle.
const DELAY_RESET_DISTANCE: f64 = 3.0;
/// The other limit is on the safety filter, which may override the follower for the time of this many full rotations.
const MAX_OVERRIDE_TURNS: f64 = 15.0;
/// The vehicle counts as blind within this many clearances of unseen water.
const BLIND_DISTANCE: f64 = 2.0 / 3.0;

pub(super) struct PathFollower {
    limits: VehicleLimits,
    period: Duration,
    pub current: CurrentEstimator,
    /// The urgent look that is under way, and the seconds left for it. If it were chosen anew in each period, the
    /// vehicle might oscillate between two looks.
    active_look: Option<(Look, f64)>,
    /// The seconds spent stopped for looks, since that limit was last reset.
    look_time: f64,
    /// The metres travelled through the water since then.
    travelled: f64,
    /// The tracker of unseen water, or `None` if `look_out` is off.
    unseen: Option<UnseenWater>,
    safety: SafetyFilter,
    overrides: Overrides,
    /// Whether unseen water was within `BLIND_DISTANCE` at the last command.
    pub is_blind: bool,
}

/// How long the safety filter has overridden the follower, since that limit was last reset.
#[derive(Default)]
struct Overrides {
    /// The metres gained along the path.
    progress: f64,
    seconds_for_structure: f64,
    seconds_for_unseen_water: f64,
}

impl PathFollower {
    pub fn new(limits: VehicleLimits, period: Duration, start: Vec3, settings: &InspectSettings) -> Self {
        Self {
            limits,
            period,
            current: CurrentEstimator::default(),
            active_look: None,
            look_time: 0.0,
            travelled: 0.0,
            unseen: settings.look_out.then(|| UnseenWater::new(start, settings.clearance)),
            safety: SafetyFilter::default(),
            overrides: Overrides::default(),
            is_blind: false,
        }
    }

    /// The command for the next period. `path` starts beside the vehicle. It is an error if the vehicle has been unable
    /// to follow it safely for too long.
    pub fn course(
        &mut self,
        pose: Pose3,
        path: &[Vec3],
        space: FreeSpace<'_>,
        scan_history: &ScanHistory,
    ) -> Result<Course, PlanError> {
        let here = Vec3::from(pose.position);
        let seconds = self.period.as_secs_f64();
        let target = self.lookahead_point(here, path, space);
        let travel = self.attitude_along(pose, target - here);

        let look = if self.unseen.is_some() { self.choose_look(scan_history, pose, travel, path, space) } else { None };
        let attitude = look.map_or(travel, |look| look.attitude);
        let must_wait = look.is_some_and(|look| look.is_urgent);

        let distance_left = (path[path.len() - 1] - here).norm().max(path_length(path));
        let arrival_speed = distance_left / seconds + self.current.velocity.norm();
        let speed = self.speed(pose, attitude, travel, must_wait, space).min(arrival_speed);
        let wanted = Phase { attitude, thrust: Thrust::Fixed(speed), periods: 1 };
        let (course, hazard) = self.apply_safety_filter(wanted, pose, space, scan_history);

        self.travelled += course.speed * seconds;
        if self.travelled > DELAY_RESET_DISTANCE * space.clearance {
            self.look_time = 0.0;
            self.travelled = 0.0;
        }

        let velocity = Vec3::from(pose.forward()) * course.speed + self.current.velocity;
        let progress = velocity.dot(&(target - here).try_normalize(1e-9).unwrap_or_default()) * seconds;
        self.check_overrides(progress, hazard, space.clearance)?;
        Ok(course)
    }

    /// The point on the path to aim at.
    fn lookahead_point(&self, here: Vec3, path: &[Vec3], space: FreeSpace<'_>) -> Vec3 {
        let min_lookahead = 1.5 * self.limits.speed * self.period.as_secs_f64();
        let points =
            LOOKAHEAD_DISTANCES.map(|distance| point_along(path, (distance * space.clearance).max(min_lookahead)).0);
        let clearance = 0.99 * space.known.distance(here, here, space.clearance);
        points.into_iter().find(|&point| space.known.is_clear(here, point, clearance)).unwrap_or(points[2])
    }

    fn apply_safety_filter(
        &mut self,
        wanted: Phase,
        pose: Pose3,
        space: FreeSpace<'_>,
        scan_history: &ScanHistory,
    ) -> (Course, Option<Hazard>) {
        let here = Vec3::from(pose.position);
        let period = self.period.as_secs_f64();
        let current = self.current.velocity;

        let radius = Predictor::required_radius(self.limits, current, period, space.clearance);
        let radius = radius.min(unseen::MAX_RADIUS * space.clearance);
        let (points, unseen_radius) = match &mut self.unseen {
            Some(unseen) => (unseen.frontier(here, radius, scan_history), radius),
            None => (Vec::new(), f64::INFINITY),
        };
        let unseen: Octree = points.iter().copied().collect();
        self.is_blind = !unseen.is_clear(here, here, BLIND_DISTANCE * space.clearance);

        let predictor = Predictor {
            space,
            unseen: &unseen,
            unseen_radius,
            limits: self.limits,
            current,
            period,
            pose,
            speed: self.current.speed_through_water,
        };
        let (phase, hazard) = self.safety.filter(&predictor, wanted, scan_history, &points);
        (Course::new(phase.attitude.yaw, phase.attitude.pitch, predictor.speed_for(phase), self.period), hazard)
    }

    /// Fails if the safety filter has held the vehicle back for too long. `progress` is the metres that this command
    /// gains along the path.
    fn check_overrides(&mut self, progress: f64, hazard: Option<Hazard>, clearance: f64) -> Result<(), PlanError> {
        let overrides = &mut self.overrides;
        overrides.progress += progress;
        match hazard {
            Some(Hazard::Structure) => overrides.seconds_for_structure += self.period.as_secs_f64(),
            Some(Hazard::UnseenWater) => overrides.seconds_for_unseen_water += self.period.as_secs_f64(),
            None if overrides.progress > DELAY_RESET_DISTANCE * clearance => *overrides = Overrides::default(),
            None => {}
        }

        let max_seconds = MAX_OVERRIDE_TURNS * (TAU / self.limits.turn_rate).max(clearance / self.limits.speed);
        if overrides.seconds_for_structure + overrides.seconds_for_unseen_water < max_seconds {
            return Ok(());
        }

        let current = format!("in a current of {:.2} m/s", self.current.velocity.norm());
        Err(if overrides.seconds_for_structure > overrides.seconds_for_unseen_water {
            infeasible("clearance", format!("cannot be kept in this passage, {current}"))
        } else {
            infeasible("sensors", format!("cannot be turned to show the water ahead safely, {current}"))
        })
    }

    /// An urgent look if one is needed and there is time for it, or else one that can be taken on the move.
    fn choose_look(
        &mut self,
        scan_history: &ScanHistory,
        pose: Pose3,
        travel: Pose3,
        path: &[Vec3],
        space: FreeSpace<'_>,
    ) -> Option<Look> {
        let here = Vec3::from(pose.position);
        let seconds = self.period.as_secs_f64();
        let current = self.current.velocity;

        let urgent = match self.active_look.take() {
            Some((look, time_left)) if time_left > 0.0 && scan_history.needs_look(look.probe, here) => {
                Some((look, time_left))
            }
            _ => {
                let look = scan_history.next_look(travel, path, self.limits.pitch, true);
                look.map(|look| (look, self.turning_time(pose, look.attitude)))
            }
        };

        if let Some((look, time_left)) = urgent {
            // A look in the direction of travel costs nothing, since the vehicle has to turn there anyway.
            let return_time = self.turning_time(look.attitude, travel);
            if return_time == 0.0 {
                return Some(look);
            }

            let max_look_time = 2.0 * TAU / self.limits.turn_rate;
            let has_time = self.look_time < max_look_time && self.look_time * current.norm() < space.clearance;
            let clearance = 0.99 * space.known.distance(here, here, MIN_DISTANCE_WHILE_LOOKING * space.clearance);
            let drifted = here + current * (time_left + return_time + seconds);
            if has_time && space.known.is_clear(here, drifted, clearance) {
                self.look_time += seconds;
                self.active_look = Some((look, time_left - seconds));
                return Some(look);
            }
        }
        scan_history.next_look(travel, path, self.limits.pitch, false)
    }

    fn turning_time(&self, from: Pose3, to: Pose3) -> f64 {
        turning_time(self.limits, from, to)
    }

    /// The speed to command while the vehicle turns from `pose` to `attitude`, when following the path needs `travel`.
    fn speed(&self, pose: Pose3, attitude: Pose3, travel: Pose3, must_wait: bool, space: FreeSpace<'_>) -> f64 {
        let seconds = self.period.as_secs_f64();
        let halfway = turned(pose, attitude, self.limits.turn_rate * seconds / 2.0);
        let forward = Vec3::from(halfway.forward());
        let error_deg = angle_between(forward, travel.forward().into()).to_degrees();
        if error_deg <= ON_COURSE_ANGLE_DEG && !must_wait {
            return self.limits.speed;
        }

        let throttle = ((STOP_ANGLE_DEG - error_deg) / (STOP_ANGLE_DEG - SLOW_ANGLE_DEG)).clamp(0.0, 1.0);
        let mut speed = if must_wait { 0.0 } else { throttle * self.limits.speed };

        // Thrust may carry the vehicle too close to an obstacle, or may be what keeps the current from doing so before
        // the turn ends. So stopping and full speed are both tried, and taken if they leave clearly more room.
        let drift = self.current.velocity * (self.turning_time(pose, attitude) + self.turning_time(attitude, travel));
        let clearance_at = |speed: f64| {
            let later = Vec3::from(pose.position) + (forward * speed + self.current.velocity) * 2.0 * seconds;
            let outside = (space.clamp_height(later) - later).norm();
            space.known.distance(later, later + drift, space.clearance).min(space.clearance - outside)
        };
        for other in [0.0, self.limits.speed] {
            if clearance_at(other) > clearance_at(speed) + 0.02 * space.clearance {
                speed = other;
            }
        }
        speed
    }

    /// The attitude in which the thrust and the current together move the vehicle in `direction`.
    fn attitude_along(&self, pose: Pose3, direction: Vec3) -> Pose3 {
        let Some(direction) = direction.try_normalize(1e-9) else { return Pose3 { pitch: 0.0, ..pose } };
        let current = self.current.velocity;
        let across = (current - direction * direction.dot(&current)).cap_magnitude(0.9 * self.limits.speed);
        let through_water = direction * (self.limits.speed.powi(2) - across.norm_squared()).sqrt() - across;

        let facing = Pose3::facing(pose.position, through_water.into());
        Pose3 { pitch: facing.pitch.clamp(-self.limits.pitch, self.limits.pitch), ..facing }
    }

    /// How far the current carries the vehicle during a quarter turn.
    pub fn drift(&self) -> Vec3 {
        self.current.velocity * FRAC_PI_2 / self.limits.turn_rate
    }
}
