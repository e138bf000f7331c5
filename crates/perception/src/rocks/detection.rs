//! Defines the rock detector's result for one rock: a score, the rock's bounding box, and a box centred on the point at
//! which an instrument should aim.

/// A rock in an image. Its box is centred on the rock, where an instrument should aim.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Detection {
    /// The box's first column and row.
    pub corner: [usize; 2],
    /// Its width and height in pixels.
    pub size: [usize; 2],
    /// From 0 to 1. It ranks detections, and is not a probability.
    pub score: f32,
    /// The rock's bounding box: its first column and row, and those just past its last. It equals the box of `corner`
    /// and `size` unless the rock does not cover the middle, as with a crescent.
    pub bounds: [[usize; 2]; 2],
}

impl Detection {
    /// A detection whose bounds equal its box.
    pub fn new(corner: [usize; 2], size: [usize; 2], score: f32) -> Self {
        Self { corner, size, score, bounds: [corner, [0, 1].map(|axis| corner[axis].saturating_add(size[axis]))] }
    }

    /// The pixel at the middle of the box.
    pub fn centre(&self) -> [usize; 2] {
        [0, 1].map(|axis| self.corner[axis].saturating_add(self.size[axis] / 2))
    }

    /// The middle of the bounds. Pixel centres are at integer coordinates.
    #[doc(hidden)]
    pub fn middle(&self) -> [f64; 2] {
        [0, 1].map(|axis| self.bounds[0][axis] as f64 + (self.extent()[axis] - 1.0) / 2.0)
    }

    /// The width and height of the bounds.
    pub fn extent(&self) -> [f64; 2] {
        [0, 1].map(|axis| self.bounds[1][axis].saturating_sub(self.bounds[0][axis]) as f64)
    }

    /// Whether `other` is larger, and contains more than half of this detection's bounds.
    #[doc(hidden)]
    pub fn is_mostly_inside(&self, other: &Self) -> bool {
        let [start, end] = self.bounds;
        let [other_start, other_end] = other.bounds;
        let overlap = |axis: usize| end[axis].min(other_end[axis]).saturating_sub(start[axis].max(other_start[axis]));
        let shared_area = overlap(0) as f64 * overlap(1) as f64;
        2.0 * shared_area > self.area() && self.area() < other.area()
    }

    fn area(&self) -> f64 {
        self.extent().iter().product()
    }
}
