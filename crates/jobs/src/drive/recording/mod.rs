//! Records `viewcast drive` to `run.mcap`, and replays it. The file holds standard ROS 2 messages for other tools, and
//! a journal of every device call for the replay. The replay cannot use the standard messages, since a quaternion loses
//! the last bits of a heading.

mod journal;
mod messages;
mod recorder;
mod replay;
mod setup;

pub use self::{
    journal::{GroundTruth, StepEnd},
    recorder::Recorder,
    replay::Replay,
};
