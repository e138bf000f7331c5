//! Figures of rasters from above, with an area's outline and a scale bar.

use anyhow::Result;
use viewcast_core::{Grid, Raster};

use super::{ColourScale, Figure, Frame, Point, Shape, WHITE, WIDTH, bounds, corners, image, round_up};

const UNKNOWN_COLOUR: [u8; 3] = [70, 74, 82];
/// The colours in a raster's image. One more is for unknown values.
const SHADES: usize = 255;

pub struct PlanView {
    pub frame: Frame,
    /// The corners of an area that is outlined with dashes.
    pub area: Vec<Point>,
}

impl PlanView {
    /// Shows and outlines all of a grid.
    pub fn over(grid: &Grid) -> Self {
        Self::of_rectangle(grid.origin(), grid.extent())
    }

    /// Shows and outlines `ranges` of x and y with a margin, as far as the grid goes.
    pub fn within(grid: &Grid, ranges: [[f64; 2]; 2], margin: f64) -> Self {
        let [[west, east], [south, north]] = [0, 1].map(|axis| {
            let start = grid.origin()[axis];
            [(ranges[axis][0] - margin).max(start), (ranges[axis][1] + margin).min(start + grid.extent()[axis])]
        });
        Self::of_rectangle([west, south], [east - west, north - south])
    }

    fn of_rectangle(origin: Point, extent: [f64; 2]) -> Self {
        let area = corners(origin, extent);
        Self { frame: Frame::north_up(bounds(&area), WIDTH), area }
    }

    /// The position of each pixel's centre in the view's images.
    fn positions(&self) -> impl Iterator<Item = Point> {
        let [columns, rows] = self.pixels();
        let [width, height] = self.frame.size;
        (0..columns * rows).map(move |pixel| {
            let x = ((pixel % columns) as f64 + 0.5) / columns as f64 * width;
            let y = ((pixel / columns) as f64 + 0.5) / rows as f64 * height;
            self.frame.to_data([x, y])
        })
    }

    /// A raster's value at each pixel.
    pub fn values(&self, raster: &Raster) -> impl Iterator<Item = f64> {
        self.positions().map(|position| raster.values()[raster.grid().cell_at(position)])
    }

    /// An image of a value for each pixel.
    pub fn image(&self, values: impl Iterator<Item = f64>, scale: &ColourScale) -> Result<Shape> {
        let last = (SHADES - 1) as f64;
        let shade =
            |value: f64| if value.is_nan() { SHADES as u8 } else { (scale.fraction(value) * last).round() as u8 };
        let palette: Vec<_> =
            (0..SHADES).map(|shade| (scale.palette)(shade as f64 / last)).chain([UNKNOWN_COLOUR]).collect();
        Ok(Shape::filling(self.frame, image::indexed(self.pixels(), values.map(shade).collect(), &palette)?))
    }

    /// An image of unknown values.
    pub fn blank(&self) -> Result<Shape> {
        Ok(Shape::filling(self.frame, image::indexed([1, 1], vec![0], &[UNKNOWN_COLOUR])?))
    }

    /// Lines along the rows of pixels wherever `is_covered`, and the width at which they fill those pixels.
    pub fn cover(&self, is_covered: impl Fn(Point) -> bool) -> (Vec<Vec<Point>>, f64) {
        let [columns, rows] = self.pixels();
        let width = self.frame.size[0] / columns as f64;
        let height = self.frame.size[1] / rows as f64;
        let covered: Vec<bool> = self.positions().map(is_covered).collect();

        let mut lines = Vec::new();
        for (row, pixels) in covered.chunks(columns).enumerate() {
            let y = (row as f64 + 0.5) * height;
            let mut x = 0.0;
            for run in pixels.chunk_by(|a, b| a == b) {
                let end = x + run.len() as f64 * width;
                if run[0] {
                    lines.push(vec![[x, y], [end, y]]);
                }
                x = end;
            }
        }
        (lines, height)
    }

    pub fn figure(&self, label: &str, ground: Shape) -> Figure {
        let mut figure = Figure::new(label, "map", self.frame);
        figure.add(ground);
        figure.line(self.area.iter().chain(self.area.first()).copied(), WHITE, 1.5).class("area");
        figure.scale_bar(round_up(0.06 * self.frame.size[0] / self.frame.scale[0]), [14.0, 12.0], 5.0, "label large");
        figure
    }

    pub fn raster_figure(&self, label: &str, raster: &Raster, scale: &ColourScale) -> Result<Figure> {
        Ok(self.figure(label, self.image(self.values(raster), scale)?))
    }

    fn pixels(&self) -> [usize; 2] {
        self.frame.size.map(|units| (0.9 * units).ceil().max(1.0) as usize)
    }
}
