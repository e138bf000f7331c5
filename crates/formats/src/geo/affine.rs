/// Takes an image's columns and rows, counted from the outer corner of its first pixel, to the ground.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Affine {
    /// A point of the image, which is kept as the file gives it so that its place stays exact.
    pub anchor: [f64; 2],
    pub place: [f64; 2],
    /// The way on the ground of one column, and of one row.
    pub steps: [[f64; 2]; 2],
}

impl Affine {
    pub fn north_up(anchor: [f64; 2], place: [f64; 2], [width, height]: [f64; 2]) -> Self {
        Self { anchor, place, steps: [[width, 0.0], [0.0, -height]] }
    }

    /// Stretches each axis about the origin.
    pub fn scaling([x, y]: [f64; 2]) -> Self {
        Self { anchor: [0.0; 2], place: [0.0; 2], steps: [[x, 0.0], [0.0, y]] }
    }

    /// This one, followed by `next`.
    pub fn then(self, next: Self) -> Self {
        let turn = |[x, y]: [f64; 2]| [0, 1].map(|axis| x * next.steps[0][axis] + y * next.steps[1][axis]);
        Self { anchor: self.anchor, place: next.apply(self.place), steps: self.steps.map(turn) }
    }

    /// From the six numbers in GDAL's order.
    pub fn from_gdal([x, a, b, y, c, d]: [f64; 6]) -> Self {
        Self { anchor: [0.0; 2], place: [x, y], steps: [[a, c], [b, d]] }
    }

    pub fn to_gdal(self) -> [f64; 6] {
        let [x, y] = self.apply([0.0; 2]);
        let [[a, c], [b, d]] = self.steps;
        [x, a, b, y, c, d]
    }

    pub fn apply(&self, pixel: [f64; 2]) -> [f64; 2] {
        let [column, row] = [0, 1].map(|axis| pixel[axis] - self.anchor[axis]);
        [0, 1].map(|axis| self.place[axis] + column * self.steps[0][axis] + row * self.steps[1][axis])
    }

    /// From the ground to the image. It is not finite if the pixels have no area.
    pub fn inverse(&self) -> Self {
        let [[a, c], [b, d]] = self.steps;
        let steps = [[d, -c], [-b, a]].map(|step| step.map(|part| part / (a * d - b * c)));
        Self { anchor: self.place, place: self.anchor, steps }
    }

    /// The least and the greatest corner of what it makes of a rectangle.
    pub fn bounds(&self, [low, high]: [[f64; 2]; 2]) -> [[f64; 2]; 2] {
        super::bounds([low, high, [low[0], high[1]], [high[0], low[1]]].map(|corner| self.apply(corner)))
    }

    /// A pixel's width and height.
    pub fn pixel(&self) -> [f64; 2] {
        self.steps.map(|[x, y]| x.hypot(y))
    }

    /// Whether it is what GDAL gives a file that was never placed.
    pub fn is_unset(&self) -> bool {
        self.to_gdal() == [0.0, 1.0, 0.0, 0.0, 0.0, 1.0]
    }

    pub fn is_north_up(&self) -> bool {
        let [[a, c], [b, d]] = self.steps;
        a > 0.0 && d < 0.0 && b.abs().max(c.abs()) <= 1e-6 * a
    }

    /// Whether its rows run east or west, and its columns north or south.
    pub fn is_along_axes(&self) -> bool {
        let [[a, c], [b, d]] = self.steps;
        c.abs() <= 1e-6 * a.abs() && b.abs() <= 1e-6 * d.abs()
    }

    /// False if its rows and its columns lie along one line.
    pub fn has_area(&self) -> bool {
        let [[a, c], [b, d]] = self.steps;
        let [width, height] = self.pixel();
        (a * d - b * c).abs() >= 0.01 * width * height
    }

    /// To within the rounding of a file's digits.
    pub fn is_square(&self) -> bool {
        let [width, height] = self.pixel();
        (width - height).abs() <= 1e-4 * width
    }
}
