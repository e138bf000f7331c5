//! The collision check that every path of the inspection planner must pass before it is used. It shares no code and no
//! spatial index with the path search or the optimiser, so that it catches their bugs.

use nalgebra::Vector3;

/// The number of points in one bounding box. A scan's points lie together, so most boxes can be skipped.
const POINTS_PER_BOX: usize = 256;
/// Rounding may breach a limit by this many metres.
const TOLERANCE: f64 = 1e-6;

type Point = Vector3<f64>;

pub(super) struct PathChecker {
    boxes: Vec<PointBox>,
    heights: [f64; 2],
    max_slope: f64,
}

/// Consecutive points, and their bounding box.
struct PointBox {
    low: Point,
    high: Point,
    points: Vec<Point>,
}

impl PathChecker {
    pub fn new(heights: [f64; 2], max_slope: f64) -> Self {
        Self { boxes: Vec::new(), heights, max_slope }
    }

    pub fn add(&mut self, point: Point) {
        match self.boxes.last_mut() {
            Some(last) if last.points.len() < POINTS_PER_BOX => {
                last.low = last.low.inf(&point);
                last.high = last.high.sup(&point);
                last.points.push(point);
            }
            _ => self.boxes.push(PointBox { low: point, high: point, points: vec![point] }),
        }
    }

    /// Whether a whole path stays `clearance` metres from every point and within the maximum slope. After its start, it
    /// must also stay within the height limits.
    pub fn is_path_safe(&self, path: &[Point], clearance: f64) -> bool {
        let heights = self.heights[0] - TOLERANCE..=self.heights[1] + TOLERANCE;
        path.array_windows().all(|&[from, to]| {
            let step = to - from;
            let slope = (step.z.abs() - TOLERANCE).atan2(step.x.hypot(step.y));
            heights.contains(&to.z) && slope <= self.max_slope && self.is_clear(from, to, clearance - TOLERANCE)
        })
    }

    fn is_clear(&self, from: Point, to: Point, clearance: f64) -> bool {
        if clearance <= 0.0 {
            return true;
        }
        let low = from.inf(&to).add_scalar(-clearance);
        let high = from.sup(&to).add_scalar(clearance);
        let overlaps =
            |other: &&PointBox| (0..3).all(|axis| other.low[axis] <= high[axis] && low[axis] <= other.high[axis]);
        let is_outside = |point: Point| (0..3).any(|axis| point[axis] < low[axis] || point[axis] > high[axis]);

        let mut points = self.boxes.iter().filter(overlaps).flat_map(|nearby| &nearby.points);
        points.all(|&point| is_outside(point) || squared_distance(from, to, point) >= clearance * clearance)
    }
}

/// The squared distance from a point to the segment from `a` to `b`. It is measured to the nearer end if the point lies
/// beyond that, and is otherwise the height of the triangle that the three make.
fn squared_distance(a: Point, b: Point, point: Point) -> f64 {
    let segment = b - a;
    let from_a = point - a;
    let from_b = point - b;
    if from_a.dot(&segment) <= 0.0 || from_b.dot(&segment) >= 0.0 {
        return from_a.norm_squared().min(from_b.norm_squared());
    }
    from_a.cross(&segment).norm_squared() / segment.norm_squared()
}
