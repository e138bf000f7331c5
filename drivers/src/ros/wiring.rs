//! Joins the DDS domain, and runs the thread that listens.

use std::{
    sync::atomic::Ordering,
    time::{Duration, Instant},
};

use ros2_client::{
    ContextOptions, MessageTypeName, Name, Node, NodeOptions, Publisher, QosProfile,
    dds::rustdds::Topic,
    qos::{Durability, History, WhenFull},
};
use viewcast_core::InvalidInput;
use viewcast_formats::ros::{self, DiagnosticArray, JointTrajectory, Message};
use viewcast_hal::DeviceError;

use super::{
    POLL, Roles, Shared,
    inbox::Inbox,
    names::{node_name, topic_name},
};
use crate::{Context, OpenError, Qos, RosSettings, waiting::lock};

const HEARTBEAT: Duration = Duration::from_secs(1);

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

fn domain(settings: &RosSettings) -> Result<u16, InvalidInput> {
    let text = settings.domain.map(|id| id.to_string()).or(std::env::var("ROS_DOMAIN_ID").ok()).unwrap_or_default();
    let id = if text.is_empty() { Some(0) } else { text.trim().parse().ok().filter(|&id| id <= 232) };
    id.ok_or_else(|| InvalidInput::new("ROS_DOMAIN_ID", format!("must be from 0 to 232, not {text:?}")))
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
    pub fn new(settings: &RosSettings, roles: Roles, context: &Context) -> Result<(Self, Outlets), OpenError> {
        // Every name is checked before anything is sent to the network.
        let names = |key: &str, all: &[String]| {
            all.iter().map(|it| topic_name(settings, key, it)).collect::<Result<Vec<_>, _>>()
        };
        let (images, infos) =
            (names("images", &settings.images)?, names("camera_infos", &settings.camera_info_topics())?);
        macro_rules! named {
            ($($key:ident),*) => { $(let $key = topic_name(settings, stringify!($key), &settings.$key)?;)* };
        }
        named!(odometry, path, tf, tf_static, joint_states, mast_command, plan, diagnostics);
        let (name, options) =
            (node_name(&settings.namespace, &settings.node)?, ContextOptions::new().domain_id(domain(settings)?));

        let quiet = NodeOptions::new().enable_rosout(false).start_parameter_services(false);
        let node =
            ros2_client::Context::with_options(options).map_err(failed)?.new_node(name, quiet).map_err(failed)?;
        let mut wiring = Self { node, listeners: Vec::new() };
        let spinner = wiring.node.spinner().map_err(failed)?;
        std::thread::Builder::new().spawn(move || pollster::block_on(spinner.spin())).map_err(failed)?;

        if settings.use_sim_time {
            let context = context.clone();
            context.drive_clock(Duration::ZERO);
            let tick = move |_: &mut Inbox, it: ros::Clock| context.drive_clock(it.clock.elapsed());
            wiring.listen(&topic_name(settings, "clock", "/clock")?, Qos::BestEffort.profile(1), tick)?;
        }
        for (camera, name) in images.iter().enumerate().filter(|_| roles.camera) {
            wiring.listen(name, settings.image_qos.profile(2), move |inbox, image| inbox.note_image(camera, image))?;
        }
        for (camera, name) in infos.iter().enumerate().filter(|_| roles.camera) {
            wiring
                .listen(name, settings.camera_info_qos.profile(1), move |inbox, it| inbox.infos[camera] = Some(it))?;
        }
        if roles.base {
            wiring.listen(&odometry, settings.state_qos.profile(50), Inbox::note_odometry)?;
            wiring.listen(&path, settings.path_qos.profile(1), |inbox, path| inbox.path = Some(path))?;
            for (name, qos) in [(&tf, Qos::BestEffort), (&tf_static, Qos::Latched)] {
                wiring.listen(name, qos.profile(100), Inbox::note_transforms)?;
            }
        }
        if roles.mast {
            let joints = settings.joints.clone();
            wiring.listen(&joint_states, settings.state_qos.profile(20), move |inbox, it| {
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

    fn topic<M: Message>(&self, name: &Name, qos: &QosProfile) -> Result<Topic, OpenError> {
        let (package, kind) = M::NAME.split_once('/').unwrap_or_default();
        self.node.create_topic(name, MessageTypeName::new(package, kind), qos).map_err(failed)
    }

    fn offer<M: Message>(&mut self, name: &Name, qos: QosProfile) -> Result<Publisher<M>, OpenError> {
        self.node.create_publisher(&self.topic::<M>(name, &qos)?, Some(qos)).map_err(failed)
    }

    fn listen<M: Message + Send + 'static>(
        &mut self,
        name: &Name,
        qos: QosProfile,
        note: impl Fn(&mut Inbox, M) + Send + 'static,
    ) -> Result<(), OpenError> {
        let subscription =
            self.node.create_subscription::<M>(&self.topic::<M>(name, &qos)?, Some(qos)).map_err(failed)?;
        let name = name.to_string();
        // So many and no more, so that a flood on one topic starves no other.
        self.listeners.push(Box::new(move |shared| {
            for taken in std::iter::from_fn(|| subscription.take().transpose()).take(100) {
                match taken {
                    Ok((message, _)) => note(&mut lock(&shared.inbox), message),
                    Err(_) => lock(&shared.inbox).warning = Some(format!("a message on {name} is no {}", M::NAME)),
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
