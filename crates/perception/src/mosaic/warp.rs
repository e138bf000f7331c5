//! Lays one frame on a plane by a homography.

use super::{
    layer::{Projection, Sight},
    lens::Lens,
};
use crate::align::{
    Picture,
    homography::{Homography, Point, bounds},
};

/// Pixels that come out this much wider than the frame's central one are trimmed: they near the plane's horizon, and
/// would fill the mosaic with smears.
const MAX_STRETCH: f64 = 2.5;
/// A frame whose central pixel comes out this much longer than wide is of no use.
const MAX_ELONGATION: f64 = 6.0;
/// Steps along a side of the grid that finds what is left after trimming.
const STEPS: u32 = 64;

#[derive(Clone, Copy)]
pub(super) struct Warp {
    /// From straightened pixels.
    pub to_plane: Homography,
    from_plane: Homography,
    lens: Lens,
    /// The frame's middle, and the way from there to its outer corner, in its pixels.
    middle: Point,
    reach: Point,
    least_density: f64,
}

impl Warp {
    pub fn new(picture: &Picture, lens: Lens, to_plane: Homography) -> Option<Self> {
        let [first, last] = picture.bounds();
        let middle = (first + last) / 2.0;
        let reach = (last - first).add_scalar(1.0) / 2.0;
        let jacobian = to_plane.jacobian(lens.straighten(middle))?;
        let is_usable = jacobian.norm_squared() < (MAX_ELONGATION + 1.0 / MAX_ELONGATION) * jacobian.determinant();
        let unmoved = Homography::scaling(1.0, Point::zeros());
        let flat = Self { to_plane: unmoved, from_plane: unmoved, lens, middle, reach, least_density: 0.0 };
        is_usable.then(|| flat.then(&to_plane))
    }

    /// The same frame on the plane that `next` leads to.
    pub fn then(&self, next: &Homography) -> Self {
        let to_plane = self.to_plane.then(next);
        let moved = Self { to_plane, from_plane: to_plane.inverse(), least_density: 0.0, ..*self };
        Self { least_density: moved.central_density() / MAX_STRETCH.powi(2), ..moved }
    }

    fn place(&self, pixel: Point) -> Option<Point> {
        self.to_plane.apply(self.lens.straighten(pixel))
    }

    pub fn centre(&self) -> Point {
        self.place(self.middle).unwrap_or_default()
    }

    /// The frame's pixels on a unit square of the plane.
    pub fn central_density(&self) -> f64 {
        self.sight(self.centre()).map_or(0.0, |sight| sight.density)
    }

    pub fn bounds(&self) -> [Point; 2] {
        let steps = || (0..=STEPS).map(|step| 2.0 * f64::from(step) / f64::from(STEPS) - 1.0);
        let pixels =
            steps().flat_map(|y| steps().map(move |x| self.middle + self.reach.component_mul(&Point::new(x, y))));
        bounds(pixels.filter_map(|pixel| self.place(pixel)).filter(|&at| self.sight(at).is_some())).unwrap_or_default()
    }
}

impl Projection for Warp {
    fn sight(&self, cell: Point) -> Option<Sight> {
        let (pixel, growth) = self.lens.bend(self.from_plane.apply(cell)?)?;
        let density = growth * self.from_plane.area_scale(cell);
        let off_axis = (pixel - self.middle).norm_squared() / self.reach.norm_squared();
        (density >= self.least_density).then(|| Sight { pixel, density, step: density.sqrt(), off_axis })
    }
}
