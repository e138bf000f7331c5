//! Which axis of an array holds a cube's channels.

use viewcast_core::Cube;
use viewcast_formats::{FormatError, digest, encode_array, read_cube};

use crate::support::{assert_refused, texture, with_file};

/// Of (rows, columns, channels): three materials in patches, and a little noise.
fn reflectance(patches: &[u8], [row, column, channel]: [usize; 3]) -> f64 {
    let share = |material: usize| f64::from(patches[(row / 2 * 61 + column / 2 + 997 * material) % 4096]) / 765.0;
    let spectrum = |material: usize| 0.4 + 0.3 * (0.2 * (channel * (material + 1)) as f64).sin();
    let noise = f64::from(patches[(row * 577 + column * 131 + channel * 29) % 4096]) * 2e-5;
    (0..3).map(|material| share(material) * spectrum(material)).sum::<f64>() + noise
}

/// One spectrum on smooth hills of brightness, under white noise that spans so much reflectance.
fn noisy_reflectance(noise_range: f64, [row, column, channel]: [usize; 3]) -> f64 {
    let wave = |cycles: f64| (0.1 * cycles * row as f64 + cycles).sin() * (0.07 * cycles * column as f64).cos();
    let hills: f64 = [1.0, 2.0, 3.0, 4.0].map(wave).iter().sum();
    let noise = digest(format!("{row} {column} {channel}").as_bytes()) as f64 / u64::MAX as f64;
    0.2 + 0.005 * channel as f64 + 0.03 * hills + noise_range * noise
}

/// `axes` says which of rows, columns and channels each axis of the file is.
fn read(
    reflectance: impl Fn([usize; 3]) -> f64,
    size: [usize; 3],
    axes: [usize; 3],
    has_wavelengths: bool,
) -> Result<Cube, FormatError> {
    let shape = axes.map(|axis| size[axis]);
    let value = |at: usize| {
        let mut place = [0; 3];
        let indices = [at / shape[2] / shape[1], at / shape[2] % shape[1], at % shape[2]];
        axes.into_iter().zip(indices).for_each(|(axis, index)| place[axis] = index);
        reflectance(place)
    };
    let values: Vec<f64> = (0..shape.iter().product()).map(value).collect();
    let nanometres = has_wavelengths.then(|| (0..size[2]).map(|channel| 400.0 + channel as f64).collect());
    with_file(encode_array(&shape, &values), |file| read_cube(file, 1.0, [0.0; 2], nanometres))
}

fn assert_axis_is_found_or_refused(reflectance: &dyn Fn([usize; 3]) -> f64, size: [usize; 3]) {
    let usual = read(reflectance, size, [0, 1, 2], true).unwrap();
    assert_eq!(read(reflectance, size, [0, 1, 2], false).unwrap().grid(), usual.grid());

    for (axes, advice) in [([2, 0, 1], "--channel-axis 0"), ([0, 2, 1], "--channel-axis 1")] {
        assert!(read(reflectance, size, axes, true).unwrap() == usual, "{size:?} as {axes:?}");
        assert_refused(read(reflectance, size, axes, false).map(drop), advice);
    }
}

#[test]
fn channels_on_another_axis_are_found_by_their_wavelengths_and_otherwise_refused() {
    let patches = texture(4096);
    for size in [[20, 30, 8], [14, 18, 40], [20, 20, 12]] {
        assert_axis_is_found_or_refused(&|index| reflectance(&patches, index), size);
    }
}

#[test]
fn noise_does_not_hide_channels_on_another_axis() {
    for size in [[20, 30, 40], [50, 36, 24], [30, 44, 100]] {
        // The noise is about as strong as the hills, and then four times as strong.
        for noise_range in [0.1, 0.4] {
            assert_axis_is_found_or_refused(&|index| noisy_reflectance(noise_range, index), size);
        }
    }
}

#[test]
fn stripes_and_plain_ground_with_channels_last_are_accepted() {
    let patches = texture(4096);
    let stripes = |[_, column, channel]: [usize; 3]| reflectance(&patches, [0, column, channel]);
    let plain = |[_, _, channel]: [usize; 3]| reflectance(&patches, [0, 0, channel]);
    for size in [[20, 30, 40], [30, 44, 24]] {
        assert_eq!(read(stripes, size, [0, 1, 2], false).unwrap().grid().cells(), size[0] * size[1]);
        assert_eq!(read(plain, size, [0, 1, 2], false).unwrap().grid().cells(), size[0] * size[1]);
    }
}

#[test]
fn a_given_axis_is_taken_whatever_the_values_suggest() {
    let values: Vec<f64> =
        (0..6 * 7 * 8).map(|index| noisy_reflectance(0.4, [index % 7, index / 56, index % 8])).collect();
    for (axis, columns_and_rows) in [(0, [8, 7]), (1, [8, 6]), (2, [7, 6])] {
        let read = |file: &std::path::Path| viewcast_formats::read_cube_on(file, Some(axis), 1.0, [0.0; 2], None);
        assert_eq!(with_file(encode_array(&[6, 7, 8], &values), read).unwrap().grid().size(), columns_and_rows);
    }
}
