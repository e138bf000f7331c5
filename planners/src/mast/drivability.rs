//! Validates a path before the mast is planned along it. The path must stay on the map, and must not cross a cliff, an
//! obstacle or a hole in the elevation model.

use std::f64::consts::FRAC_PI_4;

use viewcast_core::{Heights, InvalidInput, Path, Pose, View, Waypoint};
use viewcast_engine::ViewScorer;

use super::{MastSettings, Steering, limits::STEP_TOLERANCE, trajectory::Trajectory};

/// No wheeled rover stands on a steeper slope, so beyond it the path or the heights must be wrong.
const MAX_BODY_TILT: f64 = 45f64.to_radians();
/// How far the ground under the mast may rise above the wheels, in camera heights.
const MAX_GROUND_RISE: f64 = 1.0 / 3.0;
/// The maximum number of points at which a path is checked.
const MAX_SAMPLES: f64 = 4e6;

/// Makes both of the checks below.
pub(crate) fn check_drivable(scorer: &ViewScorer, path: &Path, settings: &MastSettings) -> Result<(), InvalidInput> {
    check_on_map(path, scorer.bounds())?;
    check_heights(scorer, &Trajectory::new(path, settings, scorer.settings().camera_height)?)
}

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
/// views are later taken. A flight need only stay above the ground.
pub(super) fn check_heights(scorer: &ViewScorer, trajectory: &Trajectory) -> Result<(), InvalidInput> {
    let wheelbase = scorer.settings().wheels[0];
    let spacing = match scorer.heights().map(Heights::spacing) {
        Some([along_x, along_y]) => 0.5 * along_x.min(along_y).min(wheelbase),
        None if trajectory.flies => 0.5 * wheelbase,
        None => return Ok(()),
    };
    let samples = (trajectory.progress() / spacing).ceil().min(MAX_SAMPLES);
    // A robot that steers by yaw may face any way. Half a turn puts its wheels on the same ground.
    let headings = if trajectory.steering == Steering::Yaw { 4 } else { 1 };

    for sample in 0..=samples as usize {
        let node = trajectory.node(trajectory.progress() * sample as f64 / samples, [0.0, 1.0]);
        let View { x, y, z, heading, .. } = node.view;
        let facing = |turn: u8| Pose { x, y, heading: heading + f64::from(turn) * FRAC_PI_4 };
        let checked = match z {
            Some(z) => check_flight(scorer, [x, y, z]),
            None => (0..headings).try_for_each(|turn| check_resting(scorer, facing(turn))),
        };
        checked
            .map_err(|problem| InvalidInput::new("the path", format!("{problem}, {:.2} m along it", node.driven)))?;
    }
    Ok(())
}

fn check_flight(scorer: &ViewScorer, [x, y, z]: [f64; 3]) -> Result<(), String> {
    match scorer.heights().map_or(Some(0.0), |heights| heights.at([x, y])) {
        Some(ground) if z <= ground => Err(format!(
            "meets the ground: at ({x:.3}, {y:.3}) its z is {z:.2} m, and the ground's is {ground:.2} m; leave out any take-off and landing"
        )),
        _ => Ok(()),
    }
}

fn check_resting(scorer: &ViewScorer, pose: Pose) -> Result<(), String> {
    let Pose { x, y, .. } = pose;
    let world_from_body = scorer.body_pose(pose).map_err(|error| format!("crosses unknown heights: {error}"))?;
    let tilt = world_from_body.rotation[2][2].acos();
    if tilt > MAX_BODY_TILT {
        let degrees = tilt.to_degrees();
        return Err(format!("crosses a cliff: the rover at ({x:.3}, {y:.3}) would lean by {degrees:.0} degrees"));
    }

    // The wheels can straddle a bump that the chassis could not clear.
    let ground = scorer.heights().and_then(|heights| heights.at([x, y]));
    let rise = ground.map_or(0.0, |ground| ground - world_from_body.translation[2]);
    if rise > MAX_GROUND_RISE * scorer.settings().camera_height {
        return Err(format!("crosses an obstacle: the ground at ({x:.3}, {y:.3}) is {rise:.2} m above the wheels"));
    }
    Ok(())
}
