//! Eq. 1 and Eq. 2 as the paper writes them, with nalgebra's rotations.

use nalgebra::{Isometry3, Point3, UnitQuaternion};
use rand::RngExt;
use viewcast_core::{Cloud, Pose3, SensorModel};
use viewcast_engine::{Engine, visibility::*};

use crate::harness::Random;

pub struct Problem {
    pub sensors: Vec<SensorModel>,
    pub samples: [usize; 3],
    pub states: Vec<Pose3>,
    pub objectives: Cloud,
}

fn frame(Pose3 { position, yaw, pitch, roll }: Pose3) -> Isometry3<f64> {
    Isometry3::from_parts(position.into(), UnitQuaternion::from_euler_angles(roll, pitch, yaw))
}

fn pose(random: &mut Random, centre: f64, reach: f64) -> Pose3 {
    let [yaw, pitch, roll] = [(); 3].map(|()| random.random_range(-3.0..3.0));
    Pose3 { position: [(); 3].map(|()| centre + random.random_range(-reach..reach)), yaw, pitch, roll }
}

impl Problem {
    pub fn random(random: &mut Random, [sensors, states, objectives]: [usize; 3], centre: f64) -> Self {
        let sensor = |random: &mut Random| {
            let mut sensor = SensorModel::new(0.0, 6.0);
            sensor.mount = pose(random, 0.0, 0.5);
            sensor.standoff = Some(random.random_range(0.5..3.0));
            sensor
        };
        Self {
            sensors: (0..sensors).map(|_| sensor(random)).collect(),
            samples: [1; 3],
            states: (0..states).map(|_| pose(random, centre, 20.0)).collect(),
            objectives: Cloud::new((0..objectives).map(|_| pose(random, centre, 20.0).position).collect()).unwrap(),
        }
    }

    pub fn sights(&self, engine: &Engine) -> Vec<Sight> {
        let mut scorer = VisibilityScorer::new(engine, &self.sensors, self.samples).unwrap();
        scorer.sights(&self.states, &self.objectives, &mut ()).unwrap()
    }

    fn view_points(&self, sensor: &SensorModel) -> Vec<Point3<f64>> {
        let middles = |count: usize| (0..count).map(move |index| (2 * index + 1) as f64 / (2 * count) as f64 - 0.5);
        let mut points = Vec::new();
        for across in middles(self.samples[0]) {
            for down in middles(self.samples[1]) {
                let yaw = across * sensor.field_of_view[0];
                let pitch = down * sensor.field_of_view[1];
                let ray = frame(sensor.mount) * frame(Pose3 { yaw, pitch, ..Pose3::default() });
                let depths = middles(self.samples[2]).filter_map(|deep| Some(sensor.standoff? * (1.0 + deep)));
                points.extend(depths.map(|depth| ray * Point3::new(depth, 0.0, 0.0)));
            }
        }
        points
    }

    fn distance(&self, state: Pose3, sensor: &SensorModel, objectives: &[[f64; 3]]) -> f64 {
        let points = self.view_points(sensor).into_iter().map(|point| frame(state) * point);
        let gaps = points.flat_map(|point| objectives.iter().map(move |&it| (point - Point3::from(it)).norm()));
        gaps.fold(f64::INFINITY, f64::min)
    }

    #[track_caller]
    pub fn assert_answered_by(&self, sights: &[Sight]) {
        assert_eq!(sights.len(), self.states.len());
        let objectives = self.objectives.points();
        for (&state, sight) in self.states.iter().zip(sights) {
            let each = self.sensors.iter().map(|sensor| self.distance(state, sensor, objectives));
            let named = self.distance(state, &self.sensors[sight.sensor], &[objectives[sight.objective]]);
            let pointed = frame(state) * Point3::from(sight.view_point) - Point3::from(objectives[sight.objective]);
            for expected in [each.fold(f64::INFINITY, f64::min), named, pointed.norm()] {
                assert!((sight.distance - expected).abs() < 2e-5, "{sight:?} for {expected}");
            }
        }
    }
}
