//! Chooses the frame of a recorded path that a map is in.

use super::Track;
use crate::{error::excerpt, geo::Georeference};

/// Frames that do not drift, the likeliest first: `robot_localization`'s, REP 105's, and that of simulators.
pub(crate) const FIXED_FRAMES: [&str; 3] = ["utm", "map", "world"];

/// Where a recorded track is.
#[derive(Clone, Debug)]
pub(crate) struct Recording {
    /// That of its topic.
    pub frame: String,
    /// Those that the recording links it to, each with the track in it, or with none if it is the topic's own.
    pub fixed_frames: Vec<(&'static str, Option<Track>)>,
}

impl Track {
    /// A map that its own files place is in a fixed frame, since odometry's starts anew wherever the robot is switched
    /// on. One that the user places is put where the topic's poses are.
    pub(super) fn in_frame_of(mut self, map: Option<&Georeference>) -> Self {
        let Some(Recording { frame, mut fixed_frames }) = self.recording.take() else { return self };
        fixed_frames.retain(|&(name, _)| name != "utm" || map.is_some_and(|map| map.crs().is_some()));
        let places_itself = map.is_some_and(|map| map.to_file([0.0; 2]) == [0.0; 2]);

        let frame = excerpt(&frame);
        match fixed_frames.into_iter().next() {
            Some((_, Some(fixed))) if places_itself => return Self { file: self.file, ..fixed },
            Some((name, Some(_))) => self.notes.push(format!(
                "the path is in its topic's frame, {frame}; on a map that its own files place, as a ROS map's YAML \
                 does, it is in the recording's {name:?}"
            )),
            None if places_itself => self.notes.push(format!(
                "the recording has no /tf from the path's frame, {frame}, to \"map\", so the map must be in that frame"
            )),
            _ => (),
        }
        self
    }
}
