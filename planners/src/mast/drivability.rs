//! Validates a path before the mast is planned along it. The path must stay on the map, and must not cross a cliff, an
//! obstacle or a hole in the elevation model.

use viewcast_core::{InvalidInput, Path, Pose, View, Waypoint};
use viewcast_engine::ViewScorer;

use super::{limits::STEP_TOLERANCE, trajectory::Trajectory};

/// No wheeled rover stands on a steeper slope, so beyond it the path or the heights must be wrong.
const MAX_BODY_TILT: f64 = 45f64.to_radians();
/// How far the ground under the mast may rise above the wheels, in camera heights.
const MAX_GROUND_RISE: f64 = 1.0 / 3.0;
/// The maximum number of points at which a path is checked.
const MAX_SAMPLES: f64 = 4e6;

/// Rejects a path that leaves the map. That nearly always means a wrong origin, resolution or unit, and every step of
/// the path would fail.
pub(super) fn check_on_map(path: &Path, [[west, south], [east, north]]: [[f64; 2]; 2]) -> Result<(), InvalidInput> {
    let is_within = |at: f64, min: f64, max: f64| (min - STEP_TOLERANCE..=max + STEP_TOLERANCE).contains(&at);
    let is_off = |point: &Waypoint| !(is_within(point.x, west, east) && is_within(point.y, south, north));
    let Some(index) = path.waypoints().iter().position(is_off) else { return Ok(()) };

    let Waypoint { x, y, .. } = path.waypoints()[index];
    let problem = format!(
        "is off the map: it is at ({x}, {y}), and the map spans x {west:.3} to {east:.3} m and y {south:.3} to \
         {north:.3} m; check the map's origin and resolution"
    );
    Err(InvalidInput::new(format!("point {} of the path", index + 1), problem).at(index))
}

/// Rejects a path that leaves the elevation model, or crosses a hole, a cliff or a post, wherever along the path the
/// views are later taken.
pub(super) fn check_heights(scorer: &ViewScorer, trajectory: &Trajectory) -> Result<(), InvalidInput> {
    let Some(heights) = scorer.heights() else { return Ok(()) };
    let [along_x, along_y] = heights.spacing();
    let spacing = 0.5 * along_x.min(along_y).min(scorer.settings().wheels[0]);
    let samples = (trajectory.progress() / spacing).ceil().min(MAX_SAMPLES);

    for sample in 0..=samples as usize {
        let node = trajectory.node(trajectory.progress() * sample as f64 / samples, [0.0, 1.0]);
        let View { x, y, heading, .. } = node.view;
        let invalid =
            |problem: String| InvalidInput::new("the path", format!("{problem}, {:.2} m along it", node.driven));

        let world_from_body = scorer
            .body_pose(Pose { x, y, heading })
            .map_err(|error| invalid(format!("crosses unknown heights: {error}")))?;
        let tilt = world_from_body.rotation[2][2].acos();
        if tilt > MAX_BODY_TILT {
            let degrees = tilt.to_degrees();
            return Err(invalid(format!(
                "crosses a cliff: the rover at ({x:.3}, {y:.3}) would lean by {degrees:.0} degrees"
            )));
        }

        // The wheels can straddle a bump that the chassis could not clear.
        let rise = heights.at([x, y]).map_or(0.0, |ground| ground - world_from_body.translation[2]);
        if rise > MAX_GROUND_RISE * scorer.settings().camera_height {
            return Err(invalid(format!(
                "crosses an obstacle: the ground at ({x:.3}, {y:.3}) is {rise:.2} m above the wheels"
            )));
        }
    }
    Ok(())
}
