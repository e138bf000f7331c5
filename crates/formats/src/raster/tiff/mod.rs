//! Reads TIFF and GeoTIFF images. Any rectangular window can be read without decoding the rest, so only the needed part
//! of a very large map is loaded.

mod colours;
mod geotags;
mod layout;
mod numbers;
mod rows;
mod streams;
mod writer;

use std::{collections::HashSet, path::Path};

use image::metadata::Orientation;
use tiff::{TiffError, decoder::Limits, tags::Tag};

pub use self::writer::{encode_geotiff, encode_map_geotiff};
use self::{
    colours::Colours,
    layout::{Compression, Layout, number, unsupported},
    rows::Run,
};
use super::{Channels, MAX_IN_MEMORY_BYTES, Masking, Raster, Samples, Window, damaged};
use crate::{
    decompression,
    elevation::Scaling,
    error::ReadError,
    geo::GeoMetadata,
    input::{Input, Seekable},
    scalar::NumberKind,
};

type Decoder = tiff::decoder::Decoder<Box<dyn Seekable>>;

/// The subfile type of a mask at full size.
const MASK_SUBFILE_TYPE: usize = 4;
/// The mask is looked for among at most this many images, which include overviews and their masks.
const MAX_IMAGES: usize = 64;
/// A large image's black and white points are chosen from this many patches, each of about this many pixels.
const PATCHES: usize = 64;
const PATCH_PIXELS: usize = 1 << 14;

pub(crate) struct Tiff {
    decoder: Decoder,
    /// The stored size in bytes, which limits how much it may decompress to.
    pub(super) length: u64,
    layout: Layout,
    colours: Colours,
    mask: Option<Layout>,
    mask_file: Option<Box<Tiff>>,
    /// Whether GDAL wrote this file as the `.msk` mask of another image.
    pub(super) has_mask_flags: bool,
    pub orientation: Orientation,
    /// The georeference. An error in it matters only if the map's position has to come from the file.
    pub metadata: Result<GeoMetadata, ReadError>,
    /// The scale and unit. An error in them matters only if the file is read as heights.
    pub scaling: Result<Scaling, ReadError>,
}

impl Tiff {
    /// Reads only the tags.
    pub fn open(input: Input) -> Result<Self, ReadError> {
        let is_big_endian = input.head().starts_with(b"MM");
        let (input, length) = input.into_seekable(MAX_IN_MEMORY_BYTES)?;
        let mut limits = Limits::default();
        // The decoder allocates 32 bytes for each value that a tag claims to have, so that is limited by the file's
        // size.
        limits.decoding_buffer_size = limits.decoding_buffer_size.min(32usize.saturating_mul(length as usize));
        let mut decoder = Decoder::new(input)?.with_limits(limits);

        let tags = &mut decoder.image_ifd();
        let layout = Layout::read(tags, is_big_endian, length)?;
        let mut colours = Colours::read(tags, &layout)?;
        let metadata = geotags::read(tags);
        let has_mask_flags = numbers::gdal_metadata(tags).contains("INTERNAL_MASK_FLAGS_1");
        let scaling = numbers::scaling(tags);

        // A georeference refers to the pixels as they are stored, so it overrides the orientation tag.
        let is_placed = metadata.as_ref().is_ok_and(|metadata| metadata.affine.is_some());
        let orientation =
            number(tags, Tag::Orientation)?.filter(|_| !is_placed).and_then(|code| Orientation::from_exif(code as u8));
        let mask = find_mask(&mut decoder, &layout, length)?;
        if mask.is_some() {
            colours.no_data = None;
        }

        let orientation = orientation.unwrap_or(Orientation::NoTransforms);
        Ok(Self {
            decoder,
            length,
            layout,
            colours,
            mask,
            mask_file: None,
            has_mask_flags,
            orientation,
            metadata,
            scaling,
        })
    }

