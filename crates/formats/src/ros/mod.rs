//! Defines the ROS 2 messages that recordings and the ROS node use, and encodes and decodes them as CDR (Common Data
//! Representation), ROS 2's wire format.

mod geometry;
mod images;
mod messages;
mod schema;

use byteorder::{BigEndian, LittleEndian};

pub use self::{messages::*, schema::Message};

/// Encodes a message as little-endian CDR, after the four-byte header that names that encoding.
pub(crate) fn encode(message: &impl Message) -> Result<Vec<u8>, cdr_encoding::Error> {
    let mut bytes = vec![0, 1, 0, 0];
    cdr_encoding::to_writer::<_, LittleEndian, _>(&mut bytes, message)?;
    Ok(bytes)
}

pub(crate) fn decode<M: Message>(bytes: &[u8]) -> Result<M, String> {
    let decoded = match bytes {
        [0, 0, _, _, body @ ..] => cdr_encoding::from_bytes::<M, BigEndian>(body),
        [0, 1, _, _, body @ ..] => cdr_encoding::from_bytes::<M, LittleEndian>(body),
        _ => return Err(format!("a {} is not in plain CDR", M::NAME)),
    };
    decoded.map(|(message, _)| message).map_err(|cause| format!("a {} is damaged: {cause}", M::NAME))
}
