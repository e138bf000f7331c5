//! Simulates the inspection vehicle's motion under a series of commands and the water current (a "rollout"), for the
//! safety filter. It measures how close the vehicle comes to known obstacle points, and to water that no scan has
//! shown. Lengths "in clearances" are multiples of the minimum distance that a planned path keeps from obstacles.

use std::f64::consts::PI;

use viewcast_core::{Pose3, wrap_angle};
use viewcast_hal::VehicleLimits;

use super::{
    octree::Octree,
    space::{FreeSpace, Vec3},
};

/// A safe rollout keeps this many clearances from known points.
const KNOWN_MARGIN: f64 = 0.78;
/// A safe rollout keeps this many clearances from unseen water.
const UNSEEN_MARGIN: f64 = 0.7;
/// The time constant of the speed's response to a command, in seconds.
const THRUST_LAG: f64 = 0.3;
/// A current that is slower than this fraction of the top speed needs no turn upstream.
const MIN_CURRENT: f64 = 0.02;
/// Half a turn takes at most this many integration steps, for a vehicle that turns slowly or scans often.
const MAX_TURN_STEPS: f64 = 24.0;

/// The vehicle's state, and all that it must keep away from.
pub(super) struct Predictor<'a> {
    pub space: FreeSpace<'a>,
    /// The points of unseen water. They are complete within `unseen_radius` of the vehicle.
    pub unseen: &'a Octree,
    pub unseen_radius: f64,
    pub limits: VehicleLimits,
    pub current: Vec3,
    /// The seconds that each command lasts.
    pub period: f64,
    pub pose: Pose3,
    /// The speed through the water.
    pub speed: f64,
}

#[derive(Clone, Copy)]
pub(super) enum Thrust {
    /// This many times the speed that cancels the current along the vehicle's forward axis.
    CancelCurrent(f64),
    /// A speed in m/s.
    Fixed(f64),
}

/// One part of a manoeuvre: a turn towards an attitude, for a whole number of periods.
#[derive(Clone, Copy)]
pub(super) struct Phase {
    pub attitude: Pose3,
    pub thrust: Thrust,
    pub periods: usize,
}

/// The metres to spare beyond each margin. A negative value is a breach.
#[derive(Clone, Copy)]
pub(super) struct Slack {
    pub known: f64,
    pub unseen: f64,
}

impl Slack {
    /// A required slack that every rollout meets.
    pub const UNBOUNDED: Self = Self { known: f64::NEG_INFINITY, unseen: f64::NEG_INFINITY };
}

/// The predicted state of the vehicle, some way into a manoeuvre.
#[derive(Clone, Copy)]
pub(super) struct Rollout {
    pub pose: Pose3,
    speed: f64,
    pub seconds: f64,
    pub slack: Slack,
    /// The minimum slack over the manoeuvre so far.
    pub min_slack: Slack,
    /// The unseen point that has come nearest.
    pub nearest_unseen: Option<Vec3>,
}

impl Rollout {
    /// Whether the rollout has had at least this much slack all along.
    pub fn keeps(&self, slack: Slack) -> bool {
        self.min_slack.known >= slack.known && self.min_slack.unseen >= slack.unseen
    }
}

