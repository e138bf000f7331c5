//! Solves one step of simulated 3-D visual odometry. It matches two views' features, and fits the second camera's pose
//! to the first view's 3-D points by Gauss-Newton on the reprojection error.
//!
//! The true motion is known, so the fit starts there and needs no RANSAC. A later step looks for what RANSAC might have
//! found instead: an alternative motion that as many matches support, as on a floor with a repeating pattern.

use fearless_simd::Level;
use nalgebra::{Isometry3, Matrix2, Matrix3, Point3, Translation3, UnitQuaternion, Vector2, Vector3, Vector6};
use viewcast_shaders::{constants::MAX_SLIP, layouts::Params};

use super::{
    keyframe::Keyframe,
    normal::Problem,
    precision::{Precision, Step},
};
use crate::views::{cpu::Matcher, pose::hash};

/// Radians by which the encoders and the attitude may be wrong over one step.
const MAX_POINTING_ERROR: f64 = 0.05;
const ITERATIONS: usize = 2;
/// Fewer inliers leave too few residuals to estimate their variance.
const MIN_INLIERS: usize = 6;
/// The number of alternative motions to try, where the true one leaves enough outliers to support another.
const ALTERNATIVES: u32 = 24;
/// An alternative motion with this fraction of the true one's inliers could be mistaken for it.
const AMBIGUOUS_INLIER_RATIO: f64 = 0.8;

/// The result of odometry on a pair, in the second camera's frame.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Solution {
    pub matches: u32,
    pub inliers: u32,
    /// The fraction of the first view's points that lie within the second image, if it has any.
    pub overlap: Option<f64>,
    /// `None` if the inliers do not determine a pose, or an alternative motion could be mistaken for theirs.
    pub fit: Option<Fit>,
    pub is_ambiguous: bool,
}

/// A solved pose's error and precision.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fit {
    /// The vector from the true centre to the estimated one.
    pub error: Vector3<f64>,
    /// The root mean square of `error`, estimated from the residuals.
    pub expected_error: f64,
    pub precision: Precision,
}

/// A point where the true motion puts it, and the direction (x / z, y / z) in which the second camera sees it.
pub(super) struct Match {
    pub point: Point3<f64>,
    pub seen: Vector2<f64>,
    /// Scales a residual down along the epipolar line, to allow for the error of the point's depth.
    pub whitening: Matrix2<f64>,
    /// The lower contrast of the two corners, in grey levels.
    contrast: u32,
}

/// One thread's buffers.
pub(super) struct Solver {
    level: Level,
    params: Params,
    matcher: Matcher,
    points: Vec<Option<Point3<f64>>>,
    matches: Vec<Match>,
    problem: Problem,
}

impl Solver {
    pub fn new(level: Level, params: &Params) -> Self {
        let problem = Problem::new(level, params.focal.map(f64::from), params.inlier_pixels.into());
        Self { level, params: *params, matcher: Matcher::default(), points: Vec::new(), matches: Vec::new(), problem }
    }

    pub fn solve(&mut self, keyframes: [&Keyframe; 2], step: &Step, seed: u32) -> Solution {
        self.find_matches(keyframes, step);
        self.problem.set_matches(&self.matches);
        let mut solution =
            Solution { matches: self.matches.len() as u32, overlap: self.overlap(keyframes[0]), ..Solution::default() };

        let mut estimated_from_true = Isometry3::identity();
        for iteration in 0..=ITERATIONS {
            let normal = self.problem.linearise(&estimated_from_true);
            solution.inliers = normal.inliers as u32;
            let Some(factors) = normal.matrix.cholesky().filter(|_| normal.inliers >= MIN_INLIERS) else { break };
            if iteration < ITERATIONS {
                estimated_from_true = small_motion(&factors.solve(&normal.gradient)).inverse() * estimated_from_true;
            } else if self.is_ambiguous(normal.inliers, seed) {
                solution.is_ambiguous = true;
            } else {
                let variance = normal.squares / (2 * normal.inliers - 6) as f64;
                solution.fit = Some(Fit {
                    error: estimated_from_true.inverse().translation.vector,
                    expected_error: (variance * factors.inverse().fixed_view::<3, 3>(0, 0).trace()).sqrt(),
                    precision: self.precision(step),
                });
            }
        }
        solution
    }

    fn overlap(&self, first: &Keyframe) -> Option<f64> {
        let Params { focal, centre, size, .. } = self.params;
        let is_in_image = |point: &&Point3<f64>| {
            let pixel = |axis: usize| (point[axis] / point.z) as f32 * focal[axis] + centre[axis];
            (0..2).all(|axis| (0.0..size[axis] as f32).contains(&pixel(axis)))
        };
        let seen = self.points.iter().flatten().filter(is_in_image).count();
        let placed = first.inverse_depths.iter().filter(|&&inverse_depth| inverse_depth > 0.0).count();
        (placed > 0).then(|| seen as f64 / placed as f64)
    }

