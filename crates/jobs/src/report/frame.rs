//! The mapping from data coordinates to a figure's units, in which y runs down.

use super::min_max;

pub type Point = [f64; 2];

/// The longer side of most figures, in the units that the style sheet's text is sized for.
pub const WIDTH: f64 = 1000.0;

#[derive(Clone, Copy)]
pub struct Frame {
    /// The data coordinates of the figure's top left corner.
    pub top_left: Point,
    /// Figure units per data unit.
    pub scale: [f64; 2],
    pub size: [f64; 2],
}

impl Frame {
    /// A frame with north up and the same scale on both axes.
    pub fn north_up([[west, east], [south, north]]: [[f64; 2]; 2], longer_side: f64) -> Self {
        let extent = [east - west, north - south];
        let scale = longer_side / extent[0].max(extent[1]);
        Self { top_left: [west, north], scale: [scale, -scale], size: extent.map(|metres| metres * scale) }
    }

    /// A frame of an `extent`, with north up, that has the same centre as `ranges`.
    pub fn centred(ranges: [[f64; 2]; 2], extent: [f64; 2]) -> Self {
        let range =
            |axis: usize| [-1.0, 1.0].map(|side| (ranges[axis][0] + ranges[axis][1] + side * extent[axis]) / 2.0);
        Self::north_up([range(0), range(1)], WIDTH)
    }

    /// A frame whose data coordinates are the figure's own units.
    pub fn identity(size: [f64; 2]) -> Self {
        Self { top_left: [0.0; 2], scale: [1.0; 2], size }
    }

    pub fn to_figure(self, data: Point) -> Point {
        [0, 1].map(|axis| (data[axis] - self.top_left[axis]) * self.scale[axis])
    }

    pub fn to_data(self, figure: Point) -> Point {
        [0, 1].map(|axis| self.top_left[axis] + figure[axis] / self.scale[axis])
    }

    pub fn project(self, data: impl IntoIterator<Item = Point>) -> Vec<Point> {
        data.into_iter().map(|point| self.to_figure(point)).collect()
    }
}

/// The range of x and the range of y.
pub fn bounds(points: &[Point]) -> [[f64; 2]; 2] {
    [0, 1].map(|axis| min_max(points.iter().map(|point| point[axis])))
}

/// The corners of a rectangle, in order round it.
pub fn corners([x, y]: Point, [width, height]: [f64; 2]) -> Vec<Point> {
    vec![[x, y], [x + width, y], [x + width, y + height], [x, y + height]]
}

pub fn distance(a: Point, b: Point) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}
