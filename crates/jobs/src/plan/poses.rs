//! Writes the body's planned poses for a controller to follow: as a TUM file, and as a `nav_msgs/Path` in a recording.

use std::{fmt::Write, time::Duration};

use anyhow::Result;
use viewcast_core::{Pose, Pose3, Transform, Waypoint};
use viewcast_engine::ViewScorer;
use viewcast_formats::{encode_recording, ros};
use viewcast_planners::mast::{self, Plan};

use super::problem::Problem;
use crate::common::output::Folder;

pub const FILES: [&str; 2] = ["planned.tum", "planned.mcap"];
const TOPIC: &str = "/viewcast/path";
const FRAME: &str = "map";

pub fn write(folder: &Folder, problem: &Problem, plan: &Plan, scorer: &ViewScorer) -> Result<()> {
    let path = mast::body_poses(&problem.path, plan, &problem.config.mast_settings())?;
    // A stamp of ROS cannot be negative.
    let delay = (-plan.steps[0].time).max(0.0);
    let header = |time: f64| ros::Header::new(Duration::from_secs_f64((time + delay).max(0.0)), FRAME);

    let mut tum = String::from("# timestamp tx ty tz qx qy qz qw\n");
    let mut poses = Vec::new();
    for point in path.waypoints() {
        let time = point.time.unwrap_or(0.0);
        let pose = ros::Pose::from(&world_from_body(point, scorer)?);
        let ros::Pose { position: ros::Point { x, y, z }, orientation } = &pose;
        let ros::Quaternion { x: qx, y: qy, z: qz, w: qw } = orientation;
        writeln!(tum, "{time:.6} {x:.6} {y:.6} {z:.6} {qx:.9} {qy:.9} {qz:.9} {qw:.9}")?;
        poses.push(ros::PoseStamped { header: header(time), pose });
    }

    let message = ros::Path { header: header(plan.steps[0].time), poses };
    folder.write(FILES[0], tum)?;
    folder.write(FILES[1], encode_recording(TOPIC, &message)?)
}

/// A robot that flies is level, and any other rests on the ground.
fn world_from_body(point: &Waypoint, scorer: &ViewScorer) -> Result<Transform> {
    let Waypoint { x, y, z, .. } = *point;
    let heading = point.heading.unwrap_or(0.0);
    Ok(match z {
        Some(z) => Pose3 { position: [x, y, z], yaw: heading, pitch: 0.0, roll: 0.0 }.into(),
        None => scorer.body_pose(Pose { x, y, heading })?,
    })
}
