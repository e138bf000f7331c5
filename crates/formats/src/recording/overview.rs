//! What a ROS 2 recording holds, and the path that its robot took.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use viewcast_core::Path;

use super::{
    Entry, Recorded, RecordingReader,
    poses::{Poses, seconds},
    reader::decode,
    tf::{Chain, TransformTree},
};
use crate::{
    error::Fault,
    ros::{Message, Odometry, Transforms},
    track::{FIXED_FRAMES, Recording, Track},
};

/// What a recording holds.
#[derive(Clone, Debug)]
pub struct Overview {
    /// By name.
    pub topics: Vec<Topic>,
    /// From its first message to its last.
    pub duration: Duration,
    /// Whether its writer never finished it.
    pub is_cut_off: bool,
    /// The topic that a path is read from and that path in the topic's own frame, or why there is none.
    pub path: Result<(String, Path), String>,
    /// The name of that frame.
    pub frame: Option<String>,
    /// The same path in the other fixed frames that `/tf` leads to, such as `map`.
    pub other_frames: Vec<(&'static str, Path)>,
    /// What the user should know of the path.
    pub notes: Vec<String>,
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

/// All that is kept of the messages.
#[derive(Default)]
struct Contents {
    topics: BTreeMap<Arc<str>, Gathered>,
    tree: TransformTree,
    /// When the first and the last were recorded.
    span: Option<[Duration; 2]>,
    is_cut_off: bool,
}

#[derive(Default)]
struct Gathered {
    kind: Arc<str>,
    messages: usize,
    /// For a type that has poses. A damaged topic spoils no other.
    poses: Option<Result<Poses, Fault>>,
}

pub(crate) fn read_track(reader: RecordingReader, topic: Option<&str>) -> Result<Track, Fault> {
    Ok(Contents::read(reader)?.track(topic)?.1)
}

impl Overview {
    pub(crate) fn of(reader: RecordingReader, topic: Option<&str>) -> Result<Self, Fault> {
        let contents = Contents::read(reader)?;
        let row = |(name, it): (&Arc<str>, &Gathered)| Topic {
            name: name.to_string(),
            kind: it.kind.to_string(),
            messages: it.messages,
        };

        let mut notes = Vec::new();
        let mut frame = None;
        let mut other_frames = Vec::new();
        let path = contents.track(topic).and_then(|(name, mut track)| {
            notes = std::mem::take(&mut track.notes);
            if let Some(recording) = track.recording.take() {
                frame = Some(recording.frame);
                let in_frame = |(frame, track): (_, Option<Track>)| Some((frame, track?.path().ok()?));
                other_frames = recording.fixed_frames.into_iter().filter_map(in_frame).collect();
            }
            Ok((name, track.path()?))
        });
        Ok(Self {
            topics: contents.topics.iter().map(row).collect(),
            duration: contents.span.map_or(Duration::ZERO, |[first, last]| last - first),
            is_cut_off: contents.is_cut_off,
            path: path.map_err(Fault::into_problem),
            frame,
            other_frames,
            notes,
        })
    }
}

impl Contents {
    fn read(mut reader: RecordingReader) -> Result<Self, Fault> {
        let mut contents = Self { is_cut_off: reader.is_cut_off(), ..Self::default() };
        while let Some(entry) = reader.advance()? {
            if let Entry::Message(message) = entry {
                contents.add(&message);
            }
        }
        contents.tree.sort();
        Ok(contents)
    }

    fn add(&mut self, message: &Recorded) {
        let [first, last] = self.span.unwrap_or([message.time; 2]);
        self.span = Some([first.min(message.time), last.max(message.time)]);

        let topic = self.topics.entry(message.topic.clone()).or_default();
        topic.kind = message.kind.clone();
        topic.messages += 1;

        if Poses::are_in(message) {
            let known = topic.poses.get_or_insert_with(|| Ok(Poses::default()));
            if let Ok(Err(fault)) = known.as_mut().map(|poses| poses.add(message)) {
                *known = Err(fault);
            }
        } else if message.is::<Transforms>() {
            // The samples on either side stand in for a damaged one.
            for link in decode::<Transforms>(message).unwrap_or_default().transforms {
                self.tree.add(&link, seconds(&link.header, message.time), message.topic.ends_with("tf_static"));
            }
        }
    }

    /// With its topic's name.
    fn track(&self, wanted: Option<&str>) -> Result<(String, Track), Fault> {
        let (name, poses) = self.choose(wanted)?;
        let on_topic = |fault: Fault| Fault::new(format!("on {name:?}, {}", fault.into_problem()));
        let along = |chain: &Chain<'_>| {
            let mut track = poses.track(&self.tree, chain).map_err(on_topic)?;
            track.refusal = track.refusal.take().map(on_topic);
            track.note_dropped_heights();
            if self.is_cut_off {
                track.warnings.push("the recording is cut off before its end, so the path may end early".into());
            }
            Ok::<_, Fault>(track)
        };

        let mut track = along(&Chain::default())?;
        let mut fixed_frames = Vec::new();
        for frame in FIXED_FRAMES {
            if let Some(chain) = self.tree.chain(&poses.frame, frame) {
                fixed_frames.push((frame, (!chain.is_empty()).then(|| along(&chain)).transpose()?));
            }
        }
        track.recording = Some(Recording { frame: poses.frame.clone(), fixed_frames });
        Ok((name.into(), track))
    }

    fn choose(&self, wanted: Option<&str>) -> Result<(&str, &Poses), Fault> {
        let all = || self.topics.iter().filter_map(|(name, it)| Some((&**name, &*it.kind, it.poses.as_ref()?)));
        let named = |name: &str| all().find(|it| it.0.trim_start_matches('/') == name.trim_start_matches('/'));
        let only = |kind: Option<&str>| {
            let mut found = all().filter(|it| kind.is_none_or(|kind| it.1 == kind));
            found.next().filter(|_| found.next().is_none())
        };
        let chosen = match wanted {
            Some(name) => named(name),
            None => named("odom").or(only(Some(&Odometry::full_name()))).or(only(None)),
        };

        let (name, _, poses) = chosen.ok_or_else(|| {
            let names: Vec<_> = all().map(|it| it.0).collect();
            Fault::new(match wanted {
                _ if names.is_empty() => "has no Odometry, PoseStamped, PoseWithCovarianceStamped or Path".into(),
                Some(name) => format!("has no poses on {name:?}, but has on {names:?}"),
                None => format!("has poses on each of {names:?}; choose one with --path-topic"),
            })
        })?;
        Ok((name, poses.as_ref().map_err(Fault::clone)?))
    }
}
