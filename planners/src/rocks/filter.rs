//! An extended Kalman filter over the rover's pose and the positions of nearby rocks (EKF-SLAM), which the rock
//! catalogue uses to recognise rocks again. A "slot" is one rock's place in the state vector.
//!
//! A degree of unknown tilt moves every rock in an image by decimetres, and all of them together. The filter models
//! that, so one rock that is recognised corrects the positions of the others.

use nalgebra::{DMatrix, DVector, Matrix2, Vector2};
use viewcast_core::{Pointing, Pose, Rig, Transform};

use super::{
    ProfileSettings,
    gaussian::Gaussian,
    measurement::{Location, Measurement, RoverState, world_from_camera},
};

/// The filter's first variables are a [`RoverState`]. Each rock's x and y follow them.
const ROVER_VARIABLES: usize = 7;
const SLOPE_VARIABLES: [usize; 2] = [3, 4];
const POINTING_VARIABLES: [usize; 2] = [5, 6];
/// The correlation length of the body's slope, in metres.
const SLOPE_CORRELATION_LENGTH: f64 = 1.0;
/// The standard deviation in metres of a rock that comes back into the filter.
const REENTRY_SIGMA: f64 = 0.2;
/// A detection's box misses the rock's centre by this many metres, plus this fraction of its size.
const BOX_SIGMA: f64 = 0.01;
const BOX_SIGMA_FRACTION: f64 = 0.12;
/// The standard deviations of a disparity in pixels, and of the ground's height in metres.
const DISPARITY_SIGMA: f64 = 1.0;
const GROUND_HEIGHT_SIGMA: f64 = 0.015;
/// The step of the finite differences that give a measurement's Jacobian.
const JACOBIAN_STEP: f64 = 1e-6;

#[derive(Clone, Debug)]
pub(super) struct LandmarkFilter {
    pub state: Gaussian,
    /// The catalogue's index of the rock in each of the filter's slots.
    pub rocks: Vec<usize>,
}

impl LandmarkFilter {
    /// The `start` is taken to be exact.
    pub fn new(start: Pose, settings: &ProfileSettings) -> Self {
        let mut state = Gaussian::zeros(ROVER_VARIABLES);
        state.mean.rows_mut(0, 3).copy_from_slice(&[start.x, start.y, start.heading]);
        for slope in SLOPE_VARIABLES {
            state.covariance[(slope, slope)] = settings.tipping.powi(2);
        }
        Self { state, rocks: Vec::new() }
    }

    /// The index of the first of a slot's two variables.
    pub fn variable(slot: usize) -> usize {
        ROVER_VARIABLES + 2 * slot
    }

    pub fn rover_state(&self) -> RoverState {
        std::array::from_fn(|variable| self.state.mean[variable])
    }

    pub fn pose(&self) -> Pose {
        let [x, y, heading, ..] = self.rover_state();
        Pose { x, y, heading }
    }

    /// The prediction step. `motion` is what the wheels measured, in the body's frame before it.
    pub fn predict(&mut self, motion: Pose, settings: &ProfileSettings) {
        let [x, y, _, slope_ahead, slope_left, ..] = self.rover_state();
        let after = (Transform::from(self.pose()) * Transform::from(motion)).flattened();
        let metres = motion.x.hypot(motion.y);
        let slope_decay = (-metres / SLOPE_CORRELATION_LENGTH).exp();
        let mean = [after.x, after.y, after.heading, slope_decay * slope_ahead, slope_decay * slope_left];

        let mut jacobian = diagonal(&[1.0, 1.0, 1.0, slope_decay, slope_decay]);
        jacobian[(0, 2)] = y - after.y;
        jacobian[(1, 2)] = after.x - x;

        let heading_sigma = settings.slip * motion.heading.hypot(metres / 4.0);
        let slope_variance = settings.tipping.powi(2) * (1.0 - slope_decay * slope_decay);
        let slip_sigma = settings.slip * metres;
        let mut noise = diagonal(&[0.0, 0.0, heading_sigma.powi(2), slope_variance, slope_variance]);
        noise.fixed_view_mut::<2, 2>(0, 0).copy_from(&ellipse(after.heading, slip_sigma, slip_sigma / 3.0));

        self.state.predict(&DVector::from_column_slice(&mean), &jacobian, &noise);
    }

    /// Forgets the mast's pointing error, since each slew leaves a new one.
    pub fn reset_pointing_error(&mut self, settings: &ProfileSettings) {
        for variable in POINTING_VARIABLES {
            self.state.covariance.fill_row(variable, 0.0);
            self.state.covariance.fill_column(variable, 0.0);
            self.state.mean[variable] = 0.0;
            self.state.covariance[(variable, variable)] = settings.pointing_error.powi(2);
        }
    }

