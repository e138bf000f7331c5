//! Logs the steps of `viewcast survey`, in which a simulated rover takes spectra to map the ground: its path, where it
//! took each spectrum, and each plan that it made.

use serde::Serialize;
use viewcast_planners::survey::{Event, Step};
use viewcast_sim::Surveyor;

use crate::common::{columns::rows, rows::PlaceRow};

#[derive(Default)]
pub struct Log {
    pub elapsed_s: f64,
    pub path: Vec<PlaceRow>,
    /// Where the rover stood for each spectrum that was used.
    pub samples: Vec<PlaceRow>,
    pub plans: Vec<PlanRow>,
    /// The number of spectra that could not be used.
    pub unusable: usize,
    pub calibrations: usize,
}

#[derive(Serialize)]
pub struct PlanRow {
    pub t_s: f64,
    pub samples: usize,
    pub compute_s: f64,
    pub late: bool,
    pub waypoints: Vec<Waypoint>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rewards: Option<Rewards>,
}

rows! {
    #[derive(Serialize)]
    pub struct Waypoint {
        pub x_m: f64,
        pub y_m: f64,
    }
}

#[derive(Serialize)]
pub struct Rewards {
    pub straight: f64,
    pub greedy: f64,
    pub exhaustive: f64,
    pub chosen: f64,
}

impl Log {
    pub fn new(rover: &Surveyor) -> Self {
        Self { path: vec![PlaceRow::new(0.0, rover.true_pose(), rover.true_pose())], ..Self::default() }
    }

    pub fn record(&mut self, Step { time, pose, event, .. }: Step, rover: &Surveyor) {
        let position = PlaceRow::new(time, pose, rover.true_pose());
        self.elapsed_s = time;
        if self.path.last().is_some_and(|last| (last.x_m - pose.x).hypot(last.y_m - pose.y) > 1e-6) {
            self.path.push(position);
        }

        match event {
            Event::Sampled { is_used: true, .. } => self.samples.push(position),
            Event::Sampled { .. } => self.unusable += 1,
            Event::Calibrated => self.calibrations += 1,
            Event::Planned { plan, computing, .. } => self.plans.push(PlanRow {
                t_s: time,
                samples: self.samples.len(),
                compute_s: computing,
                late: plan.is_late,
                waypoints: plan.waypoints.iter().map(|&[x_m, y_m]| Waypoint { x_m, y_m }).collect(),
                rewards: plan.comparison.map(|reward| Rewards {
                    straight: reward.straight,
                    greedy: reward.greedy,
                    exhaustive: reward.exhaustive,
                    chosen: reward.chosen,
                }),
            }),
            _ => {}
        }
    }
}
