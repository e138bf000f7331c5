//! A predictive safety filter for the underwater inspection vehicle. It simulates each command of the path follower (a
//! "rollout"), and replaces an unsafe command with a safe manoeuvre. A "look" is a turn that points a sensor at water
//! that no scan has shown, and lengths "in clearances" are multiples of the minimum distance that a path keeps from
//! obstacles.
//!
//! A vehicle that only moves forward can hold its position in a current only while it faces upstream. So a manoeuvre is
//! safe if the vehicle can finish it and then turn upstream, with a margin from all known points and all unseen water.

use std::f64::consts::FRAC_PI_4;

use viewcast_core::Pose3;

use super::{
    rollout::{Phase, Predictor, Rollout, Slack, Thrust, turning_time},
    scan_history::ScanHistory,
    space::Vec3,
};

/// How far the vehicle may move aside to make room for a turn, in clearances.
const SIDESTEP_LENGTHS: [f64; 4] = [0.15, 0.35, 0.65, 1.0];
/// A vehicle that is already inside a margin may go this many clearances deeper.
const SLACK_TOLERANCE: f64 = 0.005;
/// When nothing is safe, a breach towards known points weighs this many times as much as one towards unseen water.
const KNOWN_BREACH_WEIGHT: f64 = 3.0;
/// When nothing is safe, the weight of the breach at a manoeuvre's end, relative to its deepest breach.
const FINAL_BREACH_WEIGHT: f64 = 0.5;
/// Looks are compared on at most this many unseen points.
const MAX_UNSEEN_SAMPLES: usize = 128;

/// Why the filter overrode the path follower.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Hazard {
    Structure,
    UnseenWater,
}

#[derive(Default)]
pub(super) struct SafetyFilter {
    /// The rest of the manoeuvre that is under way. If it were chosen anew in each period, the vehicle might oscillate
    /// between two manoeuvres.
    under_way: Option<(Vec<Phase>, Hazard)>,
}

/// A turn and a short straight run, and where they lead.
struct Sidestep {
    phases: [Phase; 2],
    end: Rollout,
}

/// A search for a safe manoeuvre.
struct Search<'a> {
    predictor: &'a Predictor<'a>,
    start: Rollout,
    /// The slack (distance to spare beyond each margin) that a safe rollout must keep. It is zero unless the vehicle
    /// starts inside a margin.
    needed: Slack,
}

impl SafetyFilter {
    /// Returns the phase to command for the next period, and the reason if that is not `wanted`.
    ///
    /// `unseen` lists the predictor's unseen points.
    pub fn filter(
        &mut self,
        predictor: &Predictor<'_>,
        wanted: Phase,
        scan_history: &ScanHistory,
        unseen: &[Vec3],
    ) -> (Phase, Option<Hazard>) {
        let start = predictor.start();
        let needed = |slack: f64| (slack - SLACK_TOLERANCE * predictor.space.clearance).min(0.0);
        let needed = Slack { known: needed(start.slack.known), unseen: needed(start.slack.unseen) };
        let search = Search { predictor, start, needed };

        let under_way = self.under_way.take().filter(|(phases, _)| search.can_hold(search.run(start, phases)));
        let (mut phases, hazard) = match under_way {
            Some(manoeuvre) => manoeuvre,
            None if search.safe_turn(search.run(start, &[wanted]), wanted.attitude).is_some() => return (wanted, None),
            None => search.alternative_to(wanted, scan_history, unseen),
        };

        // One period of the manoeuvre is commanded, and the rest is kept.
        phases.retain(|phase| phase.periods > 0);
        let Some(first) = phases.first_mut() else {
            return (Phase { thrust: Thrust::CancelCurrent(1.0), ..wanted }, Some(hazard));
        };
        first.periods -= 1;
        let next = *first;
        if phases.iter().any(|phase| phase.periods > 0) {
            self.under_way = Some((phases, hazard));
        }
        (next, Some(hazard))
    }
}

