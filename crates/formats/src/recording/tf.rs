//! Looks up transforms between the coordinate frames of a ROS 2 recording, from its `/tf` and `/tf_static` messages. A
//! "link" is one parent-to-child transform over time, and a "chain" is the series of links between two frames.

use std::collections::{BTreeMap, VecDeque};

use nalgebra::{Isometry3, Quaternion, UnitQuaternion, Vector3};
use viewcast_core::limits;

use crate::ros::{self, TransformStamped};

/// The limit on links. No real robot has more, and each lookup searches all of them.
const MAX_LINKS: usize = 1000;

#[derive(Default)]
pub(super) struct TransformTree {
    /// The links, by the names of their parent and child frames.
    links: BTreeMap<[String; 2], Link>,
    samples: usize,
}

#[derive(Default)]
struct Link {
    /// Each sample has its time in seconds and `parent_from_child`.
    samples: Vec<(f64, Isometry3<f64>)>,
    is_static: bool,
}

/// The links between two frames, each with whether it is followed from parent to child.
#[derive(Clone, Default)]
pub(super) struct Chain<'a>(Vec<(&'a Link, bool)>);

impl TransformTree {
    pub fn add(&mut self, message: &TransformStamped, seconds: f64, is_static: bool) {
        let ros::Vector3 { x, y, z } = message.transform.translation;
        let Some(rotation) = rotation(&message.transform.rotation) else { return };
        let names = [&message.header.frame_id, &message.child_frame_id].map(|name| without_slash(name).to_owned());
        let has_room =
            self.samples < limits::LIST_LENGTH && (self.links.len() < MAX_LINKS || self.links.contains_key(&names));
        if !has_room || !(x + y + z).is_finite() {
            return;
        }

        let link = self.links.entry(names).or_default();
        if is_static {
            link.samples.clear();
        }
        link.is_static = is_static;
        link.samples.push((seconds, Isometry3::from_parts(Vector3::new(x, y, z).into(), rotation)));
        self.samples += 1;
    }

    /// Sorts each link's samples by time. Call it after the last `add`.
    pub fn sort(&mut self) {
        for link in self.links.values_mut() {
            link.samples.sort_by(|a, b| a.0.total_cmp(&b.0));
        }
    }

    /// Finds the chain from the frame `from` to the nearest frame named `to`, in any namespace.
    pub fn chain(&self, from: &str, to: &str) -> Option<Chain<'_>> {
        let mut seen = vec![without_slash(from)];
        let mut queue = VecDeque::from([(without_slash(from), Chain::default())]);
        while let Some((frame, chain)) = queue.pop_front() {
            if frame.rsplit('/').next() == Some(to) {
                return Some(chain);
            }
            for ([parent, child], link) in &self.links {
                let is_downwards = parent == frame;
                let next = if is_downwards { child } else { parent }.as_str();
                if (is_downwards || child == frame) && !seen.contains(&next) {
                    seen.push(next);
                    queue.push_back((next, Chain([&chain.0[..], &[(link, is_downwards)]].concat())));
                }
            }
        }
        None
    }
}

impl Chain<'_> {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn is_static(&self) -> bool {
        self.0.iter().all(|(link, _)| link.is_static)
    }

    /// Returns `last_from_first`, the transform from the chain's first frame to its last, at this time.
    pub fn at(&self, seconds: f64) -> Isometry3<f64> {
        self.0.iter().fold(Isometry3::identity(), |so_far, &(link, is_downwards)| {
            let step = link.at(seconds);
            if is_downwards { step.inverse() * so_far } else { step * so_far }
        })
    }
}

impl Link {
    /// Interpolates as tf2 does. Before the first sample and after the last, the nearest one is used.
    fn at(&self, seconds: f64) -> Isometry3<f64> {
        let next = self.samples.partition_point(|sample| sample.0 <= seconds);
        let (start, before) = self.samples[next.saturating_sub(1)];
        let Some(&(end, after)) = self.samples.get(next).filter(|_| next > 0) else { return before };
        before.try_lerp_slerp(&after, (seconds - start) / (end - start), 1e-12).unwrap_or(before)
    }
}

/// Returns `None` for a quaternion that is zero or not finite.
pub(super) fn rotation(&ros::Quaternion { x, y, z, w }: &ros::Quaternion) -> Option<UnitQuaternion<f64>> {
    let quaternion = Quaternion::new(w, x, y, z);
    UnitQuaternion::try_new(quaternion, 1e-9).filter(|_| quaternion.norm().is_finite())
}

/// ROS 1 began a frame's name with a slash, and bridged topics still do.
fn without_slash(frame: &str) -> &str {
    frame.trim_start_matches('/')
}
