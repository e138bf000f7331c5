//! Maps as PNG and JPEG images.

use image::codecs::jpeg::JpegEncoder;
use image::{ExtendedColorType, ImageEncoder};
use png::{BitDepth, ColorType};
use proptest::prelude::*;
use viewcast_core::{GreyImage, Map};
use viewcast_formats::{MapOptions, SensorDepth, encode_jpeg, encode_png, read_frame, read_frame_with, read_map};

use crate::support::{assert_refused, map, map_options, seeded, texture, with_file};

type Encoder<'a> = png::Encoder<'static, &'a mut Vec<u8>>;

fn png_row(width: usize, colour: ColorType, data: &[u8], adjust: impl FnOnce(&mut Encoder)) -> Map {
    map(&encode_row(width, colour, data, adjust)).unwrap()
}

fn encode_row(width: usize, colour: ColorType, data: &[u8], adjust: impl FnOnce(&mut Encoder)) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width as u32, 1);
    encoder.set_color(colour);
    adjust(&mut encoder);
    encoder.write_header().unwrap().write_image_data(data).unwrap();
    bytes
}

fn sixteen_bit_png(values: &[u16]) -> Vec<u8> {
    let data: Vec<u8> = values.iter().flat_map(|value| value.to_be_bytes()).collect();
    encode_row(values.len(), ColorType::Grayscale, &data, |png| png.set_depth(BitDepth::Sixteen))
}

fn sixteen_bit_frame(values: &[u16]) -> Vec<u8> {
    with_file(sixteen_bit_png(values), read_frame).unwrap().image.pixels().to_vec()
}

fn textured_image() -> GreyImage {
    GreyImage::new(24, 20, texture(480)).unwrap()
}

fn largest_difference(a: &[u8], b: &[u8]) -> u8 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| a.abs_diff(*b)).max().unwrap()
}

#[test]
fn the_options_place_the_map_and_a_missing_resolution_names_its_flag() {
    with_file(encode_png(&textured_image()), |file| {
        assert_refused(read_map(file, &MapOptions::default()), "--resolution");
        let mut options = map_options();
        options.origin = Some([5e6, -2.0]);
        let map = read_map(file, &options).unwrap();
        assert_eq!((map.extent(), map.origin(), map.mask()), ([12.0, 10.0], [5e6, -2.0], None));
        options.resolution = Some(-1.0);
        assert_refused(read_map(file, &options), "resolution must be");
    });
}

#[test]
fn colour_becomes_rec_601_grey() {
    let map = png_row(4, ColorType::Rgb, &[255, 0, 0, 0, 255, 0, 0, 0, 255, 255, 255, 255], |_| {});
    assert_eq!(map.image().pixels(), [76, 150, 29, 255]);
}

#[test]
fn only_full_transparency_is_unknown_ground() {
    let maps = [
        png_row(3, ColorType::GrayscaleAlpha, &[7, 0, 8, 1, 9, 255], |_| {}),
        png_row(3, ColorType::Rgba, &[7, 7, 7, 0, 8, 8, 8, 1, 9, 9, 9, 255], |_| {}),
        png_row(3, ColorType::Grayscale, &[7, 8, 9], |png| png.set_trns(vec![0, 7])),
        png_row(3, ColorType::Indexed, &[0, 1, 2], |png| {
            png.set_palette(vec![7, 7, 7, 8, 8, 8, 9, 9, 9]);
            png.set_trns(vec![0]);
        }),
    ];
    for map in maps {
        assert_eq!((map.image().pixels(), map.mask().unwrap().pixels()), (&[7, 8, 9][..], &[0, 255, 255][..]));
    }
}

#[test]
fn a_frame_of_any_depth_in_a_16_bit_file_spans_black_to_white_despite_a_hot_pixel_and_a_white_border() {
    let ramp: Vec<u8> = (0..=255).collect();
    for bits in [8, 10, 12, 14, 16] {
        let mut values: Vec<u16> =
            (0..=255_u32).map(|level| ((level * ((1 << bits) - 1) + 127) / 255) as u16).collect();
        assert_eq!(sixteen_bit_frame(&values), ramp, "{bits} bits");
        values.push(60_000);
        values.extend([u16::MAX; 100]);
        assert_eq!(sixteen_bit_frame(&values)[..256], ramp, "{bits} bits");
    }
}

#[test]
fn a_dark_image_widened_from_8_bits_keeps_its_levels() {
    assert_eq!(sixteen_bit_frame(&[0, 257, 10 * 257]), [0, 1, 10]);
    assert_eq!(map(&sixteen_bit_png(&[0, 257, 10 * 257])).unwrap().image().pixels(), [0, 1, 10]);
}

