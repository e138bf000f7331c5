//! Chooses the network interfaces on which the node may announce itself, from its settings and from the environment
//! variables that confine other ROS 2 nodes.

use std::net::Ipv4Addr;

use viewcast_core::InvalidInput;

use crate::RosSettings;

const DISCOVERY_RANGE: &str = "ROS_AUTOMATIC_DISCOVERY_RANGE";
/// Variables that hold the XML settings of another DDS implementation, or name files that do.
const PROFILE_VARIABLES: [&str; 3] =
    ["CYCLONEDDS_URI", "FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"];
/// The XML elements with which those settings choose interfaces, in lower case.
const INTERFACE_ELEMENTS: [&str; 4] = ["<networkinterface", "<interfacewhitelist", "<allowlist", "<blocklist"];

#[derive(Debug, PartialEq)]
pub(super) struct Network {
    pub domain: u16,
    /// The addresses of the interfaces to use. With `None`, all are used.
    pub addresses: Option<Vec<Ipv4Addr>>,
    /// The variable or the setting that confines the node, for the message about a topic that stays silent.
    pub confined_by: Option<&'static str>,
    /// Whether `ROS_STATIC_PEERS` names another computer, which this DDS implementation has no way to contact.
    pub has_static_peers: bool,
}

impl Network {
    pub fn from_environment(settings: &RosSettings) -> Result<Self, InvalidInput> {
        Self::new(settings, |name| std::env::var_os(name).unwrap_or_default().to_string_lossy().trim().into())
    }

    /// `variable` looks up an environment variable, and returns an empty string for one that is not set.
    fn new(settings: &RosSettings, variable: impl Fn(&str) -> String) -> Result<Self, InvalidInput> {
        if variable("ROS_SECURITY_ENABLE") == "true" && variable("ROS_SECURITY_STRATEGY") == "Enforce" {
            return Err(InvalidInput::new("ROS_SECURITY_STRATEGY", "is Enforce, and this node has no DDS security"));
        }
        let domain = domain(settings, variable("ROS_DOMAIN_ID"))?;
        let loopback = Some(vec![Ipv4Addr::LOCALHOST]);

        // As in rcl, this overrides the range and the peers.
        if !["", "0", "false"].contains(&variable("ROS_LOCALHOST_ONLY").to_lowercase().as_str()) {
            let confined_by = Some("ROS_LOCALHOST_ONLY");
            return Ok(Self { domain, addresses: loopback, confined_by, has_static_peers: false });
        }

        let is_remote = |peer: &str| !["", "localhost", "::1"].contains(&peer) && !peer.starts_with("127.");
        let has_static_peers = variable("ROS_STATIC_PEERS").split(';').map(str::trim).any(is_remote);
        let (addresses, confined_by) = match variable(DISCOVERY_RANGE).as_str() {
            "OFF" => {
                return Err(InvalidInput::new(
                    DISCOVERY_RANGE,
                    "is OFF, so the node can find no device; set it to LOCALHOST",
                ));
            }
            "" | "SUBNET" | "SYSTEM_DEFAULT" => {
                let chosen = chosen_addresses(settings, &variable)?;
                let confined_by = chosen.as_ref().map(|_| "ros.interfaces");
                (chosen, confined_by)
            }
            // rcl takes a value that it does not know as LOCALHOST too.
            _ => (loopback, Some(DISCOVERY_RANGE)),
        };
        Ok(Self { domain, addresses, confined_by, has_static_peers })
    }
}

fn domain(settings: &RosSettings, variable: String) -> Result<u16, InvalidInput> {
    let text = settings.domain.map_or(variable, |id| id.to_string());
    let id = if text.is_empty() { Some(0) } else { text.parse().ok().filter(|&id| id <= 232) };
    id.ok_or_else(|| InvalidInput::new("ROS_DOMAIN_ID", format!("must be from 0 to 232, not {text:?}")))
}

