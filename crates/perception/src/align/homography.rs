//! Defines the homography type of image alignment and mosaics, and fits one to point correspondences by the normalised
//! direct linear transform (DLT).

use nalgebra::{Matrix2, Matrix3, SMatrix, SVector, Vector2};

pub(crate) type Point = Vector2<f64>;

/// A homography, scaled so that its determinant is 1. A point's third coordinate is then positive exactly where the map
/// does not mirror, so one test rejects both mirror images and what lies beyond the horizon.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Homography(Matrix3<f64>);

/// The same point of the scene in two images.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Correspondence {
    pub from: Point,
    pub to: Point,
    /// The maximum reprojection error, in pixels, at which this correspondence is an inlier.
    pub tolerance: f64,
}

impl Correspondence {
    /// The reprojection error, as a multiple of the tolerance.
    pub fn error(&self, homography: &Homography) -> f64 {
        homography.apply(self.from).map_or(f64::INFINITY, |to| (to - self.to).norm() / self.tolerance)
    }

    pub fn fits(&self, homography: &Homography) -> bool {
        self.error(homography) < 1.0
    }
}

impl Homography {
    fn new(matrix: Matrix3<f64>) -> Self {
        Self(matrix / matrix.determinant().cbrt())
    }

    pub fn identity() -> Self {
        Self::scaling(1.0, Point::zeros())
    }

    pub fn affine(linear: Matrix2<f64>, offset: Point) -> Self {
        Self::new(linear.to_homogeneous().append_translation(&offset))
    }

    pub fn scaling(factor: f64, offset: Point) -> Self {
        Self::affine(Matrix2::identity() * factor, offset)
    }

    pub fn from_rows(rows: [[f64; 3]; 3]) -> Self {
        Self::new(Matrix3::from(rows).transpose())
    }

    pub fn rows(&self) -> [[f64; 3]; 3] {
        (self.0 / self.0.m33).transpose().into()
    }

    /// This homography, followed by `next`.
    pub fn then(&self, next: &Self) -> Self {
        Self::new(next.0 * self.0)
    }

    /// The inverse. If the matrix is singular, the result maps every point to `None`.
    pub fn inverse(&self) -> Self {
        Self(self.0.try_inverse().unwrap_or_else(Matrix3::zeros))
    }

    /// The third homogeneous coordinate of a mapped point.
    fn depth(&self, at: Point) -> f64 {
        self.0.m31 * at.x + self.0.m32 * at.y + self.0.m33
    }

    /// Returns `None` for a point beyond the horizon.
    pub fn apply(&self, at: Point) -> Option<Point> {
        let m = &self.0;
        let depth = self.depth(at);
        let x = m.m11 * at.x + m.m12 * at.y + m.m13;
        let y = m.m21 * at.x + m.m22 * at.y + m.m23;
        (depth > 0.0).then(|| Point::new(x / depth, y / depth))
    }

    /// How much a small area at `at` grows.
    pub fn area_scale(&self, at: Point) -> f64 {
        self.depth(at).powi(3).recip()
    }

    pub fn jacobian(&self, at: Point) -> Option<Matrix2<f64>> {
        let to = self.apply(at)?;
        Some((self.0.fixed_view::<2, 2>(0, 0) - to * self.0.fixed_view::<1, 2>(2, 0)) / self.depth(at))
    }

    /// The least-squares fit to four or more correspondences, each with a weight.
    pub fn fit(pairs: &[(Correspondence, f64)]) -> Option<Self> {
        if pairs.len() < 4 {
            return None;
        }

        let normalise_from = Self::normalising(pairs.iter().map(|(pair, _)| pair.from));
        let normalise_to = Self::normalising(pairs.iter().map(|(pair, _)| pair.to));
        let mut normal = SMatrix::<f64, 9, 9>::zeros();
        for (pair, weight) in pairs {
            let [x, y] = normalise_from.apply(pair.from)?.into();
            let [u, v] = normalise_to.apply(pair.to)?.into();
            for row in [[x, y, 1.0, 0.0, 0.0, 0.0, -u * x, -u * y, -u], [0.0, 0.0, 0.0, x, y, 1.0, -v * x, -v * y, -v]]
            {
                normal.syger(*weight, &SVector::from(row), &SVector::from(row), 1.0);
            }
        }

        let eigen = normal.try_symmetric_eigen(f64::EPSILON, 200)?;
        let matrix = Matrix3::from_row_slice(eigen.eigenvectors.column(eigen.eigenvalues.imin()).as_slice());
        let is_invertible = matrix.determinant().abs() > 1e-6;
        is_invertible.then(|| normalise_from.then(&Self::new(matrix)).then(&normalise_to.inverse()))
    }

    /// Hartley's normalisation, which centres the points and scales their mean distance to the square root of 2.
    fn normalising(points: impl ExactSizeIterator<Item = Point> + Clone) -> Self {
        let count = points.len() as f64;
        let centre = points.clone().sum::<Point>() / count;
        let factor = 2_f64.sqrt() * count / points.map(|point| (point - centre).norm()).sum::<f64>();
        Self::scaling(factor, -centre * factor)
    }

    /// Refits to the correspondences within twice their tolerance, by iteratively reweighted least squares. The weights
    /// turn the algebraic error into a distance, and apply a Cauchy loss.
    pub fn refitted(mut self, pairs: &[Correspondence], rounds: usize) -> Self {
        for _ in 0..rounds {
            let near: Vec<_> =
                pairs.iter().map(|pair| (*pair, pair.error(&self))).filter(|&(_, error)| error < 2.0).collect();
            let mut errors: Vec<f64> = near.iter().map(|&(_, error)| error).collect();
            errors.sort_by(f64::total_cmp);
            let Some(median) = errors.get(errors.len() / 2) else { break };

            let cauchy_scale = (1.5 * median).max(0.02);
            let weigh = |(pair, error): (Correspondence, f64)| {
                (pair, (self.depth(pair.from) * pair.tolerance).powi(-2) / (1.0 + (error / cauchy_scale).powi(2)))
            };
            self = Self::fit(&near.into_iter().map(weigh).collect::<Vec<_>>()).unwrap_or(self);
        }
        self
    }
}

/// The minimum and maximum corners of the points' bounding box.
pub(crate) fn bounds(points: impl IntoIterator<Item = Point>) -> Option<[Point; 2]> {
    points.into_iter().map(|point| [point; 2]).reduce(|[low, high], [point, _]| [low.inf(&point), high.sup(&point)])
}

/// The centres of the cells of a grid over some bounds.
pub(crate) fn grid([low, high]: [Point; 2], [columns, rows]: [usize; 2]) -> impl Iterator<Item = Point> {
    let cell = (high - low).component_div(&Point::new(columns as f64, rows as f64));
    let centre = move |index| Point::new((index % columns) as f64 + 0.5, (index / columns) as f64 + 0.5);
    (0..columns * rows).map(move |index| low + cell.component_mul(&centre(index)))
}
