//! MCAP files of ROS 2 messages.

mod poses;
mod reader;
mod writer;

pub(crate) use self::poses::read_path;
pub use self::{
    poses::{Overview, Topic},
    reader::{Entry, Recorded, RecordingReader},
    writer::RecordingWriter,
};

/// Bytes in one chunk, message or attachment.
const RECORD_LIMIT: usize = 256 << 20;

pub(crate) fn is_recording(head: &[u8]) -> bool {
    head.starts_with(&mcap::MAGIC[..5])
}
