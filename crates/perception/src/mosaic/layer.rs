//! Defines a layer of a mosaic: one frame, with the projection from the output map's pixels (cells) into that frame.

use crate::align::{Picture, homography::Point};

/// Where a cell of the map falls in a frame.
#[derive(Clone, Copy)]
pub(super) struct ProjectedCell {
    pub pixel: Point,
    /// The number of pixels that the cell covers. It falls with distance and with obliquity.
    pub density: f64,
    /// The width in pixels to average over.
    pub step: f64,
    /// A measure of the distance from the optical axis. The logarithm of the vignetting is taken to be proportional to
    /// it.
    pub off_axis: f64,
}

pub(super) trait Projection: Sync {
    /// Returns `None` for a cell that the camera cannot see. The pixel may still lie outside the image.
    fn project(&self, cell: Point) -> Option<ProjectedCell>;
}

pub(super) struct Layer<'a, P> {
    pub picture: &'a Picture,
    /// The minimum and maximum corners of the cells that it may show.
    pub bounds: [Point; 2],
    pub projection: P,
}

impl<P: Projection> Layer<'_, P> {
    /// Projects a cell, if it falls inside the image. Also returns its position there, from -1 to 1 along each axis.
    pub fn locate(&self, cell: Point) -> Option<(ProjectedCell, Point)> {
        let [low, high] = self.bounds;
        if cell.x < low.x || cell.y < low.y || cell.x > high.x || cell.y > high.y {
            return None;
        }

        let projected = self.projection.project(cell)?;
        let [first, last] = self.picture.bounds();
        let normalised = (2.0 * projected.pixel - first - last).component_div(&(last - first).add_scalar(1.0));
        (normalised.x.abs() < 1.0 && normalised.y.abs() < 1.0).then_some((projected, normalised))
    }

    /// The mean over about `step` pixels, or over fewer beside unknown ones.
    pub fn brightness(&self, pixel: Point, step: f64) -> Option<f64> {
        let level = self.picture.level_for(step);
        let sample = |level: usize| Some(f64::from(self.picture.sample(level, pixel))).filter(|value| !value.is_nan());
        let finer = (0..=level as usize).rev().find_map(sample)?;

        let fraction = level - (level as usize) as f64;
        let coarser = if fraction > 0.0 { sample(level as usize + 1) } else { None };
        Some(finer + fraction * (coarser.unwrap_or(finer) - finer))
    }
}
