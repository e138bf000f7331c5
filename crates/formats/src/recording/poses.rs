//! Collects the robot's poses from one topic of a ROS 2 recording, and converts them to a `Track`, the sequence of
//! positions from which a path is made.

use std::time::Duration;

use nalgebra::{Matrix3, Vector3};
use viewcast_core::limits;

use super::{
    Recorded,
    reader::decode,
    tf::{self, Chain, TransformTree},
};
use crate::{
    error::ReadError,
    ros::{self, Header, Odometry, PoseStamped, PoseWithCovarianceStamped},
    track::{Pose, Track, Wanted, World},
};

/// The start of a growing path may move by this many metres, as when a loop is closed.
const MAX_START_SHIFT: f64 = 0.05;
/// The names of the robot's base frame in ROS's conventions, REP 105 and REP 120.
const BODY_FRAMES: [&str; 2] = ["base_link", "base_footprint"];

#[derive(Default)]
pub(super) struct Poses {
    poses: Vec<Pose>,
    pub frame: String,
    /// The frame whose poses these are, if the messages say.
    child_frame: String,
    /// For a `nav_msgs/Path`, the time in seconds at which it was sent.
    path_time: Option<f64>,
}

/// Returns a message's own stamp, or the time at which it was recorded if its publisher set none.
pub(super) fn seconds(header: &Header, recorded: Duration) -> f64 {
    let stamp = header.stamp.elapsed();
    if stamp.is_zero() { recorded } else { stamp }.as_secs_f64()
}

impl Poses {
    pub fn are_in(message: &Recorded) -> bool {
        message.is::<Odometry>()
            || message.is::<PoseWithCovarianceStamped>()
            || message.is::<PoseStamped>()
            || message.is::<ros::Path>()
    }

    pub fn add(&mut self, message: &Recorded) -> Result<(), ReadError> {
        let (header, pose) = if message.is::<Odometry>() {
            let odometry: Odometry = decode(message)?;
            self.child_frame = odometry.child_frame_id;
            (odometry.header, odometry.pose.pose)
        } else if message.is::<PoseWithCovarianceStamped>() {
            decode(message).map(|stamped: PoseWithCovarianceStamped| (stamped.header, stamped.pose.pose))?
        } else if message.is::<PoseStamped>() {
            decode(message).map(|stamped: PoseStamped| (stamped.header, stamped.pose))?
        } else {
            self.add_path(decode(message)?, message.time);
            return Ok(());
        };

        if self.poses.len() >= limits::LIST_LENGTH {
            return Err(ReadError::new(format!("has over {} poses; split the recording", limits::LIST_LENGTH)));
        }
        self.poses.push(pose_at(seconds(&header, message.time), &pose));
        // A publisher that has lost track may leave the header empty too.
        if !header.frame_id.is_empty() {
            self.frame = header.frame_id;
        }
        Ok(())
    }

    /// Adds a `nav_msgs/Path`. A planner publishes the whole route first and then only the remainder, so its first path
    /// is kept. A path from odometry grows, and may drop its oldest poses, so its messages are merged.
    fn add_path(&mut self, path: ros::Path, recorded: Duration) {
        let stamped = |entry: &PoseStamped| pose_at(entry.header.stamp.elapsed().as_secs_f64(), &entry.pose);
        let new: Vec<_> = path.poses.iter().map(stamped).collect();
        let Some(first) = new.first() else { return };

        let is_timed = new.array_windows().all(|[a, b]| a.time < b.time) && new.len() > 1;
        let is_first = |old: &Pose| (old.position - first.position).norm() <= MAX_START_SHIFT;
        let overlap = self.poses.iter().position(|old| is_timed && old.time == first.time);
        let kept = match overlap {
            Some(index) if index + new.len() >= self.poses.len() && index + new.len() <= limits::LIST_LENGTH => index,
            _ if self.poses.len() < 2 || (is_first(&self.poses[0]) && new.len() > self.poses.len()) => 0,
            _ => return,
        };

        self.poses.truncate(kept);
        self.poses.extend(new);
        self.path_time = Some(seconds(&path.header, recorded));
        self.frame = path.header.frame_id;
    }

    /// Returns the track of the robot's base, transformed by `chain` from the frame of the poses.
    pub fn track(&self, tree: &TransformTree, chain: &Chain<'_>) -> Result<Track, ReadError> {
        let mount = BODY_FRAMES.iter().filter_map(|body| tree.chain(&self.child_frame, body)).find(Chain::is_static);
        let sensor_from_body = mount.map(|mount| mount.at(0.0).inverse()).unwrap_or_default();

        let mut poses = self.poses.clone();
        for pose in &mut poses {
            let frame_from_own = chain.at(self.path_time.or(pose.time).unwrap_or(0.0));
            let body = pose.position + pose.rotation * sensor_from_body.translation.vector;
            pose.position = frame_from_own.transform_point(&body.into()).coords;
            pose.rotation = frame_from_own.rotation.to_rotation_matrix()
                * pose.rotation
                * sensor_from_body.rotation.to_rotation_matrix();
        }

        // If every rotation is the identity, the poses have no headings, and the change of frame must not add any.
        if self.poses.iter().all(|pose| pose.rotation == Matrix3::identity()) {
            for pose in poses.iter_mut() {
                pose.rotation = Matrix3::identity();
            }
        }

        match self.path_time {
            // Planners seldom fill in times or headings.
            Some(_) => Ok(Track::from_positions("MCAP", poses.iter().map(|pose| pose.position.into()))),
            None => Track::from_poses("MCAP", &poses, World::LikelyZ, Wanted::Path),
        }
    }
}

fn pose_at(seconds: f64, pose: &ros::Pose) -> Pose {
    let ros::Point { x, y, z } = pose.position;
    let rotation =
        tf::rotation(&pose.orientation).map_or(Matrix3::zeros(), |rotation| rotation.to_rotation_matrix().into());
    Pose { line: None, time: Some(seconds), position: Vector3::new(x, y, z), rotation }
}
