use std::time::Duration;

use ros2_client::{
    Name, NodeName, QosProfile,
    qos::{Durability, History, WhenFull},
};
use viewcast_core::InvalidInput;

use crate::Qos;

impl Qos {
    pub(super) fn profile(self, depth: usize) -> QosProfile {
        let plain = QosProfile::subscription_default().history(History::KeepLast { depth });
        match self {
            Self::BestEffort => plain,
            Self::Reliable => plain.reliability_reliable(WhenFull::Wait(Duration::from_millis(100))),
            Self::Latched => Self::Reliable.profile(depth).durability(Durability::TransientLocal),
        }
    }
}

pub(super) fn topic_name(key: &str, name: &str) -> Result<Name, InvalidInput> {
    Name::parse(name).map_err(|cause| InvalidInput::new(format!("ros.{key}"), format!("has {name:?}: {cause}")))
}

pub(super) fn node_name(namespace: &str, name: &str) -> Result<NodeName, InvalidInput> {
    NodeName::new(namespace, name).map_err(|cause| InvalidInput::new("ros.namespace and ros.node:", cause.to_string()))
}
