//! Propagates odometry errors along a route to the rover's pose covariance at the goal. The scout planner's cost is a
//! quantile of that covariance's trace (Sasaki et al. 2020, Eq. 1 to 10 and 21 to 23).
//!
//! Perturbations are in the world's axes, about the goal. So the trace is the rover's own error there, wherever the
//! map's origin lies.

use std::f64::consts::SQRT_2;

use nalgebra::{Matrix6, Rotation3, Vector3, Vector6};
use viewcast_core::{InvalidInput, Path};

use super::{Localisability, Picture, ScoutSettings, cells, mission::check_on_map, profile::RouteProfile};
use crate::geometry::bearing;

/// The prediction of the rover's covariance at the goal, before it drives. The trace is a Gaussian, in square metres
/// plus square radians.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Forecast {
    /// The expected covariance, of the position east, north and up, and then of the rotations about those axes.
    pub covariance: [[f64; 6]; 6],
    /// The mean of its trace.
    pub mean: f64,
    /// The variance of its trace.
    pub variance: f64,
    /// The quantile of its trace, which is the cost.
    pub quantile: f64,
}

impl Forecast {
    /// The root mean square error of the position at the goal, in metres.
    pub fn drift(&self) -> f64 {
        (0..3).map(|axis| self.covariance[axis][axis]).sum::<f64>().sqrt()
    }

    /// The same if the ground is as poor as the quantile allows.
    pub fn drift_at_quantile(&self) -> f64 {
        self.drift() * (self.quantile / self.mean).sqrt()
    }
}

/// The forecast for any route on the map, once `pictures` have been taken. Hazards are ignored.
pub fn forecast(
    map: &Localisability,
    route: &Path,
    pictures: &[Picture],
    settings: &ScoutSettings,
) -> Result<Forecast, InvalidInput> {
    settings.validate()?;
    let points: Vec<_> = route.waypoints().iter().map(|point| [point.x, point.y]).collect();
    for &point in &points {
        check_on_map(map.grid(), "a point of the route", point)?;
    }

    let model = ErrorModel::new(map, [points[0], points[points.len() - 1]], route.length(), settings)?;
    let forecast = model.forecast(&points, pictures);
    if forecast.quantile.is_nan() {
        return Err(InvalidInput::new("the route", "crosses unknown ground"));
    }
    Ok(forecast)
}

/// How odometry errors along a route become errors at its goal.
pub(super) struct ErrorModel<'a> {
    pub map: &'a Localisability,
    pub start: [f64; 2],
    pub goal: [f64; 2],
    pub correlation: f64,
    pub sample_length: f64,
    /// The number of standard deviations from the mean to the quantile.
    pub z_score: f64,
    /// The diagonal of a step's covariance in the rover's frame, for an error of 1.
    step_variances: Vector6<f64>,
    attitude_error: [f64; 2],
    /// The start's covariance, propagated to the goal.
    start_covariance: Matrix6<f64>,
}

impl<'a> ErrorModel<'a> {
    pub fn new(
        map: &'a Localisability,
        [start, goal]: [[f64; 2]; 2],
        length: f64,
        settings: &ScoutSettings,
    ) -> Result<Self, InvalidInput> {
        let [tilt, heading] = settings.attitude_error.map(|angle| angle * angle);
        let third = 1.0 / 3.0;
        let step_variances = Vector6::new(third, third, third, tilt, tilt, heading);

        let [position, attitude] = settings.start_error.map(|sigma| sigma * sigma);
        let start_variances = Vector6::new(position, position, position, attitude, attitude, attitude);
        Ok(Self {
            map,
            start,
            goal,
            correlation: settings.correlation,
            sample_length: settings.sample_length(length)?,
            z_score: normal_quantile(settings.quantile),
            step_variances,
            attitude_error: settings.attitude_error,
            start_covariance: propagate(&start_variances, [start[0] - goal[0], start[1] - goal[1]], 0.0),
        })
    }

    /// The trace that an error of 1 at a point leaves at the goal.
    #[inline]
    pub fn weight(&self, [x, y]: [f64; 2]) -> f64 {
        trace_weight(self.attitude_error, (x - self.goal[0]).powi(2) + (y - self.goal[1]).powi(2))
    }

    /// The cost of a route that adds this mean and variance to the trace.
    pub fn quantile(&self, mean: f64, variance: f64) -> f64 {
        self.start_covariance.trace() + mean + self.z_score * variance.sqrt()
    }

    pub fn cost(&self, route: &[[f64; 2]], pictures: &[Picture]) -> f64 {
        let profile = RouteProfile::new(self, route);
        self.quantile(profile.mean, profile.variance(pictures))
    }

    pub fn forecast(&self, route: &[[f64; 2]], pictures: &[Picture]) -> Forecast {
        let mut covariance = self.start_covariance;
        for &[from, to] in route.array_windows() {
            let heading = bearing(from, to);
            cells::walk(self.map.grid(), from, to, self.sample_length, |cells::Stretch { cell, middle, length }| {
                let offset = [middle[0] - self.goal[0], middle[1] - self.goal[1]];
                covariance +=
                    length * self.map.mean().values()[cell] * propagate(&self.step_variances, offset, heading);
            });
        }

        let profile = RouteProfile::new(self, route);
        let variance = profile.variance(pictures);
        let quantile = self.quantile(profile.mean, variance);
        Forecast { covariance: covariance.into(), mean: covariance.trace(), variance, quantile }
    }
}

/// The trace that an error of 1 leaves at a goal whose distance has this square. An error in attitude does more harm the
/// farther there is to go. Roll and pitch have the same variance, so the result does not depend on the heading.
#[inline]
pub(super) fn trace_weight(attitude_error: [f64; 2], squared_distance: f64) -> f64 {
    let [tilt, heading] = attitude_error.map(|angle| angle * angle);
    1.0 + 2.0 * tilt + heading + (tilt + heading) * squared_distance
}

/// Propagates to the goal a diagonal covariance in the frame of a rover at `[x, y]` from the goal, through the adjoint
/// of the rover's pose (Eq. 6).
fn propagate(diagonal: &Vector6<f64>, [x, y]: [f64; 2], heading: f64) -> Matrix6<f64> {
    let rotation = Rotation3::from_euler_angles(0.0, 0.0, heading).into_inner();
    let mut adjoint = Matrix6::zeros();
    adjoint.fixed_view_mut::<3, 3>(0, 0).copy_from(&rotation);
    adjoint.fixed_view_mut::<3, 3>(0, 3).copy_from(&(Vector3::new(x, y, 0.0).cross_matrix() * rotation));
    adjoint.fixed_view_mut::<3, 3>(3, 3).copy_from(&rotation);
    adjoint * Matrix6::from_diagonal(diagonal) * adjoint.transpose()
}

/// The standard normal quantile of a probability of a half or more, by bisection.
fn normal_quantile(probability: f64) -> f64 {
    let mut low = 0.0;
    for halving in 0..56 {
        let middle = low + 8.0 * 0.5f64.powi(halving);
        if 0.5 * libm::erfc(middle / SQRT_2) > 1.0 - probability {
            low = middle;
        }
    }
    low
}
