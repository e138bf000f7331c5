//! Connects the ROS 2 node to the network. It joins the DDS domain, creates the publishers and subscriptions, and runs
//! the thread that receives messages.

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
    POLL_INTERVAL, Roles, Shared,
    inbox::Inbox,
    names::{node_name, topic_name},
    network::Network,
    routes::RouteUpdate,
    skew::Arrival,
};
use crate::{Context, OpenError, Qos, RosSettings, waiting::lock};

const STATUS_INTERVAL: Duration = Duration::from_secs(1);
/// Seconds from sending to receipt, beyond which a latched message was sent before the node listened.
const MAX_LIVE_TRANSIT: f64 = 1.0;

/// Moves a topic's waiting messages into the inbox.
type Listener = Box<dyn FnMut(&Shared) + Send>;

pub(super) struct Publishers {
    pub command: Option<Publisher<JointTrajectory>>,
    pub plan: Publisher<ros::Path>,
    pub headings: Publisher<ros::Path>,
    pub pose: Publisher<ros::PoseWithCovarianceStamped>,
    pub diagnostics: Publisher<DiagnosticArray>,
}

pub(super) struct Topics {
    node: Node,
    listeners: Vec<Listener>,
}

fn start_error(cause: impl std::fmt::Display) -> OpenError {
    DeviceError::Failed(format!("the ROS 2 node cannot start: {cause}")).into()
}

