//! Reads and writes recordings, which are MCAP files of ROS 2 messages, as rosbag2 makes them. A recording can be
//! written as a robot runs, read back, summarised, or used as the source of a path.

mod compressed;
mod overview;
mod poses;
mod reader;
mod tf;
mod writer;

pub(crate) use self::overview::read_track;
pub use self::{
    overview::{Overview, Topic},
    reader::{Entry, Recorded, RecordingReader},
    writer::{RecordingWriter, encode_recording},
};

/// The size limit of one chunk, message or attachment.
const MAX_RECORD_BYTES: usize = 256 << 20;

/// Recognises MCAP, and also zstd, since a recording is the only input that may be compressed as a whole.
pub(crate) fn is_recording(head: &[u8]) -> bool {
    is_mcap(head) || compressed::is_compressed(head)
}

fn is_mcap(head: &[u8]) -> bool {
    head.starts_with(&mcap::MAGIC[..5])
}
