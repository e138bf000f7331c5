//! The reduction of spectra to one number, and of a map to two classes.

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use viewcast::{
    Spectrum,
    survey::{Axis, Bands, two_classes},
};

fn plain(values: &[f64]) -> Spectrum {
    Spectrum::new(None, values.into()).unwrap()
}

#[test]
fn bands_are_equal_runs_or_lie_between_their_edges() {
    let counting: Vec<f64> = (0..13).map(f64::from).collect();
    assert_eq!(Bands::default().means(&plain(&counting)), Ok([1.0, 4.0, 7.0, 9.5, 11.5]));
    let nanometres = [1000.0, 349.0, 350.0, 449.0, 450.0, 550.0, 600.0, 700.0, 850.0, 1001.0];
    let values = vec![8.0, 99.0, 1.0, 3.0, 5.0, f64::NAN, 6.0, 7.0, 10.0, 99.0];
    let spectrum = Spectrum::new(Some(nanometres.into()), values).unwrap();
    assert_eq!(Bands::default().means(&spectrum), Ok([2.0, 5.0, 6.0, 7.0, 9.0]));

    let too_few = Bands::default().means(&plain(&[1.0; 4])).unwrap_err().to_string();
    let beyond = Bands([400.0, 500.0, 600.0, 900.0, 1500.0, 2500.0]).means(&spectrum).unwrap_err().to_string();
    assert!(too_few.contains("5 channels") && beyond.contains("from 1500 to 2500 nm"), "{too_few}; {beyond}");
}

#[test]
fn a_shape_ignores_the_light_and_is_never_nan() {
    let shape = |values: [f64; 5]| Bands::default().shape(&plain(&values)).unwrap();
    for light in [1.0, 0.5f64.powi(900), 2f64.powi(900)] {
        assert_eq!(shape([2.0, 3.0, 6.0, 4.0, 5.0].map(|value| light * value)), Some([0.0, 0.25, 1.0, 0.5, 0.75]));
    }
    let nan = f64::NAN;
    let almost = 0.3f32.next_up().into();
    for unusable in [
        [0.0; 5],
        [0.3, 0.3, almost, 0.3, 0.3],
        [1.0, nan, 2.0, 3.0, 4.0],
        [nan; 5],
        [f64::MAX, f64::MIN, 0.0, 0.0, 0.0],
    ] {
        assert_eq!(shape(unusable), None, "{unusable:?}");
    }
}

#[test]
fn the_axis_is_the_direction_of_most_variance_and_keeps_its_sign() {
    let long = [0.0, 0.6, 0.0, -0.8, 0.0];
    let short = [0.0, 0.8, 0.0, 0.6, 0.0];
    let shape = |[a, b]: [f64; 2]| std::array::from_fn(|band| 0.5 + 0.3 * a * long[band] + 0.1 * b * short[band]);
    let shapes = [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]].map(shape);
    let first = Axis::new(&shapes, None);
    assert!((first.project(&shapes[0]) + 0.3).abs() < 1e-12, "the red end is positive: {first:?}");
    let mut flipped = first;
    flipped.direction = first.direction.map(|value| -value);
    assert_eq!((Axis::new(&shapes, Some(&first)), Axis::new(&shapes, Some(&flipped))), (first, flipped));
    for alike in [&shapes[..0], &shapes[..1], &[shapes[0]; 7]] {
        assert_eq!(Axis::new(alike, Some(&first)).project(&shapes[3]), 0.0);
    }
}

#[test]
fn two_classes_leave_the_least_error_of_any_partition() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    for _ in 0..50 {
        let values: Vec<f64> = (0..9).map(|_| f64::from(random.random_range(0..12)).powi(2)).collect();
        let error = |is_upper: &dyn Fn(usize) -> bool| {
            let of_class = |class: bool| {
                let members: Vec<f64> = (0..9).filter(|&at| is_upper(at) == class).map(|at| values[at]).collect();
                let mean = members.iter().sum::<f64>() / members.len() as f64;
                members.iter().map(|value| (value - mean).powi(2)).sum::<f64>()
            };
            of_class(true) + of_class(false)
        };
        let least = (0..512).map(|bits| error(&|at| bits >> at & 1 == 1)).fold(f64::MAX, f64::min);
        let threshold = two_classes(values.iter().copied().chain([f64::NAN])).unwrap();
        assert!(error(&|at| values[at] > threshold) <= least + 1e-9, "{values:?}");
    }
    assert_eq!((two_classes([]), two_classes([3.0; 4])), (None, None));
}
