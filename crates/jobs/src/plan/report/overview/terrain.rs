//! The ground's shape on the map: hill shading and contours.

use std::collections::BTreeMap;

use anyhow::Result;
use viewcast_core::{GreyImage, Heights};

use crate::report::{Figure, Frame, Point, Shape, decimals, distance, image, min_max, round_up};

pub const CONTOUR_COLOUR: &str = "#f0cf9a";
/// The figure's units between samples of height.
const SAMPLE_SPACING: f64 = 5.0;
/// Samples to each side that are averaged, so that contours follow hills and not each stone.
const SMOOTHING_RADIUS: usize = 2;
const MAX_CONTOURS: f64 = 16.0;
const MIN_INTERVAL: f64 = 0.01;
/// Grey levels for a slope of 1 towards the light, and the limit for any slope. The map has shadows of its own.
const SHADING_GAIN: f64 = 110.0;
const MAX_SHADING: f64 = 45.0;
/// In the figure's units: how far a label keeps from the frame's sides, and from other marks.
const LABEL_MARGIN: [f64; 2] = [75.0, 25.0];
const MIN_LABEL_GAP: f64 = 70.0;

/// Heights on a grid over the frame, row by row. NaN is unknown.
pub struct Terrain {
    columns: usize,
    rows: usize,
    samples: Vec<f64>,
    /// Metres between contours.
    interval: f64,
}

impl Terrain {
    pub fn sample(heights: &Heights, frame: Frame) -> Self {
        let [columns, rows] = frame.size.map(|side| (side / SAMPLE_SPACING).ceil() as usize + 1);
        let height = |index: usize| heights.at(frame.to_data(point(index % columns, index / columns)));
        let samples: Vec<f64> = (0..columns * rows).map(|index| height(index).unwrap_or(f64::NAN)).collect();
        let samples = smoothed(&samples, columns, rows);

        let [lowest, highest] = min_max(samples.iter().copied());
        let interval = round_up(((highest - lowest) / MAX_CONTOURS).max(MIN_INTERVAL));
        Self { columns, rows, samples, interval }
    }

    pub fn name(&self) -> String {
        format!("contours every {} m", self.interval as f32)
    }

    /// Contours' labels keep clear of the `marks`, which are in the figure's units.
    pub fn draw(&self, figure: &mut Figure, mut marks: Vec<Point>) -> Result<()> {
        figure.add(self.shading(figure.frame)?).class("shading");
        let contours = self.contours();
        let segments = contours.values().flatten().map(|segment| segment.to_vec());
        figure.add(Shape::Lines(segments.collect())).stroke(CONTOUR_COLOUR, 1.1).opacity(0.8);

        for (&level, segments) in contours.iter().step_by(2) {
            let Some([x, y]) = label_position(segments, figure.frame, &marks) else { continue };
            let text = format!("{:.1$} m", level as f64 * self.interval, decimals(self.interval));
            figure.text([x, y + 5.0], text).class("label height middle");
            marks.push([x, y]);
        }
        Ok(())
    }

    fn at(&self, column: usize, row: usize) -> f64 {
        self.samples[row.min(self.rows - 1) * self.columns + column.min(self.columns - 1)]
    }

    /// The light is from the north-west. Blended as hard light, mid-grey leaves the map as it is and black hides it.
    fn shading(&self, frame: Frame) -> Result<Shape> {
        let run = 2.0 * std::f64::consts::SQRT_2 * SAMPLE_SPACING / frame.scale[0];
        let shade = |index: usize| {
            let column = index % self.columns;
            let row = index / self.columns;
            let rise = self.at(column + 1, row + 1) - self.at(column.saturating_sub(1), row.saturating_sub(1));
            let light = if rise.is_nan() { 0.0 } else { (SHADING_GAIN * rise / run).clamp(-MAX_SHADING, MAX_SHADING) };
            if self.samples[index].is_nan() { 0 } else { (128.0 + light) as u8 }
        };
        let shades = GreyImage::new(self.columns, self.rows, (0..self.samples.len()).map(shade).collect())?;

        let uri = image::grey(&shades, self.columns.max(self.rows))?;
        Ok(Shape::Image { uri, corner: [-SAMPLE_SPACING / 2.0; 2], size: point(self.columns, self.rows) })
    }

