//! Builds the costs that the inspection planner's path optimiser minimises, linearised about the current vehicle poses
//! ("states"). They penalise length, turning, facing away from the path, breaching a limit, and the distance from an
//! objective (a point to inspect) to the nearest view point (a sample point in a sensor's field of view). Equation
//! numbers refer to Xanthidis et al.

use nalgebra::{Vector2, Vector3};
use viewcast_core::{Pose3, Transform};
use viewcast_engine::visibility::Sight;

use super::{
    super::{
        InspectSettings,
        space::{FreeSpace, Vec3, nearest_fraction},
    },
    convex::{Loss, Model, Residual, VARIABLES},
};

/// The indices of a state's variables, after x and y.
const Z: usize = 2;
const YAW: usize = 3;
const PITCH: usize = 4;
/// The epsilon of Eq. 3, as a fraction of the spacing.
const EPSILON: f64 = 0.1;
/// The weight of a squared breach of a limit, which is divided by the clearance (the minimum distance to an obstacle).
/// The other costs then push a path past a limit by about 2% of the clearance.
const BREACH_WEIGHT: f64 = 100.0;
/// Segments aim for this fraction of the maximum slope, which leaves room for such a breach.
const SLOPE_FRACTION: f64 = 0.92;

pub(super) struct Costs<'a> {
    pub space: FreeSpace<'a>,
    pub settings: &'a InspectSettings,
    /// The vehicle's direction at the path's start.
    pub facing: Vec3,
    /// The known points near each segment.
    pub contacts: &'a [Vec<Vec3>],
    pub objectives: &'a [[f64; 3]],
    /// An objective that is farther than this from a sensor's view point does not attract it.
    pub max_attraction: f64,
}

