//! The settings of the ROS 2 node: its network, topic names and qualities of service (QoS). They exist even in a build
//! without the node, so that one config file suits every build.

use std::net::Ipv4Addr;

use serde::{Deserialize, Serialize};
use viewcast_core::{InvalidInput, settings};

/// A quality of service. A subscriber hears only publishers that offer at least as much as it asks for.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Qos {
    /// A lost message is not sent again.
    BestEffort,
    /// A lost message is sent again.
    Reliable,
    /// Reliable and transient-local: a late subscriber gets the last message.
    Latched,
}

impl settings::SerdeValue for Qos {}

const NAV2_ACTIONS: [&str; 3] = ["navigate_to_pose", "navigate_through_poses", "follow_path"];

/// Two for each of the fixed cameras that a robot may have.
pub(crate) const MAX_IMAGE_TOPICS: usize = 2 * viewcast_core::FixedCamera::MAX_COUNT;

settings! {
    /// The ROS 2 node's network, topics and qualities of service.
    #[non_exhaustive]
    pub struct RosSettings {
        /// The DDS domain. Without it, ROS_DOMAIN_ID, or 0.
        #[setting(key = "ros.domain", range = 0.0..=232.0, example = "0")]
        pub domain: Option<u32> = None,
        /// This computer's IPv4 addresses on the networks that the node may use, beside loopback. With none, it uses
        /// all. ROS_LOCALHOST_ONLY and ROS_AUTOMATIC_DISCOVERY_RANGE can confine it further.
        #[setting(key = "ros.interfaces")]
        pub interfaces: Vec<Ipv4Addr> = Vec::new(),
        /// A topic that does not start with a slash is in this namespace.
        #[setting(key = "ros.namespace")]
        pub namespace: String = "/".into(),
        /// The node's name.
        #[setting(key = "ros.node")]
        pub node: String = "viewcast".into(),
        /// Whether time comes from /clock.
        #[setting(key = "ros.use_sim_time")]
        pub use_sim_time: bool = false,
        /// How long to wait for each device's first messages.
        #[setting(key = "ros.startup_s", range = 0.1..=86_400.0)]
        pub startup_s: f64 = 30.0,
        /// Whether to exit at the end of a path, in place of waiting for the next.
        #[setting(key = "ros.exit_at_goal")]
        pub exit_at_goal: bool = false,
        /// sensor_msgs/Image: one camera's, or the left and the right one's. For fixed cameras, those of each in turn.
        #[setting(key = "ros.images")]
        pub images: Vec<String> = vec!["left/image_raw".into(), "right/image_raw".into()],
        /// sensor_msgs/CameraInfo. With none, the camera_info beside each image.
        #[setting(key = "ros.camera_infos")]
        pub camera_infos: Vec<String> = Vec::new(),
        /// Whether the images are rectified already.
        #[setting(key = "ros.images_are_rectified")]
        pub images_are_rectified: bool = false,
        /// nav_msgs/Odometry.
        #[setting(key = "ros.odometry")]
        pub odometry: String = "odom".into(),
        /// The mast's position ahead of the origin of the odometry's child frame, and to the left.
        #[setting(key = "ros.mast_offset_m", range = -100.0..=100.0)]
        pub mast_offset_m: [f64; 2] = [0.0; 2],
        /// nav_msgs/Path, in any frame that the transforms join to the odometry's.
        #[setting(key = "ros.path")]
        pub path: String = "plan".into(),
        /// The transforms. Nav2 in a namespace has "tf".
        #[setting(key = "ros.tf")]
        pub tf: String = "/tf".into(),
        /// The static transforms. Nav2 in a namespace has "tf_static".
        #[setting(key = "ros.tf_static")]
        pub tf_static: String = "/tf_static".into(),
        /// The actions whose completion ends the path, callers first. A name with no leading slash is in the path's
        /// namespace.
        #[setting(key = "ros.actions")]
        pub actions: Vec<String> = NAV2_ACTIONS.map(String::from).into(),
        /// sensor_msgs/JointState.
        #[setting(key = "ros.joint_states")]
        pub joint_states: String = "joint_states".into(),
        /// The names of the pan and the tilt joint.
        #[setting(key = "ros.joints")]
        pub joints: [String; 2] = ["pan".into(), "tilt".into()],
        /// Where the node publishes the mast's trajectory_msgs/JointTrajectory.
        #[setting(key = "ros.mast_command")]
        pub mast_command: String = "mast_controller/joint_trajectory".into(),
        /// Where the node publishes its plan, as nav_msgs/Path.
        #[setting(key = "ros.plan")]
        pub plan: String = "viewcast/plan".into(),
        /// Where it publishes the base's poses in that plan, as nav_msgs/Path, if it steers by yaw.
        #[setting(key = "ros.headings")]
        pub headings: String = "viewcast/headings".into(),
        /// Where it publishes its visual odometry, as geometry_msgs/PoseWithCovarianceStamped.
        #[setting(key = "ros.pose")]
        pub pose: String = "viewcast/pose".into(),
        /// Where the node publishes diagnostic_msgs/DiagnosticArray.
        #[setting(key = "ros.diagnostics")]
        pub diagnostics: String = "/diagnostics".into(),
        /// The QoS of the images: "best_effort", "reliable" or "latched". A subscriber hears only a publisher that is
        /// at least as strict.
        #[setting(key = "ros.image_qos")]
        pub image_qos: Qos = Qos::BestEffort,
        /// The QoS of the camera infos.
        #[setting(key = "ros.camera_info_qos")]
        pub camera_info_qos: Qos = Qos::BestEffort,
        /// The QoS of the odometry and the joint states.
        #[setting(key = "ros.state_qos")]
        pub state_qos: Qos = Qos::BestEffort,
        /// The QoS of the path.
        #[setting(key = "ros.path_qos")]
        pub path_qos: Qos = Qos::Reliable,
        /// The QoS of the mast's commands.
        #[setting(key = "ros.command_qos")]
        pub command_qos: Qos = Qos::Reliable,
    }
    rules = Self::check_parts;
}

