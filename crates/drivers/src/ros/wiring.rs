//! Joins the DDS domain, and runs the thread that listens.

use std::{
    net::UdpSocket,
    sync::atomic::Ordering,
    time::{Duration, Instant},
};

use ros2_client::{
    MessageInfo, MessageTypeName, Name, Node, NodeOptions, Publisher, QosProfile,
    action_msgs::GoalStatusArray,
    dds::rustdds::{DomainParticipant, DomainParticipantBuilder, Topic},
    qos::{Durability, History, WhenFull},
};
use serde::de::DeserializeOwned;
use viewcast_formats::ros::{self, DiagnosticArray, JointTrajectory, Message};
use viewcast_hal::DeviceError;

use super::{
    POLL, Roles, Shared,
    inbox::Inbox,
    names::{node_name, topic_name},
    network::Network,
    routes::RouteNews,
    skew::Arrival,
};
use crate::{Context, OpenError, Qos, RosSettings, waiting::lock};

const HEARTBEAT: Duration = Duration::from_secs(1);
/// Seconds from sending to receipt, beyond which a latched message was sent before the node listened.
const MAX_LIVE_TRANSIT: f64 = 1.0;

/// Moves a topic's waiting messages into the inbox.
type Listener = Box<dyn FnMut(&Shared) + Send>;

pub(super) struct Outlets {
    pub command: Option<Publisher<JointTrajectory>>,
    pub plan: Publisher<ros::Path>,
    pub diagnostics: Publisher<DiagnosticArray>,
}

pub(super) struct Wiring {
    node: Node,
    listeners: Vec<Listener>,
}

fn failed(cause: impl std::fmt::Display) -> OpenError {
    DeviceError::Failed(format!("the ROS 2 node cannot start: {cause}")).into()
}

fn participant(network: &Network) -> Result<DomainParticipant, OpenError> {
    let builder = DomainParticipantBuilder::new(network.domain);
    let Some(addresses) = &network.addresses else { return builder.build().map_err(failed) };

    // DDS would pass over an address that no interface has, and the node would be deaf.
    if let Some(absent) = addresses.iter().find(|&&address| UdpSocket::bind((address, 0)).is_err()) {
        return Err(failed(format!("this computer has no interface with the address {absent}; check ros.interfaces")));
    }
    builder.with_only_networks(addresses.iter().copied()).build().map_err(failed)
}

fn transit(info: &MessageInfo) -> Option<f64> {
    let nanoseconds = info.received_timestamp()?.to_nanos().checked_sub(info.source_timestamp()?.to_nanos())?;
    Some(nanoseconds as f64 * 1e-9)
}

impl Qos {
    fn profile(self, depth: usize) -> QosProfile {
        let plain = QosProfile::subscription_default().history(History::KeepLast { depth });
        match self {
            Self::BestEffort => plain,
            Self::Reliable => plain.reliability_reliable(WhenFull::Wait(Duration::from_millis(100))),
            Self::Latched => Self::Reliable.profile(depth).durability(Durability::TransientLocal),
        }
    }
}

