//! `run.mcap`: a drive as ROS 2 messages for people's tools, with a journal of every call to a device for the replay.
//! A quaternion would lose the last bits of a heading, and a replay needs them all.

mod journal;
mod messages;
mod recorder;
mod replay;
mod setup;

pub use self::{journal::Ending, recorder::Recorder, replay::Replay};

pub const FILE: &str = "run.mcap";
const VERSION: u32 = 1;
const JOURNAL: &str = "/viewcast/journal";
const IMAGES: [&str; 2] = ["/left/image_rect", "/right/image_rect"];
