//! TIFF and GeoTIFF, of which any window can be read without the rest.

mod colours;
mod layout;
mod numbers;
mod placing;
mod rows;
mod streams;
mod writer;

use std::{collections::HashSet, path::Path};

use image::metadata::Orientation;
use tiff::{TiffError, decoder::Limits, tags::Tag};

pub use self::writer::{encode_geotiff, encode_map_geotiff};
use self::{
    colours::Colours,
    layout::{Compression, Layout, not_read, number},
    rows::Run,
};
use super::{Channels, IN_MEMORY_LIMIT, Masking, Raster, Samples, Window, damaged};
use crate::{
    bomb,
    elevation::Scaling,
    error::Fault,
    geo::Claim,
    input::{Input, Seekable},
    scalar::Class,
};

type Decoder = tiff::decoder::Decoder<Box<dyn Seekable>>;

/// The subfile type of a mask at full size.
const MASK: usize = 4;
/// Overviews and their masks, among which the mask is looked for.
const MAX_IMAGES: usize = 64;
/// Places that stand for the whole of a large image, and the pixels of each.
const SAMPLES: usize = 64;
const SAMPLE_PIXELS: usize = 1 << 14;

pub(crate) struct Tiff {
    decoder: Decoder,
    /// The bytes that bound what it may unpack to.
    pub(super) length: u64,
    layout: Layout,
    colours: Colours,
    mask: Option<Layout>,
    mask_file: Option<Box<Tiff>>,
    /// Whether GDAL wrote it as the `.msk` of another image.
    pub(super) has_mask_flags: bool,
    pub orientation: Orientation,
    /// A fault in it matters only if the file is to place the map.
    pub claim: Result<Claim, Fault>,
    /// A fault in it matters only if the file is to give heights.
    pub scaling: Result<Scaling, Fault>,
}

impl Tiff {
    /// Reads no pixels.
    pub fn open(input: Input) -> Result<Self, Fault> {
        let is_big_endian = input.head().starts_with(b"MM");
        let (input, length) = input.into_seekable(IN_MEMORY_LIMIT)?;
        let mut limits = Limits::default();
        // Tags are allocated on the header's word, at 32 bytes for each of their values.
        limits.decoding_buffer_size = limits.decoding_buffer_size.min(32usize.saturating_mul(length as usize));
        let mut decoder = Decoder::new(input)?.with_limits(limits);
        let tags = &mut decoder.image_ifd();
        let layout = Layout::read(tags, is_big_endian, length)?;
        let mut colours = Colours::read(tags, &layout)?;
        let claim = placing::read(tags);
        let has_mask_flags = numbers::gdal_metadata(tags).contains("INTERNAL_MASK_FLAGS_1");
        let scaling = numbers::scaling(tags);
        // A georeference is of the pixels as they are stored.
        let is_placed = claim.as_ref().is_ok_and(|claim| claim.affine.is_some());
        let orientation =
            number(tags, Tag::Orientation)?.filter(|_| !is_placed).and_then(|it| Orientation::from_exif(it as u8));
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
            claim,
            scaling,
        })
    }

    /// Takes in the unknown pixels that the files beside it declare, unless it has a mask of its own.
    pub fn apply_sidecars(&mut self, file: &Path) -> Result<(), Fault> {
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

    /// Columns and rows, as they are stored.
    pub fn size(&self) -> [usize; 2] {
        self.layout.size
    }

    /// Bands that are neither colour nor alpha.
    pub fn unused_bands(&self) -> usize {
        self.colours.unused
    }

    pub(super) fn read(&mut self, window: &Window) -> Result<Raster, Fault> {
        let Self { decoder, length, layout, colours, .. } = self;
        let [width, height] = window.clone().map(|range| range.len());
        let count = colours.bands.len();
        bomb::check(*length, (width * height * count * layout.sample_bytes()) as u64)?;
        layout.check_work(window, &colours.bands, *length)?;
        let mut samples = match (layout.class, layout.bits) {
            (Class::Unsigned, ..=8) => Samples::Eight(super::zeroed(width * height * count)?),
            (Class::Unsigned, ..=16) => Samples::Sixteen(super::zeroed(width * height * count)?),
            _ => Samples::Real(super::zeroed(width * height * count)?),
        };
        let mut mask = None;
        let mut hide = |first: usize, pixels: usize| {
            mask.get_or_insert_with(|| vec![255; width * height])[first..][..pixels].fill(0)
        };
        layout.scan(decoder.inner(), window, &colours.bands, |run| {
            let first = run.place[1] * width + run.place[0];
            match run.bytes {
                Some(bytes) => store(layout, colours, run.plane, bytes, &mut samples, first),
                // A blank band of a pixel is just black.
                None if run.plane.is_some() && count > 1 => (),
                None => hide(first, run.pixels),
            }
        })?;
        self.scan_masks(window, |at| hide(at, 1))?;
        let channels = [Channels::Grey, Channels::GreyAlpha, Channels::Rgb, Channels::Rgba][count - 1];
        let mut raster =
            Raster { mask, orientation: self.orientation, ..Raster::new([width, height], channels, samples) };
        self.colours.interpret(&mut raster, self.layout.bits);
        Ok(raster)
    }

    /// Whether each pixel of a window is above 0 in any band.
    pub(super) fn read_as_mask(&mut self, window: &Window) -> Result<Vec<bool>, Fault> {
        let Raster { width, height, channels, samples, .. } = self.read(window)?;
        let bands = channels as usize;
        Ok((0..width * height).map(|at| (0..bands).any(|band| samples.get(at * bands + band) > 0.0)).collect())
    }

    /// Calls `hide` with the index in a window of each pixel that its own mask or its `.msk` hides.
    fn scan_masks(&mut self, window: &Window, mut hide: impl FnMut(usize)) -> Result<(), Fault> {
        if let Some(own) = &self.mask {
            own.check_work(window, &[0], self.length)?;
            own.scan(self.decoder.inner(), window, &[0], |Run { place: [x, y], pixels, bytes, .. }| {
                let hidden = (0..pixels).filter(|&at| bytes.is_none_or(|bytes| bytes[at] == 0));
                hidden.for_each(|at| hide(y * window[0].len() + x + at));
            })?;
        } else if let Some(file) = &mut self.mask_file {
            let known = file.read_as_mask(window).map_err(|fault| fault.noting("in the .msk beside it"))?;
            (0..known.len()).filter(|&at| !known[at]).for_each(hide);
        }
        Ok(())
    }

    /// Small parts from all over it, the same whichever window is wanted. Damage outside that window does no harm.
    pub(super) fn samples(&mut self) -> Vec<Raster> {
        let Layout { size, chunk, chunks, compression, bits, class, .. } = &self.layout;
        let [across, down] = self.layout.grid();
        let written: Vec<usize> = (0..across * down).filter(|&index| chunks[index][1] > 0).collect();
        let window = |sample: usize| {
            // Steps of the golden ratio do not fall into the columns of any grid.
            let along = (sample as f64 * 0.618_033_988_749_895).fract() * written.len() as f64;
            let index = *written.get(along as usize)?;
            let corner = [index % across * chunk[0], index / across * chunk[1]];
            let [columns, rows] = [0, 1].map(|axis| chunk[axis].min(size[axis] - corner[axis]));
            let top =
                corner[1] + if *compression == Compression::None { (along.fract() * rows as f64) as usize } else { 0 };
            let columns = columns.min(16 * SAMPLE_PIXELS);
            Some([corner[0]..corner[0] + columns, top..(corner[1] + rows).min(top + SAMPLE_PIXELS.div_ceil(columns))])
        };
        let wanted = if *bits <= 8 && *class == Class::Unsigned { 0 } else { SAMPLES };
        let windows: Vec<Window> = (0..wanted).filter_map(window).collect();
        windows.iter().filter_map(|window| self.read(window).ok()).collect()
    }
}

