//! A predictive safety filter, between the course that the pilot wants and the one that is commanded.
//!
//! A body that only moves forward can hold its place in a current only while it faces upstream. So a manoeuvre is safe
//! if the vehicle can finish it and then turn upstream, with a margin from all known points and all unseen water.

use std::f64::consts::FRAC_PI_4;

use viewcast_core::Pose3;

use super::{
    rollout::{Phase, Predictor, Rollout, Thrust, turning_time},
    scan_history::ScanHistory,
    space::Vec3,
};

/// Clearances that the vehicle may swim aside, to make room for a turn.
const SIDESTEPS: [f64; 4] = [0.15, 0.35, 0.65, 1.0];
/// Clearances of slack that a vehicle which is already inside a margin may still lose.
const TOLERANCE: f64 = 0.005;
/// Where nothing is safe: the weight of a breach towards known points, where one towards unseen water has 1, and the
/// weight of the breach at a manoeuvre's end, where the deepest has 1.
const KNOWN_WEIGHT: f64 = 3.0;
const END_WEIGHT: f64 = 0.5;
/// Unseen points by which looks are compared.
const MAX_SAMPLES: usize = 128;
const ANY_SLACK: [f64; 2] = [f64::NEG_INFINITY; 2];

/// Why the vehicle is not on the course that the pilot wants.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Hazard {
    Structure,
    UnseenWater,
}

#[derive(Default)]
pub(super) struct SafetyFilter {
    /// What is left of a manoeuvre. Chosen afresh at each course, it might swing between two.
    under_way: Option<(Vec<Phase>, Hazard)>,
}

/// A turn and a short swim, and where they lead.
struct Opening {
    phases: [Phase; 2],
    end: Rollout,
}

struct Search<'a> {
    predictor: &'a Predictor<'a>,
    start: Rollout,
    needed: [f64; 2],
}

impl SafetyFilter {
    /// The phase whose first course is to be commanded, and the reason if that is not `wanted`.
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
        let needed = start.slack.map(|slack| (slack - TOLERANCE * predictor.space.clearance).min(0.0));
        let search = Search { predictor, start, needed };

        let under_way = self.under_way.take().filter(|(phases, _)| search.can_hold(search.run(start, phases)));
        let (mut phases, hazard) = match under_way {
            Some(manoeuvre) => manoeuvre,
            None if search.finish(search.run(start, &[wanted]), wanted.attitude).is_some() => return (wanted, None),
            None => search.instead_of(wanted, scan_history, unseen),
        };

        phases.retain(|phase| phase.courses > 0);
        let Some(first) = phases.first_mut() else {
            return (Phase { thrust: Thrust::Stem(1.0), ..wanted }, Some(hazard));
        };
        first.courses -= 1;
        let next = *first;
        self.under_way = phases.iter().any(|phase| phase.courses > 0).then_some((phases, hazard));
        (next, Some(hazard))
    }
}

