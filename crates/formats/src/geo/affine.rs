//! Defines the 2-D affine transform between an image's pixel coordinates and ground coordinates, which georeferences
//! maps and elevation models. GDAL calls it a geotransform.

use nalgebra::{Matrix2, Vector2};

/// Maps an image's columns and rows, counted from the outer corner of its first pixel, to the ground.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Affine {
    /// A reference point in the image. It is kept as the file gives it, so that its position stays exact.
    pub anchor: [f64; 2],
    /// The position of `anchor` on the ground.
    pub position: [f64; 2],
    /// The displacement on the ground for one column, and for one row.
    pub steps: [[f64; 2]; 2],
}

impl Affine {
    pub fn north_up(anchor: [f64; 2], position: [f64; 2], [width, height]: [f64; 2]) -> Self {
        Self { anchor, position, steps: [[width, 0.0], [0.0, -height]] }
    }

    /// Stretches each axis about the origin.
    pub fn scaling([x, y]: [f64; 2]) -> Self {
        Self { anchor: [0.0; 2], position: [0.0; 2], steps: [[x, 0.0], [0.0, y]] }
    }

    /// Returns the transform that applies this one and then `next`.
    pub fn then(self, next: Self) -> Self {
        Self { anchor: self.anchor, position: next.apply(self.position), steps: (next.matrix() * self.matrix()).into() }
    }

    /// Builds the transform from the six numbers of GDAL's geotransform.
    pub fn from_gdal([x, a, b, y, c, d]: [f64; 6]) -> Self {
        Self { anchor: [0.0; 2], position: [x, y], steps: [[a, c], [b, d]] }
    }

    pub fn to_gdal(self) -> [f64; 6] {
        let [x, y] = self.apply([0.0; 2]);
        let [[a, c], [b, d]] = self.steps;
        [x, a, b, y, c, d]
    }

    pub fn apply(&self, pixel: [f64; 2]) -> [f64; 2] {
        let offset = Vector2::from(pixel) - Vector2::from(self.anchor);
        let [column_step, row_step] = self.steps.map(Vector2::from);
        (Vector2::from(self.position) + offset.x * column_step + offset.y * row_step).into()
    }

    /// Returns the transform from the ground to the image. It is not finite if the pixels have no area.
    pub fn inverse(&self) -> Self {
        let steps = self.matrix().try_inverse().unwrap_or(Matrix2::repeat(f64::NAN)).into();
        Self { anchor: self.position, position: self.anchor, steps }
    }

    fn matrix(&self) -> Matrix2<f64> {
        self.steps.into()
    }

    /// Returns the bounding box of a transformed rectangle.
    pub fn bounds(&self, [low, high]: [[f64; 2]; 2]) -> [[f64; 2]; 2] {
        super::bounds([low, high, [low[0], high[1]], [high[0], low[1]]].map(|corner| self.apply(corner)))
    }

    /// Returns a pixel's width and height on the ground.
    pub fn pixel(&self) -> [f64; 2] {
        self.steps.map(|[x, y]| x.hypot(y))
    }

    /// Whether the transform is the identity, which GDAL reports for a file with no georeference.
    pub fn is_unset(&self) -> bool {
        self.to_gdal() == [0.0, 1.0, 0.0, 0.0, 0.0, 1.0]
    }

    pub fn is_north_up(&self) -> bool {
        let [[a, c], [b, d]] = self.steps;
        a > 0.0 && d < 0.0 && b.abs().max(c.abs()) <= 1e-6 * a
    }

    /// Whether the image's rows run east or west, and its columns north or south.
    pub fn is_along_axes(&self) -> bool {
        let [[a, c], [b, d]] = self.steps;
        c.abs() <= 1e-6 * a.abs() && b.abs() <= 1e-6 * d.abs()
    }

    /// Whether the pixels have an area, which they lack if the row and column directions are nearly parallel.
    pub fn has_area(&self) -> bool {
        let [width, height] = self.pixel();
        self.matrix().determinant().abs() >= 0.01 * width * height
    }

    /// Whether the pixels are square, to within the rounding of a file's digits.
    pub fn is_square(&self) -> bool {
        let [width, height] = self.pixel();
        (width - height).abs() <= 1e-4 * width
    }
}
