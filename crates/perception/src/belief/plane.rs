//! Fits planes to the belief's heights, which gives the ground's slope.

use nalgebra::{Matrix3, Vector3};

use super::Belief;

/// A slope is fitted to a grid of up to this many posts on each side of its centre.
const MAX_SLOPE_POSTS: i64 = 7;
/// It needs this many of them to be known.
const MIN_KNOWN_POSTS: usize = 12;
/// Ground that is further than this fraction of the radius from its plane, as round a boulder, has no one slope.
const MAX_RESIDUAL: f64 = 0.08;

/// A weighted least-squares fit of z = a + b x + c y.
#[derive(Default)]
pub(super) struct PlaneFit {
    pub normal_matrix: Matrix3<f64>,
    pub moments: Vector3<f64>,
}

impl PlaneFit {
    pub fn add(&mut self, [x, y, z]: [f64; 3], weight: f64) {
        let terms = Vector3::new(1.0, x, y);
        self.normal_matrix += weight * terms * terms.transpose();
        self.moments += weight * z * terms;
    }
}

impl Belief {
    /// The slope of the ground within `radius` metres of a position, and its standard deviation, in radians. It is
    /// `None` where too few heights are known, or they do not lie on a plane.
    pub fn slope_at(&self, position: [f64; 2], radius: f64) -> Option<[f64; 2]> {
        let spacing = self.post_spacing();
        let reach = (radius.min(self.settings.range) / spacing) as i64;
        let stride = 1 + (reach - 1).max(0) / MAX_SLOPE_POSTS;
        let steps = -(reach / stride)..=reach / stride;
        let offsets = steps.clone().flat_map(|x| steps.clone().map(move |y| [x * stride, y * stride]));
        let centre = self.post_at(position);

        let mut fit = PlaneFit::default();
        let mut points = Vec::new();
        for [east, north] in offsets.filter(|[east, north]| east * east + north * north <= reach * reach) {
            let Some(post) = self.post([centre[0].saturating_add(east), centre[1].saturating_add(north)]) else {
                continue;
            };
            let point = [east as f64 * spacing, north as f64 * spacing, post.height];
            fit.add(point, post.variance.recip());
            points.push(point);
        }
        if points.len() < MIN_KNOWN_POSTS {
            return None;
        }

        let covariance = fit.normal_matrix.cholesky()?.inverse();
        let plane = covariance * fit.moments;
        let squares: f64 = points.iter().map(|&[x, y, z]| (z - plane.dot(&Vector3::new(1.0, x, y))).powi(2)).sum();
        let mean_square = squares / points.len() as f64;

        // Rough ground errs by more than its posts' variances say.
        let mean_weight = fit.normal_matrix[(0, 0)] / points.len() as f64;
        let variance = (covariance[(1, 1)] + covariance[(2, 2)]) * (mean_square * mean_weight).max(1.0);
        let gradient = plane.y.hypot(plane.z);
        let is_planar = mean_square.sqrt() < MAX_RESIDUAL * radius;
        is_planar.then(|| [gradient.atan(), variance.sqrt() / (1.0 + gradient * gradient)])
    }
}
