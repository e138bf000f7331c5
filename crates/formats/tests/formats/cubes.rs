//! Which axis of an array holds a cube's channels.

use viewcast_core::Cube;
use viewcast_formats::{FormatError, encode_array, read_cube};

use crate::support::{assert_refused, texture, with_file};

/// Of (rows, columns, channels): three materials in patches, and a little noise.
fn reflectance(patches: &[u8], [row, column, channel]: [usize; 3]) -> f64 {
    let share = |material: usize| f64::from(patches[(row / 2 * 61 + column / 2 + 997 * material) % 4096]) / 765.0;
    let spectrum = |material: usize| 0.4 + 0.3 * (0.2 * (channel * (material + 1)) as f64).sin();
    let noise = f64::from(patches[(row * 577 + column * 131 + channel * 29) % 4096]) * 2e-5;
    (0..3).map(|material| share(material) * spectrum(material)).sum::<f64>() + noise
}

/// `axes` says which of rows, columns and channels each axis of the file is.
fn read(size: [usize; 3], axes: [usize; 3], has_wavelengths: bool) -> Result<Cube, FormatError> {
    let shape = axes.map(|axis| size[axis]);
    let patches = texture(4096);
    let value = |at: usize| {
        let mut place = [0; 3];
        let indices = [at / shape[2] / shape[1], at / shape[2] % shape[1], at % shape[2]];
        axes.into_iter().zip(indices).for_each(|(axis, index)| place[axis] = index);
        reflectance(&patches, place)
    };
    let values: Vec<f64> = (0..shape.iter().product()).map(value).collect();
    let nanometres = has_wavelengths.then(|| (0..size[2]).map(|channel| 400.0 + channel as f64).collect());
    with_file(encode_array(&shape, &values), |file| read_cube(file, 1.0, [0.0; 2], nanometres))
}

#[test]
fn channels_on_another_axis_are_found_by_their_wavelengths_and_otherwise_refused() {
    for size in [[20, 30, 8], [14, 18, 40], [20, 20, 12]] {
        let usual = read(size, [0, 1, 2], true).unwrap();
        assert_eq!(read(size, [0, 1, 2], false).unwrap().grid(), usual.grid());

        for (axes, advice) in [([2, 0, 1], "moveaxis(cube, 0, -1)"), ([0, 2, 1], "moveaxis(cube, 1, -1)")] {
            assert!(read(size, axes, true).unwrap() == usual, "{size:?} as {axes:?}");
            assert_refused(read(size, axes, false).map(drop), advice);
        }
    }
}
