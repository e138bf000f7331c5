//! Converts times, poses, paths and joint trajectories between ROS 2 messages and Viewcast's types, for recordings and
//! the ROS node.

use std::time::Duration;

use nalgebra::{Matrix3, Rotation3, UnitQuaternion};
use viewcast_core::{self as core, View};

use super::{
    Header, JointTrajectory, JointTrajectoryPoint, Odometry, Path, Point, Pose, PoseStamped, PoseWithCovariance,
    Quaternion, Span, Time, Transform, Vector3,
};

impl Time {
    /// Returns the time since the clock's zero. Returns zero for a negative time.
    pub fn elapsed(&self) -> Duration {
        u64::try_from(self.sec).map_or(Duration::ZERO, |seconds| Duration::new(seconds, self.nanosec))
    }
}

impl Header {
    /// Makes a header from a time and the name of a frame.
    pub fn new(time: Duration, frame: &str) -> Self {
        let stamp = Time { sec: time.as_secs().try_into().unwrap_or(i32::MAX), nanosec: time.subsec_nanos() };
        Self { stamp, frame_id: frame.into() }
    }
}

impl From<&core::Transform> for Pose {
    fn from(&core::Transform { rotation, translation: [x, y, z] }: &core::Transform) -> Self {
        let matrix = Rotation3::from_matrix_unchecked(Matrix3::from_row_slice(rotation.as_flattened()));
        let rotation = UnitQuaternion::from_rotation_matrix(&matrix);
        Self {
            position: Point { x, y, z },
            orientation: Quaternion { x: rotation.i, y: rotation.j, z: rotation.k, w: rotation.w },
        }
    }
}

impl From<&core::Transform> for Transform {
    fn from(transform: &core::Transform) -> Self {
        let Pose { position: Point { x, y, z }, orientation } = transform.into();
        Self { translation: Vector3 { x, y, z }, rotation: orientation }
    }
}

impl From<&Pose> for core::Transform {
    fn from(Pose { position: Point { x, y, z }, orientation }: &Pose) -> Self {
        Self { rotation: orientation.matrix(), translation: [*x, *y, *z] }
    }
}

impl From<&Transform> for core::Transform {
    fn from(Transform { translation: Vector3 { x, y, z }, rotation }: &Transform) -> Self {
        Self { rotation: rotation.matrix(), translation: [*x, *y, *z] }
    }
}

impl Quaternion {
    /// Returns the rotation matrix. All zeros, which a publisher leaves if it sets no orientation, gives the identity.
    fn matrix(&self) -> [[f64; 3]; 3] {
        let rotation = UnitQuaternion::try_new(nalgebra::Quaternion::new(self.w, self.x, self.y, self.z), 1e-9);
        match rotation {
            None if *self == Self::default() => core::Transform::IDENTITY.rotation,
            None => [[f64::NAN; 3]; 3],
            Some(rotation) => rotation.to_rotation_matrix().matrix().transpose().into(),
        }
    }
}

impl Odometry {
    /// Makes a message with a pose, but no velocity and no covariance.
    pub fn new(header: Header, body_frame: &str, pose: &core::Transform) -> Self {
        let pose = PoseWithCovariance { pose: pose.into(), ..Default::default() };
        Self { header, child_frame_id: body_frame.into(), pose, ..Default::default() }
    }
}

impl Path {
    /// Makes a path of the camera's pose at each view, with x along its optical axis. Each view is paired with its time
    /// in seconds after the header's time.
    pub fn of_views(header: Header, camera_height: f64, views: impl Iterator<Item = (f64, View)>) -> Self {
        let pose = |(seconds, view): (f64, View)| {
            let rotation = UnitQuaternion::from_euler_angles(0.0, view.tilt, view.yaw());
            let time = header.stamp.elapsed().saturating_add(Duration::try_from_secs_f64(seconds).unwrap_or_default());
            let position = Point { x: view.x, y: view.y, z: view.z.unwrap_or(camera_height) };
            let orientation = Quaternion { x: rotation.i, y: rotation.j, z: rotation.k, w: rotation.w };
            PoseStamped { header: Header::new(time, &header.frame_id), pose: Pose { position, orientation } }
        };
        Self { poses: views.map(pose).collect(), header }
    }
}

impl JointTrajectory {
    /// Makes a trajectory of one point, to be reached after the time `taking`.
    pub fn to(header: Header, joints: &[String], angles: [f64; 2], taking: Duration) -> Self {
        let Time { sec, nanosec } = Header::new(taking, "").stamp;
        let positions = angles.into();
        let velocities = vec![0.0; 2];
        let time_from_start = Span { sec, nanosec };
        let point = JointTrajectoryPoint { positions, velocities, time_from_start, ..Default::default() };
        Self { header, joint_names: joints.to_vec(), points: vec![point] }
    }
}
