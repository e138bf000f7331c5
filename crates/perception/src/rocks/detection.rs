/// A rock in an image. Its box is centred on the rock, where an instrument should aim.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Detection {
    /// The box's first column and row.
    pub corner: [usize; 2],
    /// Its width and height in pixels.
    pub size: [usize; 2],
    /// From 0 to 1. It ranks detections, and is no probability.
    pub score: f32,
    /// The rock's first column and row, and those just past it. They are the box's own unless the rock misses their
    /// middle, as a crescent does.
    pub bounds: [[usize; 2]; 2],
}

impl Detection {
    /// A box that is its own bounds.
    pub fn new(corner: [usize; 2], size: [usize; 2], score: f32) -> Self {
        Self { corner, size, score, bounds: [corner, [0, 1].map(|axis| corner[axis].saturating_add(size[axis]))] }
    }

    /// The pixel at the middle of the box.
    pub fn centre(&self) -> [usize; 2] {
        [0, 1].map(|axis| self.corner[axis].saturating_add(self.size[axis] / 2))
    }

    /// The middle of the bounds. Pixels are centred on whole numbers.
    #[doc(hidden)]
    pub fn middle(&self) -> [f64; 2] {
        [0, 1].map(|axis| self.bounds[0][axis] as f64 + (self.extent()[axis] - 1.0) / 2.0)
    }

    /// The width and height of the bounds.
    pub fn extent(&self) -> [f64; 2] {
        [0, 1].map(|axis| self.bounds[1][axis].saturating_sub(self.bounds[0][axis]) as f64)
    }

    /// Whether more than half of it lies in the other, which is larger.
    #[doc(hidden)]
    pub fn is_mostly_inside(&self, other: &Self) -> bool {
        let [start, end] = self.bounds;
        let [other_start, other_end] = other.bounds;
        let shared = [0, 1].map(|i| end[i].min(other_end[i]).saturating_sub(start[i].max(other_start[i])) as f64);
        let [shared, own, others] = [shared, self.extent(), other.extent()].map(|[width, height]| width * height);
        2.0 * shared > own && own < others
    }
}