    /// Finds the segments at each multiple of the interval, by marching squares.
    fn contours(&self) -> BTreeMap<i64, Vec<[Point; 2]>> {
        let mut contours = BTreeMap::<_, Vec<_>>::new();
        for (column, row) in (1..self.rows).flat_map(|row| (1..self.columns).map(move |column| (column, row))) {
            let corners = [[column - 1, row - 1], [column, row - 1], [column, row], [column - 1, row]];
            // The nudge keeps rounding from speckling level ground that lies just at a contour's height.
            let levels = corners.map(|[column, row]| self.at(column, row) / self.interval + 1e-4);
            if levels.iter().any(|level| level.is_nan()) {
                continue;
            }

            let [lowest, highest] = min_max(levels);
            for level in lowest.ceil() as i64..=highest.floor() as i64 {
                let crossings = crossings(corners.map(|[column, row]| point(column, row)), levels, level as f64);
                contours.entry(level).or_default().extend(crossings.as_chunks::<2>().0);
            }
        }
        contours
    }
}

/// A sample's position in the figure.
fn point(column: usize, row: usize) -> Point {
    [column as f64 * SAMPLE_SPACING, row as f64 * SAMPLE_SPACING]
}

/// The mean of the known samples round each known one.
fn smoothed(samples: &[f64], columns: usize, rows: usize) -> Vec<f64> {
    // The window narrows at the edges, since a lopsided one would bend the contours of a slope.
    let around = |middle: usize, count: usize| {
        let radius = SMOOTHING_RADIUS.min(middle).min(count - 1 - middle);
        middle - radius..=middle + radius
    };
    let mean = |index: usize| {
        let window = around(index / columns, rows)
            .flat_map(|row| around(index % columns, columns).map(move |column| samples[row * columns + column]))
            .filter(|sample| !sample.is_nan());
        if samples[index].is_nan() { f64::NAN } else { window.clone().sum::<f64>() / window.count() as f64 }
    };
    (0..samples.len()).map(mean).collect()
}

/// Where the sides of a square pass through `level`, in order round it.
fn crossings(corners: [Point; 4], levels: [f64; 4], level: f64) -> Vec<Point> {
    let sides = [[0, 1], [1, 2], [2, 3], [3, 0]].into_iter();
    let crossing = |[from, to]: [usize; 2]| {
        let fraction = (level - levels[from]) / (levels[to] - levels[from]);
        [0, 1].map(|axis| corners[from][axis] + fraction * (corners[to][axis] - corners[from][axis]))
    };
    sides.filter(|&[from, to]| (levels[from] < level) != (levels[to] < level)).map(crossing).collect()
}

/// The point of a contour that has the most room for a label.
fn label_position(segments: &[[Point; 2]], frame: Frame, marks: &[Point]) -> Option<Point> {
    let is_inside = |point: &Point| {
        (0..2).all(|axis| (LABEL_MARGIN[axis]..frame.size[axis] - LABEL_MARGIN[axis]).contains(&point[axis]))
    };
    let room = |point: &Point| marks.iter().map(|&mark| distance(mark, *point)).fold(f64::MAX, f64::min);
    let points = segments.iter().map(|[from, _]| *from).filter(is_inside);
    points.max_by(|a, b| room(a).total_cmp(&room(b))).filter(|point| room(point) > MIN_LABEL_GAP)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn contours_lie_at_their_heights() {
        let heights = Heights::new([2, 2], [-4500.0, -4496.0, -4502.0, -4498.0], [40.0; 2], [-35.0; 2]).unwrap();
        let frame = Frame::north_up([[-0.4, 10.4], [-0.4, 6.4]], 1000.0);
        let terrain = Terrain::sample(&heights, frame);
        let contours = terrain.contours();
        assert!((terrain.interval - 0.1).abs() < 1e-9 && contours.len() > 10, "{}", terrain.interval);
        for (level, segments) in contours {
            let error = |&at: &[f64; 2]| heights.at(frame.to_data(at)).unwrap() - level as f64 * terrain.interval;
            assert!(segments.as_flattened().iter().all(|at| error(at).abs() < 1e-3), "{level}");
        }
    }
}