impl Wiring {
    pub fn new(
        settings: &RosSettings,
        network: &Network,
        roles: Roles,
        context: &Context,
    ) -> Result<(Self, Outlets), OpenError> {
        // Every name is checked before anything is sent to the network.
        let names = |key: &str, all: &[String]| {
            all.iter().map(|it| topic_name(settings, key, it)).collect::<Result<Vec<_>, _>>()
        };
        let images = names("images", &settings.images)?;
        let infos = names("camera_infos", &settings.camera_info_topics())?;
        macro_rules! named {
            ($($key:ident),*) => { $(let $key = topic_name(settings, stringify!($key), &settings.$key)?;)* };
        }
        named!(odometry, path, tf, tf_static, joint_states, mast_command, plan, diagnostics);
        let statuses = names("actions", &settings.status_topics())?;
        let name = node_name(&settings.namespace, &settings.node)?;

        let quiet = NodeOptions::new().enable_rosout(false).start_parameter_services(false);
        let domain = ros2_client::Context::from_domain_participant(participant(network)?).map_err(failed)?;
        let node = domain.new_node(name, quiet).map_err(failed)?;
        let mut wiring = Self { node, listeners: Vec::new() };
        let spinner = wiring.node.spinner().map_err(failed)?;
        std::thread::Builder::new().spawn(move || pollster::block_on(spinner.spin())).map_err(failed)?;

        if settings.use_sim_time {
            let context = context.clone();
            context.drive_clock(Duration::ZERO);
            let tick = move |inbox: &mut Inbox, it: ros::Clock, _| {
                // The simulator has been reset, and the rover is no longer on its way.
                if context.drive_clock(it.clock.elapsed()) {
                    inbox.routes.end(RouteNews::Cancelled);
                }
            };
            wiring.listen(&topic_name(settings, "clock", "/clock")?, Qos::BestEffort.profile(1), tick)?;
        }
        for (camera, name) in images.iter().enumerate().filter(|_| roles.camera) {
            wiring.listen(name, settings.image_qos.profile(2), move |inbox, image, arrival| {
                inbox.note_image(camera, image, arrival)
            })?;
        }
        for (camera, name) in infos.iter().enumerate().filter(|_| roles.camera) {
            wiring.listen(name, settings.camera_info_qos.profile(1), move |inbox, it, _| {
                inbox.infos[camera] = Some(it)
            })?;
        }
        if roles.base {
            wiring.listen(&odometry, settings.state_qos.profile(50), Inbox::note_odometry)?;
            for (action, name) in statuses.iter().enumerate() {
                let note = move |inbox: &mut Inbox, goals: GoalStatusArray, arrival: Arrival| {
                    let is_old = arrival.transit.is_some_and(|seconds| seconds > MAX_LIVE_TRANSIT);
                    inbox.routes.note_goals(action, goals.status_list, is_old);
                };
                wiring.listen_as("action_msgs/GoalStatusArray", name, Qos::Latched.profile(10), note)?;
            }
            wiring.listen(&path, settings.path_qos.profile(1), |inbox, path, _| inbox.routes.note_path(path))?;
            for (name, qos) in [(&tf, Qos::BestEffort), (&tf_static, Qos::Latched)] {
                wiring.listen(name, qos.profile(100), |inbox, links, _| inbox.note_transforms(links))?;
            }
        }
        if roles.mast {
            let joints = settings.joints.clone();
            wiring.listen(&joint_states, settings.state_qos.profile(20), move |inbox, it, _| {
                inbox.note_joints(&joints, &it)
            })?;
        }
        let outlets = Outlets {
            command: roles.mast.then(|| wiring.offer(&mast_command, settings.command_qos.profile(4))).transpose()?,
            plan: wiring.offer(&plan, Qos::Latched.profile(1))?,
            diagnostics: wiring.offer(&diagnostics, Qos::Reliable.profile(10))?,
        };
        Ok((wiring, outlets))
    }

    fn topic(&self, kind: &str, name: &Name, qos: &QosProfile) -> Result<Topic, OpenError> {
        let (package, kind) = kind.split_once('/').unwrap_or_default();
        self.node.create_topic(name, MessageTypeName::new(package, kind), qos).map_err(failed)
    }

    fn offer<M: Message>(&mut self, name: &Name, qos: QosProfile) -> Result<Publisher<M>, OpenError> {
        self.node.create_publisher(&self.topic(M::NAME, name, &qos)?, Some(qos)).map_err(failed)
    }

    fn listen<M: Message + Send + 'static>(
        &mut self,
        name: &Name,
        qos: QosProfile,
        note: impl Fn(&mut Inbox, M, Arrival) + Send + 'static,
    ) -> Result<(), OpenError> {
        self.listen_as(M::NAME, name, qos, note)
    }

    fn listen_as<M: DeserializeOwned + Send + 'static>(
        &mut self,
        kind: &'static str,
        name: &Name,
        qos: QosProfile,
        note: impl Fn(&mut Inbox, M, Arrival) + Send + 'static,
    ) -> Result<(), OpenError> {
        let subscription =
            self.node.create_subscription::<M>(&self.topic(kind, name, &qos)?, Some(qos)).map_err(failed)?;
        let name = name.to_string();
        // So many and no more, so that a flood on one topic starves no other.
        self.listeners.push(Box::new(move |shared| {
            for taken in std::iter::from_fn(|| subscription.take().transpose()).take(100) {
                match taken {
                    Ok((message, info)) => {
                        let arrival = Arrival { clock: shared.context.read_clock(), transit: transit(&info) };
                        note(&mut lock(&shared.inbox), message, arrival);
                    }
                    Err(_) => lock(&shared.inbox).warning = Some(format!("a message on {name} is no {kind}")),
                }
            }
        }));
        Ok(())
    }

    /// Listens until the node is dropped.
    pub fn run(mut self, shared: &Shared) {
        let mut beat = Instant::now();
        while !shared.is_closed.load(Ordering::Relaxed) {
            self.listeners.iter_mut().for_each(|listener| listener(shared));
            let command = shared.outlets.command.as_ref();
            lock(&shared.inbox).command_listeners = command.map_or(0, |it| it.get_subscription_count(&self.node));
            if beat.elapsed() >= HEARTBEAT {
                beat = Instant::now();
                shared.publish_status();
            }
            std::thread::sleep(POLL);
        }
    }
}
