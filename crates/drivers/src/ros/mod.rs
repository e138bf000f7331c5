//! A ROS 2 node that provides a mast, a camera and a rover's own navigation. It speaks DDS itself, and needs no ROS
//! installation.

mod camera;
mod inbox;
mod joints;
mod names;
mod navigation;
mod network;
mod routes;
mod skew;
mod topics;

use std::{
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering},
    },
    thread::JoinHandle,
    time::{Duration, Instant},
};

use viewcast_core::{Pose, Transform, View};
use viewcast_formats::ros::{self, DiagnosticArray, DiagnosticStatus, Header, KeyValue};
use viewcast_hal::DeviceError;

pub use self::{camera::RosCamera, navigation::RosNavigation};
use self::{
    inbox::Inbox,
    network::Network,
    topics::{Publishers, Topics},
};
use crate::{
    Context, OpenError, Qos, RosSettings,
    waiting::{deadline_after, lock, sleep_within},
};

const POLL_INTERVAL: Duration = Duration::from_millis(2);
/// How long the node waits before it closes, so that its last command and status are delivered.
const CLOSING_DELAY: Duration = Duration::from_millis(200);
/// A topic with no message for this long gets a warning.
const MAX_SILENCE: Duration = Duration::from_secs(3);

/// Which devices the node provides.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs)]
pub struct Roles {
    pub mast: bool,
    pub camera: bool,
    pub base: bool,
}

/// The level of a `diagnostic_msgs` status.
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
    publishers: Publishers,
    status: Mutex<DiagnosticStatus>,
    /// The deadline for each topic's first message.
    startup_deadline: Instant,
    is_closed: AtomicBool,
}

impl RosNode {
    /// Joins the domain. **DDS then announces it on every network interface**, unless `ROS_LOCALHOST_ONLY`,
    /// `ROS_AUTOMATIC_DISCOVERY_RANGE` or the settings confine it.
    pub fn start(settings: &RosSettings, roles: Roles, context: &Context) -> Result<Self, OpenError> {
        settings.validate()?;
        let network = Network::from_environment(settings)?;
        let (topics, publishers) = Topics::new(settings, &network, roles, context)?;

        let name = format!("{}: mast planner", settings.node);
        let status = DiagnosticStatus { level: 1, name, message: "starting".into(), ..Default::default() };
        let shared = Arc::new(Shared {
            settings: settings.clone(),
            network,
            context: context.clone(),
            inbox: Mutex::default(),
            publishers,
            status: Mutex::new(status),
            startup_deadline: deadline_after(Duration::from_secs_f64(settings.startup_s)),
            is_closed: false.into(),
        });

        let for_listener = shared.clone();
        let listener = std::thread::Builder::new().spawn(move || topics.run(&for_listener));
        let node = Self { shared, listener: Some(listener.map_err(|cause| DeviceError::Failed(cause.to_string()))?) };

        if settings.use_sim_time {
            node.shared.wait_for_first("/clock", Qos::BestEffort, |_| (!context.now().is_zero()).then_some(()))?;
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

    /// Publishes the mast's plan. The views are in the odometry's frame, each with its seconds from now.
    pub fn publish_plan(&self, camera_height: f64, views: impl Iterator<Item = (f64, View)>) {
        let header = Header::new(self.shared.context.read_clock().source, &lock(&self.shared.inbox).odometry_frame);
        _ = self.shared.publishers.plan.publish(ros::Path::of_views(header, camera_height, views));
    }

    /// Publishes the poses of the odometry's child frame at the same views, for a controller to follow.
    pub fn publish_headings(&self, views: impl Iterator<Item = (f64, View)>) {
        let [ahead, left] = self.shared.settings.mast_offset_m;
        let of_base = |(seconds, View { x, y, heading, .. }): (f64, View)| {
            let [x, y, _] = Transform::from(Pose { x, y, heading }).apply([-ahead, -left, 0.0]);
            (seconds, View::new(x, y, heading, 0.0, 0.0))
        };
        let header = Header::new(self.shared.context.read_clock().source, &lock(&self.shared.inbox).odometry_frame);
        _ = self.shared.publishers.headings.publish(ros::Path::of_views(header, 0.0, views.map(of_base)));
    }

    /// Publishes an estimate of the odometry's child frame, for `time` on the devices' clock.
    pub fn publish_pose(&self, time: Duration, pose: &Transform, covariance: [[f64; 6]; 6]) {
        let stamp = time.saturating_sub(self.shared.context.read_clock().offset);
        let header = Header::new(stamp, &lock(&self.shared.inbox).odometry_frame);
        let pose = ros::PoseWithCovariance { pose: pose.into(), covariance };
        _ = self.shared.publishers.pose.publish(ros::PoseWithCovarianceStamped { header, pose });
    }

    /// Returns the latest problem with a message since the last call, or else names a topic whose stamps are off or
    /// that has fallen silent.
    pub fn take_warning(&self) -> Option<String> {
        let mut inbox = lock(&self.shared.inbox);
        let settings = &self.shared.settings;
        let now = self.shared.context.now();

        let is_old = |image: &ros::Image| now.saturating_sub(image.header.stamp.elapsed()) > MAX_SILENCE;
        let silent_image = settings.images.iter().zip(&inbox.images).find(|(_, kept)| kept.back().is_some_and(is_old));
        let are_joints_silent = inbox.joints.iter().flatten().any(|(_, arrival)| arrival.elapsed() > MAX_SILENCE);
        let silent_topic = silent_image.map(|(topic, _)| topic).or(are_joints_silent.then_some(&settings.joint_states));
        let clock_problem =
            inbox.image_skews.iter().zip(&settings.images).find_map(|(skew, topic)| skew.clock_error(topic));

        inbox.warning.take().or(clock_problem).or(silent_topic.map(|topic| format!("{topic} has fallen silent")))
    }
}

impl Drop for RosNode {
    fn drop(&mut self) {
        std::thread::sleep(CLOSING_DELAY);
        self.shared.is_closed.store(true, Ordering::Relaxed);
        _ = self.listener.take().map(JoinHandle::join);
    }
}

impl Shared {
    fn publish_status(&self) {
        let status = vec![lock(&self.status).clone()];
        let header = Header::new(self.context.read_clock().source, "");
        _ = self.publishers.diagnostics.publish(DiagnosticArray { header, status });
    }

    /// Polls the inbox until `find` returns something, or until the deadline.
    fn poll_until<T>(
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
            sleep_within(POLL_INTERVAL, deadline);
        }
    }

    /// Waits for a topic's first message.
    fn wait_for_first<T>(
        &self,
        topic: &str,
        qos: Qos,
        find: impl FnMut(&mut Inbox) -> Option<T>,
    ) -> Result<T, DeviceError> {
        self.poll_until(self.startup_deadline, find)?.ok_or_else(|| {
            let qos_advice = if qos == Qos::BestEffort { "" } else { ", and that its publisher's QoS is as strict" };
            let seconds = self.settings.startup_s;
            let mut reason =
                format!("nothing came on {topic} in {seconds} s; check its name and the domain{qos_advice}");
            if let Some(name) = self.network.confined_by {
                reason += &format!("; {name} confines the node");
            }
            if self.network.has_static_peers {
                reason += "; the node cannot call ROS_STATIC_PEERS, so list the address that reaches them in \
                        ros.interfaces, and set the discovery range to SUBNET";
            }
            DeviceError::Failed(reason)
        })
    }
}