    /// Marks the pixels that the sidecar files declare as unknown, unless the TIFF has an internal mask.
    pub fn apply_sidecars(&mut self, file: &Path) -> Result<(), ReadError> {
        if self.mask.is_some() {
            return Ok(());
        }
        let Masking { mask, no_data } = Masking::beside(file, self.size())?;
        if mask.is_some() || no_data.is_some() {
            self.colours.no_data = no_data.map(|value| colours::as_sample(value, &self.layout));
        }
        self.mask_file = mask;
        Ok(())
    }

    /// Returns the columns and rows, as they are stored.
    pub fn size(&self) -> [usize; 2] {
        self.layout.size
    }

    /// Returns the number of bands that are neither colour nor alpha.
    pub fn unused_bands(&self) -> usize {
        self.colours.unused
    }

    pub(super) fn read(&mut self, window: &Window) -> Result<Raster, ReadError> {
        let Self { decoder, length, layout, colours, .. } = self;
        let [width, height] = window.clone().map(|range| range.len());
        let count = colours.bands.len();
        decompression::check_ratio(*length, (width * height * count * layout.sample_bytes()) as u64)?;
        layout.check_decompressed_size(window, &colours.bands, *length)?;

        let mut samples = match (layout.kind, layout.bits) {
            (NumberKind::Unsigned, ..=8) => Samples::Eight(super::zeroed(width * height * count)?),
            (NumberKind::Unsigned, ..=16) => Samples::Sixteen(super::zeroed(width * height * count)?),
            _ => Samples::Real(super::zeroed(width * height * count)?),
        };

        let mut mask = None;
        let mut hide = |first: usize, pixels: usize| {
            mask.get_or_insert_with(|| vec![255; width * height])[first..][..pixels].fill(0)
        };

        layout.scan(decoder.inner(), window, &colours.bands, |run| {
            let first = run.position[1] * width + run.position[0];
            match run.bytes {
                Some(bytes) => store(layout, colours, run.plane, bytes, &mut samples, first),
                // If only one band of a pixel was never written, that band is black.
                None if run.plane.is_some() && count > 1 => (),
                None => hide(first, run.pixels),
            }
        })?;

        self.scan_masks(window, |index| hide(index, 1))?;
        let channels = [Channels::Grey, Channels::GreyAlpha, Channels::Rgb, Channels::Rgba][count - 1];
        let mut raster =
            Raster { mask, orientation: self.orientation, ..Raster::new([width, height], channels, samples) };
        self.colours.interpret(&mut raster, self.layout.bits);
        Ok(raster)
    }

    /// Whether each pixel of a window is above 0 in any band.
    pub(super) fn read_as_mask(&mut self, window: &Window) -> Result<Vec<bool>, ReadError> {
        let Raster { width, height, channels, samples, .. } = self.read(window)?;
        let bands = channels as usize;
        Ok((0..width * height).map(|index| (0..bands).any(|band| samples.get(index * bands + band) > 0.0)).collect())
    }

    /// Calls `hide` with the index in a window of each pixel that the internal mask or the `.msk` file hides.
    fn scan_masks(&mut self, window: &Window, mut hide: impl FnMut(usize)) -> Result<(), ReadError> {
        if let Some(internal_mask) = &self.mask {
            internal_mask.check_decompressed_size(window, &[0], self.length)?;
            internal_mask.scan(
                self.decoder.inner(),
                window,
                &[0],
                |Run { position: [x, y], pixels, bytes, .. }| {
                    let hidden = (0..pixels).filter(|&index| bytes.is_none_or(|bytes| bytes[index] == 0));
                    for index in hidden {
                        hide(y * window[0].len() + x + index);
                    }
                },
            )?;
        } else if let Some(file) = &mut self.mask_file {
            let known = file.read_as_mask(window).map_err(|error| error.with_note("in the .msk beside it"))?;
            (0..known.len()).filter(|&index| !known[index]).for_each(hide);
        }
        Ok(())
    }

