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

use super::RECORD_LIMIT;
use crate::{
    FormatError,
    ros::{self, Message},
};

/// Writes a recording as it happens. All that came before a [`sync`](Self::sync) outlasts a loss of power.
pub struct RecordingWriter {
    path: PathBuf,
    file: File,
    /// Gone after a failure, since the writer cannot go on from one.
    writer: Option<Writer<BufWriter<File>>>,
    /// Each topic's channel, and its messages so far.
    channels: HashMap<String, (u16, u32)>,
}

type Failure = Box<dyn std::error::Error + Send + Sync>;

impl RecordingWriter {
    /// Refuses to replace a file.
    pub fn create(path: &Path) -> Result<Self, FormatError> {
        let create = || -> Result<Self, Failure> {
            // With no seeking a chunk is written once, whole, so no header on the disk is ever unfinished.
            let options = WriteOptions::new().profile("ros2").disable_seeking(true).compression_level(1);
            let file = File::create_new(path)?;
            let writer = Some(options.compression_threads(0).create(BufWriter::new(file.try_clone()?))?);
            // The file's name has to outlast the power too. Not every system can open a folder.
            _ = path.parent().map(|folder| File::open(folder).and_then(|folder| folder.sync_all()));
            Ok(Self { path: path.into(), file, writer, channels: HashMap::new() })
        };
        create().map_err(|cause| FormatError::writing(path, &io::Error::other(cause)))
    }

    /// Named text, outside the chunks.
    pub fn describe(&mut self, name: &str, metadata: BTreeMap<String, String>) -> Result<(), FormatError> {
        self.attempt(|writer, _| Ok(writer.write_metadata(&Metadata { name: name.into(), metadata })?))
    }

    /// A named file, outside the chunks.
    pub fn attach(&mut self, name: &str, data: &[u8]) -> Result<(), FormatError> {
        self.attempt(|writer, _| {
            if data.len() + 1024 > RECORD_LIMIT {
                return Err(format!("{name} is larger than the {} MiB that it can hold", RECORD_LIMIT >> 20).into());
            }
            let name = name.into();
            let media_type = "application/octet-stream".into();
            Ok(writer.attach(&Attachment { log_time: 0, create_time: 0, name, media_type, data: data.into() })?)
        })
    }

    /// A topic always takes the same type.
    pub fn write<M: Message>(&mut self, topic: &str, time: Duration, message: &M) -> Result<(), FormatError> {
        self.attempt(|writer, channels| {
            let (channel_id, sequence) = match channels.get(topic) {
                Some(&known) => known,
                None => {
                    let schema = writer.add_schema(&M::full_name(), "ros2msg", M::schema().as_bytes())?;
                    let offered = [("offered_qos_profiles".into(), String::new())].into();
                    (writer.add_channel(schema, topic, "cdr", &offered)?, 0)
                }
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

    /// Adds the index.
    pub fn finish(mut self) -> Result<(), FormatError> {
        self.attempt(|writer, _| Ok(writer.finish().map(drop)?))?;
        let rest = self.writer.take().map_or(Ok(()), |writer| io::Write::flush(&mut writer.into_inner()));
        rest.and_then(|()| self.file.sync_data()).map_err(|cause| FormatError::writing(&self.path, &cause))
    }

    fn attempt(
        &mut self,
        work: impl FnOnce(&mut Writer<BufWriter<File>>, &mut HashMap<String, (u16, u32)>) -> Result<(), Failure>,
    ) -> Result<(), FormatError> {
        let outcome = self.writer.as_mut().map_or(Err("it failed earlier".into()), |it| work(it, &mut self.channels));
        outcome.map_err(|cause| {
            self.writer = None;
            // mcap's own message for a failed write does not say that the disk is full.
            let root = cause.source().map_or(cause.to_string(), ToString::to_string);
            FormatError::writing(&self.path, &io::Error::other(root))
        })
    }
}
