//! Reads the grey frames that `matroskamux streamable=true` writes. Raw pixels alone would carry no size and no time.

use std::{
    io::{self, Read},
    time::Duration,
};

use viewcast_core::{GreyImage, limits::CAMERA_SIDE};

/// Segment, Info, Tracks, TrackEntry, Video, Cluster and BlockGroup, whose children follow them.
const PARENTS: [u64; 7] = [0x1853_8067, 0x1549_a966, 0x1654_ae6b, 0xae, 0xe0, 0x1f43_b675, 0xa0];
const TICK: u64 = 0x2a_d7b1;
const WIDTH: u64 = 0xb0;
const HEIGHT: u64 = 0xba;
const CLUSTER_TIME: u64 = 0xe7;
const BLOCKS: [u64; 2] = [0xa3, 0xa1];

pub(super) struct Frames<R> {
    input: R,
    size: [u64; 2],
    /// Nanoseconds in a tick, and the ticks at the start of the cluster.
    tick: u64,
    cluster: u64,
}

impl<R: Read> Frames<R> {
    pub fn new(input: R) -> Self {
        Self { input, size: [0; 2], tick: 1_000_000, cluster: 0 }
    }

    /// The next image, and its time since the pipeline began to play.
    pub fn read(&mut self) -> io::Result<(Duration, GreyImage)> {
        loop {
            let id = self.varint()?.0;
            let (length, bytes) = self.varint()?;
            let length = length ^ 1 << (7 * bytes);
            match id {
                TICK => self.tick = self.number(length)?,
                WIDTH => self.size[0] = self.number(length)?,
                HEIGHT => self.size[1] = self.number(length)?,
                CLUSTER_TIME => self.cluster = self.number(length)?,
                _ if BLOCKS.contains(&id) => return self.block(length),
                _ if PARENTS.contains(&id) => (),
                _ => _ = io::copy(&mut self.input.by_ref().take(length), &mut io::sink())?,
            }
        }
    }

    fn block(&mut self, length: u64) -> io::Result<(Duration, GreyImage)> {
        let [width, height] = self.size;
        let side = CAMERA_SIDE as u64;
        // A byte for the track, two for the time, and one of flags. GStreamer pads each row to four bytes.
        let fits = |stride: &u64| width <= 2 * side && height <= side && stride * height + 4 == length && width > 0;
        let Some(stride) = [width, width.saturating_add(3) / 4 * 4].into_iter().find(fits) else {
            return Err(invalid(format!("a frame of {width} x {height} pixels has {length} bytes")));
        };
        let offset = (self.number(4)? >> 8) as i16;
        let mut pixels = vec![0; (stride * height) as usize];
        self.input.read_exact(&mut pixels)?;
        if stride != width {
            pixels = pixels.chunks(stride as usize).flat_map(|row| &row[..width as usize]).copied().collect();
        }
        let time = Duration::from_nanos(self.cluster.saturating_add_signed(offset.into()).saturating_mul(self.tick));
        Ok((time, GreyImage::new(width as usize, height as usize, pixels).map_err(|it| invalid(it.to_string()))?))
    }

    /// With its marker bit, and its bytes.
    fn varint(&mut self) -> io::Result<(u64, u64)> {
        let first = self.number(1)?;
        let more = Some(u64::from((first as u8).leading_zeros())).filter(|&more| more < 8);
        let more = more.ok_or_else(|| invalid("it is not Matroska".into()))?;
        Ok((first << (8 * more) | self.number(more)?, more + 1))
    }

    fn number(&mut self, length: u64) -> io::Result<u64> {
        let mut bytes = [0; 8];
        let start = 8u64.checked_sub(length).ok_or_else(|| invalid("a number is too long".into()))?;
        self.input.read_exact(&mut bytes[start as usize..]).and(Ok(u64::from_be_bytes(bytes)))
    }
}

fn invalid(why: String) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, why)
}
