//! Writes a drive's images, joint states, odometry and plans to its MCAP recording as standard ROS 2 messages. They use
//! the coordinate frames `map`, `odom`, `base_link`, `left_camera` and `right_camera`. The topics and frames of each
//! fixed camera after the first are in a namespace, such as `camera_1`.

use std::time::Duration;

use viewcast_core::{FixedCamera, Frame, Pointing, Pose, Rig, Transform};
use viewcast_formats::{
    FormatError, RecordingWriter,
    ros::{
        self, CameraInfo, Header, Image, JointState, JointTrajectory, Message, Odometry, TransformStamped, Transforms,
    },
};
use viewcast_planners::{
    drive::Stop,
    mast::{Steering, Step},
};

use crate::common::steering::camera_views;

pub const IMAGE_TOPICS: [&str; 2] = ["left/image_rect", "right/image_rect"];
const CAMERA_INFO_TOPICS: [&str; 2] = ["left/camera_info", "right/camera_info"];
const CAMERA_FRAMES: [&str; 2] = ["left_camera", "right_camera"];
const BODY_FRAME: &str = "base_link";
const MAX_MOVE_DURATION: Duration = Duration::from_secs(60);

type WriteResult = Result<(), FormatError>;

pub struct MessageWriter {
    pub file: RecordingWriter,
    pub rig: Rig,
    pub steering: Steering,
    /// Empty for a robot with a mast.
    pub fixed_cameras: Vec<FixedCamera>,
    /// The latest stamp so far. Messages are logged at this time, so that they stay in order whatever their own stamps.
    pub log_time: Duration,
}

fn joint_names() -> Vec<String> {
    vec!["pan".into(), "tilt".into()]
}

impl MessageWriter {
    pub fn write(&mut self, topic: &str, time: Duration, message: &impl Message) -> WriteResult {
        self.log_time = self.log_time.max(time);
        self.file.write(topic, self.log_time, message)
    }

    fn transform(&mut self, time: Duration, [parent, child]: [&str; 2], parent_from_child: &Transform) -> WriteResult {
        let link = TransformStamped {
            header: Header::new(time, parent),
            child_frame_id: child.into(),
            transform: parent_from_child.into(),
        };
        self.write("/tf", time, &Transforms { transforms: vec![link] })
    }

    pub fn mast_command(&mut self, target: Pointing, time: Duration) -> WriteResult {
        let duration = time.saturating_sub(self.log_time).min(MAX_MOVE_DURATION);
        let command = JointTrajectory::to(Header::new(time, ""), &joint_names(), [target.pan, target.tilt], duration);
        self.write("/viewcast/mast_command", time, &command)
    }

    pub fn mast_reading(&mut self, pointing: Pointing, time: Duration) -> WriteResult {
        let header = Header::new(time, "");
        let position = vec![pointing.pan, pointing.tilt];
        self.write("/joint_states", time, &JointState { header, name: joint_names(), position, ..Default::default() })?;

        self.camera_frames("", &self.rig.clone(), pointing, time)
    }

    fn camera_frames(&mut self, namespace: &str, rig: &Rig, pointing: Pointing, time: Duration) -> WriteResult {
        let [left, right] = CAMERA_FRAMES.map(|frame| format!("{namespace}{frame}"));
        let left_from_right = Transform { translation: [rig.baseline, 0.0, 0.0], ..Transform::IDENTITY };
        self.transform(time, [BODY_FRAME, &left], &rig.body_from_camera(pointing))?;
        self.transform(time, [&left, &right], &left_from_right)
    }

    /// Writes a frame's images. Both use the left camera's coordinate frame, as is usual in ROS for a rectified stereo
    /// pair; the projection matrix P holds the baseline.
    pub fn images(&mut self, camera: usize, frame: &Frame, time: Duration) -> WriteResult {
        let namespace = if camera == 0 { String::new() } else { format!("camera_{camera}/") };
        let mut rig = self.rig.clone();
        if let Some(fixed) = self.fixed_cameras.get(camera) {
            rig = fixed.rig(rig.body);
            self.camera_frames(&namespace, &rig, fixed.pointing(), time)?;
        }

        for (side, image) in [&frame.left].into_iter().chain(&frame.right).enumerate() {
            let header = Header::new(time, &format!("{namespace}{}", CAMERA_FRAMES[0]));
            let info = CameraInfo::new(header.clone(), &rig.camera, side as f64 * rig.baseline);
            self.write(&format!("/{namespace}{}", CAMERA_INFO_TOPICS[side]), time, &info)?;
            self.write(&format!("/{namespace}{}", IMAGE_TOPICS[side]), time, &Image::new(header, image))?;
        }
        Ok(())
    }

    pub fn wheel_odometry(&mut self, pose: Pose, time: Duration) -> WriteResult {
        self.write("/odom", time, &Odometry::new(Header::new(time, "odom"), BODY_FRAME, &pose.into()))?;
        self.transform(time, ["odom", BODY_FRAME], &pose.into())
    }

    pub fn visual_odometry(&mut self, stop: &Stop, wheel_pose: Pose) -> WriteResult {
        let map_from_body = stop.planned.world_from_body;
        let mut odometry = Odometry::new(Header::new(stop.time, "map"), BODY_FRAME, &map_from_body);
        odometry.pose.covariance = stop.planned.covariance.unwrap_or_default();
        self.write("/viewcast/odometry", stop.time, &odometry)?;

        let map_from_odom = map_from_body * Transform::from(wheel_pose).inverse();
        self.transform(stop.time, ["map", "odom"], &map_from_odom)
    }

    pub fn plan(&mut self, steps: &[Step], frame: &str) -> WriteResult {
        let views = camera_views(steps, &self.steering);
        let plan = ros::Path::of_views(Header::new(self.log_time, frame), self.rig.camera_height, views);
        self.write("/viewcast/plan", self.log_time, &plan)
    }
}