impl Search<'_> {
    /// In order of preference: a look at the unseen water that is in the way, or another way to the wanted attitude;
    /// any look that shows more; and the way to most room.
    fn instead_of(&self, wanted: Phase, scan_history: &ScanHistory, unseen: &[Vec3]) -> (Vec<Phase>, Hazard) {
        let predictor = self.predictor;
        let first = predictor.run(self.start, wanted, ANY_SLACK);
        let turned = predictor.run(first, predictor.turn(first.pose, wanted.attitude, Thrust::Stem(1.0)), ANY_SLACK);
        let held = self.run_all(turned, &predictor.hold(turned.pose, Thrust::Stem(1.0)), ANY_SLACK);
        let blocker = held.nearest_unseen.filter(|_| held.least_slack[1] < self.needed[1]);
        let hazard = if held.least_slack[0] < self.needed[0] { Hazard::Structure } else { Hazard::UnseenWater };

        let target = match blocker {
            Some(point) => scan_history.attitude_showing(point, predictor.pose, predictor.limits.pitch),
            None => Some(wanted.attitude),
        };
        let direct = target.and_then(|target| self.finish(self.start, target));
        if let Some(turn) = direct.filter(|turn| turn.courses > 0) {
            return (vec![turn], hazard);
        }

        let openings = self.openings(wanted.attitude);
        let phases = target
            .and_then(|target| self.quickest_to(target, &openings))
            .or_else(|| self.best_look(&openings, scan_history, unseen))
            .unwrap_or_else(|| self.roomiest(&openings));
        (phases, hazard)
    }

    fn quickest_to(&self, target: Pose3, openings: &[Opening]) -> Option<Vec<Phase>> {
        let seconds = |it: &Opening| it.end.seconds + turning_time(self.predictor.limits, it.end.pose, target);
        let mut safe: Vec<_> = openings.iter().filter(|opening| opening.end.keeps(self.needed)).collect();
        safe.sort_by(|a, b| seconds(a).total_cmp(&seconds(b)));
        safe.into_iter().find_map(|it| Some([&it.phases[..], &[self.finish(it.end, target)?]].concat()))
    }

    /// The safe opening that shows most unseen water for its time, where the nearest counts most.
    fn best_look(&self, openings: &[Opening], scan_history: &ScanHistory, unseen: &[Vec3]) -> Option<Vec<Phase>> {
        let here = Vec3::from(self.start.pose.position);
        let samples: Vec<_> = unseen.iter().copied().step_by(unseen.len() / MAX_SAMPLES + 1).collect();
        let rate = |opening: &Opening| {
            let shown = scan_history.in_view(opening.end.pose, &samples);
            shown.map(|point| (point - here).norm().powi(-4)).sum::<f64>() / opening.end.seconds
        };
        let safe = openings.iter().filter(|opening| opening.end.keeps(self.needed));
        let mut looks: Vec<_> = safe.map(|opening| (rate(opening), opening)).filter(|(rate, _)| *rate > 0.0).collect();
        looks.sort_by(|a, b| b.0.total_cmp(&a.0));
        looks.into_iter().find(|(_, opening)| self.can_hold(opening.end)).map(|(_, opening)| opening.phases.into())
    }

    /// The manoeuvre that ends at rest, with the least breach of the margins.
    fn roomiest(&self, openings: &[Opening]) -> Vec<Phase> {
        let breach = |[known, unseen]: [f64; 2]| KNOWN_WEIGHT * (-known).max(0.0) + (-unseen).max(0.0);
        let beginnings = openings.iter().map(|opening| (&opening.phases[..], opening.end));
        let mut least_cost = f64::INFINITY;
        let mut best = Vec::new();
        for (beginning, from) in [(&[][..], self.start)].into_iter().chain(beginnings) {
            for thrust in self.thrusts() {
                if breach(from.least_slack) >= least_cost {
                    break;
                }
                let hold = self.predictor.hold(from.pose, thrust);
                let end = self.run_all(from, &hold, [-least_cost / KNOWN_WEIGHT, -least_cost]);
                let cost = breach(end.least_slack) + END_WEIGHT * breach(end.slack);
                if cost < least_cost - TOLERANCE * self.predictor.space.clearance {
                    least_cost = cost;
                    best = [beginning, &hold].concat();
                }
            }
        }
        best
    }

    fn openings(&self, wanted: Pose3) -> Vec<Opening> {
        let predictor = self.predictor;
        let upstream = predictor.hold(predictor.pose, Thrust::Stem(1.0))[0].attitude;
        let slope = predictor.limits.pitch.min(FRAC_PI_4);
        let yaws = (0..8).map(|eighth| upstream.yaw + f64::from(eighth) * FRAC_PI_4);
        let around = yaws.flat_map(|yaw| [0.0, slope, -slope].map(|pitch| Pose3 { yaw, pitch, ..wanted }));
        let courses_per_clearance = predictor.space.clearance / (predictor.limits.speed * predictor.period);

        let mut openings = Vec::new();
        for attitude in [wanted, upstream].into_iter().chain(around) {
            for thrust in self.thrusts() {
                let turn = predictor.turn(predictor.pose, attitude, thrust);
                let mut swim = Phase { attitude, thrust: Thrust::Fixed(predictor.limits.speed), courses: 0 };
                let mut end = predictor.run(self.start, turn, ANY_SLACK);
                if turn.courses > 0 {
                    openings.push(Opening { phases: [turn, swim], end });
                }
                for sidestep in SIDESTEPS {
                    let courses = (sidestep * courses_per_clearance).ceil() as usize;
                    end = predictor.run(end, Phase { courses: courses - swim.courses, ..swim }, ANY_SLACK);
                    swim.courses = courses;
                    openings.push(Opening { phases: [turn, swim], end });
                }
            }
        }
        openings
    }

    /// A safe turn to an attitude.
    fn finish(&self, from: Rollout, attitude: Pose3) -> Option<Phase> {
        let mut turns = self.thrusts().into_iter().map(|thrust| self.predictor.turn(from.pose, attitude, thrust));
        turns.find(|&turn| self.can_hold(self.run(from, &[turn])))
    }

    fn can_hold(&self, from: Rollout) -> bool {
        let is_safe = |thrust| self.run(from, &self.predictor.hold(from.pose, thrust)).keeps(self.needed);
        self.thrusts().into_iter().any(is_safe)
    }

    fn thrusts(&self) -> [Thrust; 3] {
        [Thrust::Stem(1.0), Thrust::Stem(3.0), Thrust::Fixed(self.predictor.limits.speed)]
    }

    fn run(&self, from: Rollout, phases: &[Phase]) -> Rollout {
        self.run_all(from, phases, self.needed)
    }

    fn run_all(&self, from: Rollout, phases: &[Phase], needed: [f64; 2]) -> Rollout {
        phases.iter().fold(from, |rollout, &phase| self.predictor.run(rollout, phase, needed))
    }
}
