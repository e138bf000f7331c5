//! The ROS 2 node's store of the latest messages on each topic: images, odometry, joint states, paths and transforms.
//! The listener thread fills it, and the camera, mast and navigation drivers read it.

use std::{
    collections::{BTreeSet, HashMap, VecDeque},
    time::{Duration, Instant},
};

use viewcast_core::{Pose, Transform, limits::COORDINATE, wrap_angle};
use viewcast_formats::ros::{CameraInfo, Header, Image, JointState, Odometry, Transforms};

use super::{
    routes::Routes,
    skew::{Arrival, Skew},
};
use crate::ros_settings::MAX_IMAGE_TOPICS;

const MAX_IMAGES: usize = 4;
const MAX_POSES: usize = 5000;
const MAX_JOINT_NAMES: usize = 40;
const MAX_FRAMES: usize = 4096;

#[derive(Default)]
pub(super) struct Inbox {
    /// Each topic's images. Their stamps, and those of the poses, are on the devices' clock.
    pub images: [VecDeque<Image>; MAX_IMAGE_TOPICS],
    pub image_skews: [Skew; MAX_IMAGE_TOPICS],
    pub infos: [Option<CameraInfo>; MAX_IMAGE_TOPICS],
    /// The poses of the odometry's child frame, in the order of their stamps.
    pub poses: VecDeque<(Duration, Pose)>,
    pub poses_received: u64,
    pub odometry_frame: String,
    pub odometry_skew: Skew,
    /// The pan and the tilt joint's angle, and when it arrived.
    pub joints: [Option<(f64, Instant)>; 2],
    /// Some of the joint names that have been received, for an error message.
    pub joint_names: BTreeSet<String>,
    pub routes: Routes,
    /// Each frame's parent, and the latest `parent_from_frame`.
    parents: HashMap<String, (String, Transform)>,
    pub command_subscribers: usize,
    /// The latest problem with a message, until it is reported.
    pub warning: Option<String>,
}

impl Inbox {
    pub fn note_image(&mut self, camera: usize, mut image: Image, arrival: Arrival) {
        let Some(time) = self.image_skews[camera].accept_stamp(image.header.stamp.elapsed(), arrival) else { return };
        image.header = Header::new(time, &image.header.frame_id);

        let kept = &mut self.images[camera];
        kept.drain(..kept.len().saturating_sub(MAX_IMAGES - 1));
        kept.push_back(image);
    }

    pub fn note_odometry(&mut self, odometry: Odometry, arrival: Arrival) {
        let Some(time) = self.odometry_skew.accept_stamp(odometry.header.stamp.elapsed(), arrival) else { return };
        let pose = Transform::from(&odometry.pose.pose).flattened();
        if ![pose.x, pose.y, pose.heading].iter().all(|value| value.abs() <= COORDINATE) {
            self.warning = Some(format!("odometry with the pose {pose:?} is ignored"));
            return;
        }

        self.poses.truncate(self.poses.partition_point(|&(earlier, _)| earlier < time));
        self.poses.drain(..self.poses.len().saturating_sub(MAX_POSES));
        self.poses.push_back((time, pose));
        self.odometry_frame = odometry.header.frame_id;
        self.poses_received += 1;
    }

    /// The pan and the tilt joint may come in separate messages, among other joints.
    pub fn note_joints(&mut self, names: &[String], state: &JointState) {
        self.joint_names
            .extend(state.name.iter().take(MAX_JOINT_NAMES.saturating_sub(self.joint_names.len())).cloned());
        for (name, &angle) in state.name.iter().zip(&state.position).filter(|(_, angle)| angle.is_finite()) {
            if let Some(axis) = names.iter().position(|wanted| wanted == name) {
                self.joints[axis] = Some((angle, Instant::now()));
            }
        }
    }

    pub fn note_transforms(&mut self, message: Transforms) {
        for link in message.transforms {
            if self.parents.len() < MAX_FRAMES || self.parents.contains_key(&link.child_frame_id) {
                self.parents.insert(link.child_frame_id, (link.header.frame_id, (&link.transform).into()));
            }
        }
    }

