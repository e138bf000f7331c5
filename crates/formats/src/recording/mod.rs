//! MCAP files of ROS 2 messages.

mod overview;
mod packed;
mod poses;
mod reader;
mod tf;
mod writer;

pub(crate) use self::overview::read_track;
pub use self::{
    overview::{Overview, Topic},
    reader::{Entry, Recorded, RecordingReader},
    writer::RecordingWriter,
};

/// Bytes in one chunk, message or attachment.
const RECORD_LIMIT: usize = 256 << 20;

/// Nothing else that is read comes packed with zstd.
pub(crate) fn is_recording(head: &[u8]) -> bool {
    is_mcap(head) || packed::is_packed(head)
}

fn is_mcap(head: &[u8]) -> bool {
    head.starts_with(&mcap::MAGIC[..5])
}
