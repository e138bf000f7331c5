//! Converts 3-D poses from a pose log, a CSV table or a ROS 2 recording into a `Track`, the positions and headings from
//! which a path or a list of views is made. It drops poses at which tracking was lost, and rotates the poses so that z
//! is up.

use nalgebra::{Matrix3, Quaternion, UnitQuaternion, Vector3};
use viewcast_core::{Transform, View};

use super::{
    MAX_QUATERNION_ERROR, MAX_ROUNDING, Track, Up, Wanted,
    convention::{PoseConvention, PoseFrame},
    log_repair,
    tables::waypoint,
};
use crate::error::ReadError;

/// Larger numbers would overflow the sums of their squares.
pub(super) const MAX_NUMBER: f64 = 1e20;
/// A camera that starts within this many metres of z = 0 is the origin of its own world, so its z is not a height.
const MIN_CAMERA_HEIGHT: f64 = 0.05;

#[derive(Clone, Copy)]
pub(crate) struct Pose {
    pub line: Option<usize>,
    pub time: Option<f64>,
    pub position: Vector3<f64>,
    /// The orientation in the file's world. It is all zeros where the writer gave none, as odometry does when it is
    /// lost.
    pub rotation: Matrix3<f64>,
}

/// What is known about the up axis of the poses' world frame.
#[derive(Clone, Copy)]
pub(crate) enum World {
    Known(Up),
    /// z is up unless the poses show otherwise, as ROS's conventions ask.
    LikelyZ,
    Unknown,
}

impl Pose {
    /// Converts a quaternion of about unit length. Zeros or NaN give the zero matrix, and any other length gives
    /// `None`.
    pub(super) fn rotation_from_quaternion([x, y, z, w]: [f64; 4]) -> Option<Matrix3<f64>> {
        let quaternion = Quaternion::new(w, x, y, z);
        let length = quaternion.norm();
        if length == 0.0 || length.is_nan() {
            return Some(Matrix3::zeros());
        }
        let is_unit = (length - 1.0).abs() < MAX_QUATERNION_ERROR;
        is_unit.then(|| UnitQuaternion::from_quaternion(quaternion).to_rotation_matrix().into())
    }

    pub(crate) fn has_rotation(&self) -> bool {
        self.rotation.norm() > 1.0
    }

    pub(super) fn has_position(&self) -> bool {
        self.position.iter().all(|metres| metres.abs() < MAX_NUMBER)
    }

    pub(super) fn error(&self, problem: impl Into<String>) -> ReadError {
        let error = ReadError::new(problem);
        if let Some(line) = self.line { error.on_line(line) } else { error }
    }
}

/// Returns the poses at which tracking was not lost. If none has a rotation, each gets the identity.
pub(super) fn tracked_poses(poses: &[Pose]) -> Vec<Pose> {
    let placed = poses.iter().copied().filter(Pose::has_position);
    if placed.clone().any(|pose| pose.has_rotation()) {
        placed.filter(Pose::has_rotation).collect()
    } else {
        placed.map(|pose| Pose { rotation: Matrix3::identity(), ..pose }).collect()
    }
}

impl Track {
    pub(crate) fn from_poses(
        format: &'static str,
        all: &[Pose],
        world: World,
        wanted: Wanted,
    ) -> Result<Self, ReadError> {
        let mut track = Self { format, ..Self::default() };
        let mut poses = tracked_poses(all);
        // A file of view pairs refers to views by row index, so no view may be left out.
        if (wanted == Wanted::Views || poses.len() < 2) && poses.len() < all.len() {
            let lost = all.iter().find(|pose| !pose.has_position()).or(all.iter().find(|pose| !pose.has_rotation()));
            let problem = "the pose is lost: its quaternion is zero, or a part of it is not a finite number";
            return Err(lost.unwrap_or(&all[0]).error(problem));
        }
        if poses.is_empty() {
            return Err(ReadError::new("has no poses"));
        }

        if wanted != Wanted::Views {
            log_repair::sort(&mut poses)?;
            track.deferred_error = log_repair::remove_outliers(&mut poses);
        }
        if poses.len() < all.len() {
            let lost = all.len() - poses.len();
            track.notes.push(format!("tracking was lost at {lost} of {} poses, which are left out", all.len()));
        }

        // A file of positions alone has the identity for every rotation.
        let mut has_headings = wanted == Wanted::Views || poses.iter().any(|pose| pose.rotation != Matrix3::identity());
        if let World::Known(Up::Y) = world {
            let opengl_from_optical = Matrix3::from_diagonal(&Vector3::new(1.0, -1.0, -1.0));
            for pose in &mut poses {
                pose.rotation *= opengl_from_optical;
            }
        }

        let convention = match world {
            World::Known(up) => {
                PoseConvention::check_up_axis(&poses, up)?;
                PoseConvention::for_up_axis(&poses, up)
            }
            World::LikelyZ => {
                PoseConvention::infer(&poses).unwrap_or_else(|_| PoseConvention::for_up_axis(&poses, Up::Z))
            }
            World::Unknown => PoseConvention::infer(&poses).unwrap_or_else(|error| {
                track.deferred_error = Some(error);
                track.is_up_unknown = true;
                has_headings = false;
                PoseConvention::for_up_axis(&poses, Up::Z)
            }),
        };

        for pose in &mut poses {
            pose.position = convention.level_from_file * pose.position;
            pose.rotation = convention.level_from_file * pose.rotation;
            let heading = has_headings.then(|| convention.frame.heading(&pose.rotation));
            track.waypoints.push(waypoint([pose.position.x, pose.position.y], pose.time, heading));
            track.lines.extend(pose.line);
            track.heights.push(pose.position.z);
        }

        let rises = |axis: usize| poses.iter().any(|pose| pose.rotation[(2, axis)].abs() > MAX_ROUNDING);
        let has_roll = rises(convention.frame.sideways());
        track.has_unused_attitude = has_roll || rises(convention.frame.forward());
        track.is_log = true;

        if wanted == Wanted::Views {
            track.add_views(&poses, convention, has_roll);
        }
        Ok(track)
    }

    fn add_views(&mut self, poses: &[Pose], convention: PoseConvention, has_roll: bool) {
        let is_camera = convention.frame == PoseFrame::Camera;
        let has_height = is_camera
            && convention.level_from_file == Matrix3::identity()
            && poses[0].position.z.abs() > MIN_CAMERA_HEIGHT;
        for Pose { position, rotation, .. } in poses {
            let ahead = rotation.column(0);
            let mut view = if is_camera {
                View::from_camera(Transform { rotation: rotation.transpose().into(), translation: (*position).into() })
            } else {
                View::new(position.x, position.y, ahead.y.atan2(ahead.x), 0.0, (-ahead.z).atan2(ahead.x.hypot(ahead.y)))
            };
            view.z = view.z.filter(|_| has_height);
            self.views.push(view);
        }

        if !is_camera && (has_roll || self.has_heights_off_zero()) {
            self.notes.push(
                "the poses are a body's, so their heights and roll are not used, and each view is from a rover on the \
                 ground; a camera's poses have x right, y down and z forward"
                    .into(),
            );
        }
    }
}
