//! Chooses the coordinate frame in which a path from a ROS 2 recording is expressed, so that it lines up with the map.
//! The choice is between the frame of the pose topic, such as `odom`, and a fixed (drift-free) frame, such as `map`.

use super::Track;
use crate::{error::excerpt, geo::Georeference};

/// Frames that do not drift, most likely first: `utm` from `robot_localization`, `map` from ROS's REP 105, and `world`
/// from simulators.
pub(crate) const FIXED_FRAMES: [&str; 3] = ["utm", "map", "world"];

/// The frames in which a recorded track is known.
#[derive(Clone, Debug)]
pub(crate) struct Recording {
    /// The frame of the topic that the track was read from.
    pub frame: String,
    /// The fixed frames that `/tf` links to, each with the track in that frame, or with `None` if that frame is the
    /// topic's own.
    pub fixed_frames: Vec<(&'static str, Option<Track>)>,
}

impl Track {
    /// Returns the track in the map's frame. A georeferenced map is in a fixed frame, since the odometry frame restarts
    /// wherever the robot is switched on. A map that the user positions is in the topic's frame.
    pub(super) fn in_frame_of(mut self, map: Option<&Georeference>) -> Self {
        let Some(Recording { frame, mut fixed_frames }) = self.recording.take() else { return self };
        fixed_frames.retain(|&(name, _)| name != "utm" || map.is_some_and(|map| map.crs().is_some()));
        let is_georeferenced = map.is_some_and(|map| map.to_file([0.0; 2]) == [0.0; 2]);

        let frame = excerpt(&frame);
        match fixed_frames.into_iter().next() {
            Some((_, Some(fixed))) if is_georeferenced => return Self { file: self.file, ..fixed },
            Some((name, Some(_))) => self.notes.push(format!(
                "the path is in its topic's frame, {frame}; on a map that its own files place, as a ROS map's YAML \
                 does, it is in the recording's {name:?}"
            )),
            None if is_georeferenced => self.notes.push(format!(
                "the recording has no /tf from the path's frame, {frame}, to \"map\", so the map must be in that frame"
            )),
            _ => (),
        }
        self
    }
}
