//! The path that a robot took, from any ROS 2 recording.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use viewcast_core::{Path, Transform, Waypoint, limits};

use super::{Entry, Recorded, RecordingReader, reader::decode};
use crate::{
    error::Fault,
    ros::{self, Header, Message, Odometry, PoseStamped, PoseWithCovarianceStamped},
    track::MAX_ROUNDING,
};

/// Seconds by which messages may come out of order. More is a clock that was reset.
const DISORDER: f64 = 1.0;

/// What a recording holds.
#[derive(Clone, Debug)]
pub struct Overview {
    /// By name.
    pub topics: Vec<Topic>,
    /// From its first message to its last.
    pub duration: Duration,
    /// Whether its writer never finished it.
    pub is_cut_off: bool,
    /// The topic that a path is read from and that path, or why there is none.
    pub path: Result<(String, Path), String>,
    /// The topics whose poses have a height, a pitch or a roll.
    off_the_level: Vec<Arc<str>>,
}

/// One topic of a recording.
#[derive(Clone, Debug)]
pub struct Topic {
    /// Its name.
    pub name: String,
    /// Its type.
    pub kind: String,
    /// Its messages.
    pub messages: usize,
}

#[derive(Default)]
struct Gathered {
    kind: Arc<str>,
    messages: usize,
    /// For a type that has poses. A damaged topic spoils no other.
    waypoints: Option<Result<Vec<Waypoint>, String>>,
    is_off_the_level: bool,
}

/// Also tells whether its poses had a height, a pitch or a roll.
pub(crate) fn read_path(reader: RecordingReader, topic: Option<&str>) -> Result<(Path, bool), Fault> {
    let overview = Overview::of(reader, topic)?;
    let (chosen, path) = overview.path.map_err(Fault::new)?;
    Ok((path, overview.off_the_level.iter().any(|topic| **topic == chosen)))
}

impl Overview {
    pub(crate) fn of(mut reader: RecordingReader, topic: Option<&str>) -> Result<Self, Fault> {
        let (mut all, mut first, mut last) = (BTreeMap::<Arc<str>, Gathered>::new(), Duration::MAX, Duration::ZERO);
        while let Some(entry) = reader.advance()? {
            if let Entry::Message(message) = entry {
                (first, last) = (first.min(message.time), last.max(message.time));
                all.entry(message.topic.clone()).or_default().add(&message);
            }
        }
        let row = |(name, it): (&Arc<str>, &Gathered)| Topic {
            name: name.to_string(),
            kind: it.kind.to_string(),
            messages: it.messages,
        };
        let (topics, duration) = (all.iter().map(row).collect(), last.saturating_sub(first));
        let off_the_level = all.iter().filter(|(_, it)| it.is_off_the_level).map(|(name, _)| name.clone()).collect();
        Ok(Self { topics, duration, is_cut_off: reader.is_cut_off(), path: choose(all, topic), off_the_level })
    }
}

impl Gathered {
    fn add(&mut self, message: &Recorded) {
        (self.kind, self.messages) = (message.kind.clone(), self.messages + 1);
        let mut stamped = |header: Header, pose: &ros::Pose| {
            let whole = Transform::from(pose);
            let off_the_level = [whole.translation[2], whole.rotation[2][0], whole.rotation[2][1]];
            self.is_off_the_level |= off_the_level.iter().any(|part| part.abs() > MAX_ROUNDING);

            let pose = whole.flattened();
            let stamp = header.stamp.elapsed();
            let mut point = Waypoint::new(pose.x, pose.y);
            point.time = Some(if stamp.is_zero() { message.time } else { stamp }.as_secs_f64());
            point.heading = Some(pose.heading);
            vec![point]
        };
        let found = if message.is::<Odometry>() {
            decode(message).map(|it: Odometry| stamped(it.header, &it.pose.pose))
        } else if message.is::<PoseWithCovarianceStamped>() {
            decode(message).map(|it: PoseWithCovarianceStamped| stamped(it.header, &it.pose.pose))
        } else if message.is::<PoseStamped>() {
            decode(message).map(|it: PoseStamped| stamped(it.header, &it.pose))
        } else if message.is::<ros::Path>() {
            // The first is the whole way, and later ones what was left. Planners seldom fill in times or headings.
            if self.waypoints.as_ref().is_some_and(|known| known.as_ref().is_ok_and(|known| !known.is_empty())) {
                return;
            }
            let place = |it: &PoseStamped| Waypoint::new(it.pose.position.x, it.pose.position.y);
            decode(message).map(|path: ros::Path| {
                self.is_off_the_level |= path.poses.iter().any(|it| it.pose.position.z.abs() > MAX_ROUNDING);
                path.poses.iter().map(place).collect()
            })
        } else {
            return;
        };
        match (self.waypoints.get_or_insert(Ok(Vec::new())), found) {
            (Ok(known), Ok(found)) if known.len() <= limits::LIST_LENGTH => known.extend(found),
            (known @ Ok(_), Err(fault)) => *known = Err(fault.into_problem()),
            _ => (),
        }
    }
}

fn choose(mut all: BTreeMap<Arc<str>, Gathered>, wanted: Option<&str>) -> Result<(String, Path), String> {
    all.retain(|_, topic| topic.waypoints.is_some());
    let named = |name: &str| all.keys().find(|it| it.trim_start_matches('/') == name.trim_start_matches('/'));
    let only = |is_of_kind: &dyn Fn(&Gathered) -> bool| {
        let mut found = all.iter().filter(|(_, topic)| is_of_kind(topic)).map(|(name, _)| name);
        found.next().filter(|_| found.next().is_none())
    };
    let chosen = match wanted {
        Some(name) => named(name),
        None => named("odom").or(only(&|topic| *topic.kind == Odometry::full_name())).or(only(&|_| true)),
    };
    let (name, topic) = chosen.cloned().and_then(|name| all.remove_entry(&name)).ok_or_else(|| {
        let names: Vec<_> = all.keys().collect();
        match wanted {
            _ if names.is_empty() => "has no Odometry, PoseStamped, PoseWithCovarianceStamped or Path".into(),
            Some(name) => format!("has no poses on {name:?}, but has on {names:?}"),
            None => format!("has poses on each of {names:?}; choose a topic"),
        }
    })?;
    let path = in_order(topic.waypoints.unwrap_or(Ok(Vec::new()))?);
    path.map(|path| (name.to_string(), path)).map_err(|cause| format!("on {name:?}, {cause}"))
}

fn in_order(mut waypoints: Vec<Waypoint>) -> Result<Path, String> {
    let times = |pair: &[Waypoint]| pair[0].time.zip(pair[1].time);
    if let Some((from, to)) = waypoints.windows(2).filter_map(times).find(|(from, to)| from - to > DISORDER) {
        return Err(format!("time goes back from {from} to {to} s; cut the recording there"));
    }
    waypoints.sort_by(|a, b| a.time.unwrap_or(0.0).total_cmp(&b.time.unwrap_or(0.0)));
    waypoints.dedup_by(|a, b| a.time.is_some() && a.time == b.time);
    Path::new(waypoints).map_err(|cause| cause.to_string())
}
