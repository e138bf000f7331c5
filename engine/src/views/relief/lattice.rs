//! A view's depth image, stored at half resolution on the *lattice* of corners of the image's 2 x 2 pixel squares.
//! Landmark occlusion tests and odometry interpolate depths from it.

use viewcast_shaders::constants::MAX_DEPTH_CHANGE;

/// Inverse depths along the optical axis at the corners of an image's 2 x 2 squares, and 0 where there is no ground.
#[derive(Clone, Debug, Default)]
pub struct DepthLattice {
    pub(crate) values: Vec<f32>,
    /// Columns and rows of corners, and the values in a row.
    pub(crate) size: [usize; 2],
    pub(crate) stride: usize,
    /// How much the inverse depth of level ground can vary within a square. It is `ReliefJob::lattice_slope`.
    pub(crate) slope: f32,
}

impl DepthLattice {
    /// The square that contains an image position, and the fractions of the square that lie left of and above it.
    fn square(&self, pixel: [f32; 2]) -> ([usize; 2], [f32; 2]) {
        let position = pixel.map(|at| 0.5 * (at + 0.5));
        let square = [0, 1].map(|axis| (position[axis] as usize).min(self.size[axis] - 2));
        (square, [0, 1].map(|axis| position[axis] - square[axis] as f32))
    }

    fn corners(&self, [column, row]: [usize; 2]) -> [f32; 4] {
        let first = row * self.stride + column;
        [first, first + 1, first + self.stride, first + self.stride + 1].map(|index| self.values[index])
    }

    fn is_one_surface(&self, corners: [f32; 4]) -> bool {
        let min = corners.into_iter().fold(f32::MAX, f32::min);
        let max = corners.into_iter().fold(0.0, f32::max);
        min > 0.0 && max - min <= MAX_DEPTH_CHANGE * min + self.slope
    }

    /// The inverse depth at an image position, or 0 where there is no ground. Across an occluding edge, it is the
    /// nearest corner's.
    pub(crate) fn inverse_depth(&self, pixel: [f32; 2]) -> f32 {
        let (square, [across, down]) = self.square(pixel);
        let corners @ [a, b, c, d] = self.corners(square);
        if self.is_one_surface(corners) {
            let top = a + (b - a) * across;
            return top + (c + (d - c) * across - top) * down;
        }
        let nearest = corners[usize::from(across > 0.5) + 2 * usize::from(down > 0.5)];
        if nearest > 0.0 { nearest } else { corners.into_iter().fold(0.0, f32::max) }
    }

    /// The change of inverse depth for a pixel to the right, and for one down. `None` on an occluding edge.
    pub(crate) fn gradient(&self, pixel: [f32; 2]) -> Option<[f32; 2]> {
        let corners @ [a, b, c, d] = self.corners(self.square(pixel).0);
        self.is_one_surface(corners).then_some([(b - a + d - c) / 4.0, (c - a + d - b) / 4.0])
    }
}