    /// Reads small patches from all over the image, so that every window gets the same black and white points. Damaged
    /// patches are skipped.
    pub(super) fn sample_patches(&mut self) -> Vec<Raster> {
        let Layout { size, chunk, chunks, compression, bits, kind, .. } = &self.layout;
        let [across, down] = self.layout.grid();
        let written: Vec<usize> = (0..across * down).filter(|&index| chunks[index][1] > 0).collect();
        let window = |sample: usize| {
            // Steps of the golden ratio do not line up with the columns of any grid.
            let along = (sample as f64 * 0.618_033_988_749_895).fract() * written.len() as f64;
            let index = *written.get(along as usize)?;
            let corner = [index % across * chunk[0], index / across * chunk[1]];
            let [columns, rows] = [0, 1].map(|axis| chunk[axis].min(size[axis] - corner[axis]));
            let top =
                corner[1] + if *compression == Compression::None { (along.fract() * rows as f64) as usize } else { 0 };
            let columns = columns.min(16 * PATCH_PIXELS);
            Some([corner[0]..corner[0] + columns, top..(corner[1] + rows).min(top + PATCH_PIXELS.div_ceil(columns))])
        };
        let wanted = if *bits <= 8 && *kind == NumberKind::Unsigned { 0 } else { PATCHES };
        let windows: Vec<Window> = (0..wanted).filter_map(window).collect();
        windows.iter().filter_map(|window| self.read(window).ok()).collect()
    }
}

/// Copies the samples of a run of pixels into the window's `samples`, starting at the pixel `first`.
fn store(layout: &Layout, colours: &Colours, plane: Option<usize>, bytes: &[u8], samples: &mut Samples, first: usize) {
    let count = colours.bands.len();
    let size = layout.sample_bytes();
    if let Samples::Eight(all) = samples
        && layout.interleaved() == count
    {
        all[first * count..][..bytes.len()].copy_from_slice(bytes);
        return;
    }

    for (channel, &band) in colours.bands.iter().enumerate() {
        if plane.is_some_and(|plane| plane != band) {
            continue;
        }
        let start = first * count + channel;
        let offset = if plane.is_some() { 0 } else { band * size };
        let stored = bytes.chunks_exact(layout.interleaved() * size).map(|pixel| &pixel[offset..][..size]);

        match samples {
            Samples::Eight(all) => {
                for (sample, bytes) in all[start..].iter_mut().step_by(count).zip(stored) {
                    *sample = bytes[0];
                }
            }
            Samples::Sixteen(all) => {
                for (sample, bytes) in all[start..].iter_mut().step_by(count).zip(stored) {
                    *sample = u16::from_le_bytes([bytes[0], bytes[1]]);
                }
            }
            Samples::Real(all) => {
                for (sample, bytes) in all[start..].iter_mut().step_by(count).zip(stored) {
                    let value = layout.value(bytes);
                    *sample = if Some(value) == colours.no_data { f32::NAN } else { super::real(value) };
                }
            }
        }
    }
}

/// Finds GDAL's internal mask among the file's images.
fn find_mask(decoder: &mut Decoder, image: &Layout, length: u64) -> Result<Option<Layout>, ReadError> {
    let mut seen = HashSet::new();
    let mut next = decoder.ifd_pointer();
    while let Some(pointer) = next.filter(|pointer| seen.len() < MAX_IMAGES && seen.insert(pointer.0)) {
        let directory = decoder.read_directory(pointer)?;
        let tags = &mut decoder.read_directory_tags(&directory);
        if number(tags, Tag::NewSubfileType)? == Some(MASK_SUBFILE_TYPE) {
            let mask = Layout::read(tags, image.is_big_endian, length)?;
            let fits = mask.size == image.size && mask.bands == 1 && mask.bits <= 8;
            return if fits { Ok(Some(mask)) } else { Err(unsupported("a mask of another shape")) };
        }
        next = directory.next();
    }
    Ok(None)
}

impl From<TiffError> for ReadError {
    fn from(cause: TiffError) -> Self {
        match cause {
            TiffError::UnsupportedError(cause) => unsupported(&format!("something unusual ({cause})")),
            cause => damaged("TIFF", cause),
        }
    }
}
