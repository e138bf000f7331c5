//! Takes a log's jitter and a grid's stairs out of a path.

mod jitter;
mod segments;
mod stairs;

use viewcast_core::Path;

/// The route that a logged or gridded path stands for, or `None` if the path has no jitter and no stairs.
///
/// A planner takes each wiggle for a turn of the body. This measures the noise in the path's own points, or finds the
/// cells of its grid, and removes only what is that small. Corners, waits and times are kept. `plan` and `drive` do
/// this to every path.
///
/// ```
/// # mod viewcast { pub use {viewcast_core::*, viewcast_planners::*}; }
/// use viewcast::{Path, smooth_path};
///
/// let stairs: Vec<_> = (0..=40).map(|step| [f64::from((step + 1) / 2) * 0.05, f64::from(step / 2) * 0.05]).collect();
/// let diagonal = smooth_path(&Path::through(&stairs)?).unwrap();
/// assert!((diagonal.length() - 2f64.sqrt()).abs() < 1e-9);
/// assert_eq!(smooth_path(&Path::through(&[[0.0, 0.0], [2.0, 0.0], [2.0, 2.0]])?), None);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn smooth_path(path: &Path) -> Option<Path> {
    let points = path.waypoints();
    let smoothed = stairs::straighten(points).or_else(|| jitter::remove(points))?;
    // A log of a rover that only stood still has no route in it, and stays as it is.
    Path::new(smoothed).ok()
}

fn minus(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
    [a[0] - b[0], a[1] - b[1]]
}

fn dot(a: [f64; 2], b: [f64; 2]) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

fn cross(a: [f64; 2], b: [f64; 2]) -> f64 {
    a[0] * b[1] - a[1] * b[0]
}

fn distance(a: [f64; 2], b: [f64; 2]) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

fn between(a: [f64; 2], b: [f64; 2], share: f64) -> [f64; 2] {
    [0, 1].map(|axis| a[axis] + share * (b[axis] - a[axis]))
}

/// Zero for no values.
fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.collect();
    let middle = values.len() / 2;
    if values.is_empty() { 0.0 } else { *values.select_nth_unstable_by(middle, f64::total_cmp).1 }
}
