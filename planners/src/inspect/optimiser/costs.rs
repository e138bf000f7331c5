//! The costs of a path, each as residuals that are linear about its present states.

use nalgebra::{Vector2, Vector3};
use viewcast_core::{Pose3, Transform};
use viewcast_engine::visibility::Sight;

use super::{
    super::{
        InspectSettings,
        space::{Space, Vec3, share_along},
    },
    convex::{Loss, Model, Row, VARIABLES},
};

const YAW: usize = 3;
const PITCH: usize = 4;
/// Eq. 3's epsilon, as a share of the spacing.
const EPSILON: f64 = 0.1;
/// The weight of a squared breach of a limit, in clearances. The other costs then press in by about 2% of one.
const BREACH: f64 = 100.0;
/// Legs aim for this share of the steepest slope, which leaves room for that.
const SLOPE_SHARE: f64 = 0.92;

pub(super) struct Costs<'a> {
    pub space: Space<'a>,
    pub settings: &'a InspectSettings,
    pub facing: Vec3,
    /// Known points near each leg.
    pub contacts: &'a [Vec<Vec3>],
    pub objectives: &'a [[f64; 3]],
    pub reach: f64,
}

impl Costs<'_> {
    /// `sights` has one for each state, or none.
    pub fn model(&self, states: &[Pose3], sights: &[Sight]) -> Model {
        let legs: Vec<Vec3> =
            states.windows(2).map(|leg| Vec3::from(leg[1].position) - Vec3::from(leg[0].position)).collect();
        let mut mean_slopes = vec![0.0; states.len() * VARIABLES];
        for (at, leg) in legs.iter().enumerate() {
            for (axis, part) in (leg / (leg.norm().max(1e-12) * legs.len() as f64)).iter().enumerate() {
                mean_slopes[at * VARIABLES + axis] -= part;
                mean_slopes[(at + 1) * VARIABLES + axis] += part;
            }
        }
        let mut model = Model::new(mean_slopes);
        let mean = legs.iter().map(Vec3::norm).sum::<f64>() / legs.len() as f64;
        let rounding = 0.02 * self.settings.spacing;
        let turn = self.settings.turn_weight * self.settings.spacing;
        if !sights.is_empty() {
            // Tours change often, and this smooths one into the next. On the way to the goal it would only keep an
            // error.
            let first = Row::new(states[0].yaw - self.facing.y.atan2(self.facing.x)).with(YAW, 1.0);
            model.add(0, Loss::Norm(0.2), 2.0 * turn, &[first]);
        }
        for (at, (pair, &leg)) in states.windows(2).zip(&legs).enumerate() {
            model.add(at, Loss::Norm(rounding), 1.0, &[0, 1, 2].map(|axis| Row::difference(leg[axis], axis)));
            model.add(at, Loss::Norm(rounding), self.settings.alignment_weight, &self.alignment(&pair[0], leg, mean));
            let turns = [
                Row::difference(pair[1].yaw - pair[0].yaw, YAW),
                Row::difference(pair[1].pitch - pair[0].pitch, PITCH),
            ];
            model.add(at, Loss::Square, turn, &turns);
            if let Some(sight) = sights.get(at) {
                let weight = self.settings.visibility_weight * self.settings.spacing;
                if sight.distance < self.reach {
                    model.add(at, Loss::Norm(rounding), weight, &self.visibility(&pair[0], sight));
                } else {
                    model.add(at, Loss::Norm(rounding), weight, &[Row::new(self.reach)]);
                }
            }
            self.limits(&mut model, at, &pair[0], leg);
        }
        model
    }

    /// Eq. 3: from the next waypoint to a point that lies a little under the mean leg's length ahead.
    fn alignment(&self, state: &Pose3, leg: Vec3, mean: f64) -> [Row; 3] {
        let forward = Vec3::from(state.forward());
        let ahead = mean - EPSILON * self.settings.spacing;
        let mut rows = carried(state, forward * ahead, forward * ahead - leg);
        for (axis, row) in rows.iter_mut().enumerate() {
            *row = Row { by_mean: forward[axis], ..row.with(VARIABLES + axis, -1.0) };
        }
        rows
    }

    /// Eq. 1, for the pair that the engine found.
    fn visibility(&self, state: &Pose3, sight: &Sight) -> [Row; 3] {
        let point = Vec3::from(Transform::from(*state).apply(sight.view_point));
        carried(state, point - Vec3::from(state.position), point - Vec3::from(self.objectives[sight.objective]))
    }

    fn limits(&self, model: &mut Model, at: usize, state: &Pose3, leg: Vec3) {
        let Space { clearance, heights: [low, high], steepest, .. } = self.space;
        let from = Vec3::from(state.position);
        for &point in &self.contacts[at] {
            let share = share_along(from, from + leg, point);
            let away = from + leg * share - point;
            let normal = away.try_normalize(1e-12).unwrap_or_else(Vec3::z);
            let row = (0..3).fold(Row::new(self.space.room(-normal) - away.norm()), |row, axis| {
                row.with(axis, (share - 1.0) * normal[axis]).with(VARIABLES + axis, -share * normal[axis])
            });
            model.add(at, Loss::Excess, BREACH / clearance, &[row]);
        }
        for (sign, excess) in [(-1.0, low - from.z), (1.0, from.z - high)] {
            if excess.is_finite() {
                model.add(at, Loss::Excess, BREACH / clearance, &[Row::new(excess).with(2, sign)]);
            }
        }
        let (sin, cos) = (SLOPE_SHARE * steepest).sin_cos();
        let level = leg.xy().try_normalize(1e-12).unwrap_or_else(|| Vector2::new(state.yaw.cos(), state.yaw.sin()));
        let steeper = Vec3::new(-sin * level.x, -sin * level.y, cos * leg.z.signum());
        let row = (0..3).fold(Row::new(steeper.dot(&leg)), |row, axis| {
            row.with(axis, -steeper[axis]).with(VARIABLES + axis, steeper[axis])
        });
        model.add(at, Loss::Excess, 3.0 * BREACH / clearance, &[row]);
    }
}

/// The rows of a `residual` that moves with a point which the body carries at `arm` from its origin.
fn carried(state: &Pose3, arm: Vec3, residual: Vec3) -> [Row; 3] {
    let left = Vector3::new(-state.yaw.sin(), state.yaw.cos(), 0.0);
    let by_yaw = Vec3::z().cross(&arm);
    let by_pitch = left.cross(&arm);
    [0, 1, 2].map(|axis| Row::new(residual[axis]).with(axis, 1.0).with(YAW, by_yaw[axis]).with(PITCH, by_pitch[axis]))
}
