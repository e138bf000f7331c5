//! Resolves the configured names of the ROS 2 node and its topics into absolute names, within the node's namespace.

use ros2_client::{Name, NodeName};
use viewcast_core::InvalidInput;

use crate::RosSettings;

/// Resolves a topic's name. It is made absolute here, since ros2-client 0.12 doubles the slash of a relative name in
/// the root namespace.
pub(super) fn topic_name(settings: &RosSettings, key: &str, name: &str) -> Result<Name, InvalidInput> {
    let namespace = &absolute(&settings.namespace);
    let namespace = namespace.trim_end_matches('/');
    let full = match name.strip_prefix("~/") {
        Some(private) => format!("{namespace}/{}/{private}", settings.node),
        None if name.starts_with('/') => name.into(),
        None => format!("{namespace}/{name}"),
    };
    Name::parse(&full).map_err(|cause| InvalidInput::new(format!("ros.{key}"), format!("has {name:?}: {cause}")))
}

fn absolute(namespace: &str) -> String {
    format!("/{}", namespace.trim_matches('/'))
}

pub(super) fn node_name(namespace: &str, name: &str) -> Result<NodeName, InvalidInput> {
    NodeName::new(&absolute(namespace), name)
        .map_err(|cause| InvalidInput::new("ros.namespace and ros.node:", cause.to_string()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_resolved_as_ros_resolves_them() {
        for (namespace, name, expected) in [
            ("/", "odom", "rt/odom"),
            ("/", "left/image", "rt/left/image"),
            ("rover/a/", "odom", "rt/rover/a/odom"),
            ("/rover", "/a/b/odom", "rt/a/b/odom"),
            ("/rover", "~/plan", "rt/rover/viewcast/plan"),
        ] {
            let settings = RosSettings { namespace: namespace.into(), ..Default::default() };
            let node = node_name(namespace, "n");
            assert_eq!(topic_name(&settings, "", name).unwrap().to_dds_name("rt", &node.unwrap(), ""), expected);
        }
        assert!(["", "a b", "a//b"].iter().all(|name| topic_name(&RosSettings::default(), "", name).is_err()));
    }
}
