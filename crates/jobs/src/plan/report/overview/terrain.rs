//! The ground's shape on the map: hill shading and contours.

use std::{collections::BTreeMap, fmt::Write};

use anyhow::Result;
use viewcast_core::{GreyImage, Heights};

use super::frame::Frame;
use crate::report::{chart::round_up, page::picture};

pub const CONTOUR_COLOUR: &str = "#f0cf9a";
/// The drawing's units between samples of height.
const SPACING: f64 = 5.0;
/// Samples to each side that are averaged, so that contours follow hills and not each stone.
const SMOOTHING: usize = 2;
const MAX_CONTOURS: f64 = 16.0;
const MIN_INTERVAL: f64 = 0.01;
/// Grey levels for a slope of 1 towards the light, and the most for any. The map has shadows of its own.
const SHADING: f64 = 110.0;
const MAX_SHADING: f64 = 45.0;
/// In the drawing's units: how far a label keeps from the frame's sides, and from other marks.
const LABEL_MARGIN: [f64; 2] = [75.0, 25.0];
const MIN_LABEL_GAP: f64 = 70.0;

type Segment = [[f64; 2]; 2];

/// Heights on a grid over the frame, row by row. NaN is unknown.
pub struct Terrain {
    columns: usize,
    rows: usize,
    samples: Vec<f64>,
    /// Metres between contours.
    interval: f64,
}

impl Terrain {
    pub fn sample(heights: &Heights, frame: &Frame) -> Self {
        let [columns, rows] = frame.size.map(|side| (side / SPACING).ceil() as usize + 1);
        let height = |index: usize| heights.at(frame.place(point(index % columns, index / columns)));
        let samples: Vec<f64> = (0..columns * rows).map(|index| height(index).unwrap_or(f64::NAN)).collect();
        let samples = smoothed(&samples, columns, rows);

        let lowest = samples.iter().copied().fold(f64::MAX, f64::min);
        let highest = samples.iter().copied().fold(lowest, f64::max);
        let interval = round_up(((highest - lowest) / MAX_CONTOURS).max(MIN_INTERVAL));
        Self { columns, rows, samples, interval }
    }

    pub fn name(&self) -> String {
        format!("contours every {} m", self.interval as f32)
    }

    /// Contours' labels keep clear of the `marks`, which are in the drawing's units.
    pub fn draw(&self, out: &mut String, frame: &Frame, mut marks: Vec<[f64; 2]>) -> Result<()> {
        self.draw_shading(out, frame)?;

        let contours = self.contours();
        write!(out, "<path class='contour' stroke='{CONTOUR_COLOUR}' d='M0 0")?;
        for [[x, y], [to_x, to_y]] in contours.values().flatten() {
            write!(out, "M{x:.1} {y:.1} {to_x:.1} {to_y:.1}")?;
        }
        out.push_str("'/>");

        let decimals = (-self.interval.log10().floor()).max(0.0) as usize;
        for (&level, segments) in contours.iter().step_by(2) {
            let Some([x, y]) = clearest(segments, frame, &marks) else { continue };
            let height = level as f64 * self.interval;
            write!(out, "<text class='label height' x='{x:.1}' y='{:.1}'>{height:.decimals$} m</text>", y + 5.0)?;
            marks.push([x, y]);
        }
        Ok(())
    }

    fn at(&self, column: usize, row: usize) -> f64 {
        self.samples[row.min(self.rows - 1) * self.columns + column.min(self.columns - 1)]
    }

    /// Lit from the north-west. Blended as hard light, mid-grey leaves the map as it is and black hides it.
    fn draw_shading(&self, out: &mut String, frame: &Frame) -> Result<()> {
        let run = 2.0 * std::f64::consts::SQRT_2 * SPACING / frame.scale;
        let shade = |index: usize| {
            let column = index % self.columns;
            let row = index / self.columns;
            let rise = self.at(column + 1, row + 1) - self.at(column.saturating_sub(1), row.saturating_sub(1));
            let light = if rise.is_nan() { 0.0 } else { (SHADING * rise / run).clamp(-MAX_SHADING, MAX_SHADING) };
            if self.samples[index].is_nan() { 0 } else { (128.0 + light) as u8 }
        };
        let image = GreyImage::new(self.columns, self.rows, (0..self.samples.len()).map(shade).collect())?;

        let source = picture(&image, None, &[0..self.columns, 0..self.rows], self.columns.max(self.rows))?;
        let [width, height] = point(self.columns, self.rows);
        let corner = -SPACING / 2.0;
        Ok(write!(
            out,
            "<image class='shading' href='{source}' x='{corner}' y='{corner}' width='{width}' height='{height}'/>"
        )?)
    }

