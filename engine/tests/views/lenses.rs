//! Views are masked to what the real lens sees.

use viewcast_core::{Camera, Lens, View};
use viewcast_engine::{Engine, ViewScorer};

use crate::{Case, fixtures::*};

pub const CASES: &[Case] = cases![a_lens_hides_what_it_bends_off_the_sensor, landmarks_that_a_lens_hides_do_not_count];

fn view() -> View {
    View::new(4.0, 4.0, 0.4, 0.0, 1.3)
}

/// It hides the middle of the upper and the lower edge, and not the corners.
const MOUSTACHE: [f64; 2] = [0.35, -0.45];

fn through(engine: &Engine, [k1, k2]: [f64; 2]) -> ViewScorer {
    let camera = Camera::new(250, 140, [160.0; 2], [124.5, 69.5]).unwrap();
    let settings = settings(|it| it.lens = Lens::named("plumb_bob", &[k1, k2, 0.0, 0.0]).unwrap());
    ViewScorer::new(&with_small_store(engine), &pebbles(), &camera, &settings).unwrap()
}

fn a_lens_hides_what_it_bends_off_the_sensor(engine: &Engine) {
    let plain = through(engine, [0.0; 2]).render(&[view()]).unwrap().remove(0);
    assert_eq!(through(engine, [-0.1, 0.0]).render(&[view()]).unwrap()[0], plain);
    for [k1, k2] in [[0.6, 0.0], MOUSTACHE] {
        let masked = through(engine, [k1, k2]).render(&[view()]).unwrap().remove(0);
        assert!(masked.mask.pixels().contains(&0));
        for [x, y] in pixels(&plain.image) {
            let u = x as f64 - 124.5;
            let v = y as f64 - 69.5;
            let square = (u * u + v * v) / (160.0 * 160.0);
            let stretch = 1.0 + k1 * square + k2 * square * square;
            let is_seen = (u * stretch).abs() <= 125.0 && (v * stretch).abs() <= 70.0;
            let expected = if is_seen { (at(&plain.image, x, y), 255) } else { (0, 0) };
            assert_eq!((at(&masked.image, x, y), at(&masked.mask, x, y)), expected, "at {x}, {y}");
        }
    }
}

/// The ground is even, so both counts fall about as the area does that is 16 pixels from what is hidden.
fn landmarks_that_a_lens_hides_do_not_count(engine: &Engine) {
    let counts = |terms: [f64; 2]| {
        let mut scorer = through(engine, terms);
        [scorer.count_landmarks(&[view()], &mut ()), scorer.count_corners(&[view()], &mut ())]
            .map(|it| f64::from(it.unwrap()[0]))
    };
    let all = counts([0.0; 2]);
    let barely = counts([0.02, 0.0]);
    let masked = counts([1.5, 0.0]);
    let mask = through(engine, [1.5, 0.0]).render(&[view()]).unwrap().remove(0).mask;
    let is_clear = |[x, y]: [usize; 2]| {
        (16..234).contains(&x)
            && (16..124).contains(&y)
            && [x - 16, x + 16].iter().all(|&x| at(&mask, x, y - 16) & at(&mask, x, y + 16) != 0)
    };
    let fraction = pixels(&mask).filter(|&pixel| is_clear(pixel)).count() as f64 / (218.0 * 108.0);
    for score in 0..2 {
        assert!((0.95..=1.0).contains(&(barely[score] / all[score])), "{barely:?} of {all:?}");
        assert!(
            (masked[score] / all[score] - fraction).abs() < 0.07 && fraction < 0.6,
            "{masked:?} of {all:?}, and {fraction}"
        );
    }
}
