//! Reads and validates the TIFF tags that say how an image's pixels are stored: the strips or tiles (both called chunks
//! here), the sample type and the compression.

use tiff::{decoder::IfdDecoder, tags::Tag};

use crate::{error::ReadError, raster::damaged, scalar::NumberKind};

/// The size limit of one row of a strip or a tile.
const MAX_ROW_BYTES: usize = 32 << 20;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Compression {
    None,
    Lzw,
    Deflate,
    PackBits,
    Zstd,
    Jpeg,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Predictor {
    None,
    Horizontal,
    Float,
}

pub(super) struct Layout {
    pub size: [usize; 2],
    /// The columns and rows of a chunk, which is a strip or a tile.
    pub chunk: [usize; 2],
    pub bands: usize,
    /// Whether each band has chunks of its own.
    pub is_planar: bool,
    pub bits: usize,
    pub kind: NumberKind,
    pub is_big_endian: bool,
    pub compression: Compression,
    pub predictor: Predictor,
    /// The offset and the length of each chunk. A chunk of length 0 was never written.
    pub chunks: Vec<[u64; 2]>,
    pub jpeg_tables: Vec<u8>,
}

/// Returns a tag's first number.
pub(super) fn number(tags: &mut IfdDecoder<'_>, tag: Tag) -> Result<Option<usize>, ReadError> {
    Ok(tags.find_tag_unsigned_vec::<u32>(tag)?.and_then(|all| all.first().map(|&first| first as usize)))
}

pub(super) fn unsupported(what: &str) -> ReadError {
    ReadError::new(format!(
        "is a TIFF with {what}, which is not read; rewrite it with `gdal_translate -co COMPRESS=DEFLATE`"
    ))
}

impl Layout {
    pub fn read(tags: &mut IfdDecoder<'_>, is_big_endian: bool, file_length: u64) -> Result<Self, ReadError> {
        let mut get = |tag, default| Ok::<_, ReadError>(number(tags, tag)?.unwrap_or(default));
        let size = [get(Tag::ImageWidth, 0)?, get(Tag::ImageLength, 0)?];
        let is_tiled = get(Tag::TileWidth, 0)? > 0;
        let chunk = if is_tiled {
            [get(Tag::TileWidth, 0)?, get(Tag::TileLength, 0)?]
        } else {
            [size[0], get(Tag::RowsPerStrip, size[1])?.min(size[1])]
        };

        let compression = match get(Tag::Compression, 1)? {
            1 => Compression::None,
            5 => Compression::Lzw,
            7 => Compression::Jpeg,
            8 | 32946 => Compression::Deflate,
            32773 => Compression::PackBits,
            50000 => Compression::Zstd,
            34887 => return Err(unsupported("LERC compression")),
            34925 => return Err(unsupported("LZMA compression")),
            50001 => return Err(unsupported("WebP compression")),
            other => return Err(unsupported(&format!("compression {other}"))),
        };

        let (kind, bits) = match (get(Tag::SampleFormat, 1)?, get(Tag::BitsPerSample, 1)?) {
            (1 | 4, bits @ (1..=16 | 32 | 64)) => (NumberKind::Unsigned, bits),
            (2, bits @ (8 | 16 | 32 | 64)) => (NumberKind::Signed, bits),
            (3, bits @ (16 | 32 | 64)) => (NumberKind::Float, bits),
            (5 | 6, _) => return Err(ReadError::new("holds complex numbers; keep their magnitude, as Float32")),
            (_, bits) => {
                return Err(ReadError::new(format!(
                    "has {bits}-bit samples; convert it with `gdal_translate -ot Float32`"
                )));
            }
        };

        // As in libtiff, only these compressions have a predictor.
        let predicts = matches!(compression, Compression::Lzw | Compression::Deflate | Compression::Zstd);
        let predictor = match if predicts { get(Tag::Predictor, 1)? } else { 1 } {
            1 => Predictor::None,
            2 if bits % 8 == 0 => Predictor::Horizontal,
            3 if kind == NumberKind::Float => Predictor::Float,
            other => return Err(unsupported(&format!("predictor {other} on {bits} bits"))),
        };

        if get(Tag::FillOrder, 1)? != 1 {
            return Err(unsupported("its bits in reverse order"));
        }
        if compression == Compression::Jpeg && bits != 8 {
            return Err(unsupported(&format!("JPEG of {bits} bits")));
        }
        let bands = get(Tag::SamplesPerPixel, 1)?;
        let is_planar = get(Tag::PlanarConfiguration, 1)? == 2;

        let (offsets, lengths) =
            if is_tiled { (Tag::TileOffsets, Tag::TileByteCounts) } else { (Tag::StripOffsets, Tag::StripByteCounts) };
        let chunks =
            tags.get_tag_u64_vec(offsets)?.into_iter().zip(tags.get_tag_u64_vec(lengths)?).map(Into::into).collect();
        let jpeg_tables =
            tags.find_tag(Tag::JPEGTables)?.map(|value| value.into_u8_vec()).transpose()?.unwrap_or_default();
        let layout = Self {
            size,
            chunk,
            bands,
            is_planar,
            bits,
            kind,
            is_big_endian,
            compression,
            predictor,
            chunks,
            jpeg_tables,
        };
        layout.check(file_length)?;
        Ok(layout)
    }

    fn check(&self, file_length: u64) -> Result<(), ReadError> {
        if [self.size, self.chunk].as_flattened().contains(&0) || !(1..=0xffff).contains(&self.bands) {
            return Err(damaged("TIFF", "it has no pixels"));
        }
        if self.row_bytes() > MAX_ROW_BYTES {
            return Err(ReadError::new(format!(
                "has rows of {} bytes, and the limit is {MAX_ROW_BYTES}",
                self.row_bytes()
            )));
        }

        let [across, down] = self.grid();
        let planes = if self.is_planar { self.bands } else { 1 };
        if across.saturating_mul(down).saturating_mul(planes) > self.chunks.len() {
            return Err(damaged("TIFF", "it lists too few strips or tiles for its size"));
        }
        if self.chunks.iter().any(|&[offset, length]| offset.saturating_add(length) > file_length) {
            return Err(damaged("TIFF", "its pixels run past the end of the file"));
        }
        Ok(())
    }

    /// Returns the number of chunks across and down.
    pub fn grid(&self) -> [usize; 2] {
        [0, 1].map(|axis| self.size[axis].div_ceil(self.chunk[axis]))
    }

    /// Returns the number of samples that a chunk has for each pixel.
    pub fn interleaved(&self) -> usize {
        if self.is_planar { 1 } else { self.bands }
    }

    pub fn row_bytes(&self) -> usize {
        (self.chunk[0] * self.interleaved() * self.bits).div_ceil(8)
    }
}