impl RosSettings {
    fn check_parts(&self) -> Result<(), InvalidInput> {
        if !(1..=MAX_IMAGE_TOPICS).contains(&self.images.len()) {
            return Err(InvalidInput::new(
                "images",
                "must be one topic for each camera, or the left and the right one's",
            ));
        }
        if self.camera_infos.len() > self.images.len().max(2)
            || (1..self.images.len()).contains(&self.camera_infos.len())
        {
            return Err(InvalidInput::new("camera_infos", "must have a topic for each camera, or be empty"));
        }
        if self.joints[0] == self.joints[1] {
            return Err(InvalidInput::new("joints", "must be two different names"));
        }
        Ok(())
    }

    /// The camera info topics. Unless they are set, each is in the namespace of its image.
    #[cfg(feature = "ros2-humble")]
    pub(crate) fn camera_info_topics(&self) -> Vec<String> {
        if self.camera_infos.is_empty() {
            self.images.iter().map(|image| sibling_topic(image, "camera_info")).collect()
        } else {
            self.camera_infos.clone()
        }
    }

    /// The actions' status topics. An action with a relative name is in the namespace of the path, as Nav2's always
    /// are.
    #[cfg(feature = "ros2-humble")]
    pub(crate) fn status_topics(&self) -> Vec<String> {
        let full =
            |action: &String| if action.starts_with('/') { action.clone() } else { sibling_topic(&self.path, action) };
        self.actions.iter().map(|action| full(action) + "/_action/status").collect()
    }
}

#[cfg(feature = "ros2-humble")]
fn sibling_topic(topic: &str, name: &str) -> String {
    format!("{}{name}", &topic[..topic.rfind('/').map_or(0, |at| at + 1)])
}
