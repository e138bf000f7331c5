//! Maps as TIFF and GeoTIFF.

use std::collections::BTreeMap;

use proptest::prelude::*;
use tiff::tags::Tag;

use viewcast_formats::{MapOptions, read_map};

use crate::support::{assert_refused, map, seeded, texture, with_file};

/// A little-endian TIFF put together by hand, since the `tiff` crate writes neither tiles nor planes.
#[derive(Clone, Default)]
struct Tiff {
    /// By tag: the type, the count and the bytes.
    fields: BTreeMap<u16, (u16, usize, Vec<u8>)>,
    data: Vec<u8>,
    following: Option<Box<Tiff>>,
}

impl Tiff {
    const HEADER_BYTES: usize = 8;

    fn grey(width: u16, height: u16) -> Self {
        Self::default()
            .shorts(Tag::ImageWidth, &[width])
            .shorts(Tag::ImageLength, &[height])
            .shorts(Tag::BitsPerSample, &[8])
            .shorts(Tag::PhotometricInterpretation, &[1])
    }

    fn rgb(width: u16, height: u16) -> Self {
        Self::grey(width, height).shorts(Tag::SamplesPerPixel, &[3]).shorts(Tag::PhotometricInterpretation, &[2])
    }

    fn field(mut self, tag: Tag, kind: u16, count: usize, bytes: impl IntoIterator<Item = u8>) -> Self {
        self.fields.insert(tag.to_u16(), (kind, count, bytes.into_iter().collect()));
        self
    }

    fn shorts(self, tag: Tag, values: &[u16]) -> Self {
        self.field(tag, 3, values.len(), values.iter().flat_map(|value| value.to_le_bytes()))
    }

    fn doubles(self, tag: Tag, values: &[f64]) -> Self {
        self.field(tag, 12, values.len(), values.iter().flat_map(|value| value.to_le_bytes()))
    }

    fn no_data(self, text: &str) -> Self {
        self.field(Tag::GdalNodata, 2, text.len() + 1, text.bytes().chain([0]))
    }

    fn strip(self, data: &[u8]) -> Self {
        self.chunks(Tag::StripOffsets, Tag::StripByteCounts, &[data.to_vec()])
    }

    /// Stores each plane as 16 x 16 tiles in LZW.
    fn tiles(self, width: usize, planes: &[&[u8]]) -> Self {
        let mut tiles = Vec::new();
        for band in planes.iter().flat_map(|plane| plane.chunks(16 * width)) {
            for left in (0..width).step_by(16) {
                let mut tile = [0; 256];
                for (source, target) in band.chunks(width).zip(tile.chunks_mut(16)) {
                    target.iter_mut().zip(&source[left..]).for_each(|(target, source)| *target = *source);
                }
                tiles.push(
                    weezl::encode::Encoder::with_tiff_size_switch(weezl::BitOrder::Msb, 8).encode(&tile).unwrap(),
                );
            }
        }
        self.shorts(Tag::TileWidth, &[16])
            .shorts(Tag::TileLength, &[16])
            .shorts(Tag::Compression, &[5])
            .shorts(Tag::PlanarConfiguration, &[2])
            .chunks(Tag::TileOffsets, Tag::TileByteCounts, &tiles)
    }

    fn chunks(mut self, offsets_tag: Tag, lengths_tag: Tag, chunks: &[Vec<u8>]) -> Self {
        let mut offsets = Vec::new();
        for chunk in chunks {
            offsets.push((Self::HEADER_BYTES + self.data.len()) as u16);
            self.data.extend(chunk);
        }
        let lengths: Vec<u16> = chunks.iter().map(|chunk| chunk.len() as u16).collect();
        self.shorts(offsets_tag, &offsets).shorts(lengths_tag, &lengths)
    }

    fn bytes(&self) -> Vec<u8> {
        let mut file = [b"II*\0\0\0\0\0", &self.data[..]].concat();
        let first = self.append_directory(&mut file);
        file[4..8].copy_from_slice(&first.to_le_bytes());
        file
    }

