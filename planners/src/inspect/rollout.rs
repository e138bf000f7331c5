//! Predicts where commands and the current will take the vehicle, and how much room it will have on the way.

use std::f64::consts::PI;

use viewcast_core::{Pose3, shorter_way};
use viewcast_hal::VehicleLimits;

use super::{
    octree::Octree,
    space::{Space, Vec3},
};

/// Clearances that a safe rollout keeps from known points, and from unseen water.
const KNOWN_MARGIN: f64 = 0.78;
const UNSEEN_MARGIN: f64 = 0.7;
/// Seconds in which the speed is taken to cover 63% of a change.
const THRUST_LAG: f64 = 0.3;
/// The share of the top speed below which a current needs no turn upstream.
const MIN_CURRENT: f64 = 0.02;
/// The most steps in half a turn, for a vehicle that turns slowly or scans often.
const MAX_TURN_STEPS: f64 = 24.0;

/// The vehicle's state, and all that it must keep away from.
pub(super) struct Predictor<'a> {
    pub space: Space<'a>,
    /// Complete within `unseen_radius` of the vehicle.
    pub unseen: &'a Octree,
    pub unseen_radius: f64,
    pub limits: VehicleLimits,
    pub current: Vec3,
    /// Seconds that a course lasts.
    pub period: f64,
    pub pose: Pose3,
    /// Through the water.
    pub speed: f64,
}

#[derive(Clone, Copy)]
pub(super) enum Thrust {
    /// This many times the speed that cancels the current along the body's axis.
    Stem(f64),
    /// Metres a second.
    Fixed(f64),
}

/// A turn towards an attitude, for a whole number of courses.
#[derive(Clone, Copy)]
pub(super) struct Phase {
    pub attitude: Pose3,
    pub thrust: Thrust,
    pub courses: usize,
}

/// The vehicle, some way into a manoeuvre.
#[derive(Clone, Copy)]
pub(super) struct Rollout {
    pub pose: Pose3,
    speed: f64,
    pub seconds: f64,
    /// Metres beyond the margins from known points and from unseen water: the least so far, and where it is now.
    pub least_slack: [f64; 2],
    pub slack: [f64; 2],
    /// The unseen point that has come nearest.
    pub nearest_unseen: Option<Vec3>,
}

impl Rollout {
    pub fn keeps(&self, slack: [f64; 2]) -> bool {
        self.least_slack[0] >= slack[0] && self.least_slack[1] >= slack[1]
    }
}