impl Predictor<'_> {
    /// The radius around a vehicle within which its rollouts need to know the unseen water.
    pub fn required_radius(limits: VehicleLimits, current: Vec3, period: f64, clearance: f64) -> f64 {
        let travel = clearance.max(limits.speed * (period + THRUST_LAG));
        UNSEEN_MARGIN * clearance + travel + 1.3 * current.norm() * PI / limits.turn_rate
    }

    pub fn start(&self) -> Rollout {
        let (slack, nearest_unseen) = self.slack_at(self.pose.position.into());
        Rollout { pose: self.pose, speed: self.speed, seconds: 0.0, slack, min_slack: slack, nearest_unseen }
    }

    /// The shortest phase that reaches an attitude.
    pub fn turn_to(&self, from: Pose3, attitude: Pose3, thrust: Thrust) -> Phase {
        let periods = (turning_time(self.limits, from, attitude) / self.period - 1e-6).ceil() as usize;
        Phase { attitude, thrust, periods }
    }

    /// Continues a rollout through a phase. It stops early once it has less slack than `needed`.
    pub fn run(&self, mut rollout: Rollout, phase: Phase, needed: Slack) -> Rollout {
        let max_step = self.period.max(PI / self.limits.turn_rate / MAX_TURN_STEPS);
        let seconds = phase.periods as f64 * self.period;
        let steps = (seconds / max_step - 1e-6).ceil();

        for _ in 0..steps as usize {
            if !rollout.keeps(needed) {
                break;
            }
            rollout = self.step(rollout, phase, seconds / steps);
        }
        rollout
    }

    /// The manoeuvre that turns upstream and comes to rest there. In still water it only stops.
    pub fn hold_position(&self, from: Pose3, thrust: Thrust) -> [Phase; 2] {
        let mut upstream = from;
        if self.current.norm() >= MIN_CURRENT * self.limits.speed {
            upstream = Pose3::facing(from.position, (-self.current).into());
            upstream.pitch = upstream.pitch.clamp(-self.limits.pitch, self.limits.pitch);
        }

        let periods = (2.0 * THRUST_LAG / self.period).ceil() as usize;
        [
            self.turn_to(from, upstream, thrust),
            Phase { attitude: upstream, thrust: Thrust::CancelCurrent(1.0), periods },
        ]
    }

    /// The speed to command for a phase's next period.
    pub fn speed_for(&self, phase: Phase) -> f64 {
        let next = turned(self.pose, phase.attitude, self.limits.turn_rate * self.period);
        self.commanded_speed(phase.thrust, mean_forward(self.pose, next))
    }

    fn commanded_speed(&self, thrust: Thrust, forward: Vec3) -> f64 {
        match thrust {
            Thrust::CancelCurrent(gain) => (-gain * self.current.dot(&forward)).clamp(0.0, self.limits.speed),
            Thrust::Fixed(speed) => speed,
        }
    }

    fn step(&self, from: Rollout, phase: Phase, seconds: f64) -> Rollout {
        let attitude = turned(from.pose, phase.attitude, self.limits.turn_rate * seconds);
        let forward = mean_forward(from.pose, attitude);
        let commanded = self.commanded_speed(phase.thrust, forward);
        let decay = (-seconds / THRUST_LAG).exp();
        let distance = commanded * seconds + (from.speed - commanded) * THRUST_LAG * (1.0 - decay);
        let position = Vec3::from(from.pose.position) + forward * distance + self.current * seconds;

        let (slack, unseen) = self.slack_at(position);
        let before = from.min_slack;
        Rollout {
            pose: Pose3 { position: position.into(), ..attitude },
            speed: commanded + (from.speed - commanded) * decay,
            seconds: from.seconds + seconds,
            slack,
            min_slack: Slack { known: before.known.min(slack.known), unseen: before.unseen.min(slack.unseen) },
            nearest_unseen: if slack.unseen < before.unseen { unseen } else { from.nearest_unseen },
        }
    }

    /// The slack at a position, and the nearest unseen point. A limit on height counts as one clearance from a surface.
    fn slack_at(&self, position: Vec3) -> (Slack, Option<Vec3>) {
        let clearance = self.space.clearance;
        let outside = (self.space.clamp_height(position) - position).norm();
        let to_known = self.space.known.distance(position, position, clearance).min(clearance - outside);

        // All water beyond `unseen_radius` counts as unseen.
        let limit = clearance.min(self.unseen_radius - (position - Vec3::from(self.pose.position)).norm());
        let nearest = self.unseen.nearest(position, position, limit);
        let to_unseen = nearest.map_or(limit, |(_, distance)| distance);

        let slack = Slack { known: to_known - KNOWN_MARGIN * clearance, unseen: to_unseen - UNSEEN_MARGIN * clearance };
        (slack, nearest.map(|(point, _)| point))
    }
}

/// `from` after it has turned towards `to`, by at most `max_angle` in yaw and in pitch.
pub(super) fn turned(from: Pose3, to: Pose3, max_angle: f64) -> Pose3 {
    let towards = |from: f64, to: f64| from + wrap_angle(to - from).clamp(-max_angle, max_angle);
    Pose3 { yaw: towards(from.yaw, to.yaw), pitch: towards(from.pitch, to.pitch), ..from }
}

pub(super) fn turning_time(limits: VehicleLimits, from: Pose3, to: Pose3) -> f64 {
    wrap_angle(to.yaw - from.yaw).abs().max((to.pitch - from.pitch).abs()) / limits.turn_rate
}

fn mean_forward(from: Pose3, to: Pose3) -> Vec3 {
    Pose3 { yaw: from.yaw.midpoint(to.yaw), pitch: from.pitch.midpoint(to.pitch), ..from }.forward().into()
}
