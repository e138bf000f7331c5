//! The node's settings. They are here with or without the node, so that one config file suits every build.

use std::net::Ipv4Addr;

use serde::{Deserialize, Serialize};
use viewcast_core::InvalidInput;

/// A quality of service. A subscriber hears only publishers that offer at least as much as it asks for.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Qos {
    /// What is lost stays lost.
    BestEffort,
    /// What is lost is sent again.
    Reliable,
    /// Reliable and transient-local: a late subscriber gets the last message.
    Latched,
}

/// The `[ros]` table of the config file, which describes each key.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[allow(missing_docs)]
#[non_exhaustive]
pub struct RosSettings {
    pub domain: Option<u32>,
    pub interfaces: Vec<Ipv4Addr>,
    pub namespace: String,
    pub node: String,
    pub use_sim_time: bool,
    pub startup_s: f64,
    pub exit_at_goal: bool,
    pub images: Vec<String>,
    pub camera_infos: Vec<String>,
    pub images_are_rectified: bool,
    pub odometry: String,
    pub mast_offset_m: Vec<f64>,
    pub path: String,
    pub actions: Vec<String>,
    pub tf: String,
    pub tf_static: String,
    pub joint_states: String,
    pub joints: Vec<String>,
    pub mast_command: String,
    pub plan: String,
    pub diagnostics: String,
    pub image_qos: Qos,
    pub camera_info_qos: Qos,
    pub state_qos: Qos,
    pub path_qos: Qos,
    pub command_qos: Qos,
}

impl Default for RosSettings {
    fn default() -> Self {
        Self {
            domain: None,
            interfaces: Vec::new(),
            namespace: "/".into(),
            node: "viewcast".into(),
            use_sim_time: false,
            startup_s: 30.0,
            exit_at_goal: false,
            images: vec!["left/image_raw".into(), "right/image_raw".into()],
            camera_infos: Vec::new(),
            images_are_rectified: false,
            odometry: "odom".into(),
            mast_offset_m: vec![0.0; 2],
            path: "plan".into(),
            actions: ["navigate_to_pose", "navigate_through_poses", "follow_path"].map(String::from).into(),
            tf: "/tf".into(),
            tf_static: "/tf_static".into(),
            joint_states: "joint_states".into(),
            joints: vec!["pan".into(), "tilt".into()],
            mast_command: "mast_controller/joint_trajectory".into(),
            plan: "viewcast/plan".into(),
            diagnostics: "/diagnostics".into(),
            image_qos: Qos::BestEffort,
            camera_info_qos: Qos::BestEffort,
            state_qos: Qos::BestEffort,
            path_qos: Qos::Reliable,
            command_qos: Qos::Reliable,
        }
    }
}

impl RosSettings {
    /// Names the first key that is out of range.
    pub fn validate(&self) -> Result<(), InvalidInput> {
        InvalidInput::check("ros.domain", self.domain.unwrap_or(0).into(), 0.0..=232.0)?;
        InvalidInput::check("ros.startup_s", self.startup_s, 0.1..=86_400.0)?;
        self.mast_offset_m.iter().try_for_each(|&it| InvalidInput::check("ros.mast_offset_m", it, -100.0..=100.0))?;
        let problem = match self.images.len() {
            0 | 3.. => ("ros.images", "must be one topic, or the left and the right camera's"),
            count if self.camera_infos.len() > 2 || (1..count).contains(&self.camera_infos.len()) => {
                ("ros.camera_infos", "must have a topic for each camera, or be empty")
            }
            _ if self.mast_offset_m.len() != 2 => ("ros.mast_offset_m", "must be two numbers"),
            _ if self.joints.len() != 2 || self.joints[0] == self.joints[1] => {
                ("ros.joints", "must be two different names")
            }
            _ => return Ok(()),
        };
        Err(InvalidInput::new(problem.0, problem.1))
    }

    /// Without topics of their own, each lies beside its image.
    #[cfg(feature = "ros2-humble")]
    pub(crate) fn camera_info_topics(&self) -> Vec<String> {
        if self.camera_infos.is_empty() {
            self.images.iter().map(|image| beside(image, "camera_info")).collect()
        } else {
            self.camera_infos.clone()
        }
    }

    /// An action with a relative name lies beside the path, as Nav2's do in any namespace.
    #[cfg(feature = "ros2-humble")]
    pub(crate) fn status_topics(&self) -> Vec<String> {
        let full = |action: &String| if action.starts_with('/') { action.clone() } else { beside(&self.path, action) };
        self.actions.iter().map(|action| full(action) + "/_action/status").collect()
    }
}

#[cfg(feature = "ros2-humble")]
fn beside(topic: &str, name: &str) -> String {
    format!("{}{name}", &topic[..topic.rfind('/').map_or(0, |at| at + 1)])
}
