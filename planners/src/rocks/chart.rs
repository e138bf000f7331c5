//! Where the rover and the rocks around it are, as one Kalman filter.
//!
//! A degree of unknown tilt moves every rock of an image by decimetres, and all of them together. The filter knows
//! that, so one rock that is recognised puts the others in their places.

use nalgebra::{DMatrix, DVector, Matrix2, Vector2};
use viewcast_core::{Pointing, Pose, Transform};

use super::{
    ProfileSettings,
    gaussian::Gaussian,
    sighting::{Attitude, Fix, Seen, world_from_camera},
};

/// The filter's first variables are an [`Attitude`].
pub(super) const ATTITUDE: usize = 7;
/// Metres over which the body's slope is forgotten.
const SLOPE_LENGTH: f64 = 1.0;
/// The deviation in metres of a rock that comes back into the filter.
const RECALLED: f64 = 0.2;
/// A box misses a rock's centre by this many metres, and this share of its size.
const BOX_ERROR: [f64; 2] = [0.01, 0.12];
/// The deviation of a disparity in pixels, and of the ground's height in metres.
const DISPARITY_ERROR: f64 = 1.0;
const ROUGHNESS: f64 = 0.015;

#[derive(Clone, Debug)]
pub(super) struct Chart {
    pub belief: Gaussian,
    /// The catalogue's rocks whose places follow the attitude, in order.
    pub rocks: Vec<usize>,
}

impl Chart {
    pub fn new(settings: &ProfileSettings) -> Self {
        let mut belief = Gaussian::zeros(ATTITUDE);
        [3, 4].into_iter().for_each(|slope| belief.covariance[(slope, slope)] = settings.tipping.powi(2));
        Self { belief, rocks: Vec::new() }
    }

    /// The first variable of the place at a position in `rocks`, or after them.
    pub fn variable(slot: usize) -> usize {
        ATTITUDE + 2 * slot
    }

    pub fn attitude(&self) -> Attitude {
        std::array::from_fn(|variable| self.belief.mean[variable])
    }

    pub fn pose(&self) -> Pose {
        let [x, y, heading, ..] = self.attitude();
        Pose { x, y, heading }
    }

    /// `motion` is what the wheels measured, in the body's frame before it.
    pub fn drive(&mut self, motion: Pose, settings: &ProfileSettings) {
        let before = self.attitude();
        let metres = motion.x.hypot(motion.y);
        let after = (Transform::from(self.pose()) * Transform::from(motion)).flattened();
        let kept = (-metres / SLOPE_LENGTH).exp();
        let mut slopes = DMatrix::from_diagonal(&DVector::from_column_slice(&[1.0, 1.0, 1.0, kept, kept]));
        slopes[(0, 2)] = before[1] - after.y;
        slopes[(1, 2)] = after.x - before[0];
        let turning = settings.slip * motion.heading.hypot(metres / 4.0);
        let tipping = settings.tipping.powi(2) * (1.0 - kept * kept);
        let mut noise =
            DMatrix::from_diagonal(&DVector::from_column_slice(&[0.0, 0.0, turning.powi(2), tipping, tipping]));
        let slipping = settings.slip * metres;
        noise.fixed_view_mut::<2, 2>(0, 0).copy_from(&ellipse(after.heading, slipping, slipping / 3.0));
        let mean = [after.x, after.y, after.heading, kept * before[3], kept * before[4]];
        self.belief.advance(&DVector::from_column_slice(&mean), &slopes, &noise);
    }

    /// After a slew, nothing is known of the mast's error.
    pub fn slew(&mut self, settings: &ProfileSettings) {
        for error in [5, 6] {
            self.belief.covariance.fill_row(error, 0.0);
            self.belief.covariance.fill_column(error, 0.0);
            self.belief.mean[error] = 0.0;
            self.belief.covariance[(error, error)] = settings.pointing_error.powi(2);
        }
    }