impl Search<'_> {
    /// Finds a manoeuvre to replace one that is unsafe. In order of preference, it is:
    /// 1. a look at the unseen water that is in the way, or another way to reach the wanted attitude;
    /// 2. any look that shows more unseen water;
    /// 3. the manoeuvre that breaches the margins least.
    fn alternative_to(&self, wanted: Phase, scan_history: &ScanHistory, unseen: &[Vec3]) -> (Vec<Phase>, Hazard) {
        // The wanted manoeuvre is run to its end, to find what is in its way.
        let predictor = self.predictor;
        let thrust = Thrust::CancelCurrent(1.0);
        let first = predictor.run(self.start, wanted, Slack::UNBOUNDED);
        let turned = predictor.run(first, predictor.turn_to(first.pose, wanted.attitude, thrust), Slack::UNBOUNDED);
        let end = self.run_until(turned, &predictor.hold_position(turned.pose, thrust), Slack::UNBOUNDED);
        let blocking_point = end.nearest_unseen.filter(|_| end.min_slack.unseen < self.needed.unseen);
        let hazard = if end.min_slack.known < self.needed.known { Hazard::Structure } else { Hazard::UnseenWater };

        let target = match blocking_point {
            Some(point) => scan_history.attitude_showing(point, predictor.pose, predictor.limits.pitch),
            None => Some(wanted.attitude),
        };
        if let Some(target) = target
            && let Some(phase) = self.safe_turn(self.start, target)
            && phase.periods > 0
        {
            return (vec![phase], hazard);
        }

        let sidesteps = self.sidesteps(wanted.attitude);
        let phases = target
            .and_then(|target| self.quickest_to(target, &sidesteps))
            .or_else(|| self.best_look(&sidesteps, scan_history, unseen))
            .unwrap_or_else(|| self.smallest_breach(&sidesteps));
        (phases, hazard)
    }

    /// The quickest safe sidestep from which the vehicle can turn to `target`, followed by that turn.
    fn quickest_to(&self, target: Pose3, sidesteps: &[Sidestep]) -> Option<Vec<Phase>> {
        let seconds = |step: &Sidestep| step.end.seconds + turning_time(self.predictor.limits, step.end.pose, target);
        let mut safe: Vec<_> = sidesteps.iter().filter(|step| step.end.keeps(self.needed)).collect();
        safe.sort_by(|a, b| seconds(a).total_cmp(&seconds(b)));
        safe.into_iter().find_map(|step| Some(vec![step.phases[0], step.phases[1], self.safe_turn(step.end, target)?]))
    }

    /// The safe sidestep that shows the most unseen water per second. The nearest water counts most.
    fn best_look(&self, sidesteps: &[Sidestep], scan_history: &ScanHistory, unseen: &[Vec3]) -> Option<Vec<Phase>> {
        let here = Vec3::from(self.start.pose.position);
        let samples: Vec<_> = unseen.iter().copied().step_by(unseen.len() / MAX_UNSEEN_SAMPLES + 1).collect();
        let gain_rate = |step: &Sidestep| {
            let shown = scan_history.in_view(step.end.pose, &samples);
            shown.map(|point| (point - here).norm().powi(-4)).sum::<f64>() / step.end.seconds
        };

        let safe = sidesteps.iter().filter(|step| step.end.keeps(self.needed));
        let mut looks: Vec<_> = safe.map(|step| (gain_rate(step), step)).filter(|(rate, _)| *rate > 0.0).collect();
        looks.sort_by(|a, b| b.0.total_cmp(&a.0));
        let (_, best) = looks.into_iter().find(|(_, step)| self.can_hold(step.end))?;
        Some(best.phases.into())
    }

    /// The manoeuvre that ends at rest with the smallest breach of the margins, with or without a sidestep.
    fn smallest_breach(&self, sidesteps: &[Sidestep]) -> Vec<Phase> {
        let breach = |slack: Slack| KNOWN_BREACH_WEIGHT * (-slack.known).max(0.0) + (-slack.unseen).max(0.0);
        let beginnings = sidesteps.iter().map(|step| (&step.phases[..], step.end));

        let mut min_cost = f64::INFINITY;
        let mut best = Vec::new();
        for (beginning, from) in [(&[][..], self.start)].into_iter().chain(beginnings) {
            for thrust in self.thrusts() {
                if breach(from.min_slack) >= min_cost {
                    break;
                }
                let hold = self.predictor.hold_position(from.pose, thrust);
                let to_beat = Slack { known: -min_cost / KNOWN_BREACH_WEIGHT, unseen: -min_cost };
                let end = self.run_until(from, &hold, to_beat);
                let cost = breach(end.min_slack) + FINAL_BREACH_WEIGHT * breach(end.slack);
                if cost < min_cost - SLACK_TOLERANCE * self.predictor.space.clearance {
                    min_cost = cost;
                    best = [beginning, &hold].concat();
                }
            }
        }
        best
    }

    /// Sidesteps of each length in the `wanted` direction, upstream, and all round at three pitches.
    fn sidesteps(&self, wanted: Pose3) -> Vec<Sidestep> {
        let predictor = self.predictor;
        let upstream = predictor.hold_position(predictor.pose, Thrust::CancelCurrent(1.0))[0].attitude;
        let max_pitch = predictor.limits.pitch.min(FRAC_PI_4);
        let yaws = (0..8).map(|eighth| upstream.yaw + f64::from(eighth) * FRAC_PI_4);
        let around = yaws.flat_map(|yaw| [0.0, max_pitch, -max_pitch].map(|pitch| Pose3 { yaw, pitch, ..wanted }));
        let periods_per_clearance = predictor.space.clearance / (predictor.limits.speed * predictor.period);

        let mut sidesteps = Vec::new();
        for attitude in [wanted, upstream].into_iter().chain(around) {
            for thrust in self.thrusts() {
                let turning = predictor.turn_to(predictor.pose, attitude, thrust);
                let mut straight = Phase { attitude, thrust: Thrust::Fixed(predictor.limits.speed), periods: 0 };
                let mut end = predictor.run(self.start, turning, Slack::UNBOUNDED);
                if turning.periods > 0 {
                    sidesteps.push(Sidestep { phases: [turning, straight], end });
                }

                // Each length carries on from the end of the one before.
                for length in SIDESTEP_LENGTHS {
                    let periods = (length * periods_per_clearance).ceil() as usize;
                    end =
                        predictor.run(end, Phase { periods: periods - straight.periods, ..straight }, Slack::UNBOUNDED);
                    straight.periods = periods;
                    sidesteps.push(Sidestep { phases: [turning, straight], end });
                }
            }
        }
        sidesteps
    }

    /// A turn to an attitude, after which the vehicle can still hold its position safely.
    fn safe_turn(&self, from: Rollout, attitude: Pose3) -> Option<Phase> {
        let mut turns = self.thrusts().into_iter().map(|thrust| self.predictor.turn_to(from.pose, attitude, thrust));
        turns.find(|&phase| self.can_hold(self.run(from, &[phase])))
    }

    /// Whether a rollout has been safe, and can go on to turn upstream and stop safely.
    fn can_hold(&self, from: Rollout) -> bool {
        let is_safe = |thrust| self.run(from, &self.predictor.hold_position(from.pose, thrust)).keeps(self.needed);
        self.thrusts().into_iter().any(is_safe)
    }

    /// The thrusts to try during a turn, in order of preference.
    fn thrusts(&self) -> [Thrust; 3] {
        [Thrust::CancelCurrent(1.0), Thrust::CancelCurrent(3.0), Thrust::Fixed(self.predictor.limits.speed)]
    }

    /// Runs phases until they end or become unsafe.
    fn run(&self, from: Rollout, phases: &[Phase]) -> Rollout {
        self.run_until(from, phases, self.needed)
    }

    /// Runs phases until they end or have less slack than `needed`.
    fn run_until(&self, from: Rollout, phases: &[Phase], needed: Slack) -> Rollout {
        phases.iter().fold(from, |rollout, &phase| self.predictor.run(rollout, phase, needed))
    }
}
