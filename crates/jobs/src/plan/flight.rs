//! Decides whether a path's heights are those of a flight, for `viewcast plan --steer yaw`.

use anyhow::Result;
use viewcast_core::{Map, Path, Waypoint};
use viewcast_formats::UNUSED_HEIGHTS_NOTE;

use crate::{
    common::Listener,
    config::{Config, Steer},
};

/// A path that is mostly nearer to the ground than this many camera heights is that of a base on wheels.
const MIN_FLYING_HEIGHT: f64 = 0.25;

/// Returns the path with its heights if it is a flight, and otherwise without. Lengths that the config leaves out then
/// follow the flight's usual height above the ground.
pub fn settle(path: Path, map: &Map, config: &mut Config, listener: &dyn Listener) -> Result<Path> {
    if path.waypoints()[0].z.is_none() {
        return Ok(path);
    }

    let ground_under = |point: &Waypoint| map.heights().map_or(Some(0.0), |heights| heights.at([point.x, point.y]));
    let above_ground = |point: &Waypoint| Some(point.z? - ground_under(point)?);
    let mut heights: Vec<f64> = path.waypoints().iter().filter_map(above_ground).collect();
    heights.sort_by(f64::total_cmp);
    let usual = heights.get(heights.len() / 2).filter(|&&height| height >= MIN_FLYING_HEIGHT * config.camera_height());

    if let Some(&height) = usual.filter(|_| config.steer() == Steer::Yaw) {
        listener.note(&format!("the path is a flight, mostly {height:.2} m above the ground"));
        config.set_default("camera.height_m", height.min(1e6))?;
        return Ok(path);
    }

    let is_level_with_zero = path.waypoints().iter().all(|point| point.z == Some(0.0));
    let depth = heights.get(heights.len() / 2).map_or(0.0, |height| -height);
    if config.steer() == Steer::Yaw && !is_level_with_zero && depth > config.camera_height() {
        listener.warn(&format!(
            "the path's heights are {depth:.1} m below the ground, so it is planned as a base on wheels; a flight's z_m \
             must be from the zero of the elevation model, and not from its take-off"
        ));
    }
    listener.note(UNUSED_HEIGHTS_NOTE);
    let mut points = path.waypoints().to_vec();
    points.iter_mut().for_each(|point| point.z = None);
    Ok(Path::new(points)?)
}