impl Costs<'_> {
    /// `sights` holds each state's closest view point and objective, or is empty if there are no objectives.
    pub fn model(&self, states: &[Pose3], sights: &[Sight]) -> Model {
        let segments: Vec<Vec3> =
            states.windows(2).map(|pair| Vec3::from(pair[1].position) - Vec3::from(pair[0].position)).collect();
        let mean_length = segments.iter().map(Vec3::norm).sum::<f64>() / segments.len() as f64;
        let mut model = Model::new(mean_length_gradient(&segments));

        let norm = Loss::Norm(0.02 * self.settings.spacing);
        let turn_weight = self.settings.turn_weight * self.settings.spacing;
        let visibility_weight = self.settings.visibility_weight * self.settings.spacing;
        if !sights.is_empty() {
            // The tour of objectives changes often, and a cost on the first turn blends each tour into the next. On a
            // direct path to the goal, it would only preserve an error in heading.
            let first_turn = Residual::new(states[0].yaw - self.facing.y.atan2(self.facing.x)).with(YAW, 1.0);
            model.add(0, Loss::Norm(0.2), 2.0 * turn_weight, &[first_turn]);
        }

        for (index, ([state, next], &segment)) in states.array_windows().zip(&segments).enumerate() {
            let length = [0, 1, 2].map(|axis| Residual::difference(segment[axis], axis));
            let turns = [
                Residual::difference(next.yaw - state.yaw, YAW),
                Residual::difference(next.pitch - state.pitch, PITCH),
            ];
            model.add(index, norm, 1.0, &length);
            model.add(index, norm, self.settings.alignment_weight, &self.alignment(state, segment, mean_length));
            model.add(index, Loss::Square, turn_weight, &turns);

            if let Some(sight) = sights.get(index) {
                if sight.distance < self.max_attraction {
                    model.add(index, norm, visibility_weight, &self.visibility(state, sight));
                } else {
                    model.add(index, norm, visibility_weight, &[Residual::new(self.max_attraction)]);
                }
            }
            self.add_limits(&mut model, index, state, segment);
        }
        model
    }

    /// Eq. 3: the offset from the next waypoint to a point straight ahead, a little nearer than the mean segment
    /// length.
    fn alignment(&self, state: &Pose3, segment: Vec3, mean_length: f64) -> [Residual; 3] {
        let forward = Vec3::from(state.forward());
        let ahead = mean_length - EPSILON * self.settings.spacing;
        let mut rows = body_point_residuals(state, forward * ahead, forward * ahead - segment);
        for (axis, row) in rows.iter_mut().enumerate() {
            *row = Residual { by_mean_length: forward[axis], ..row.with(VARIABLES + axis, -1.0) };
        }
        rows
    }

    /// Eq. 1: the offset from an objective to a sensor's view point, for the closest such pair that the engine found.
    fn visibility(&self, state: &Pose3, sight: &Sight) -> [Residual; 3] {
        let view_point = Vec3::from(Transform::from(*state).apply(sight.view_point));
        let objective = Vec3::from(self.objectives[sight.objective]);
        body_point_residuals(state, view_point - Vec3::from(state.position), view_point - objective)
    }

    /// Adds a segment's penalties for breaching the clearance, the height limits and the maximum slope.
    fn add_limits(&self, model: &mut Model, index: usize, state: &Pose3, segment: Vec3) {
        let FreeSpace { clearance, heights: [low, high], steepest, .. } = self.space;
        let from = Vec3::from(state.position);

        for &point in &self.contacts[index] {
            let fraction = nearest_fraction(from, from + segment, point);
            let away = from + segment * fraction - point;
            let normal = away.try_normalize(1e-12).unwrap_or_else(Vec3::z);
            let mut row = Residual::new(self.space.desired_clearance(-normal) - away.norm());
            for axis in 0..3 {
                row = row.with(axis, (fraction - 1.0) * normal[axis]).with(VARIABLES + axis, -fraction * normal[axis]);
            }
            model.add(index, Loss::SquaredHinge, BREACH_WEIGHT / clearance, &[row]);
        }

        for (sign, excess) in [(-1.0, low - from.z), (1.0, from.z - high)] {
            if excess.is_finite() {
                model.add(index, Loss::SquaredHinge, BREACH_WEIGHT / clearance, &[Residual::new(excess).with(Z, sign)]);
            }
        }

        // The allowed directions lie outside a vertical cone, and `steeper` is its normal.
        let (sin, cos) = (SLOPE_FRACTION * steepest).sin_cos();
        let level = segment.xy().try_normalize(1e-12).unwrap_or_else(|| Vector2::new(state.yaw.cos(), state.yaw.sin()));
        let steeper = Vec3::new(-sin * level.x, -sin * level.y, cos * segment.z.signum());
        let mut row = Residual::new(steeper.dot(&segment));
        for axis in 0..3 {
            row = row.with(axis, -steeper[axis]).with(VARIABLES + axis, steeper[axis]);
        }
        model.add(index, Loss::SquaredHinge, 3.0 * BREACH_WEIGHT / clearance, &[row]);
    }
}

/// The derivatives of the mean segment length with respect to every state's variables.
fn mean_length_gradient(segments: &[Vec3]) -> Vec<f64> {
    let mut gradient = vec![0.0; (segments.len() + 1) * VARIABLES];
    for (index, segment) in segments.iter().enumerate() {
        let derivatives = segment / (segment.norm().max(1e-12) * segments.len() as f64);
        for (axis, derivative) in derivatives.iter().enumerate() {
            gradient[index * VARIABLES + axis] -= derivative;
            gradient[(index + 1) * VARIABLES + axis] += derivative;
        }
    }
    gradient
}

/// Linearises an `offset` that moves with a point fixed to the vehicle, at `arm` from its origin in the world's axes.
fn body_point_residuals(state: &Pose3, arm: Vec3, offset: Vec3) -> [Residual; 3] {
    let left = Vector3::new(-state.yaw.sin(), state.yaw.cos(), 0.0);
    let by_yaw = Vec3::z().cross(&arm);
    let by_pitch = left.cross(&arm);
    [0, 1, 2]
        .map(|axis| Residual::new(offset[axis]).with(axis, 1.0).with(YAW, by_yaw[axis]).with(PITCH, by_pitch[axis]))
}
