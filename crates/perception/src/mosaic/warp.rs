//! Maps one frame onto the plane of a mosaic without poses, by removing lens distortion and applying a homography.
//! Parts that would be stretched too far are trimmed.

use super::{
    layer::{ProjectedCell, Projection},
    lens::Lens,
};
use crate::align::{
    Picture,
    homography::{Homography, Point, bounds},
};

/// Pixels that come out this much wider than the frame's central one are trimmed: they are near the plane's horizon,
/// and would fill the mosaic with smears.
const MAX_STRETCH: f64 = 2.5;
/// A frame whose central pixel comes out this much longer than wide is of no use.
const MAX_ELONGATION: f64 = 6.0;
/// The bounds of what is left after trimming are found on a grid with this many steps a side.
const GRID_STEPS: u32 = 64;

#[derive(Clone, Copy)]
pub(super) struct Warp {
    /// Maps undistorted pixels to the plane.
    pub plane_from_frame: Homography,
    frame_from_plane: Homography,
    lens: Lens,
    /// The frame's middle, and the vector from there to its outer corner, in its pixels.
    middle: Point,
    half_size: Point,
    min_density: f64,
}

impl Warp {
    pub fn new(picture: &Picture, lens: Lens, plane_from_frame: Homography) -> Option<Self> {
        let [first, last] = picture.bounds();
        let middle = (first + last) / 2.0;
        let half_size = (last - first).add_scalar(1.0) / 2.0;
        let jacobian = plane_from_frame.jacobian(lens.undistort(middle))?;
        let is_usable = jacobian.norm_squared() < (MAX_ELONGATION + 1.0 / MAX_ELONGATION) * jacobian.determinant();

        let identity = Homography::identity();
        let unwarped =
            Self { plane_from_frame: identity, frame_from_plane: identity, lens, middle, half_size, min_density: 0.0 };
        is_usable.then(|| unwarped.then(&plane_from_frame))
    }

    /// This warp, followed by `next`.
    pub fn then(&self, next: &Homography) -> Self {
        let plane_from_frame = self.plane_from_frame.then(next);
        let moved = Self { plane_from_frame, frame_from_plane: plane_from_frame.inverse(), min_density: 0.0, ..*self };
        Self { min_density: moved.central_density() / MAX_STRETCH.powi(2), ..moved }
    }

    fn on_plane(&self, pixel: Point) -> Option<Point> {
        self.plane_from_frame.apply(self.lens.undistort(pixel))
    }

    pub fn centre(&self) -> Point {
        self.on_plane(self.middle).unwrap_or_default()
    }

    /// The number of the frame's pixels on a unit square of the plane, at the frame's centre.
    pub fn central_density(&self) -> f64 {
        self.project(self.centre()).map_or(0.0, |projected| projected.density)
    }

    pub fn bounds(&self) -> [Point; 2] {
        let steps = || (0..=GRID_STEPS).map(|step| 2.0 * f64::from(step) / f64::from(GRID_STEPS) - 1.0);
        let pixels =
            steps().flat_map(|y| steps().map(move |x| self.middle + self.half_size.component_mul(&Point::new(x, y))));
        bounds(pixels.filter_map(|pixel| self.on_plane(pixel)).filter(|&at| self.project(at).is_some()))
            .unwrap_or_default()
    }
}

impl Projection for Warp {
    fn project(&self, cell: Point) -> Option<ProjectedCell> {
        let (pixel, lens_scale) = self.lens.distort(self.frame_from_plane.apply(cell)?)?;
        let density = lens_scale * self.frame_from_plane.area_scale(cell);
        let off_axis = (pixel - self.middle).norm_squared() / self.half_size.norm_squared();
        (density >= self.min_density).then(|| ProjectedCell { pixel, density, step: density.sqrt(), off_axis })
    }
}
