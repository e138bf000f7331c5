//! Reads the messages, metadata and attachments of an MCAP (ROS 2) recording in file order. A truncated recording, such
//! as one left by a crash, is read up to its last complete chunk.

use std::{
    collections::{BTreeMap, HashMap},
    io::{Read, SeekFrom},
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

use byteorder::{LittleEndian, ReadBytesExt};
use mcap::{
    McapError,
    records::{Record, op},
    sans_io::{LinearReadEvent, LinearReader, LinearReaderOptions},
};

use super::{MAX_RECORD_BYTES, compressed, is_recording};
use crate::{
    decompression,
    error::{FormatError, ReadError, excerpt},
    input::{Input, Seekable},
    ros::{self, Message},
};

const MAX_PIPE_BYTES: u64 = 1 << 30;
const MAX_READ_BYTES: usize = 1 << 20;

/// Reads a recording from its start, a chunk at a time. A truncated recording ends at its last whole chunk.
pub struct RecordingReader {
    path: PathBuf,
    input: Box<dyn Seekable>,
    /// This is `None` after the last entry or an error.
    records: Option<LinearReader>,
    schemas: HashMap<u16, Arc<str>>,
    /// The topic and the message type of each channel.
    channels: HashMap<u16, [Arc<str>; 2]>,
    is_cut_off: bool,
}

/// One entry of a recording.
#[derive(Debug)]
pub enum Entry {
    /// A metadata record's name, and its keys and values.
    Metadata(String, BTreeMap<String, String>),
    /// An attached file's name and its bytes.
    Attachment(String, Vec<u8>),
    /// A message.
    Message(Recorded),
}

/// A message that has not been decoded.
#[derive(Debug)]
pub struct Recorded {
    /// The topic's name.
    pub topic: Arc<str>,
    /// The message type, as `package/msg/Type`.
    pub kind: Arc<str>,
    /// When it was recorded.
    pub time: Duration,
    data: Vec<u8>,
}

impl Recorded {
    /// Whether the message has the type `M`.
    pub fn is<M: Message>(&self) -> bool {
        *self.kind == M::full_name()
    }
}

impl RecordingReader {
    /// Opens a recording, without decompressing any chunk yet.
    pub fn open(path: &Path) -> Result<Self, FormatError> {
        Input::open(path).and_then(|input| Self::from_input(input, path)).map_err(|error| error.in_file(path))
    }

    pub(crate) fn from_input(input: Input, path: &Path) -> Result<Self, ReadError> {
        if !is_recording(input.head()) {
            return Err(ReadError::new("is not an MCAP file"));
        }
        let is_compressed = compressed::is_compressed(input.head());
        if !is_compressed && input.head().get(5).is_some_and(|&version| version != mcap::MAGIC[5]) {
            return Err(ReadError::new("is of a newer version of MCAP than 0"));
        }
        let (stored, length) = input.into_seekable(MAX_PIPE_BYTES)?;
        let (mut input, length) =
            if is_compressed { compressed::decompress_file(stored, length)? } else { (stored, length) };

        let mut end = [0; 8];
        let has_end = length > 8 && input.seek(SeekFrom::End(-8)).and_then(|_| input.read_exact(&mut end)).is_ok();
        check_chunks(&mut input)?;
        input.rewind()?;

        let options =
            LinearReaderOptions::default().with_prevalidate_chunk_crcs(true).with_record_length_limit(MAX_RECORD_BYTES);
        Ok(Self {
            path: path.into(),
            input,
            records: Some(LinearReader::new_with_options(options)),
            schemas: HashMap::new(),
            channels: HashMap::new(),
            is_cut_off: !has_end || end != mcap::MAGIC,
        })
    }

    /// Whether the file is truncated, because its writer never finished it.
    pub fn is_cut_off(&self) -> bool {
        self.is_cut_off
    }

    /// Returns the next entry in the file's order, or `None` at the end.
    pub fn next_entry(&mut self) -> Result<Option<Entry>, FormatError> {
        self.advance().map_err(|error| error.in_file(&self.path))
    }

    /// Decodes a message. Fails if it is of another type, or damaged.
    pub fn decode<M: Message>(&self, message: &Recorded) -> Result<M, FormatError> {
        decode(message).map_err(|error| error.in_file(&self.path))
    }

    /// Makes an error that names this file, for a problem that the caller finds in its entries.
    pub fn refuse(&self, problem: impl Into<String>) -> FormatError {
        ReadError::new(problem).in_file(&self.path)
    }

    pub(super) fn advance(&mut self) -> Result<Option<Entry>, ReadError> {
        let found = self.find();
        if !matches!(found, Ok(Some(_))) {
            self.records = None;
        }

        match found {
            Ok(entry) => Ok(entry),
            Err(McapError::Io(cause)) => Err(cause.into()),
            Err(McapError::UnsupportedCompression(name)) if name.chars().all(|letter| letter.is_ascii_graphic()) => {
                Err(ReadError::new(format!("is compressed with {}; zstd and lz4 can be read", excerpt(&name))))
            }
            // What follows the last whole chunk may be a partial chunk, or zeros, or anything that was on the disk.
            Err(_) if self.is_cut_off => Ok(None),
            Err(cause) => {
                let before = self.input.stream_position()?.saturating_sub(1);
                Err(ReadError::new(format!("is damaged: {cause}; `head -c {before}` cuts it to the part that opens")))
            }
        }
    }

    fn find(&mut self) -> Result<Option<Entry>, McapError> {
        let Some(records) = &mut self.records else { return Ok(None) };
        while let Some(event) = records.next_event() {
            let record = match event? {
                LinearReadEvent::Record { opcode: 0, .. } => return Err(McapError::UnexpectedEof),
                LinearReadEvent::Record { opcode, data } => mcap::parse_record(opcode, data)?,
                LinearReadEvent::ReadRequest(wanted) => {
                    let read = self.input.read(records.insert(wanted.min(MAX_READ_BYTES)))?;
                    records.notify_read(read);
                    continue;
                }
            };
            match record {
                Record::Schema { header, .. } => _ = self.schemas.insert(header.id, header.name.into()),
                Record::Channel(channel) => {
                    let kind = self.schemas.get(&channel.schema_id).cloned().unwrap_or_default();
                    self.channels.insert(channel.id, [channel.topic.into(), kind]);
                }
                Record::Message { header, data } => {
                    let unknown_channel_error = McapError::UnknownChannel(header.sequence, header.channel_id);
                    let [topic, kind] = self.channels.get(&header.channel_id).cloned().ok_or(unknown_channel_error)?;
                    let time = Duration::from_nanos(header.log_time);
                    return Ok(Some(Entry::Message(Recorded { topic, kind, time, data: data.into() })));
                }
                Record::Metadata(text) => return Ok(Some(Entry::Metadata(text.name, text.metadata))),
                Record::Attachment { header, data, .. } => {
                    return Ok(Some(Entry::Attachment(header.name, data.into())));
                }
                Record::DataEnd(_) => break,
                _ => (),
            }
        }
        Ok(None)
    }
}

/// Refuses a chunk that is a decompression bomb, since `mcap` decompresses a chunk whole before it looks at it. `mcap`
/// finds any other damage itself.
fn check_chunks(input: &mut Box<dyn Seekable>) -> Result<(), ReadError> {
    input.seek(SeekFrom::Start(mcap::MAGIC.len() as u64))?;
    while let (Ok(kind @ 1..), Ok(length @ ..=0xffff_ffff)) = (input.read_u8(), input.read_u64::<LittleEndian>()) {
        // A chunk starts with two timestamps and its decompressed size.
        let mut words = [0; 3];
        let mut rest = length as i64;
        if kind == op::CHUNK && length >= 24 && input.read_u64_into::<LittleEndian>(&mut words).is_ok() {
            // `mcap` refuses a larger chunk unread, and such a size may be garbage at the end of a truncated file.
            if words[2] <= MAX_RECORD_BYTES as u64 {
                decompression::check_ratio(length, words[2])?;
            }
            rest -= 24;
        }
        input.seek_relative(rest)?;
    }
    Ok(())
}

pub(super) fn decode<M: Message>(message: &Recorded) -> Result<M, ReadError> {
    let decoded = if message.is::<M>() {
        compressed::decompress_message(&message.data).and_then(|data| ros::decode(&data))
    } else {
        Err(format!("it is no {}", M::NAME))
    };
    decoded.map_err(|cause| ReadError::new(format!("on {:?}, {cause}", message.topic)))
}
