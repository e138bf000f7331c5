//! Defines the results of `viewcast scout`: the rover's route, the helicopter's flight and images, and how much those
//! images reduce the uncertainty of the rover's final pose.

use std::fmt;

use serde::Serialize;
use viewcast_core::Path;
use viewcast_planners::scout::{Forecast, Picture, Plan};

use super::{beliefs::Beliefs, settings::CopterPolicy};
use crate::common::{
    columns::{Table, rows},
    run::Run,
};

#[derive(Serialize)]
pub struct Results {
    #[serde(flatten)]
    pub run: Run,
    pub map: String,
    pub resolution_m: f64,
    pub origin_m: [f64; 2],
    pub copter_policy: CopterPolicy,
    pub expected_drift_m: f64,
    /// The same on the straight line, whatever hazards it crosses.
    pub straight_drift_m: Option<f64>,
    #[serde(flatten)]
    pub gain: Gain,
    pub before: Trace,
    pub after: Trace,
    pub costs: Vec<f64>,
    pub path_length_m: f64,
    pub rover_path: Vec<Point>,
    pub first_rover_path: Vec<Point>,
    pub first_route_cost: f64,
    pub observations: Vec<Observation>,
    pub copter_path: Vec<Position>,
    pub flight_s: f64,
    pub random: Option<Draws>,
}

#[derive(Clone, Copy, Serialize)]
pub struct Gain {
    pub reduction_pct: f64,
    pub quantile_reduction_pct: f64,
}

/// The means over random flights.
#[derive(Serialize)]
pub struct Draws {
    pub draws: usize,
    #[serde(flatten)]
    pub gain: Gain,
    pub quantile: f64,
    pub drift_at_quantile_m: f64,
}

/// The distribution of the trace of the rover's final pose covariance.
#[derive(Serialize)]
pub struct Trace {
    pub drift_m: f64,
    pub drift_at_quantile_m: f64,
    pub mean: f64,
    pub variance: f64,
    pub quantile: f64,
    covariance: [[f64; 6]; 6],
}

rows! {
    #[derive(Serialize)]
    pub struct Point {
        pub x_m: f64,
        pub y_m: f64,
    }

    #[derive(Serialize)]
    pub struct Position {
        pub x_m: f64,
        pub y_m: f64,
        pub z_m: f64,
    }

    #[derive(Serialize)]
    pub struct Observation {
        #[serde(flatten)]
        pub position: Position,
        pub width_m: f64,
    }
}

impl Results {
    pub fn new(
        run: Run,
        beliefs: &Beliefs,
        plan: &Plan,
        (first_route, straight): (Forecast, Option<Forecast>),
        draws: &[Plan],
        copter_policy: CopterPolicy,
    ) -> Self {
        let points = |path: &Path| path.waypoints().iter().map(|point| Point { x_m: point.x, y_m: point.y }).collect();
        let position = |[x_m, y_m, z_m]: [f64; 3]| Position { x_m, y_m, z_m };
        let observation = |picture: &Picture| Observation {
            position: position(picture.position().map(round_off)),
            width_m: round_off(picture.width()),
        };
        let trace = |forecast: Forecast| {
            let Forecast { mean, variance, quantile, covariance, .. } = forecast;
            Trace {
                drift_m: forecast.drift(),
                drift_at_quantile_m: forecast.drift_at_quantile(),
                mean,
                variance,
                quantile,
                covariance,
            }
        };

        let mean = |figure: fn(&Plan) -> f64| draws.iter().map(figure).sum::<f64>() / draws.len() as f64;
        let random = (!draws.is_empty()).then(|| Draws {
            draws: draws.len(),
            gain: Gain {
                reduction_pct: mean(|plan| Gain::of(plan).reduction_pct),
                quantile_reduction_pct: mean(|plan| Gain::of(plan).quantile_reduction_pct),
            },
            quantile: mean(|plan| plan.after.quantile),
            drift_at_quantile_m: mean(|plan| plan.after.drift_at_quantile()),
        });

        Self {
            run,
            map: beliefs.name.clone(),
            resolution_m: round_off(beliefs.prior.grid().resolution()[0]),
            origin_m: beliefs.prior.grid().origin(),
            copter_policy,
            expected_drift_m: plan.after.drift(),
            straight_drift_m: straight.as_ref().map(Forecast::drift),
            gain: Gain::of(plan),
            before: trace(plan.before),
            after: trace(plan.after),
            costs: plan.costs.clone(),
            path_length_m: plan.route.length(),
            rover_path: points(&plan.route),
            first_rover_path: points(&plan.first_route),
            first_route_cost: first_route.quantile,
            observations: plan.flight.pictures.iter().map(observation).collect(),
            copter_path: plan.flight.waypoints.iter().map(|point| position(point.map(round_off))).collect(),
            flight_s: plan.flight.duration,
            random,
        }
    }

    pub fn tables(&self) -> Vec<Table> {
        vec![
            Table::new("/rover_path", &self.rover_path),
            Table::new("/first_rover_path", &self.first_rover_path),
            Table::new("/observations", &self.observations),
            Table::new("/copter_path", &self.copter_path),
        ]
    }
}

/// Rounds to a picometre, so that 20 m does not come back from a tangent as 19.999999999999996.
fn round_off(metres: f64) -> f64 {
    (metres * 1e12).round() / 1e12 + 0.0
}

impl Gain {
    fn of(Plan { before, after, .. }: &Plan) -> Self {
        let fall = |before: f64, after: f64| if before > 0.0 { 100.0 * (1.0 - after / before) } else { 0.0 };
        Self {
            reduction_pct: fall(before.variance, after.variance),
            quantile_reduction_pct: fall(before.quantile, after.quantile),
        }
    }
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { run, before, after, path_length_m, observations, flight_s, .. } = self;
        write!(f, "Expected drift at the goal: {:.3} m", self.expected_drift_m)?;
        match self.straight_drift_m {
            Some(metres) => writeln!(f, ", against {metres:.3} m on the straight line")?,
            None => writeln!(f)?,
        }
        writeln!(f, "Route: {path_length_m:.1} m, through {} waypoints", self.rover_path.len())?;
        if self.copter_path.len() > 1 {
            writeln!(f, "Pictures: {}, in a flight of {flight_s:.1} s", observations.len())?;
        }
        for Observation { position: Position { x_m, y_m, z_m }, width_m } in observations {
            writeln!(f, "  at ({x_m:.1}, {y_m:.1}) from {z_m:.1} m up, {width_m:.1} m across")?;
        }

        writeln!(
            f,
            "On ground as poor as the quantile allows: {:.3} m from the prior, and {:.3} m after the pictures",
            before.drift_at_quantile_m, after.drift_at_quantile_m
        )?;

        // A smaller excess would be printed as 0.0%.
        if self.first_route_cost > 1.0005 * after.quantile {
            let excess = 100.0 * (self.first_route_cost / after.quantile - 1.0);
            writeln!(f, "The pictures change the route: keeping to the first would cost {excess:.1}% more")?;
        }
        if let Some(Draws { draws, drift_at_quantile_m, .. }) = self.random {
            writeln!(f, "After {draws} random flights it is {drift_at_quantile_m:.3} m, on average")?;
        }
        write!(f, "Planned in {:.2} s on {}", run.timing.compute_s, run.device)
    }
}
