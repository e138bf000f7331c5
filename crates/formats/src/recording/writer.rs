//! Writes a ROS 2 recording in MCAP format while the robot runs, in such a way that the file is still readable after a
//! crash or a loss of power.

use std::{
    collections::{BTreeMap, HashMap},
    fs::File,
    io::{self, BufWriter},
    path::{Path, PathBuf},
    time::Duration,
};

use mcap::{
    Attachment, WriteOptions, Writer,
    records::{MessageHeader, Metadata},
};

use super::MAX_RECORD_BYTES;
use crate::{
    FormatError,
    ros::{self, Message},
};

/// Writes a recording incrementally. Everything written before a [`sync`](Self::sync) survives a loss of power.
pub struct RecordingWriter {
    path: PathBuf,
    file: File,
    /// This is `None` after a failure, since `mcap`'s writer cannot continue after an error.
    writer: Option<Writer<BufWriter<File>>>,
    /// Each topic's channel, and the number of its messages so far.
    channels: HashMap<String, (u16, u32)>,
}

type BoxedError = Box<dyn std::error::Error + Send + Sync>;

impl RecordingWriter {
    /// Creates a recording. Fails if the file exists.
    pub fn create(path: &Path) -> Result<Self, FormatError> {
        let create = || -> Result<Self, BoxedError> {
            // With no seeking a chunk is written once, whole, so no header on the disk is ever unfinished.
            let options = WriteOptions::new().profile("ros2").disable_seeking(true).compression_level(1);
            let file = File::create_new(path)?;
            let writer = Some(options.compression_threads(0).create(BufWriter::new(file.try_clone()?))?);
            // The folder is synced so that the file's name survives a loss of power too. Not every system can open a
            // folder.
            _ = path.parent().map(|folder| File::open(folder).and_then(|folder| folder.sync_all()));
            Ok(Self { path: path.into(), file, writer, channels: HashMap::new() })
        };
        create().map_err(|cause| FormatError::writing(path, &io::Error::other(cause)))
    }

    /// Writes a metadata record, outside the chunks.
    pub fn describe(&mut self, name: &str, metadata: BTreeMap<String, String>) -> Result<(), FormatError> {
        self.attempt(|writer, _| Ok(writer.write_metadata(&Metadata { name: name.into(), metadata })?))
    }

    /// Attaches a named file, outside the chunks.
    pub fn attach(&mut self, name: &str, data: &[u8]) -> Result<(), FormatError> {
        self.attempt(|writer, _| {
            if data.len() + 1024 > MAX_RECORD_BYTES {
                return Err(format!("{name} is larger than the {} MiB that it can hold", MAX_RECORD_BYTES >> 20).into());
            }
            let name = name.into();
            let media_type = "application/octet-stream".into();
            Ok(writer.attach(&Attachment { log_time: 0, create_time: 0, name, media_type, data: data.into() })?)
        })
    }

    /// Writes a message. All messages on a topic must be of one type.
    pub fn write<M: Message>(&mut self, topic: &str, time: Duration, message: &M) -> Result<(), FormatError> {
        self.attempt(|writer, channels| {
            let (channel_id, sequence) = match channels.get(topic) {
                Some(&known) => known,
                None => (add_channel::<M, _>(writer, topic)?, 0),
            };
            channels.insert(topic.into(), (channel_id, sequence.wrapping_add(1)));
            let log_time = time.as_nanos().try_into().unwrap_or(u64::MAX);
            let header = MessageHeader { channel_id, sequence, log_time, publish_time: log_time };
            Ok(writer.write_to_known_channel(&header, &ros::encode(message)?)?)
        })
    }

    /// Ends the chunk, and waits until it is on the disk.
    pub fn sync(&mut self) -> Result<(), FormatError> {
        self.attempt(|writer, _| Ok(writer.flush()?))?;
        self.file.sync_data().map_err(|cause| FormatError::writing(&self.path, &cause))
    }

    /// Writes the index, and waits until the file is on the disk.
    pub fn finish(mut self) -> Result<(), FormatError> {
        self.attempt(|writer, _| Ok(writer.finish().map(drop)?))?;
        let write_error = |cause: io::Error| FormatError::writing(&self.path, &cause);
        if let Some(writer) = self.writer.take() {
            io::Write::flush(&mut writer.into_inner()).map_err(write_error)?;
        }
        self.file.sync_data().map_err(write_error)
    }

    fn attempt(
        &mut self,
        work: impl FnOnce(&mut Writer<BufWriter<File>>, &mut HashMap<String, (u16, u32)>) -> Result<(), BoxedError>,
    ) -> Result<(), FormatError> {
        let outcome = match &mut self.writer {
            Some(writer) => work(writer, &mut self.channels),
            None => Err("it failed earlier".into()),
        };
        outcome.map_err(|cause| {
            self.writer = None;
            // mcap's own message for a failed write does not say that the disk is full.
            let root = cause.source().map_or(cause.to_string(), ToString::to_string);
            FormatError::writing(&self.path, &io::Error::other(root))
        })
    }
}

/// Returns a whole recording of one message.
pub fn encode_recording<M: Message>(topic: &str, message: &M) -> io::Result<Vec<u8>> {
    let encode = || -> Result<Vec<u8>, BoxedError> {
        let mut writer = WriteOptions::new().profile("ros2").compression(None).create(io::Cursor::new(Vec::new()))?;
        let channel_id = add_channel::<M, _>(&mut writer, topic)?;
        let header = MessageHeader { channel_id, sequence: 0, log_time: 0, publish_time: 0 };
        writer.write_to_known_channel(&header, &ros::encode(message)?)?;
        writer.finish()?;
        Ok(writer.into_inner().into_inner())
    };
    encode().map_err(io::Error::other)
}

fn add_channel<M: Message, W: io::Write + io::Seek>(writer: &mut Writer<W>, topic: &str) -> Result<u16, BoxedError> {
    let schema = writer.add_schema(&M::full_name(), "ros2msg", M::schema().as_bytes())?;
    let offered = [("offered_qos_profiles".into(), String::new())].into();
    Ok(writer.add_channel(schema, topic, "cdr", &offered)?)
}
