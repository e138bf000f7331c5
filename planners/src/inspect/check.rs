//! The check that every path passes before it is used. It shares no code and no index with what plans the paths.

/// Points under one box. A scan's points lie together, so most boxes are passed over.
const RUN: usize = 256;
/// Metres of rounding that are forgiven.
const ROUNDING: f64 = 1e-6;

type Point = [f64; 3];

pub(super) struct Checker {
    runs: Vec<Run>,
    heights: [f64; 2],
    steepest: f64,
}

struct Run {
    low: Point,
    high: Point,
    points: Vec<Point>,
}

impl Checker {
    pub fn new(heights: [f64; 2], steepest: f64) -> Self {
        Self { runs: Vec::new(), heights, steepest }
    }

    pub fn add(&mut self, point: Point) {
        match self.runs.last_mut().filter(|run| run.points.len() < RUN) {
            None => self.runs.push(Run { low: point, high: point, points: vec![point] }),
            Some(Run { low, high, points }) => {
                *low = each(|axis| low[axis].min(point[axis]));
                *high = each(|axis| high[axis].max(point[axis]));
                points.push(point);
            }
        }
    }

    /// Whether a path keeps to the heights after its start, to the slope, and to `clearance` all along.
    pub fn is_path_safe(&self, path: &[Point], clearance: f64) -> bool {
        path.windows(2).all(|leg| {
            let [east, north, up] = each(|axis| leg[1][axis] - leg[0][axis]);
            (self.heights[0] - ROUNDING..=self.heights[1] + ROUNDING).contains(&leg[1][2])
                && (up.abs() - ROUNDING).atan2(east.hypot(north)) <= self.steepest
                && self.is_clear(leg[0], leg[1], clearance - ROUNDING)
        })
    }

    fn is_clear(&self, a: Point, b: Point, clearance: f64) -> bool {
        let low = each(|axis| a[axis].min(b[axis]) - clearance);
        let high = each(|axis| a[axis].max(b[axis]) + clearance);
        let is_near = |run: &&Run| (0..3).all(|axis| run.low[axis] <= high[axis] && low[axis] <= run.high[axis]);
        let mut points = self.runs.iter().filter(is_near).flat_map(|run| &run.points);
        let is_outside = |point: Point| (0..3).any(|axis| point[axis] < low[axis] || point[axis] > high[axis]);
        clearance <= 0.0
            || points.all(|&point| is_outside(point) || squared_distance(a, b, point) >= clearance * clearance)
    }
}

/// To the nearer end if the point lies beyond it, and otherwise the height of the triangle.
fn squared_distance(a: Point, b: Point, point: Point) -> f64 {
    let dot = |u: Point, v: Point| u[0] * v[0] + u[1] * v[1] + u[2] * v[2];
    let minus = |u: Point, v: Point| [u[0] - v[0], u[1] - v[1], u[2] - v[2]];
    let leg = minus(b, a);
    let from_a = minus(point, a);
    let from_b = minus(point, b);
    if dot(from_a, leg) <= 0.0 || dot(from_b, leg) >= 0.0 {
        return dot(from_a, from_a).min(dot(from_b, from_b));
    }
    let area = each(|axis| from_a[(axis + 1) % 3] * leg[(axis + 2) % 3] - from_a[(axis + 2) % 3] * leg[(axis + 1) % 3]);
    dot(area, area) / dot(leg, leg)
}

fn each(coordinate: impl FnMut(usize) -> f64) -> Point {
    std::array::from_fn(coordinate)
}