/// The addresses that the settings choose. They must choose some if other nodes are confined in a way that this one
/// cannot follow.
fn chosen_addresses(
    settings: &RosSettings,
    variable: impl Fn(&str) -> String,
) -> Result<Option<Vec<Ipv4Addr>>, InvalidInput> {
    if settings.interfaces.contains(&Ipv4Addr::UNSPECIFIED) {
        return Ok(None);
    }
    if !settings.interfaces.is_empty() {
        return Ok(Some([&settings.interfaces[..], &[Ipv4Addr::LOCALHOST]].concat()));
    }

    let server = Some("ROS_DISCOVERY_SERVER").filter(|name| !variable(name).is_empty());
    let Some(name) = PROFILE_VARIABLES.into_iter().find(|name| chooses_interfaces(&variable(name))).or(server) else {
        return Ok(None);
    };
    let problem = format!(
        "must be given, since {name} confines other nodes and this one cannot follow it: list this computer's \
         addresses to use, such as [\"127.0.0.1\"], or [\"0.0.0.0\"] for all"
    );
    Err(InvalidInput::new("ros.interfaces", problem))
}

fn chooses_interfaces(profiles: &str) -> bool {
    profiles.split(',').any(|part| {
        let text = std::fs::read_to_string(part.trim().trim_start_matches("file://")).unwrap_or_else(|_| part.into());
        INTERFACE_ELEMENTS.iter().any(|element| text.to_lowercase().contains(element))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn network(interfaces: &[&str], variables: &[(&str, &str)]) -> Result<Network, InvalidInput> {
        let interfaces = interfaces.iter().map(|address| address.parse().unwrap()).collect();
        let variable = |name: &str| variables.iter().find(|it| it.0 == name).map_or("", |it| it.1).into();
        Network::new(&RosSettings { interfaces, ..Default::default() }, variable)
    }

    #[test]
    fn the_narrowest_of_the_variables_holds() {
        for variables in [
            &[("ROS_LOCALHOST_ONLY", "1"), (DISCOVERY_RANGE, "SUBNET")][..],
            &[("ROS_LOCALHOST_ONLY", "0"), (DISCOVERY_RANGE, "LOCALHOST")],
            &[(DISCOVERY_RANGE, "localhost")],
            &[(DISCOVERY_RANGE, "LOCALHOST"), ("ROS_STATIC_PEERS", "10.0.0.2")],
        ] {
            assert_eq!(network(&["10.0.0.1"], variables).unwrap().addresses, Some(vec![Ipv4Addr::LOCALHOST]));
        }
        assert_eq!(network(&[], &[("ROS_LOCALHOST_ONLY", "0"), (DISCOVERY_RANGE, "SUBNET")]).unwrap().addresses, None);
        assert!(network(&[], &[(DISCOVERY_RANGE, "OFF")]).is_err());
        assert!(network(&[], &[("ROS_SECURITY_ENABLE", "true"), ("ROS_SECURITY_STRATEGY", "Enforce")]).is_err());

        let has_peers = |peers| network(&[], &[("ROS_STATIC_PEERS", peers)]).unwrap().has_static_peers;
        assert!(has_peers("localhost; laptop") && !has_peers("127.0.0.1;localhost;"));
    }

    #[test]
    fn another_dds_that_is_confined_calls_for_a_list_of_interfaces() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, "<interfaceWhiteList><address>127.0.0.1</address></interfaceWhiteList>").unwrap();
        for variable in [
            ("CYCLONEDDS_URI", "<General><Interfaces><NetworkInterface name='lo'/></Interfaces></General>"),
            ("FASTRTPS_DEFAULT_PROFILES_FILE", file.path().to_str().unwrap()),
            ("ROS_DISCOVERY_SERVER", "10.0.0.2:11811"),
        ] {
            assert!(network(&[], &[variable]).unwrap_err().to_string().contains(variable.0));
            assert_eq!(network(&["0.0.0.0"], &[variable]).unwrap().addresses, None);
            let chosen = network(&["10.0.0.1"], &[variable]).unwrap().addresses;
            assert_eq!(chosen, Some(vec![Ipv4Addr::new(10, 0, 0, 1), Ipv4Addr::LOCALHOST]));
        }
        assert_eq!(network(&[], &[("CYCLONEDDS_URI", "<Tracing/>")]).unwrap().addresses, None);
    }
}