fn participant(network: &Network) -> Result<DomainParticipant, OpenError> {
    let builder = DomainParticipantBuilder::new(network.domain);
    let Some(addresses) = &network.addresses else { return builder.build().map_err(start_error) };

    // DDS would silently skip an address that no interface has, and the node would then receive nothing.
    if let Some(absent) = addresses.iter().find(|&&address| UdpSocket::bind((address, 0)).is_err()) {
        return Err(start_error(format!(
            "this computer has no interface with the address {absent}; check ros.interfaces"
        )));
    }
    builder.with_only_networks(addresses.iter().copied()).build().map_err(start_error)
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

impl Topics {
    pub fn new(
        settings: &RosSettings,
        network: &Network,
        roles: Roles,
        context: &Context,
    ) -> Result<(Self, Publishers), OpenError> {
        // Every name is checked before anything is sent to the network.
        let names = |key: &str, all: &[String]| {
            all.iter().map(|it| topic_name(settings, key, it)).collect::<Result<Vec<_>, _>>()
        };
        let images = names("images", &settings.images)?;
        let infos = names("camera_infos", &settings.camera_info_topics())?;
        macro_rules! named {
            ($($key:ident),*) => { $(let $key = topic_name(settings, stringify!($key), &settings.$key)?;)* };
        }
        named!(odometry, path, tf, tf_static, joint_states, mast_command, plan, headings, pose, diagnostics);
        let statuses = names("actions", &settings.status_topics())?;
        let name = node_name(&settings.namespace, &settings.node)?;

        let options = NodeOptions::new().enable_rosout(false).start_parameter_services(false);
        let domain = ros2_client::Context::from_domain_participant(participant(network)?).map_err(start_error)?;
        let node = domain.new_node(name, options).map_err(start_error)?;
        let mut topics = Self { node, listeners: Vec::new() };
        let spinner = topics.node.spinner().map_err(start_error)?;
        std::thread::Builder::new().spawn(move || pollster::block_on(spinner.spin())).map_err(start_error)?;

        if settings.use_sim_time {
            let context = context.clone();
            context.set_simulated_time(Duration::ZERO);
            let on_clock = move |inbox: &mut Inbox, it: ros::Clock, _| {
                // A clock that jumps back means that the simulator was reset, which ends the route.
                if context.set_simulated_time(it.clock.elapsed()) {
                    inbox.routes.end(RouteUpdate::Cancelled);
                }
            };
            topics.subscribe(&topic_name(settings, "clock", "/clock")?, Qos::BestEffort.profile(1), on_clock)?;
        }
        if roles.camera {
            for (camera, name) in images.iter().enumerate() {
                let note = move |inbox: &mut Inbox, image, arrival| inbox.note_image(camera, image, arrival);
                topics.subscribe(name, settings.image_qos.profile(2), note)?;
            }
            for (camera, name) in infos.iter().enumerate() {
                let note = move |inbox: &mut Inbox, info, _| inbox.infos[camera] = Some(info);
                topics.subscribe(name, settings.camera_info_qos.profile(1), note)?;
            }
        }
        if roles.base {
            topics.subscribe(&odometry, settings.state_qos.profile(50), Inbox::note_odometry)?;
            for (action, name) in statuses.iter().enumerate() {
                let note = move |inbox: &mut Inbox, goals: GoalStatusArray, arrival: Arrival| {
                    let is_old = arrival.transit.is_some_and(|seconds| seconds > MAX_LIVE_TRANSIT);
                    inbox.routes.note_goals(action, goals.status_list, is_old);
                };
                topics.subscribe_as("action_msgs/GoalStatusArray", name, Qos::Latched.profile(10), note)?;
            }
            topics.subscribe(&path, settings.path_qos.profile(1), |inbox, path, _| inbox.routes.note_path(path))?;
            for (name, qos) in [(&tf, Qos::BestEffort), (&tf_static, Qos::Latched)] {
                topics.subscribe(name, qos.profile(100), |inbox, links, _| inbox.note_transforms(links))?;
            }
        }
        if roles.mast {
            let joints = settings.joints.clone();
            topics.subscribe(&joint_states, settings.state_qos.profile(20), move |inbox, it, _| {
                inbox.note_joints(&joints, &it)
            })?;
        }

        let publishers = Publishers {
            command: roles
                .mast
                .then(|| topics.advertise(&mast_command, settings.command_qos.profile(4)))
                .transpose()?,
            plan: topics.advertise(&plan, Qos::Latched.profile(1))?,
            headings: topics.advertise(&headings, Qos::Latched.profile(1))?,
            pose: topics.advertise(&pose, Qos::Reliable.profile(10))?,
            diagnostics: topics.advertise(&diagnostics, Qos::Reliable.profile(10))?,
        };
        Ok((topics, publishers))
    }

    fn topic(&self, message_type: &str, name: &Name, qos: &QosProfile) -> Result<Topic, OpenError> {
        let (package, message_type) = message_type.split_once('/').unwrap_or_default();
        self.node.create_topic(name, MessageTypeName::new(package, message_type), qos).map_err(start_error)
    }

    fn advertise<M: Message>(&mut self, name: &Name, qos: QosProfile) -> Result<Publisher<M>, OpenError> {
        self.node.create_publisher(&self.topic(M::NAME, name, &qos)?, Some(qos)).map_err(start_error)
    }

    fn subscribe<M: Message + Send + 'static>(
        &mut self,
        name: &Name,
        qos: QosProfile,
        note: impl Fn(&mut Inbox, M, Arrival) + Send + 'static,
    ) -> Result<(), OpenError> {
        self.subscribe_as(M::NAME, name, qos, note)
    }

    fn subscribe_as<M: DeserializeOwned + Send + 'static>(
        &mut self,
        message_type: &'static str,
        name: &Name,
        qos: QosProfile,
        note: impl Fn(&mut Inbox, M, Arrival) + Send + 'static,
    ) -> Result<(), OpenError> {
        let subscription = self
            .node
            .create_subscription::<M>(&self.topic(message_type, name, &qos)?, Some(qos))
            .map_err(start_error)?;
        let name = name.to_string();
        // Each pass takes a limited number of messages, so that a flood on one topic starves no other.
        self.listeners.push(Box::new(move |shared| {
            for taken in std::iter::from_fn(|| subscription.take().transpose()).take(100) {
                match taken {
                    Ok((message, info)) => {
                        let arrival = Arrival { clock: shared.context.read_clock(), transit: transit(&info) };
                        note(&mut lock(&shared.inbox), message, arrival);
                    }
                    Err(_) => {
                        lock(&shared.inbox).warning = Some(format!("a message on {name} is not a {message_type}"))
                    }
                }
            }
        }));
        Ok(())
    }

    /// Listens until the node is dropped.
    pub fn run(mut self, shared: &Shared) {
        let mut last_status = Instant::now();
        while !shared.is_closed.load(Ordering::Relaxed) {
            self.listeners.iter_mut().for_each(|listener| listener(shared));
            let command = shared.publishers.command.as_ref();
            lock(&shared.inbox).command_subscribers = command.map_or(0, |it| it.get_subscription_count(&self.node));

            if last_status.elapsed() >= STATUS_INTERVAL {
                last_status = Instant::now();
                shared.publish_status();
            }
            std::thread::sleep(POLL_INTERVAL);
        }
    }
}