    /// By marching squares: the segments at each multiple of the interval.
    fn contours(&self) -> BTreeMap<i64, Vec<Segment>> {
        let mut contours = BTreeMap::<i64, Vec<Segment>>::new();
        for (column, row) in (1..self.rows).flat_map(|row| (1..self.columns).map(move |column| (column, row))) {
            let corners = [[column - 1, row - 1], [column, row - 1], [column, row], [column - 1, row]];
            // The nudge keeps rounding from speckling level ground that lies just at a contour's height.
            let levels = corners.map(|[column, row]| self.at(column, row) / self.interval + 1e-4);
            if levels.iter().any(|level| level.is_nan()) {
                continue;
            }

            let lowest = levels.into_iter().fold(f64::MAX, f64::min);
            let highest = levels.into_iter().fold(f64::MIN, f64::max);
            for level in lowest.ceil() as i64..=highest.floor() as i64 {
                let crossings = crossings(corners.map(|[column, row]| point(column, row)), levels, level as f64);
                contours.entry(level).or_default().extend(crossings.as_chunks::<2>().0);
            }
        }
        contours
    }
}

/// A sample's place in the drawing.
fn point(column: usize, row: usize) -> [f64; 2] {
    [column as f64 * SPACING, row as f64 * SPACING]
}

/// The mean of the known samples round each known one.
fn smoothed(samples: &[f64], columns: usize, rows: usize) -> Vec<f64> {
    // The window narrows at the edges, since a lopsided one would bend the contours of a slope.
    let around = |middle: usize, count: usize| {
        let reach = SMOOTHING.min(middle).min(count - 1 - middle);
        middle - reach..=middle + reach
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
fn crossings(corners: [[f64; 2]; 4], levels: [f64; 4], level: f64) -> Vec<[f64; 2]> {
    let crossing = |from: usize| {
        let to = (from + 1) % 4;
        let share = (level - levels[from]) / (levels[to] - levels[from]);
        let place = [0, 1].map(|axis| corners[from][axis] + share * (corners[to][axis] - corners[from][axis]));
        ((levels[from] < level) != (levels[to] < level)).then_some(place)
    };
    (0..4).filter_map(crossing).collect()
}

/// The point of a contour that has most room for a label.
fn clearest(segments: &[Segment], frame: &Frame, marks: &[[f64; 2]]) -> Option<[f64; 2]> {
    let is_inside = |at: &[f64; 2]| {
        (0..2).all(|axis| (LABEL_MARGIN[axis]..frame.size[axis] - LABEL_MARGIN[axis]).contains(&at[axis]))
    };
    let room = |[x, y]: &[f64; 2]| marks.iter().map(|mark| (mark[0] - x).hypot(mark[1] - y)).fold(f64::MAX, f64::min);
    let points = segments.iter().map(|[from, _]| *from).filter(is_inside);
    points.max_by(|a, b| room(a).total_cmp(&room(b))).filter(|at| room(at) > MIN_LABEL_GAP)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn contours_lie_at_their_heights() {
        let heights = Heights::new([2, 2], [-4500.0, -4496.0, -4502.0, -4498.0], [40.0; 2], [-35.0; 2]).unwrap();
        let frame = Frame::around(&[[0.0, 0.0], [10.0, 6.0]]);
        let terrain = Terrain::sample(&heights, &frame);
        let contours = terrain.contours();
        assert!((terrain.interval - 0.1).abs() < 1e-9 && contours.len() > 10, "{}", terrain.interval);
        for (level, segments) in contours {
            let error = |&at: &[f64; 2]| heights.at(frame.place(at)).unwrap() - level as f64 * terrain.interval;
            assert!(segments.as_flattened().iter().all(|at| error(at).abs() < 1e-3), "{level}");
        }
    }
}
