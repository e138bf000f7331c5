//! The strips or tiles that hold a TIFF's pixels.

use std::io::{Read, Seek, SeekFrom};

use tiff::ColorType;
use tiff::decoder::{ChunkType, DecodingResult};
use tiff::tags::Tag;
use viewcast_core::Map;

use super::{Decoder, tag_is};
use crate::error::Fault;
use crate::raster::{Channels, Samples, damaged, jpeg};

const SEPARATE_PLANES: u32 = 2;
const JPEG_COMPRESSION: u32 = 7;

pub(super) struct Chunks {
    offsets: Vec<u64>,
    lengths: Vec<u64>,
    /// If the chunks are JPEGs, the tables that they share, which may be none.
    jpeg_tables: Option<Vec<u8>>,
}

impl Chunks {
    /// Finds the chunks, and checks that the file holds all of them.
    pub(super) fn locate(decoder: &mut Decoder) -> Result<Self, Fault> {
        let (offsets, lengths) = match decoder.get_chunk_type() {
            ChunkType::Strip => (Tag::StripOffsets, Tag::StripByteCounts),
            ChunkType::Tile => (Tag::TileOffsets, Tag::TileByteCounts),
        };
        let (offsets, lengths) = (decoder.get_tag_u64_vec(offsets)?, decoder.get_tag_u64_vec(lengths)?);
        let file_length = decoder.inner().seek(SeekFrom::End(0))?;
        for (&offset, &length) in offsets.iter().zip(&lengths) {
            if offset == 0 || length == 0 {
                return Err(Fault::new(
                    "is sparse or unfinished: some blocks have no data; rewrite it with `gdal_translate`",
                ));
            }
            if offset.saturating_add(length) > file_length {
                return Err(damaged("TIFF", "its pixels run past the end of the file"));
            }
        }
        let tables = decoder.find_tag(Tag::JPEGTables)?.map(|tables| tables.into_u8_vec()).transpose()?;
        let jpeg_tables = tag_is(decoder, Tag::Compression, JPEG_COMPRESSION)?.then(|| tables.unwrap_or_default());
        Ok(Self { offsets, lengths, jpeg_tables })
    }

    /// Fills `image`. The decoder's own loop is not used, because it overruns the last tiles of separate planes.
    pub(super) fn assemble(
        &self,
        decoder: &mut Decoder,
        colour: ColorType,
        channels: Channels,
        image: &mut [u8],
    ) -> Result<(), Fault> {
        let (width, height) = decoder.dimensions()?;
        let (chunk_width, chunk_height) = decoder.chunk_dimensions();
        let (across, down) = (width.div_ceil(chunk_width), height.div_ceil(chunk_height));
        let sample_bytes = usize::from(colour.bit_depth() / 8);
        let pixel_bytes = channels as usize * sample_bytes;
        let (planes, chunk_pixel_bytes) = match tag_is(decoder, Tag::PlanarConfiguration, SEPARATE_PLANES)? {
            true => (channels as u32, sample_bytes),
            false => (1, usize::from(colour.num_samples()) * sample_bytes),
        };
        let kept_bytes = chunk_pixel_bytes.min(pixel_bytes);
        if decoder.get_chunk_type() == ChunkType::Tile {
            Map::check_size(chunk_width as usize, chunk_height as usize)
                .map_err(|_| damaged("TIFF", "its tiles are larger than any map"))?;
        }

        for index in 0..planes * across * down {
            let plane = (index / (across * down)) as usize;
            let (left, top) =
                ((index % across * chunk_width) as usize, (index / across % down * chunk_height) as usize);
            let row_bytes = decoder.chunk_data_dimensions(index).0 as usize * chunk_pixel_bytes;
            let stride = chunk_width as usize * chunk_pixel_bytes;
            let mut chunk = match &self.jpeg_tables {
                Some(tables) => self.read_jpeg(decoder, tables, index, stride)?,
                None => read_chunk(decoder, index, stride)?,
            };
            let image_rows = image.chunks_exact_mut(width as usize * pixel_bytes).skip(top);
            for (source, target) in chunk.bytes_mut().chunks(stride).zip(image_rows) {
                let source = &source[..row_bytes];
                let target = &mut target[left * pixel_bytes..];
                if chunk_pixel_bytes == pixel_bytes {
                    target[..source.len()].copy_from_slice(source);
                    continue;
                }
                for (source, target) in source.chunks_exact(chunk_pixel_bytes).zip(target.chunks_exact_mut(pixel_bytes))
                {
                    target[plane * sample_bytes..][..kept_bytes].copy_from_slice(&source[..kept_bytes]);
                }
            }
        }
        Ok(())
    }

    /// The TIFF decoder's own JPEG reader refuses wide strips and paints over damage.
    fn read_jpeg(&self, decoder: &mut Decoder, tables: &[u8], index: u32, stride: usize) -> Result<Samples, Fault> {
        // Joined into one stream by dropping the end marker of the tables and the start marker of the chunk.
        let mut stream = tables.strip_suffix(&[0xff, 0xd9]).unwrap_or(&[0xff, 0xd8]).to_vec();
        decoder.goto_offset_u64(self.offsets[index as usize] + 2)?;
        decoder.inner().take(self.lengths[index as usize].saturating_sub(2)).read_to_end(&mut stream)?;
        // The last strip may or may not be padded to the height of the others.
        let full_height = decoder.chunk_dimensions().1;
        let rows = decoder.chunk_data_dimensions(index).1;
        jpeg::decode_block(&stream, stride, rows as usize..=full_height as usize)
    }
}

/// One strip or tile, with its rows `stride` bytes apart.
fn read_chunk(decoder: &mut Decoder, index: u32, stride: usize) -> Result<Samples, Fault> {
    let (columns, rows) = decoder.chunk_data_dimensions(index);
    if columns == decoder.chunk_dimensions().0 {
        let mut chunk = Samples::zeroed(stride * rows as usize, false)?;
        decoder.read_chunk_bytes(index, chunk.bytes_mut())?;
        return Ok(chunk);
    }
    // A tile at the right edge is read with its padding: asked for a row at a time, the LZW reader stops early.
    let mut chunk = DecodingResult::U8(Vec::new());
    decoder.read_chunk_to_buffer(&mut chunk, index, stride)?;
    Ok(Samples::Eight(chunk.as_buffer(0).as_bytes().to_vec()))
}
