//! Smooths an input path before planning. It removes the jitter of a position log, and the stair steps that a grid
//! search leaves.

mod jitter;
mod math;
mod noise;
mod segments;
mod stairs;

use viewcast_core::{Path, Waypoint};

use crate::geometry::lerp;

/// Smooths a logged or gridded path, or returns `None` if it has no jitter and no stair steps.
///
/// A planner takes each wiggle for a turn of the rover. This function measures the noise in the path's own points, or
/// finds the cells of its grid, and removes only what is that small. Corners, waits and times are kept. `plan` and
/// `drive` do this to every path.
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
    let mut smoothed = stairs::straighten(points).or_else(|| jitter::remove(points))?;
    if points[0].z.is_some() {
        smoothed = with_heights_of(points, &smoothed)?;
    }
    // A log of a rover that only stood still has no route in it, and stays as it is.
    Path::new(smoothed).ok()
}

/// Moves each point of a flight to where the smoothed track is at its time, and keeps its height. A flight with no times
/// is not a log, and has no such track.
fn with_heights_of(flight: &[Waypoint], smoothed: &[Waypoint]) -> Option<Vec<Waypoint>> {
    let moved = |&point: &Waypoint| {
        let next = smoothed.partition_point(|other| other.time < point.time).clamp(1, smoothed.len() - 1);
        let from = smoothed[next - 1];
        let to = smoothed[next];
        let fraction = (point.time? - from.time?) / (to.time? - from.time?).max(f64::MIN_POSITIVE);

        let mut point = point;
        [point.x, point.y] = lerp([from.x, from.y], [to.x, to.y], fraction.clamp(0.0, 1.0));
        Some(point)
    };
    flight.iter().filter(|_| smoothed.len() > 1).map(moved).collect()
}