impl Predictor<'_> {
    /// Metres around a vehicle in which its rollouts need to know the unseen water.
    pub fn reach(limits: VehicleLimits, current: Vec3, period: f64, clearance: f64) -> f64 {
        let swim = clearance.max(limits.speed * (period + THRUST_LAG));
        UNSEEN_MARGIN * clearance + swim + 1.3 * current.norm() * PI / limits.turn_rate
    }

    pub fn start(&self) -> Rollout {
        let (slack, nearest_unseen) = self.slack_at(self.pose.position.into());
        Rollout { pose: self.pose, speed: self.speed, seconds: 0.0, least_slack: slack, slack, nearest_unseen }
    }

    /// The phase that just reaches an attitude.
    pub fn turn(&self, from: Pose3, attitude: Pose3, thrust: Thrust) -> Phase {
        let courses = (turning_time(self.limits, from, attitude) / self.period - 1e-6).ceil() as usize;
        Phase { attitude, thrust, courses }
    }

    /// It is broken off once it has less slack than `needed`.
    pub fn run(&self, mut rollout: Rollout, phase: Phase, needed: [f64; 2]) -> Rollout {
        let longest_step = self.period.max(PI / self.limits.turn_rate / MAX_TURN_STEPS);
        let seconds = phase.courses as f64 * self.period;
        let steps = (seconds / longest_step - 1e-6).ceil();
        for _ in 0..steps as usize {
            if !rollout.keeps(needed) {
                break;
            }
            rollout = self.step(rollout, phase, seconds / steps);
        }
        rollout
    }

    /// Turns upstream, and comes to rest there. In still water it only stops.
    pub fn hold(&self, from: Pose3, thrust: Thrust) -> [Phase; 2] {
        let mut upstream = from;
        if self.current.norm() >= MIN_CURRENT * self.limits.speed {
            upstream = Pose3::facing(from.position, (-self.current).into());
            upstream.pitch = upstream.pitch.clamp(-self.limits.pitch, self.limits.pitch);
        }
        let courses = (2.0 * THRUST_LAG / self.period).ceil() as usize;
        [self.turn(from, upstream, thrust), Phase { attitude: upstream, thrust: Thrust::Stem(1.0), courses }]
    }

    /// The speed to command for a phase's next course.
    pub fn speed_for(&self, phase: Phase) -> f64 {
        self.commanded(phase.thrust, mean_forward(self.pose, self.turned(self.pose, phase.attitude, self.period)))
    }

    fn commanded(&self, thrust: Thrust, forward: Vec3) -> f64 {
        match thrust {
            Thrust::Stem(gain) => (-gain * self.current.dot(&forward)).clamp(0.0, self.limits.speed),
            Thrust::Fixed(speed) => speed,
        }
    }

    fn step(&self, from: Rollout, phase: Phase, seconds: f64) -> Rollout {
        let turned = self.turned(from.pose, phase.attitude, seconds);
        let forward = mean_forward(from.pose, turned);
        let commanded = self.commanded(phase.thrust, forward);
        let decay = (-seconds / THRUST_LAG).exp();
        let metres = commanded * seconds + (from.speed - commanded) * THRUST_LAG * (1.0 - decay);
        let place = Vec3::from(from.pose.position) + forward * metres + self.current * seconds;

        let (slack, unseen) = self.slack_at(place);
        Rollout {
            pose: Pose3 { position: place.into(), ..turned },
            speed: commanded + (from.speed - commanded) * decay,
            seconds: from.seconds + seconds,
            least_slack: [0, 1].map(|kind| from.least_slack[kind].min(slack[kind])),
            slack,
            nearest_unseen: if slack[1] < from.least_slack[1] { unseen } else { from.nearest_unseen },
        }
    }

    fn turned(&self, from: Pose3, to: Pose3, seconds: f64) -> Pose3 {
        let max_turn = self.limits.turn_rate * seconds;
        let towards = |from: f64, to: f64| from + shorter_way(to - from).clamp(-max_turn, max_turn);
        Pose3 { yaw: towards(from.yaw, to.yaw), pitch: towards(from.pitch, to.pitch), ..from }
    }

    /// With the nearest unseen point. A bound of the heights counts as a clearance from a surface.
    fn slack_at(&self, place: Vec3) -> ([f64; 2], Option<Vec3>) {
        let clearance = self.space.clearance;
        let outside = (self.space.within_heights(place) - place).norm();
        let known = self.space.known.distance(place, place, clearance).min(clearance - outside);

        let listed = clearance.min(self.unseen_radius - (place - Vec3::from(self.pose.position)).norm());
        let nearest = self.unseen.nearest(place, place, listed);
        let unseen = nearest.map_or(listed, |(_, metres)| metres);
        ([known - KNOWN_MARGIN * clearance, unseen - UNSEEN_MARGIN * clearance], nearest.map(|(point, _)| point))
    }
}

pub(super) fn turning_time(limits: VehicleLimits, from: Pose3, to: Pose3) -> f64 {
    shorter_way(to.yaw - from.yaw).abs().max((to.pitch - from.pitch).abs()) / limits.turn_rate
}

fn mean_forward(from: Pose3, to: Pose3) -> Vec3 {
    Pose3 { yaw: from.yaw.midpoint(to.yaw), pitch: from.pitch.midpoint(to.pitch), ..from }.forward().into()
}