    fn append_directory(&self, file: &mut Vec<u8>) -> u32 {
        let next = self.following.as_ref().map_or(0, |image| image.append_directory(file));
        let mut directory = (self.fields.len() as u16).to_le_bytes().to_vec();
        for (tag, (kind, count, bytes)) in &self.fields {
            let mut value = bytes.clone();
            if value.len() > 4 {
                value = (file.len() as u32).to_le_bytes().to_vec();
                file.extend(bytes);
            }
            value.resize(4, 0);
            directory
                .extend([&tag.to_le_bytes()[..], &kind.to_le_bytes(), &(*count as u32).to_le_bytes(), &value].concat());
        }
        let start = file.len() as u32;
        file.extend(directory.into_iter().chain(next.to_le_bytes()));
        start
    }

    /// The pixels, and the mask or nothing.
    fn read(&self) -> (Vec<u8>, Vec<u8>) {
        let map = map(&self.bytes()).unwrap();
        (map.image().pixels().to_vec(), map.mask().map_or(Vec::new(), |mask| mask.pixels().to_vec()))
    }
}

#[test]
fn no_data_is_unknown_ground_where_every_colour_has_it() {
    let grey = Tiff::grey(2, 1).strip(&[0, 9]);
    assert_eq!(grey.clone().no_data("0").read().1, [0, 255]);
    assert_eq!(
        grey.clone().no_data("9.0").shorts(Tag::PhotometricInterpretation, &[0]).read(),
        (vec![255, 246], vec![255, 0])
    );
    for impossible in ["-9999", "nan", "256"] {
        assert!(grey.clone().no_data(impossible).read().1.is_empty());
    }
    assert_eq!(Tiff::rgb(2, 1).strip(&[0, 0, 0, 0, 9, 0]).no_data("0").read().1, [0, 255]);
}

#[test]
fn a_large_no_data_value_does_not_darken_12_bit_data() {
    let data: Vec<u8> = [32767_u16, 32767, 1000, 4095].into_iter().flat_map(u16::to_le_bytes).collect();
    let (pixels, mask) = Tiff::grey(4, 1).shorts(Tag::BitsPerSample, &[16]).strip(&data).no_data("32767").read();
    assert_eq!((&pixels[2..], &mask[..]), (&[0, 255][..], &[0, 0, 255, 255][..]));
}

#[test]
fn an_extra_band_is_alpha_only_if_it_says_so() {
    let grey_alpha = Tiff::grey(2, 1).shorts(Tag::SamplesPerPixel, &[2]).shorts(Tag::ExtraSamples, &[2]);
    assert_eq!(grey_alpha.strip(&[7, 0, 8, 255]).read(), (vec![7, 8], vec![0, 255]));
    let four_bands = Tiff::rgb(2, 1).shorts(Tag::SamplesPerPixel, &[4]).strip(&[7, 7, 7, 0, 8, 8, 8, 255]);
    assert_eq!(four_bands.clone().shorts(Tag::ExtraSamples, &[2]).read(), (vec![7, 8], vec![0, 255]));
    assert_eq!(four_bands.shorts(Tag::ExtraSamples, &[0]).read(), (vec![7, 8], vec![]));
}

#[test]
fn every_orientation_turns_the_image_and_its_mask_upright() {
    let upright = [
        [1, 2, 3, 4],
        [2, 1, 4, 3],
        [4, 3, 2, 1],
        [3, 4, 1, 2],
        [1, 3, 2, 4],
        [3, 1, 4, 2],
        [4, 2, 3, 1],
        [2, 4, 1, 3],
    ];
    for (orientation, pixels) in (1..).zip(upright) {
        let tiff = Tiff::grey(2, 2).strip(&[1, 2, 3, 4]).no_data("2").shorts(Tag::Orientation, &[orientation]);
        assert_eq!(tiff.read(), (pixels.to_vec(), pixels.map(|pixel| if pixel == 2 { 0 } else { 255 }).to_vec()));
    }
}

#[test]
fn a_jpeg_strip_may_be_very_wide_but_must_have_the_size_of_the_image() {
    let strip =
        viewcast_formats::encode_jpeg(&viewcast_core::GreyImage::new(20_000, 2, vec![128; 40_000]).unwrap(), 90);
    let tiff = |width| Tiff::grey(width, 2).shorts(Tag::Compression, &[7]).strip(&strip);
    assert_eq!(tiff(20_000).read().0, [128; 40_000]);
    assert_refused(map(&tiff(10_000).bytes()), "wrong size");
}