    /// Keeps just these rocks, each given with its last known place.
    pub fn attend(&mut self, wanted: &[(usize, [f64; 2])]) {
        let recalled: Vec<_> = wanted.iter().filter(|it| !self.rocks.contains(&it.0)).collect();
        let count = self.rocks.len();
        let variables = 2 * recalled.len();
        let mean = DVector::from_iterator(variables, recalled.iter().flat_map(|it| it.1));
        self.belief.extend(
            &mean,
            &DMatrix::zeros(variables, 1),
            &DMatrix::from_diagonal_element(variables, variables, RECALLED.powi(2)),
        );
        self.rocks.extend(recalled.iter().map(|it| it.0));
        let is_kept = |&slot: &usize| slot >= count || wanted.iter().any(|it| it.0 == self.rocks[slot]);
        let kept: Vec<_> = (0..self.rocks.len()).filter(is_kept).map(|slot| (slot, self.rocks[slot])).collect();
        self.keep(&kept);
    }

    /// Keeps just the places in these slots, each as a rock of the catalogue.
    pub fn keep(&mut self, slots: &[(usize, usize)]) {
        let places = slots.iter().flat_map(|&(slot, _)| [0, 1].map(|axis| Self::variable(slot) + axis));
        self.belief = self.belief.select(&(0..ATTITUDE).chain(places).collect::<Vec<_>>());
        self.rocks = slots.iter().map(|&(_, rock)| rock).collect();
    }

    /// Adds a place after the rocks for each thing seen, and gives their sizes. The geometry is taken as linear round
    /// `about`, at which each must have a fix.
    pub fn sketch(
        &mut self,
        seen: &[Seen],
        pointing: Pointing,
        about: &Attitude,
        settings: &ProfileSettings,
    ) -> Vec<f64> {
        const NUDGE: f64 = 1e-6;
        let rig = &settings.rig;
        let count = 2 * seen.len();
        let camera = world_from_camera(rig, about, pointing);
        let nudged: [_; ATTITUDE] = std::array::from_fn(|variable| {
            world_from_camera(
                rig,
                &std::array::from_fn(|at| about[at] + if at == variable { NUDGE } else { 0.0 }),
                pointing,
            )
        });
        let mut mean = DVector::zeros(count);
        let mut slopes = DMatrix::zeros(count, ATTITUDE);
        let mut noise = DMatrix::zeros(count, count);
        let mut sizes = vec![0.0; seen.len()];
        for (index, (seen, Fix { position, size, depth })) in
            seen.iter().enumerate().filter_map(|(index, it)| Some((index, (it, it.fix(&camera)?))))
        {
            let position = Vector2::from(position);
            let row = 2 * index;
            mean.fixed_rows_mut::<2>(row).copy_from(&position);
            for (variable, moved) in
                nudged.iter().enumerate().filter_map(|(variable, camera)| Some((variable, seen.fix(camera)?)))
            {
                slopes
                    .fixed_view_mut::<2, 1>(row, variable)
                    .copy_from(&((Vector2::from(moved.position) - position) / NUDGE));
            }
            let away = position - Vector2::new(about[0], about[1]);
            let across = BOX_ERROR[0] + BOX_ERROR[1] * size;
            let along = match seen.depth {
                Some(_) => DISPARITY_ERROR * depth * depth / (rig.camera.focal()[0] * rig.baseline),
                None => ROUGHNESS.hypot(across / 2.0) * away.norm() / rig.camera_height,
            };
            noise.fixed_view_mut::<2, 2>(row, row).copy_from(&ellipse(
                away.y.atan2(away.x),
                along.hypot(across),
                across,
            ));
            sizes[index] = size;
        }
        mean += &slopes * (self.belief.mean.rows(0, ATTITUDE) - DVector::from_column_slice(about));
        self.belief.extend(&mean, &slopes, &noise);
        sizes
    }
}

/// The covariance with these deviations along a direction and across it.
fn ellipse(direction: f64, along: f64, across: f64) -> Matrix2<f64> {
    let (sin, cos) = direction.sin_cos();
    let axes = Matrix2::new(cos * along, -sin * across, sin * along, cos * across);
    axes * axes.transpose()
}
