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

use super::{RECORD_LIMIT, is_recording, packed};
use crate::{
    bomb,
    error::{Fault, FormatError, excerpt},
    input::{Input, Seekable},
    ros::{self, Message},
};

const PIPE_LIMIT: u64 = 1 << 30;
const READ_AT_ONCE: usize = 1 << 20;

/// Reads a recording from its start, a chunk at a time. One that was cut off ends at its last whole chunk.
pub struct RecordingReader {
    path: PathBuf,
    input: Box<dyn Seekable>,
    /// Gone at the end.
    records: Option<LinearReader>,
    schemas: HashMap<u16, Arc<str>>,
    /// Each one's topic and type.
    channels: HashMap<u16, [Arc<str>; 2]>,
    is_cut_off: bool,
}

/// One thing in a recording.
#[derive(Debug)]
pub enum Entry {
    /// Named text.
    Metadata(String, BTreeMap<String, String>),
    /// A named file.
    Attachment(String, Vec<u8>),
    /// A message.
    Message(Recorded),
}

/// A message that has not been decoded.
#[derive(Debug)]
pub struct Recorded {
    /// Its topic.
    pub topic: Arc<str>,
    /// Its type, as `package/msg/Type`.
    pub kind: Arc<str>,
    /// When it was recorded.
    pub time: Duration,
    data: Vec<u8>,
}

impl Recorded {
    /// Whether it is of this type.
    pub fn is<M: Message>(&self) -> bool {
        *self.kind == M::full_name()
    }
}

impl RecordingReader {
    /// Unpacks nothing yet.
    pub fn open(path: &Path) -> Result<Self, FormatError> {
        Input::open(path).and_then(|input| Self::of(input, path)).map_err(|fault| fault.in_file(path))
    }

    pub(crate) fn of(input: Input, path: &Path) -> Result<Self, Fault> {
        if !is_recording(input.head()) {
            return Err(Fault::new("is not an MCAP file"));
        }
        let is_packed = packed::is_packed(input.head());
        if !is_packed && input.head().get(5).is_some_and(|&version| version != mcap::MAGIC[5]) {
            return Err(Fault::new("is of a newer version of MCAP than 0"));
        }
        let (stored, length) = input.into_seekable(PIPE_LIMIT)?;
        let (mut input, length) = if is_packed { packed::unpack_file(stored, length)? } else { (stored, length) };

        let mut end = [0; 8];
        let has_end = length > 8 && input.seek(SeekFrom::End(-8)).and_then(|_| input.read_exact(&mut end)).is_ok();
        check_chunks(&mut input)?;
        input.rewind()?;
        let options =
            LinearReaderOptions::default().with_prevalidate_chunk_crcs(true).with_record_length_limit(RECORD_LIMIT);
        Ok(Self {
            path: path.into(),
            input,
            records: Some(LinearReader::new_with_options(options)),
            schemas: HashMap::new(),
            channels: HashMap::new(),
            is_cut_off: !has_end || end != mcap::MAGIC,
        })
    }

    /// Whether its writer never finished it.
    pub fn is_cut_off(&self) -> bool {
        self.is_cut_off
    }

    /// The next entry in the file's order, until there are no more.
    pub fn next_entry(&mut self) -> Result<Option<Entry>, FormatError> {
        self.advance().map_err(|fault| fault.in_file(&self.path))
    }

    /// Fails for another type, or for damage.
    pub fn decode<M: Message>(&self, message: &Recorded) -> Result<M, FormatError> {
        decode(message).map_err(|fault| fault.in_file(&self.path))
    }

    /// For what is wrong with the entries that were read.
    pub fn refuse(&self, problem: impl Into<String>) -> FormatError {
        Fault::new(problem).in_file(&self.path)
    }

    pub(super) fn advance(&mut self) -> Result<Option<Entry>, Fault> {
        let found = self.find();
        if !matches!(found, Ok(Some(_))) {
            self.records = None;
        }
        match found {
            Ok(entry) => Ok(entry),
            Err(McapError::Io(cause)) => Err(cause.into()),
            Err(McapError::UnsupportedCompression(name)) if name.chars().all(|it| it.is_ascii_graphic()) => {
                Err(Fault::new(format!("is compressed with {}; zstd and lz4 can be read", excerpt(&name))))
            }
            // What follows the last whole chunk may be part of one, or zeros, or anything that was on the disk.
            Err(_) if self.is_cut_off => Ok(None),
            Err(cause) => {
                let before = self.input.stream_position()?.saturating_sub(1);
                Err(Fault::new(format!("is damaged: {cause}; `head -c {before}` cuts it to the part that opens")))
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
                    let read = self.input.read(records.insert(wanted.min(READ_AT_ONCE)))?;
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
                    let unknown = McapError::UnknownChannel(header.sequence, header.channel_id);
                    let [topic, kind] = self.channels.get(&header.channel_id).cloned().ok_or(unknown)?;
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

/// The library unpacks a chunk whole before it looks at any of it. What is wrong with the records, it finds itself.
fn check_chunks(input: &mut Box<dyn Seekable>) -> Result<(), Fault> {
    input.seek(SeekFrom::Start(mcap::MAGIC.len() as u64))?;
    while let (Ok(kind @ 1..), Ok(length @ ..=0xffff_ffff)) = (input.read_u8(), input.read_u64::<LittleEndian>()) {
        // Two times, and then the size of what it holds.
        let mut words = [0; 3];
        let mut rest = length as i64;
        if kind == op::CHUNK && length >= 24 && input.read_u64_into::<LittleEndian>(&mut words).is_ok() {
            // A greater one is refused unread, and may be the rubbish at the end of a cut file.
            if words[2] <= RECORD_LIMIT as u64 {
                bomb::check(length, words[2])?;
            }
            rest -= 24;
        }
        input.seek_relative(rest)?;
    }
    Ok(())
}

pub(super) fn decode<M: Message>(message: &Recorded) -> Result<M, Fault> {
    let decoded = match message.is::<M>() {
        true => packed::unpack_message(&message.data).and_then(|data| ros::decode(&data)),
        false => Err(format!("it is no {}", M::NAME)),
    };
    decoded.map_err(|cause| Fault::new(format!("on {:?}, {cause}", message.topic)))
}