#[test]
fn what_would_be_misread_is_refused_with_advice() {
    let plain = || Tiff::grey(2, 1).strip(&[5; 16]);
    let mask = Tiff::grey(1, 1).strip(&[1]).shorts(Tag::NewSubfileType, &[4]);
    for (tiff, expected) in [
        (plain().shorts(Tag::SampleFormat, &[6]), "complex"),
        (plain().shorts(Tag::BitsPerSample, &[24]), "24-bit samples"),
        (plain().shorts(Tag::PhotometricInterpretation, &[5]), "CMYK"),
        (plain().shorts(Tag::Compression, &[34_887]), "LERC"),
        (plain().shorts(Tag::StripByteCounts, &[0]), "no known ground"),
        (
            plain().doubles(Tag::ModelTransformationTag, &[1.0, 0.5, 0.0, 0.0, 0.5, -1.0, 0.0, 0.0]),
            "leave out --resolution",
        ),
        (plain().no_data("5"), "no known ground"),
        (Tiff { following: Some(mask.into()), ..plain() }, "mask of another shape"),
        (Tiff::grey(60_000, 60_000).strip(&[0]), "the limit is"),
        (Tiff::grey(30_000, 30_000).shorts(Tag::Compression, &[8]).strip(&[0]), "500 to 1"),
    ] {
        assert_refused(map(&tiff.bytes()), expected);
    }
}

#[test]
fn a_resolution_is_checked_against_the_tags() {
    let placed = Tiff::grey(2, 1).strip(&[5, 6]).doubles(Tag::ModelPixelScaleTag, &[2.0, 2.0, 0.0]);
    let bytes = placed.doubles(Tag::ModelTiepointTag, &[0.0, 0.0, 0.0, 700.0, 900.0, 0.0]).bytes();
    for resolution in [None, Some(2.0)] {
        let mut options = MapOptions::default();
        options.resolution = resolution;
        let map = with_file(&bytes, |file| read_map(file, &options)).unwrap();
        assert_eq!((map.resolution(), map.origin()), (2.0, [700.0, 898.0]));
    }
    assert_refused(map(&bytes), "leave out --resolution");
}

#[test]
fn only_the_rows_round_an_area_of_a_large_map_are_read() {
    // Strips of 250 rows, all one run of PackBits but the last, which is cut short.
    let strip = [[129, 77]; 250 * 50].concat();
    let mut options = MapOptions::default();
    let tiff =
        Tiff::grey(6400, 6000).shorts(Tag::Compression, &[32773]).shorts(Tag::RowsPerStrip, &[250]).strip(&strip);
    let lengths = [&[25_000; 23][..], &[9]].concat();
    let bytes = tiff.shorts(Tag::StripOffsets, &[8; 24]).shorts(Tag::StripByteCounts, &lengths).bytes();
    options.resolution = Some(1.0);
    options.area = Some([[3000.0, 4000.0], [3100.0, 4100.0]]);
    let part = with_file(&bytes, |file| read_map(file, &options)).unwrap();
    assert_eq!((part.origin(), part.extent(), part.image().pixels()[0]), ([2816.0, 3998.0], [286.0, 210.0], 77));
    assert_refused(map(&bytes), "cut short");
}

#[test]
fn a_tiff_cut_at_any_byte_is_an_error() {
    let bytes = Tiff::grey(20, 20).tiles(20, &[&texture(400)]).no_data("255.0").bytes();
    for length in 0..bytes.len() {
        assert!(map(&bytes[..length]).is_err(), "cut at {length}");
    }
    let past_the_end = Tiff::grey(20, 20).strip(&[1; 10]).shorts(Tag::StripByteCounts, &[400]);
    assert_refused(map(&past_the_end.bytes()), "cut short");
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn tiles_and_planes_are_put_together_at_any_size(width in 1..40_u16, height in 1..40_u16) {
        let pixels = texture(usize::from(width * height));
        prop_assert_eq!(&Tiff::grey(width, height).tiles(width.into(), &[&pixels]).read().0, &pixels);
        prop_assert_eq!(&Tiff::rgb(width, height).tiles(width.into(), &[&pixels[..]; 3]).read().0, &pixels);
    }

    #[test]
    fn a_changed_byte_in_the_directory_gives_a_map_or_an_error(from_end in 1..150_usize, change in 1..=255_u8) {
        let mut bytes = Tiff::rgb(20, 20).tiles(20, &[&texture(400)[..]; 3]).bytes();
        *bytes.iter_mut().nth_back(from_end).unwrap() ^= change;
        prop_assert!(map(&bytes).err().is_none_or(|error| error.is_bad_input()));
    }
}