/// Puts the samples of a run among those of its window, from the pixel `first`.
fn store(layout: &Layout, colours: &Colours, plane: Option<usize>, bytes: &[u8], samples: &mut Samples, first: usize) {
    let count = colours.bands.len();
    let size = layout.sample_bytes();
    if let (Samples::Eight(all), true) = (&mut *samples, layout.interleaved() == count) {
        return all[first * count..][..bytes.len()].copy_from_slice(bytes);
    }
    for (channel, &band) in
        colours.bands.iter().enumerate().filter(|&(_, &band)| plane.is_none_or(|plane| plane == band))
    {
        let start = first * count + channel;
        let offset = if plane.is_some() { 0 } else { band * size };
        let own = bytes.chunks_exact(layout.interleaved() * size).map(|pixel| &pixel[offset..][..size]);
        let real =
            |sample| Some(layout.value(sample)).filter(|&it| Some(it) != colours.no_data).map_or(f32::NAN, super::real);
        match samples {
            Samples::Eight(all) => all[start..].iter_mut().step_by(count).zip(own).for_each(|(to, from)| *to = from[0]),
            Samples::Sixteen(all) => {
                all[start..]
                    .iter_mut()
                    .step_by(count)
                    .zip(own)
                    .for_each(|(to, from)| *to = u16::from_le_bytes([from[0], from[1]]));
            }
            Samples::Real(all) => {
                all[start..].iter_mut().step_by(count).zip(own).for_each(|(to, from)| *to = real(from))
            }
        }
    }
}

/// GDAL's internal mask.
fn find_mask(decoder: &mut Decoder, image: &Layout, length: u64) -> Result<Option<Layout>, Fault> {
    let mut seen = HashSet::new();
    let mut next = decoder.ifd_pointer();
    while let Some(pointer) = next.filter(|pointer| seen.len() < MAX_IMAGES && seen.insert(pointer.0)) {
        let directory = decoder.read_directory(pointer)?;
        let tags = &mut decoder.read_directory_tags(&directory);
        if number(tags, Tag::NewSubfileType)? == Some(MASK) {
            let mask = Layout::read(tags, image.is_big_endian, length)?;
            let fits = mask.size == image.size && mask.bands == 1 && mask.bits <= 8;
            return if fits { Ok(Some(mask)) } else { Err(not_read("a mask of another shape")) };
        }
        next = directory.next();
    }
    Ok(None)
}

impl From<TiffError> for Fault {
    fn from(cause: TiffError) -> Self {
        match cause {
            TiffError::UnsupportedError(cause) => not_read(&format!("something unusual ({cause})")),
            cause => damaged("TIFF", cause),
        }
    }
}
