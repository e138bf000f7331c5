//! Checks that a rover can drive a path over the scorer's ground.

use viewcast_core::{InvalidInput, Path, Pose, Waypoint};
use viewcast_engine::ViewScorer;

use super::{limits::SLACK, trajectory::Trajectory};

/// No wheeled rover stands on more, so the path or the heights must be wrong.
const MAX_LEAN: f64 = 45f64.to_radians();
/// The most that the ground under the mast may stand above the wheels, in camera heights.
const MAX_RISE: f64 = 1.0 / 3.0;
const MAX_PLACES: f64 = 4e6;

/// A path off the map nearly always means a wrong origin, resolution or unit, and every step of it would fail.
pub(super) fn check_on_map(path: &Path, [[west, south], [east, north]]: [[f64; 2]; 2]) -> Result<(), InvalidInput> {
    let is_within = |at: f64, least: f64, greatest: f64| (least - SLACK..=greatest + SLACK).contains(&at);
    let is_off = |point: &Waypoint| !(is_within(point.x, west, east) && is_within(point.y, south, north));
    let Some(index) = path.waypoints().iter().position(is_off) else { return Ok(()) };
    let Waypoint { x, y, .. } = path.waypoints()[index];
    let problem = format!(
        "is off the map: it is at ({x}, {y}), and the map spans x {west:.3} to {east:.3} m and y {south:.3} to \
         {north:.3} m; check the map's origin and resolution"
    );
    Err(InvalidInput::new(format!("point {} of the path", index + 1), problem).at(index))
}

/// Refuses a path over a hole in the elevation model, off it, or over a cliff or a post, wherever the stops would fall.
pub(super) fn check_heights(scorer: &ViewScorer, trajectory: &Trajectory) -> Result<(), InvalidInput> {
    let Some(heights) = scorer.heights() else { return Ok(()) };
    let [along_x, along_y] = heights.spacing();
    let spacing = 0.5 * along_x.min(along_y).min(scorer.settings().wheels[0]);
    let places = (trajectory.progress() / spacing).ceil().min(MAX_PLACES);

    for place in 0..=places as usize {
        let node = trajectory.node(trajectory.progress() * place as f64 / places, [0.0, 1.0]);
        let pose @ Pose { x, y, .. } = Pose { x: node.view.x, y: node.view.y, heading: node.view.heading };
        let refusal =
            |problem: String| InvalidInput::new("the path", format!("{problem}, {:.2} m along it", node.driven));
        let body = scorer.body_pose(pose).map_err(|fault| refusal(format!("crosses unknown heights: {fault}")))?;
        let lean = body.rotation[2][2].acos();
        if lean > MAX_LEAN {
            let degrees = lean.to_degrees();
            return Err(refusal(format!(
                "crosses a cliff: the rover at ({x:.3}, {y:.3}) would lean by {degrees:.0} degrees"
            )));
        }
        // The wheels can straddle what the body could not clear.
        let rise = heights.at([x, y]).map_or(0.0, |ground| ground - body.translation[2]);
        if rise > MAX_RISE * scorer.settings().camera_height {
            return Err(refusal(format!(
                "crosses an obstacle: the ground at ({x:.3}, {y:.3}) is {rise:.2} m above the wheels"
            )));
        }
    }
    Ok(())
}
