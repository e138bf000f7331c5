//! The standard messages of a recording. Its frames are `map`, `odom`, `base_link`, `left_camera` and `right_camera`.

use std::time::Duration;

use viewcast_core::{Frame, Pointing, Pose, Rig, Transform};
use viewcast_formats::{
    FormatError, RecordingWriter,
    ros::{
        self, CameraInfo, Header, Image, JointState, JointTrajectory, Message, Odometry, TransformStamped, Transforms,
    },
};
use viewcast_planners::{drive::Stop, mast::Step};

use super::IMAGES;

const CAMERAS: [&str; 2] = ["left_camera", "right_camera"];
const INFOS: [&str; 2] = ["/left/camera_info", "/right/camera_info"];
const BODY: &str = "base_link";

type Written = Result<(), FormatError>;

pub struct Messages {
    pub writer: RecordingWriter,
    pub rig: Rig,
    /// Messages are logged in this order, whatever their own stamps say.
    pub latest: Duration,
}

fn joints() -> Vec<String> {
    vec!["pan".into(), "tilt".into()]
}

impl Messages {
    pub fn write(&mut self, topic: &str, time: Duration, message: &impl Message) -> Written {
        self.latest = self.latest.max(time);
        self.writer.write(topic, self.latest, message)
    }

    fn transform(&mut self, time: Duration, [parent, child]: [&str; 2], transform: &Transform) -> Written {
        let link = TransformStamped {
            header: Header::new(time, parent),
            child_frame_id: child.into(),
            transform: transform.into(),
        };
        self.write("/tf", time, &Transforms { transforms: vec![link] })
    }

    pub fn command(&mut self, Pointing { pan, tilt }: Pointing, time: Duration) -> Written {
        let taking = time.saturating_sub(self.latest).min(Duration::from_secs(60));
        self.write(
            "/viewcast/mast_command",
            time,
            &JointTrajectory::to(Header::new(time, ""), &joints(), [pan, tilt], taking),
        )
    }

    pub fn pointing(&mut self, pointing: Pointing, time: Duration) -> Written {
        let header = Header::new(time, "");
        let position = vec![pointing.pan, pointing.tilt];
        self.write("/joint_states", time, &JointState { header, name: joints(), position, ..Default::default() })?;
        self.transform(time, [BODY, CAMERAS[0]], &self.rig.body_from_camera(pointing))?;
        self.transform(time, CAMERAS, &Transform { translation: [self.rig.baseline, 0.0, 0.0], ..Transform::IDENTITY })
    }

    /// Both images have the left camera's frame, as ROS has it for a rectified pair, whose P holds the baseline.
    pub fn frame(&mut self, frame: &Frame, time: Duration) -> Written {
        for (index, image) in [&frame.left].into_iter().chain(&frame.right).enumerate() {
            let header = Header::new(time, CAMERAS[0]);
            let baseline = index as f64 * self.rig.baseline;
            self.write(INFOS[index], time, &CameraInfo::new(header.clone(), &self.rig.camera, baseline))?;
            self.write(IMAGES[index], time, &Image::new(header, image))?;
        }
        Ok(())
    }

    pub fn wheels(&mut self, pose: Pose, time: Duration) -> Written {
        self.write("/odom", time, &Odometry::new(Header::new(time, "odom"), BODY, &pose.into()))?;
        self.transform(time, ["odom", BODY], &pose.into())
    }

    pub fn estimate(&mut self, Stop { time, planned, .. }: &Stop, wheels: Pose) -> Written {
        self.write(
            "/viewcast/odometry",
            *time,
            &Odometry::new(Header::new(*time, "map"), BODY, &planned.world_from_body),
        )?;
        self.transform(*time, ["map", "odom"], &(planned.world_from_body * Transform::from(wheels).inverse()))
    }

    pub fn plan(&mut self, steps: &[Step], frame: &str) -> Written {
        let views = steps.iter().map(|step| (step.time, step.view));
        let plan = ros::Path::of_views(Header::new(self.latest, frame), self.rig.camera_height, views);
        self.write("/viewcast/plan", self.latest, &plan)
    }
}