    /// Makes the filter hold just the `wanted` rocks, each given as its index and its last known position.
    pub fn set_rocks(&mut self, wanted: &[(usize, [f64; 2])]) {
        let entering: Vec<_> = wanted.iter().filter(|(rock, _)| !self.rocks.contains(rock)).collect();
        let variables = 2 * entering.len();
        let mean = DVector::from_iterator(variables, entering.iter().flat_map(|(_, position)| *position));
        let noise = DMatrix::from_diagonal_element(variables, variables, REENTRY_SIGMA.powi(2));
        self.state.augment(&mean, &DMatrix::zeros(variables, 1), &noise);
        self.rocks.extend(entering.iter().map(|(rock, _)| *rock));

        let mut slots: Vec<_> = self.rocks.iter().copied().enumerate().collect();
        slots.retain(|(_, rock)| wanted.iter().any(|(other, _)| other == rock));
        self.keep(&slots);
    }

    /// Keeps just these slots, each given with the index of its rock in the catalogue.
    pub fn keep(&mut self, slots: &[(usize, usize)]) {
        let mut variables: Vec<usize> = (0..ROVER_VARIABLES).collect();
        for &(slot, _) in slots {
            variables.extend([Self::variable(slot), Self::variable(slot) + 1]);
        }
        self.state = self.state.marginal(&variables);
        self.rocks = slots.iter().map(|&(_, rock)| rock).collect();
    }

    /// Adds a slot after the rocks for each measurement, and returns their sizes. The geometry is linearised at
    /// `about`, where each measurement must have a location.
    pub fn add_measurements(
        &mut self,
        measurements: &[Measurement],
        pointing: Pointing,
        about: &RoverState,
        rig: &Rig,
    ) -> Vec<f64> {
        let camera = world_from_camera(rig, about, pointing);
        let perturbed_cameras: [Transform; ROVER_VARIABLES] = std::array::from_fn(|variable| {
            let mut perturbed = *about;
            perturbed[variable] += JACOBIAN_STEP;
            world_from_camera(rig, &perturbed, pointing)
        });

        let count = 2 * measurements.len();
        let mut mean = DVector::zeros(count);
        let mut jacobian = DMatrix::zeros(count, ROVER_VARIABLES);
        let mut noise = DMatrix::zeros(count, count);
        let mut sizes = vec![0.0; measurements.len()];
        for (index, measurement) in measurements.iter().enumerate() {
            let Some(location) = measurement.locate(&camera) else { continue };
            let position = Vector2::from(location.position);
            let row = 2 * index;
            mean.fixed_rows_mut::<2>(row).copy_from(&position);
            noise.fixed_view_mut::<2, 2>(row, row).copy_from(&measurement_noise(measurement, &location, about, rig));
            sizes[index] = location.size;

            for (variable, camera) in perturbed_cameras.iter().enumerate() {
                if let Some(moved) = measurement.locate(camera) {
                    let derivative = (Vector2::from(moved.position) - position) / JACOBIAN_STEP;
                    jacobian.fixed_view_mut::<2, 1>(row, variable).copy_from(&derivative);
                }
            }
        }

        mean += &jacobian * (self.state.mean.rows(0, ROVER_VARIABLES) - DVector::from_column_slice(about));
        self.state.augment(&mean, &jacobian, &noise);
        sizes
    }
}

/// The covariance of a measured position. It is longest along the line of sight, where the range's error adds to it.
fn measurement_noise(measurement: &Measurement, location: &Location, rover: &RoverState, rig: &Rig) -> Matrix2<f64> {
    let offset = Vector2::from(location.position) - Vector2::new(rover[0], rover[1]);
    let box_sigma = BOX_SIGMA + BOX_SIGMA_FRACTION * location.size;
    let range_sigma = match measurement.stereo_depth {
        Some(_) => DISPARITY_SIGMA * location.depth * location.depth / (rig.camera.focal()[0] * rig.baseline),
        None => GROUND_HEIGHT_SIGMA.hypot(box_sigma / 2.0) * offset.norm() / rig.camera_height,
    };
    ellipse(offset.y.atan2(offset.x), range_sigma.hypot(box_sigma), box_sigma)
}

/// The covariance with these standard deviations along a direction and across it.
fn ellipse(direction: f64, along: f64, across: f64) -> Matrix2<f64> {
    let (sin, cos) = direction.sin_cos();
    let axes = Matrix2::new(cos * along, -sin * across, sin * along, cos * across);
    axes * axes.transpose()
}

fn diagonal(values: &[f64]) -> DMatrix<f64> {
    DMatrix::from_diagonal(&DVector::from_column_slice(values))
}