    /// `odometry_from_frame`, if the transforms join the two.
    pub fn odometry_from(&self, frame: &str) -> Option<Transform> {
        if frame.is_empty() {
            return Some(Transform::IDENTITY);
        }

        let odometry_ancestors = self.ancestors(&self.odometry_frame);
        self.ancestors(frame).into_iter().find_map(|(ancestor, ancestor_from_frame)| {
            let (_, ancestor_from_odometry) = odometry_ancestors.iter().find(|(name, _)| *name == ancestor)?;
            Some(ancestor_from_odometry.inverse() * ancestor_from_frame)
        })
    }

    /// Lists a frame and its ancestors, each with `ancestor_from_frame`. The list is cut short, in case the frames form
    /// a loop.
    fn ancestors<'a>(&'a self, frame: &'a str) -> Vec<(&'a str, Transform)> {
        let parent_of = |&(name, from_frame): &(&'a str, Transform)| {
            self.parents.get(name).map(|(parent, from_child)| (parent.as_str(), *from_child * from_frame))
        };
        std::iter::successors(Some((frame.trim_start_matches('/'), Transform::IDENTITY)), parent_of).take(64).collect()
    }

    /// Interpolates the pose at a time. Returns `None` until a pose at or after that time has arrived.
    pub fn pose_at(&self, time: Duration) -> Option<Pose> {
        let next = self.poses.partition_point(|&(earlier, _)| earlier < time);
        let &(to_time, to) = self.poses.get(next)?;
        let (from_time, from) = self.poses[next.saturating_sub(1)];

        let from_weight = if next == 0 { 0.0 } else { (to_time - time).div_duration_f64(to_time - from_time) };
        let heading = to.heading + from_weight * wrap_angle(from.heading - to.heading);
        Some(Pose { x: to.x + from_weight * (from.x - to.x), y: to.y + from_weight * (from.y - to.y), heading })
    }
}

#[cfg(test)]
mod tests {
    use viewcast_formats::ros::TransformStamped;

    use super::*;
    use crate::context::ClockReading;

    fn note_at_once(inbox: &mut Inbox, odometry: Odometry) {
        let clock = ClockReading { source: odometry.header.stamp.elapsed(), ..Default::default() };
        inbox.note_odometry(odometry, Arrival { clock, transit: None });
    }

    fn odometry(seconds: u64, x: f64, heading: f64) -> Odometry {
        Odometry::new(Header::new(Duration::from_secs(seconds), "odom"), "base", &Pose { x, y: 0.0, heading }.into())
    }

    #[test]
    fn a_pose_is_found_between_two_across_the_half_turn_and_not_after_the_last() {
        let mut inbox = Inbox::default();
        for message in [odometry(10, 0.0, 3.1), odometry(12, f64::NAN, 0.0), odometry(14, 4.0, -3.1)] {
            note_at_once(&mut inbox, message);
        }
        let pose = inbox.pose_at(Duration::from_secs(11)).unwrap();
        assert!((pose.x - 1.0).abs() < 1e-9 && (wrap_angle(pose.heading) - 3.1208).abs() < 1e-3, "{pose:?}");
        assert!(inbox.pose_at(Duration::from_secs(15)).is_none() && inbox.warning.is_some());
    }

    #[test]
    fn a_frame_is_reached_through_a_common_parent_and_a_loop_is_no_hang() {
        let link = |parent: &str, child: &str, x: f64, heading: f64| TransformStamped {
            header: Header::new(Duration::ZERO, parent),
            child_frame_id: child.into(),
            transform: (&Transform::from(Pose { x, y: 0.0, heading })).into(),
        };
        let mut inbox = Inbox::default();
        let quarter = std::f64::consts::FRAC_PI_2;
        let links =
            [("map", "odom", 1.0, quarter), ("map", "site", 3.0, 0.0), ("a", "b", 0.0, 0.0), ("b", "a", 0.0, 0.0)];
        note_at_once(&mut inbox, odometry(1, 0.0, 0.0));
        inbox.note_transforms(Transforms { transforms: links.map(|it| link(it.0, it.1, it.2, it.3)).into() });
        let [x, y, _] = inbox.odometry_from("site").unwrap().apply([1.0, 0.0, 0.0]);
        assert!(x.abs() < 1e-9 && (y + 3.0).abs() < 1e-9 && inbox.odometry_from("a").is_none());
    }
}
