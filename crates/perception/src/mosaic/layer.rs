//! A frame laid over the map's cells.

use crate::align::{Picture, homography::Point};

/// How a frame sees one cell.
#[derive(Clone, Copy)]
pub(super) struct Sight {
    pub pixel: Point,
    /// Pixels that the cell covers. It falls with distance and with obliquity.
    pub density: f64,
    /// The width in pixels to average over.
    pub step: f64,
    /// What the logarithm of the lens's falloff is taken to be proportional to.
    pub off_axis: f64,
}

pub(super) trait Projection: Sync {
    /// `None` where the frame cannot see. The pixel may still lie outside the image.
    fn sight(&self, cell: Point) -> Option<Sight>;
}

pub(super) struct Layer<'a, P> {
    pub picture: &'a Picture,
    /// The least and the greatest cell that it may show.
    pub bounds: [Point; 2],
    pub projection: P,
}

impl<P: Projection> Layer<'_, P> {
    /// The sight of a cell within the image, and its place there, from -1 to 1 along each axis.
    pub fn look(&self, cell: Point) -> Option<(Sight, Point)> {
        let [low, high] = self.bounds;
        if cell.x < low.x || cell.y < low.y || cell.x > high.x || cell.y > high.y {
            return None;
        }
        let sight = self.projection.sight(cell)?;
        let [first, last] = self.picture.bounds();
        let place = (2.0 * sight.pixel - first - last).component_div(&(last - first).add_scalar(1.0));
        (place.x.abs() < 1.0 && place.y.abs() < 1.0).then_some((sight, place))
    }

    /// The mean over about `step` pixels, or over fewer beside unknown ones.
    pub fn brightness(&self, pixel: Point, step: f64) -> Option<f64> {
        let level = self.picture.level_for(step);
        let at = |level: usize| Some(f64::from(self.picture.sample(level, pixel))).filter(|value| !value.is_nan());
        let finer = (0..=level as usize).rev().find_map(at)?;
        let beyond = level - (level as usize) as f64;
        let coarser = if beyond > 0.0 { at(level as usize + 1) } else { None };
        Some(finer + beyond * (coarser.unwrap_or(finer) - finer))
    }
}