#[test]
fn a_cameras_dark_frame_keeps_the_depth_of_its_earlier_ones() {
    let depth = SensorDepth::default();
    let level = |count: u16| with_file(sixteen_bit_png(&[count]), |file| read_frame_with(file, &depth)).unwrap();
    assert_eq!([3200, 800].map(|count| level(count).image.pixels()[0]), [199, 50]);
}

#[test]
fn a_16_bit_map_looks_the_same_on_both_sides_of_a_power_of_two() {
    for top in [1000, 1050, 4000, 4200, 16_000, 16_800] {
        let map = map(&sixteen_bit_png(&[top / 2, top / 10 * 6, top])).unwrap();
        assert_eq!(map.image().pixels(), [0, 51, 255], "{top}");
    }
}

#[test]
fn a_jpeg_survives_a_round_trip_closely_even_when_very_wide() {
    for image in [textured_image(), GreyImage::new(20_000, 2, texture(40_000)).unwrap()] {
        let difference = largest_difference(map(&encode_jpeg(&image, 100)).unwrap().image().pixels(), image.pixels());
        assert!(difference <= 5, "{difference} grey levels");
    }
    assert!(map(&encode_jpeg(&textured_image(), 0)).is_ok());
}

#[test]
fn a_progressive_jpeg_with_vertical_subsampling_keeps_its_rows_in_order() {
    let ramp: Vec<u8> = (0..40).flat_map(|row| (0..48).map(move |column| column + 4 * row)).collect();
    let map = map(include_bytes!("../fixtures/ramp_progressive_440.jpg")).unwrap();
    assert!(largest_difference(map.image().pixels(), &ramp) <= 3);
}

#[test]
fn a_photograph_is_turned_as_viewers_show_it() {
    let turn_clockwise = b"MM\0*\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0\x06\0\0\0\0\0\0";
    let mut bytes = Vec::new();
    let mut encoder = JpegEncoder::new_with_quality(&mut bytes, 100);
    encoder.set_exif_metadata(turn_clockwise.to_vec()).unwrap();
    encoder.write_image(&[0, 50, 100, 150, 200, 250], 3, 2, ExtendedColorType::L8).unwrap();
    assert!(largest_difference(map(&bytes).unwrap().image().pixels(), &[150, 0, 200, 50, 250, 100]) <= 2);

    // A world file is of the pixels as they are stored.
    let placed = with_file(&bytes, |file| {
        std::fs::write(file.with_extension("wld"), "1 0 0 -1 500 500").unwrap();
        read_map(file, &MapOptions::default()).unwrap()
    });
    assert!(largest_difference(placed.image().pixels(), &[0, 50, 100, 150, 200, 250]) <= 2);
}

#[test]
fn a_size_beyond_the_limit_is_refused_from_the_header_alone() {
    let mut bytes = Vec::new();
    drop(png::Encoder::new(&mut bytes, 100_000, 100_000).write_header().unwrap());
    assert_refused(map(&bytes), "100000 x 100000 cells; the limit is");
}

#[test]
fn another_kind_of_file_is_told_which_are_read() {
    assert_refused(map(b"GIF89a"), "not a PNG, JPEG, TIFF");
}

#[test]
fn an_image_cut_at_any_byte_is_an_error() {
    let image = textured_image();
    let progressive = include_bytes!("../fixtures/ramp_progressive_440.jpg").to_vec();
    for bytes in [encode_png(&image), encode_jpeg(&image, 80), progressive] {
        for length in 0..bytes.len() {
            assert!(map(&bytes[..length]).is_err(), "cut at {length} of {}", bytes.len());
        }
    }
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn a_png_survives_a_round_trip_exactly(width in 1..40_usize, pixels in prop::collection::vec(any::<u8>(), 40..900)) {
        let height = pixels.len() / width;
        let image = GreyImage::new(width, height, pixels[..width * height].to_vec()).unwrap();
        let map = map(&encode_png(&image)).unwrap();
        prop_assert_eq!(map.image(), &image);
    }

    #[test]
    fn a_png_with_a_changed_byte_never_gives_other_pixels(place: prop::sample::Index, change in 1..=255_u8) {
        let mut bytes = encode_png(&textured_image());
        *place.get_mut(&mut bytes) ^= change;
        prop_assert!(map(&bytes).ok().is_none_or(|map| map.image() == &textured_image()));
    }
}
