//! Follows a path with a body that only moves forward, through a current that it has to estimate.

use std::{
    f64::consts::{FRAC_PI_2, TAU},
    time::Duration,
};

use viewcast_core::{Pose3, shorter_way};
use viewcast_hal::{Course, VehicleLimits};

use super::{
    InspectSettings,
    current::Current,
    octree::Octree,
    planner::infeasible,
    rollout::{Phase, Predictor, Thrust, turning_time},
    safety::{Hazard, SafetyFilter},
    scan_history::{Glance, ScanHistory},
    space::{Space, Vec3, along, path_length, turn},
    unseen::{self, Unseen},
};
use crate::PlanError;

/// How far along the path it aims, in clearances. The longest that is clear is taken.
const AIMS: [f64; 3] = [1.0, 0.6, 0.3];
/// Degrees off its way at which it starts to slow, and at which it has stopped.
const SLOWING: [f64; 2] = [20.0, 50.0];
/// Degrees off its way beyond which the path's check says nothing of where it is going.
const ON_COURSE: f64 = 5.0;
/// Clearances. It does not stop to look along the tube if the current would meanwhile carry it this near a known point.
const DRIFT_LIMIT: f64 = 0.8;
/// A narrow sensor may never finish looking, since the tube drifts with the vehicle. So stops for that may take two
/// whole turns, or a clearance of drift, before it has to have come this many clearances.
const ONWARD: f64 = 3.0;
/// The safety filter may overrule it for the time of this many whole turns, before it has to have come as far.
const MAX_DELAY_TURNS: f64 = 15.0;
/// Clearances from unseen water within which the vehicle counts as blind.
const BLIND_DISTANCE: f64 = 2.0 / 3.0;

pub(super) struct PathFollower {
    limits: VehicleLimits,
    period: Duration,
    pub current: Current,
    /// An urgent look that is under way, with the seconds left for it. Chosen afresh, it might swing between two ways.
    looking: Option<(Glance, f64)>,
    /// Seconds stopped for looks, and metres swum, since it last came that far.
    stopped: f64,
    swum: f64,
    /// `None` if it need not look out.
    unseen: Option<Unseen>,
    safety: SafetyFilter,
    delay: Delay,
    /// Whether unseen water was within `BLIND_DISTANCE` at the last course.
    pub is_blind: bool,
}

/// Since the vehicle last came `ONWARD` along its paths.
#[derive(Default)]
struct Delay {
    progress: f64,
    /// Seconds in which the safety filter overruled it, for each reason.
    for_structure: f64,
    for_unseen_water: f64,
}

impl PathFollower {
    pub fn new(limits: VehicleLimits, period: Duration, start: Vec3, settings: &InspectSettings) -> Self {
        Self {
            limits,
            period,
            current: Current::default(),
            looking: None,
            stopped: 0.0,
            swum: 0.0,
            unseen: settings.look_out.then(|| Unseen::new(start, settings.clearance)),
            safety: SafetyFilter::default(),
            delay: Delay::default(),
            is_blind: false,
        }
    }

    /// `path` starts beside the vehicle. It is an error if the vehicle has long been unable to follow it safely.
    pub fn course(
        &mut self,
        pose: Pose3,
        path: &[Vec3],
        space: Space<'_>,
        scan_history: &ScanHistory,
    ) -> Result<Course, PlanError> {
        let here = Vec3::from(pose.position);
        let seconds = self.period.as_secs_f64();
        let kept = 0.99 * space.known.distance(here, here, space.clearance);
        let aims = AIMS.map(|share| along(path, (share * space.clearance).max(1.5 * self.limits.speed * seconds)).0);
        let aim = aims.into_iter().find(|&aim| space.known.is_clear(here, aim, kept)).unwrap_or(aims[2]);
        let travel = self.attitude_along(pose, aim - here);

        let glance = if self.unseen.is_some() { self.glance(scan_history, [pose, travel], path, space) } else { None };
        let (attitude, must_wait) = glance.map_or((travel, false), |glance| (glance.attitude, glance.is_urgent));
        let arriving =
            (path[path.len() - 1] - here).norm().max(path_length(path)) / seconds + self.current.velocity.norm();
        let speed = self.speed([pose, attitude, travel], must_wait, space).min(arriving);
        let wanted = Phase { attitude, thrust: Thrust::Fixed(speed), courses: 1 };
        let (course, hazard) = self.made_safe(wanted, pose, space, scan_history);

        self.swum += course.speed * seconds;
        if self.swum > ONWARD * space.clearance {
            self.stopped = 0.0;
            self.swum = 0.0;
        }
        let velocity = Vec3::from(pose.forward()) * course.speed + self.current.velocity;
        let progress = velocity.dot(&(aim - here).try_normalize(1e-9).unwrap_or_default()) * seconds;
        self.note_delay(progress, hazard, space.clearance)?;
        Ok(course)
    }

    fn made_safe(
        &mut self,
        wanted: Phase,
        pose: Pose3,
        space: Space<'_>,
        scan_history: &ScanHistory,
    ) -> (Course, Option<Hazard>) {
        let here = Vec3::from(pose.position);
        let period = self.period.as_secs_f64();
        let current = self.current.velocity;
        let radius = Predictor::reach(self.limits, current, period, space.clearance);
        let radius = radius.min(unseen::MAX_RADIUS * space.clearance);
        let points = self.unseen.as_mut().map_or(Vec::new(), |unseen| unseen.frontier(here, radius, scan_history));
        let unseen: Octree = points.iter().copied().collect();
        self.is_blind = !unseen.is_clear(here, here, BLIND_DISTANCE * space.clearance);

        let predictor = Predictor {
            space,
            unseen: &unseen,
            unseen_radius: if self.unseen.is_some() { radius } else { f64::INFINITY },
            limits: self.limits,
            current,
            period,
            pose,
            speed: self.current.speed_through_water,
        };
        let (phase, hazard) = self.safety.filter(&predictor, wanted, scan_history, &points);
        (Course::new(phase.attitude.yaw, phase.attitude.pitch, predictor.speed_for(phase), self.period), hazard)
    }

