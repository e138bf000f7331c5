//! Provides streaming decompressors for the strips and tiles (chunks) of a TIFF, so that decoding a chunk of any size
//! needs memory for only one row. JPEG chunks are the exception, and are decoded whole.

use std::io::{self, BufRead, Cursor, Read};

use weezl::{BitOrder, LzwStatus, decode::Decoder};

use super::layout::{Compression, Layout};
use crate::{decompression, error::ReadError, raster::jpeg};

/// Returns a reader of the decompressed chunk. `rows` is how many of its rows lie within the image.
pub(super) fn unpack<'a>(
    layout: &Layout,
    mut stored: impl BufRead + 'a,
    rows: usize,
) -> Result<Box<dyn Read + 'a>, ReadError> {
    Ok(match layout.compression {
        Compression::None => Box::new(stored),
        Compression::Lzw => Box::new(Lzw { stored, decoder: Decoder::with_tiff_size_switch(BitOrder::Msb, 8) }),
        Compression::Deflate => Box::new(flate2::bufread::ZlibDecoder::new(stored)),
        Compression::Zstd => Box::new(zstd::Decoder::with_buffer(stored)?.single_frame()),
        Compression::PackBits => Box::new(PackBits { stored, run: Cursor::default() }),
        Compression::Jpeg => {
            // The shared tables and the chunk become one JPEG, without the tables' end marker and the chunk's start
            // marker.
            let mut stream = layout.jpeg_tables.strip_suffix(&[0xff, 0xd9]).unwrap_or(&[0xff, 0xd8]).to_vec();
            stored.read_exact(&mut [0; 2]).and_then(|()| stored.read_to_end(&mut stream))?;
            decompression::check_ratio(stream.len() as u64, (layout.row_bytes() * layout.chunk[1]) as u64)?;
            // The last strip may or may not be padded to the height of the others.
            Box::new(Cursor::new(jpeg::decode_block(&stream, layout.row_bytes(), rows..=layout.chunk[1])?))
        }
    })
}

struct Lzw<R> {
    stored: R,
    decoder: Decoder,
}

impl<R: BufRead> Read for Lzw<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            let input = self.stored.fill_buf()?;
            let is_last = input.is_empty();
            let result = self.decoder.decode_bytes(input, out);
            self.stored.consume(result.consumed_in);
            match result.status {
                _ if result.consumed_out > 0 => return Ok(result.consumed_out),
                Ok(LzwStatus::Done) => return Ok(0),
                Ok(LzwStatus::NoProgress) if is_last || result.consumed_in == 0 => return Ok(0),
                Ok(_) => (),
                Err(cause) => return Err(io::Error::other(cause)),
            }
        }
    }
}

struct PackBits<R> {
    stored: R,
    run: Cursor<Vec<u8>>,
}

impl<R: BufRead> Read for PackBits<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.run.fill_buf()?.is_empty() {
            let mut byte = [0];
            let run = self.run.get_mut();
            self.stored.read_exact(&mut byte)?;
            run.clear();
            match usize::from(byte[0]) {
                128 => (),
                more @ ..128 => _ = self.stored.by_ref().take(more as u64 + 1).read_to_end(run)?,
                code => self.stored.read_exact(&mut byte).map(|()| run.resize(257 - code, byte[0]))?,
            }
            self.run.set_position(0);
        }
        self.run.read(out)
    }
}