    fn precision(&self, step: &Step) -> Precision {
        let mut precision = Precision::default();
        for matched in self.matches_that_are(true) {
            precision.add(step, &matched.point, matched.contrast.into());
        }
        precision
    }

    /// The inliers of the last linearisation, or its outliers.
    fn matches_that_are(&self, inliers: bool) -> impl Iterator<Item = &Match> {
        let chosen =
            self.matches.iter().enumerate().filter(move |(index, _)| self.problem.is_inlier(*index) == inliers);
        chosen.map(|(_, matched)| matched)
    }

    /// Searches for each feature that has a depth, as far from its true pixel as the errors of the wheels and encoders
    /// could put it.
    fn find_matches(&mut self, [first, second]: [&Keyframe; 2], step: &Step) {
        let second_from_first = &step.second_from_first;
        let params = &self.params;
        let direction = |pixel: [f32; 2]| {
            Vector2::from_fn(|axis, _| f64::from((pixel[axis] - params.centre[axis]) / params.focal[axis]))
        };
        self.points.clear();
        self.points.extend(first.features.all().iter().zip(&first.inverse_depths).map(|(feature, &inverse_depth)| {
            let in_first = Point3::from(direction(feature.position).push(1.0) / f64::from(inverse_depth));
            Some(second_from_first * in_first).filter(|point| inverse_depth > 0.0 && point.z > 0.0)
        }));

        let slip = f64::from(MAX_SLIP) * second_from_first.translation.vector.norm();
        let areas = self.points.iter().map(|point| {
            let point = (*point)?;
            let radius = (MAX_POINTING_ERROR + slip / point.z) as f32;
            let edge = |axis: usize, side: f32| {
                ((point[axis] / point.z) as f32 + side * radius) * params.focal[axis] + params.centre[axis]
            };
            Some([edge(0, -1.0), edge(1, -1.0), edge(0, 1.0), edge(1, 1.0)])
        });
        let mutual = self.matcher.mutual_within(self.level, params, areas, [&first.features, &second.features]);

        self.matches.clear();
        self.matches.extend(mutual.iter().filter_map(|&[first_index, second_index]| {
            let partner = &second.features.all()[usize::from(second_index)];
            let contrast = partner.strength.min(first.features.all()[usize::from(first_index)].strength);
            let point = self.points[usize::from(first_index)]?;
            Some(Match {
                point,
                seen: direction(partner.position),
                whitening: whitening(&step.per_disparity(&point)),
                contrast,
            })
        }));
    }

    /// Whether a match would be an inlier if its point moved to `point`.
    fn fits(&self, matched: &Match, point: &Point3<f64>) -> bool {
        let focal = Vector2::from(self.params.focal.map(f64::from));
        let residual = matched.whitening * (matched.seen - point.xy().coords / point.z).component_mul(&focal);
        point.z > 0.0 && residual.norm_squared() < f64::from(self.params.inlier_pixels).powi(2)
    }

    /// Tries the translations of the camera that pairs of outliers imply. The rotation is known far better than the
    /// translation.
    fn is_ambiguous(&self, inliers: usize, seed: u32) -> bool {
        let needed = (AMBIGUOUS_INLIER_RATIO * inliers as f64).max(self.params.min_inliers.into()) as usize;
        if self.matches.len() - inliers < needed {
            return false;
        }

        let outliers: Vec<&Match> = self.matches_that_are(false).collect();
        (0..ALTERNATIVES).any(|attempt| {
            let pair = [0, 1].map(|sample| outliers[hash(seed, 2 * attempt + sample) as usize % outliers.len()]);
            let Some(translation) = translation_onto_rays(pair) else { return false };
            outliers.iter().filter(|matched| self.fits(matched, &(matched.point + translation))).count() >= needed
        })
    }
}

/// The inverse square root of `I + sigma * sigma'`.
fn whitening(sigma: &Vector2<f64>) -> Matrix2<f64> {
    let stretch = (1.0 + sigma.norm_squared()).sqrt();
    Matrix2::identity() - sigma * sigma.transpose() / (stretch * (1.0 + stretch))
}

/// The translation that brings both points nearest to the rays along which they are seen.
fn translation_onto_rays(matches: [&Match; 2]) -> Option<Vector3<f64>> {
    let mut matrix = Matrix3::zeros();
    let mut offsets = Vector3::zeros();
    for Match { point, seen, .. } in matches {
        let ray = seen.push(1.0).normalize();
        let across_ray = Matrix3::identity() - ray * ray.transpose();
        matrix += across_ray;
        offsets -= across_ray * point.coords;
    }
    Some(matrix.cholesky()?.solve(&offsets))
}

/// `before_from_after` for a camera's small translation and rotation.
fn small_motion(step: &Vector6<f64>) -> Isometry3<f64> {
    let rotation = UnitQuaternion::from_scaled_axis(step.fixed_rows::<3>(3).into_owned());
    Isometry3::from_parts(Translation3::from(step.fixed_rows::<3>(0).into_owned()), rotation)
}