    /// `progress` is the metres that this course makes along the path.
    fn note_delay(&mut self, progress: f64, hazard: Option<Hazard>, clearance: f64) -> Result<(), PlanError> {
        self.delay.progress += progress;
        match hazard {
            Some(Hazard::Structure) => self.delay.for_structure += self.period.as_secs_f64(),
            Some(Hazard::UnseenWater) => self.delay.for_unseen_water += self.period.as_secs_f64(),
            None if self.delay.progress > ONWARD * clearance => self.delay = Delay::default(),
            None => {}
        }

        let Delay { for_structure, for_unseen_water, .. } = self.delay;
        let max_seconds = MAX_DELAY_TURNS * (TAU / self.limits.turn_rate).max(clearance / self.limits.speed);
        if for_structure + for_unseen_water < max_seconds {
            return Ok(());
        }
        let current = format!("in a current of {:.2} m/s", self.current.velocity.norm());
        Err(if for_structure > for_unseen_water {
            infeasible("clearance", format!("cannot be kept in this passage, {current}"))
        } else {
            infeasible("sensors", format!("cannot be turned to show the water ahead safely, {current}"))
        })
    }

    fn glance(
        &mut self,
        scan_history: &ScanHistory,
        [pose, travel]: [Pose3; 2],
        path: &[Vec3],
        space: Space<'_>,
    ) -> Option<Glance> {
        let here = Vec3::from(pose.position);
        let seconds = self.period.as_secs_f64();
        let current = self.current.velocity;
        let is_open = |(glance, left): &(Glance, f64)| *left > 0.0 && !scan_history.is_settled(glance.probe, here);
        let urgent = self.looking.take().filter(is_open).or_else(|| {
            let glance = scan_history.glance(travel, path, self.limits.pitch, true)?;
            Some((glance, self.turning_time(pose, glance.attitude)))
        });
        if let Some((glance, left)) = urgent {
            let back = self.turning_time(glance.attitude, travel);
            let longest = 2.0 * TAU / self.limits.turn_rate;
            let kept = 0.99 * space.known.distance(here, here, DRIFT_LIMIT * space.clearance);
            let has_time = self.stopped < longest && self.stopped * current.norm() < space.clearance;
            // A look along its way costs nothing, since it has to turn there anyway.
            if back == 0.0 || has_time && space.known.is_clear(here, here + current * (left + back + seconds), kept) {
                self.stopped += if back > 0.0 { seconds } else { 0.0 };
                self.looking = (back > 0.0).then_some((glance, left - seconds));
                return Some(glance);
            }
        }
        scan_history.glance(travel, path, self.limits.pitch, false)
    }

    fn turning_time(&self, from: Pose3, to: Pose3) -> f64 {
        turning_time(self.limits, from, to)
    }

    /// While it turns from `pose` to `attitude`, and should be facing along `travel`.
    fn speed(&self, [pose, attitude, travel]: [Pose3; 3], must_wait: bool, space: Space<'_>) -> f64 {
        let seconds = self.period.as_secs_f64();
        let most = self.limits.turn_rate * seconds / 2.0;
        let halfway = |from: f64, to: f64| from + shorter_way(to - from).clamp(-most, most);
        let mean = Pose3 { yaw: halfway(pose.yaw, attitude.yaw), pitch: halfway(pose.pitch, attitude.pitch), ..pose };
        let forward = Vec3::from(mean.forward());
        let off = turn(mean.forward().into(), travel.forward().into()).to_degrees();
        let share = if must_wait { 0.0 } else { ((SLOWING[1] - off) / (SLOWING[1] - SLOWING[0])).clamp(0.0, 1.0) };
        if off <= ON_COURSE && !must_wait {
            return self.limits.speed;
        }
        // Thrust may carry it into the margin, or may be what keeps the current from doing so before the turn ends.
        let drift = self.current.velocity * (self.turning_time(pose, attitude) + self.turning_time(attitude, travel));
        let room = |speed: f64| {
            let later = Vec3::from(pose.position) + (forward * speed + self.current.velocity) * 2.0 * seconds;
            let outside = (space.within_heights(later) - later).norm();
            space.known.distance(later, later + drift, space.clearance).min(space.clearance - outside)
        };
        let safer =
            |speed: f64, other: f64| if room(other) > room(speed) + 0.02 * space.clearance { other } else { speed };
        [0.0, self.limits.speed].into_iter().fold(share * self.limits.speed, safer)
    }

    /// The attitude that, with the current, carries it along `way`.
    fn attitude_along(&self, pose: Pose3, way: Vec3) -> Pose3 {
        let Some(way) = way.try_normalize(1e-9) else { return Pose3 { pitch: 0.0, ..pose } };
        let across =
            (self.current.velocity - way * way.dot(&self.current.velocity)).cap_magnitude(0.9 * self.limits.speed);
        let through_water = way * (self.limits.speed.powi(2) - across.norm_squared()).sqrt() - across;
        let facing = Pose3::facing(pose.position, through_water.into());
        Pose3 { pitch: facing.pitch.clamp(-self.limits.pitch, self.limits.pitch), ..facing }
    }

    /// How far the current carries it in a quarter turn.
    pub fn drift(&self) -> Vec3 {
        self.current.velocity * FRAC_PI_2 / self.limits.turn_rate
    }
}
