//! Parses the Matroska stream (`matroskamux streamable=true`) in which a GStreamer pipeline sends grey frames to the
//! camera driver. A container is used because raw pixels would carry no image size and no timestamp.

use std::{
    io::{self, Read},
    time::Duration,
};

use viewcast_core::limits::CAMERA_SIDE;
use viewcast_formats::ros::Image;

/// The IDs of Segment, Info, Tracks, TrackEntry, Video, Cluster and BlockGroup, whose children follow them.
const PARENT_ELEMENTS: [u64; 7] = [0x1853_8067, 0x1549_a966, 0x1654_ae6b, 0xae, 0xe0, 0x1f43_b675, 0xa0];
const TIMESTAMP_SCALE: u64 = 0x2a_d7b1;
const WIDTH: u64 = 0xb0;
const HEIGHT: u64 = 0xba;
const CLUSTER_TIME: u64 = 0xe7;
/// The IDs of SimpleBlock and Block, which each hold a frame.
const BLOCK_ELEMENTS: [u64; 2] = [0xa3, 0xa1];
/// A block starts with a byte for the track, two for the time, and one of flags.
const BLOCK_HEADER_BYTES: u64 = 4;

pub(super) struct Frames<R> {
    input: R,
    size: [u64; 2],
    nanoseconds_per_tick: u64,
    /// The time at which the current cluster starts.
    cluster_ticks: u64,
}

impl<R: Read> Frames<R> {
    pub fn new(input: R) -> Self {
        Self { input, size: [0; 2], nanoseconds_per_tick: 1_000_000, cluster_ticks: 0 }
    }

    /// Reads the next frame, as `mono8` or `mono16`, and its time since the pipeline began to play.
    pub fn read(&mut self) -> io::Result<(Duration, Image)> {
        loop {
            let id = self.varint()?.0;
            let (length, bytes) = self.varint()?;
            let length = length ^ 1 << (7 * bytes);

            match id {
                TIMESTAMP_SCALE => self.nanoseconds_per_tick = self.read_uint(length)?,
                WIDTH => self.size[0] = self.read_uint(length)?,
                HEIGHT => self.size[1] = self.read_uint(length)?,
                CLUSTER_TIME => self.cluster_ticks = self.read_uint(length)?,
                _ if BLOCK_ELEMENTS.contains(&id) => return self.block(length),
                _ if PARENT_ELEMENTS.contains(&id) => (),
                _ => _ = io::copy(&mut self.input.by_ref().take(length), &mut io::sink())?,
            }
        }
    }

    fn block(&mut self, length: u64) -> io::Result<(Duration, Image)> {
        let [width, height] = self.size;
        let Some((encoding, row_bytes)) = self.layout(length) else {
            return Err(invalid(format!("a frame of {width} x {height} pixels has {length} bytes")));
        };

        let offset_ticks = (self.read_uint(BLOCK_HEADER_BYTES)? >> 8) as i16;
        let ticks = self.cluster_ticks.saturating_add_signed(offset_ticks.into());
        let time = Duration::from_nanos(ticks.saturating_mul(self.nanoseconds_per_tick));

        let mut data = vec![0; (row_bytes * height) as usize];
        self.input.read_exact(&mut data)?;
        let image = Image {
            width: width as u32,
            height: height as u32,
            encoding: encoding.into(),
            step: row_bytes as u32,
            data: data.into(),
            ..Default::default()
        };
        Ok((time, image))
    }

    /// Finds a block's encoding and the bytes in each of its rows. The track always says GRAY8, so only the block's
    /// length tells 16-bit frames from 8-bit ones.
    fn layout(&self, length: u64) -> Option<(&'static str, u64)> {
        let [width, height] = self.size;
        let max_side = CAMERA_SIDE as u64;
        // A stereo pair may come side by side in one frame.
        if !(1..=2 * max_side).contains(&width) || !(1..=max_side).contains(&height) {
            return None;
        }

        // GStreamer pads each row to four bytes.
        let layouts =
            [("mono8", width), ("mono8", width.next_multiple_of(4)), ("mono16", (2 * width).next_multiple_of(4))];
        layouts.into_iter().find(|(_, row_bytes)| row_bytes * height + BLOCK_HEADER_BYTES == length)
    }

    /// Reads a variable-length integer. Returns its value, still with the marker bit, and its length in bytes.
    fn varint(&mut self) -> io::Result<(u64, u64)> {
        let first = self.read_uint(1)?;
        let more_bytes = u64::from((first as u8).leading_zeros());
        if more_bytes == 8 {
            return Err(invalid("it is not Matroska".into()));
        }
        Ok((first << (8 * more_bytes) | self.read_uint(more_bytes)?, more_bytes + 1))
    }

    /// Reads a big-endian integer of `length` bytes.
    fn read_uint(&mut self, length: u64) -> io::Result<u64> {
        let mut bytes = [0; 8];
        let start = 8u64.checked_sub(length).ok_or_else(|| invalid("a number is too long".into()))?;
        self.input.read_exact(&mut bytes[start as usize..])?;
        Ok(u64::from_be_bytes(bytes))
    }
}

fn invalid(reason: String) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, reason)
}
