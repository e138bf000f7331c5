//! A ROS 2 node that stands for a mast, a camera and a rover's own navigation. It speaks DDS itself, and needs no ROS.

mod camera;
mod inbox;
mod joints;
mod names;
mod navigation;
mod network;
mod routes;
mod skew;
mod wiring;

use std::{
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering},
    },
    thread::JoinHandle,
    time::{Duration, Instant},
};

use viewcast_core::View;
use viewcast_formats::ros::{self, DiagnosticArray, DiagnosticStatus, Header, KeyValue};
use viewcast_hal::DeviceError;

pub use self::{camera::RosCamera, navigation::RosNavigation};
use self::{
    inbox::Inbox,
    network::Network,
    wiring::{Outlets, Wiring},
};
use crate::{
    Context, OpenError, Qos, RosSettings,
    waiting::{after, lock, nap},
};

const POLL: Duration = Duration::from_millis(2);
/// For a last command and a last status to be delivered.
const FAREWELL: Duration = Duration::from_millis(200);
const SILENCE: Duration = Duration::from_secs(3);

/// Which devices the node stands for.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs)]
pub struct Roles {
    pub mast: bool,
    pub camera: bool,
    pub base: bool,
}

/// As `diagnostic_msgs` grades it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum Health {
    Ok,
    Warning,
    Error,
}

/// The node. It leaves the network when it is dropped, and its devices then fail.
pub struct RosNode {
    shared: Arc<Shared>,
    listener: Option<JoinHandle<()>>,
}

struct Shared {
    settings: RosSettings,
    network: Network,
    context: Context,
    inbox: Mutex<Inbox>,
    outlets: Outlets,
    status: Mutex<DiagnosticStatus>,
    /// By when each topic must have been heard once.
    ready_by: Instant,
    is_closed: AtomicBool,
}

impl RosNode {
    /// Joins the domain. **DDS then announces it on every network interface**, unless `ROS_LOCALHOST_ONLY`,
    /// `ROS_AUTOMATIC_DISCOVERY_RANGE` or the settings confine it.
    pub fn start(settings: &RosSettings, roles: Roles, context: &Context) -> Result<Self, OpenError> {
        settings.validate()?;
        let network = Network::from_environment(settings)?;
        let (wiring, outlets) = Wiring::new(settings, &network, roles, context)?;
        let name = format!("{}: mast planner", settings.node);
        let status = DiagnosticStatus { level: 1, name, message: "starting".into(), ..Default::default() };
        let shared = Arc::new(Shared {
            settings: settings.clone(),
            network,
            context: context.clone(),
            inbox: Mutex::default(),
            outlets,
            status: Mutex::new(status),
            ready_by: after(Duration::from_secs_f64(settings.startup_s)),
            is_closed: false.into(),
        });
        let for_listener = shared.clone();
        let listener = std::thread::Builder::new().spawn(move || wiring.run(&for_listener));
        let node = Self { shared, listener: Some(listener.map_err(|cause| DeviceError::Failed(cause.to_string()))?) };
        if settings.use_sim_time {
            node.shared.first("/clock", Qos::BestEffort, |_| (!context.now().is_zero()).then_some(()))?;
        }
        Ok(node)
    }

    /// Sets what the diagnostics say, from now on and once a second.
    pub fn report(&self, health: Health, message: &str, values: &[(&str, String)]) {
        let mut status = lock(&self.shared.status);
        let has_changed = (status.level, status.message.as_str()) != (health as u8, message);
        status.level = health as u8;
        status.message = message.into();
        status.values =
            values.iter().map(|(key, value)| KeyValue { key: (*key).into(), value: value.clone() }).collect();
        drop(status);
        if has_changed {
            self.shared.publish_status();
        }
    }

    /// The views are in the odometry's frame, each with its seconds from now.
    pub fn publish_plan(&self, camera_height: f64, views: impl Iterator<Item = (f64, View)>) {
        let header = Header::new(self.shared.context.read_clock().source, &lock(&self.shared.inbox).odometry_frame);
        _ = self.shared.outlets.plan.publish(ros::Path::of_views(header, camera_height, views));
    }

    /// What was last wrong with a message, if anything has been since the last call, or which topic has fallen silent.
    pub fn take_warning(&self) -> Option<String> {
        let mut inbox = lock(&self.shared.inbox);
        let settings = &self.shared.settings;
        let now = self.shared.context.now();
        let is_old = |image: &ros::Image| now.saturating_sub(image.header.stamp.elapsed()) > SILENCE;
        let image = settings.images.iter().zip(&inbox.images).find(|(_, kept)| kept.back().is_some_and(is_old));
        let joints = inbox.joints.iter().flatten().any(|(_, heard)| heard.elapsed() > SILENCE);
        let silent = image.map(|(topic, _)| topic).or(joints.then_some(&settings.joint_states));
        let skewed =
            (0..settings.images.len()).find_map(|camera| inbox.image_skews[camera].complaint(&settings.images[camera]));
        inbox.warning.take().or(skewed).or(silent.map(|topic| format!("{topic} has fallen silent")))
    }
}

impl Drop for RosNode {
    fn drop(&mut self) {
        std::thread::sleep(FAREWELL);
        self.shared.is_closed.store(true, Ordering::Relaxed);
        _ = self.listener.take().map(JoinHandle::join);
    }
}

impl Shared {
    fn publish_status(&self) {
        let status = vec![lock(&self.status).clone()];
        let header = Header::new(self.context.read_clock().source, "");
        _ = self.outlets.diagnostics.publish(DiagnosticArray { header, status });
    }

    /// Looks until it finds, or until the deadline.
    fn watch<T>(
        &self,
        deadline: Instant,
        mut find: impl FnMut(&mut Inbox) -> Option<T>,
    ) -> Result<Option<T>, DeviceError> {
        loop {
            self.context.check()?;
            match find(&mut lock(&self.inbox)) {
                None if Instant::now() < deadline => (),
                found => return Ok(found),
            }
            nap(POLL, deadline);
        }
    }

    /// Waits for a topic's first message.
    fn first<T>(&self, topic: &str, qos: Qos, find: impl FnMut(&mut Inbox) -> Option<T>) -> Result<T, DeviceError> {
        self.watch(self.ready_by, find)?.ok_or_else(|| {
            let stricter = if qos == Qos::BestEffort { "" } else { ", and that its publisher's QoS is as strict" };
            let seconds = self.settings.startup_s;
            let mut why = format!("nothing came on {topic} in {seconds} s; check its name and the domain{stricter}");
            if let Some(name) = self.network.confined_by {
                why += &format!("; {name} confines the node");
            }
            if self.network.has_static_peers {
                why += "; the node cannot call ROS_STATIC_PEERS, so list the address that reaches them in \
                        ros.interfaces, and set the discovery range to SUBNET";
            }
            DeviceError::Failed(why)
        })
    }
}
