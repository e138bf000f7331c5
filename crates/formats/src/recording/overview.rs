//! Summarises the topics of a ROS 2 recording for `viewcast info`, and extracts the path that the recorded robot drove.
//! The path is returned as a `Track`: a sequence of positions that has not yet been placed on a map.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use viewcast_core::{Path, argument};

use super::{
    Entry, Recorded, RecordingReader,
    poses::{Poses, seconds},
    reader::decode,
    tf::{Chain, TransformTree},
};
use crate::{
    error::ReadError,
    ros::{Message, Odometry, Transforms},
    track::{FIXED_FRAMES, Recording, Track},
};

/// What a recording holds.
#[derive(Clone, Debug)]
pub struct Overview {
    /// The topics, sorted by name.
    pub topics: Vec<Topic>,
    /// The time from its first message to its last.
    pub duration: Duration,
    /// Whether the file is truncated, because its writer never finished it.
    pub is_cut_off: bool,
    /// The topic that the path was read from and the path in that topic's frame, or the reason that there is no path.
    pub path: Result<(String, Path), String>,
    /// The name of the coordinate frame of `path`.
    pub frame: Option<String>,
    /// The same path in the other fixed frames that `/tf` leads to, such as `map`.
    pub other_frames: Vec<(&'static str, Path)>,
    /// Notes for the user on how the path was read.
    pub notes: Vec<String>,
}

/// One topic of a recording.
#[derive(Clone, Debug)]
pub struct Topic {
    /// The topic's name.
    pub name: String,
    /// The message type.
    pub kind: String,
    /// The number of messages.
    pub messages: usize,
}

/// What is kept from one pass over the messages.
#[derive(Default)]
struct Contents {
    topics: BTreeMap<Arc<str>, TopicContents>,
    tree: TransformTree,
    /// The times at which the first and the last message were recorded.
    span: Option<[Duration; 2]>,
    is_cut_off: bool,
}

#[derive(Default)]
struct TopicContents {
    kind: Arc<str>,
    messages: usize,
    /// The poses, for a message type that has them. An error in one topic does not affect the others.
    poses: Option<Result<Poses, ReadError>>,
}

pub(crate) fn read_track(reader: RecordingReader, topic: Option<&str>) -> Result<Track, ReadError> {
    Ok(Contents::read(reader)?.track(topic)?.1)
}

impl Overview {
    pub(crate) fn read(reader: RecordingReader, topic: Option<&str>) -> Result<Self, ReadError> {
        let contents = Contents::read(reader)?;
        let row = |(name, topic): (&Arc<str>, &TopicContents)| Topic {
            name: name.to_string(),
            kind: topic.kind.to_string(),
            messages: topic.messages,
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
            path: path.map_err(ReadError::into_problem),
            frame,
            other_frames,
            notes,
        })
    }
}

impl Contents {
    fn read(mut reader: RecordingReader) -> Result<Self, ReadError> {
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
            if let Ok(Err(error)) = known.as_mut().map(|poses| poses.add(message)) {
                *known = Err(error);
            }
        } else if message.is::<Transforms>() {
            // A damaged message is skipped, and the transforms on either side are interpolated over it.
            for link in decode::<Transforms>(message).unwrap_or_default().transforms {
                self.tree.add(&link, seconds(&link.header, message.time), message.topic.ends_with("tf_static"));
            }
        }
    }

    /// Returns the name of the chosen topic, and its track.
    fn track(&self, wanted: Option<&str>) -> Result<(String, Track), ReadError> {
        let (name, poses) = self.choose(wanted)?;
        let on_topic = |error: ReadError| ReadError::new(format!("on {name:?}, {}", error.into_problem()));
        let track_through = |chain: &Chain<'_>| {
            let mut track = poses.track(&self.tree, chain).map_err(on_topic)?;
            track.deferred_error = track.deferred_error.take().map(on_topic);
            track.note_dropped_heights();
            if self.is_cut_off {
                track.warnings.push("the recording is cut off before its end, so the path may end early".into());
            }
            Ok::<_, ReadError>(track)
        };

        let mut track = track_through(&Chain::default())?;
        let mut fixed_frames = Vec::new();
        for frame in FIXED_FRAMES {
            if let Some(chain) = self.tree.chain(&poses.frame, frame) {
                fixed_frames.push((frame, (!chain.is_empty()).then(|| track_through(&chain)).transpose()?));
            }
        }
        track.recording = Some(Recording { frame: poses.frame.clone(), fixed_frames });
        Ok((name.into(), track))
    }

    fn choose(&self, wanted: Option<&str>) -> Result<(&str, &Poses), ReadError> {
        let all =
            || self.topics.iter().filter_map(|(name, topic)| Some((&**name, &*topic.kind, topic.poses.as_ref()?)));
        let named =
            |name: &str| all().find(|(topic, ..)| topic.trim_start_matches('/') == name.trim_start_matches('/'));
        let only = |kind: Option<&str>| {
            let mut found = all().filter(|&(_, found, _)| kind.is_none_or(|kind| found == kind));
            found.next().filter(|_| found.next().is_none())
        };
        let chosen = match wanted {
            Some(name) => named(name),
            None => named("odom").or(only(Some(&Odometry::full_name()))).or(only(None)),
        };

        let (name, _, poses) = chosen.ok_or_else(|| {
            let names: Vec<_> = all().map(|(name, ..)| name).collect();
            ReadError::new(match wanted {
                _ if names.is_empty() => "has no Odometry, PoseStamped, PoseWithCovarianceStamped or Path".into(),
                Some(name) => format!("has no poses on {name:?}, but has on {names:?}"),
                None => format!("has poses on each of {names:?}; choose one with {}", argument("path-topic")),
            })
        })?;
        Ok((name, poses.as_ref().map_err(ReadError::clone)?))
    }
}
