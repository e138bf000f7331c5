//! Tests of rock detectors, their evaluation, templates and descriptors, on synthetic images.

use std::{ops::ControlFlow, sync::LazyLock};

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus as Random};
use viewcast_core::{ColourImage, GreyImage, Progress};
use viewcast_perception::rocks::*;

const SIDE: usize = 192;

fn grey(width: usize, height: usize, mut level: impl FnMut(f64, f64) -> f64) -> GreyImage {
    let pixels = (0..width * height).map(|at| level((at % width) as f64, (at / width) as f64) as u8);
    GreyImage::new(width, height, pixels.collect()).unwrap()
}

/// Four balls on sand, lit from the right if `side` is 1 and from the left if it is -1.
fn balls(seed: u64, side: f64) -> Example {
    let mut random = Random::seed_from_u64(seed);
    let balls = [[50.0, 50.0], [140.0, 50.0], [50.0, 140.0], [140.0, 140.0]]
        .map(|centre| (centre.map(|it| it + random.random_range(-12.0..12.0)), random.random_range(17.0..24.0)));
    let across =
        |x: f64, y: f64| balls.iter().find(|([a, b], r)| (x - a).hypot(y - b) < *r).map(|([a, _], r)| (x - a) / r);
    let image = grey(SIDE, SIDE, |x, y| {
        across(x, y).map_or(140.0, |it| 90.0 + 60.0 * side * it) + random.random_range(-9.0..9.0)
    });
    Example::new((&image).into(), grey(SIDE, SIDE, |x, y| across(x, y).map_or(0.0, |_| 255.0))).unwrap()
}

fn train(method: Method, steps: usize, progress: &mut dyn Progress) -> Result<Detector, TrainError> {
    let mut settings = TrainSettings::default();
    settings.method = method;
    settings.steps = steps;
    Detector::train(&(0..6).map(|seed| balls(seed, 1.0)).collect::<Vec<_>>(), &settings, progress)
}

static TRAINED: LazyLock<[Detector; 2]> =
    LazyLock::new(|| [Method::Network, Method::Cascades].map(|method| train(method, 160, &mut ()).unwrap()));

#[test]
fn both_methods_find_new_rocks_lit_from_the_side_that_they_never_saw() {
    for (detector, side) in TRAINED.iter().flat_map(|detector| [(detector, 1.0), (detector, -1.0)]) {
        let mut evaluation = Evaluation::default();
        let sensitive = detector.clone().with_threshold(0.1).unwrap();
        for example in (100..105).map(|seed| balls(seed, side)) {
            evaluation.add(&sensitive.detect(example.image()).unwrap(), example.mask());
        }
        let is_good = |rates: &Rates| rates.precision() > Some(0.9) && rates.recall() > Some(0.85);
        assert!(evaluation.curve().iter().any(is_good), "{detector:?}, {side}: {:?}", evaluation.at(0.1));
    }
}

#[test]
fn a_stored_model_is_the_same_and_a_damaged_one_is_refused() {
    for detector in TRAINED.iter() {
        let bytes = detector.to_bytes();
        let image = balls(9, 1.0).image().clone();
        let found = |detector: Detector| detector.with_threshold(0.0).unwrap().detect(&image).unwrap();
        assert_eq!(found(Detector::from_bytes(&bytes).unwrap()), found(detector.clone()));
        for at in (0..40).chain((40..bytes.len()).step_by(bytes.len() / 50 + 1)) {
            let mut changed = bytes.clone();
            changed[at] ^= 4;
            assert!(Detector::from_bytes(&changed).is_err() && Detector::from_bytes(&bytes[..at]).is_err(), "{at}");
        }
        let later = [&bytes[..16], &[2], &bytes[17..]].concat();
        assert!(matches!(Detector::from_bytes(&later), Err(ModelFileError::Version(2))));
    }
}

#[test]
fn every_shape_of_image_is_searched_and_every_box_lies_inside_it() {
    let mut random = Random::seed_from_u64(4);
    for [width, height] in [[1, 1], [31, 500], [32, 32], [33, 35], [34, 701], [515, 37], [129, 127]] {
        let image = ColourImage::from(&grey(width, height, |x, y| {
            120.0 + 70.0 * (x / 6.0).sin() * (y / 7.0).cos() + random.random_range(0.0..20.0)
        }));
        for detector in TRAINED.iter() {
            for rock in detector.clone().with_threshold(0.0).unwrap().detect(&image).unwrap() {
                let is_inside =
                    |axis: usize| rock.size[axis] > 0 && rock.corner[axis] + rock.size[axis] <= [width, height][axis];
                assert!(is_inside(0) && is_inside(1) && (0.0..=1.0).contains(&rock.score), "{rock:?}");
            }
        }
    }
}

#[test]
fn training_does_not_depend_on_the_threads_and_can_be_cancelled() {
    let on = |threads: usize| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| train(Method::Network, 2, &mut ()).unwrap().to_bytes())
    };
    assert!(on(1) == on(3));
    struct CancelAtOnce;
    impl Progress for CancelAtOnce {
        fn update(&mut self, _: usize, _: usize) -> ControlFlow<()> {
            ControlFlow::Break(())
        }
    }
    for method in [Method::Network, Method::Cascades] {
        assert!(matches!(train(method, 1000, &mut CancelAtOnce), Err(TrainError::Cancelled)));
    }
}

#[test]
fn an_evaluation_counts_as_its_rule_says() {
    // Two rocks of 32 px, which touch only at a corner, and one that is a pixel too narrow to be sought.
    let within = |x: f64, y: f64, [left, top, width]: [f64; 3]| {
        (left..left + width).contains(&x) && (top..top + 32.0).contains(&y)
    };
    let mask = grey(150, 70, |x, y| {
        f64::from([[0.0, 0.0, 32.0], [32.0, 32.0, 32.0], [100.0, 0.0, 31.0]].iter().any(|&it| within(x, y, it)))
    });
    let found = [([2, 2], 20, 0.6), ([4, 4], 20, 0.9), ([90, 0], 50, 0.8), ([70, 40], 20, 0.7), ([40, 40], 9, 0.2)]
        .map(|(corner, side, score)| Detection::new(corner, [side; 2], score));
    let mut evaluation = Evaluation::default();
    assert_eq!(
        evaluation.add(&found, &mask),
        [Verdict::Repeat, Verdict::Right, Verdict::Right, Verdict::Wrong, Verdict::Right]
    );
    let fractions = |rates: Rates| [rates.precision(), rates.recall(), rates.box_precision()];
    assert_eq!(fractions(evaluation.at(0.6)), [Some(2.0 / 3.0), Some(0.5), Some(0.5)]);
    assert_eq!(fractions(evaluation.at(0.0)), [Some(0.75), Some(1.0), Some(0.6)]);
    assert_eq!(fractions(evaluation.at(1.0)), [None, Some(0.0), None]);
}

fn ripples(scale: f64, [right, down]: [f64; 2], gain: f64) -> GreyImage {
    grey(200, 160, |x, y| {
        let x = (x - right) / scale;
        let y = (y - down) / scale;
        gain * (110.0 + 40.0 * (x / 5.0 + (y / 9.0).sin() * 2.0).sin() + 40.0 * (y / 4.0 + x * x / 2000.0).cos())
    })
}

#[test]
fn a_template_is_found_to_a_fraction_of_a_pixel_or_not_at_all() {
    let template = Template::cut(&ripples(1.0, [0.0; 2], 1.0), [80, 70], [16, 12]).unwrap();
    for shift in [[0.0, 0.0], [7.4, -3.7], [-11.5, 9.25]] {
        let [x, y] = template.find(&ripples(1.0, shift, 0.7), [80.0, 70.0], [15, 15]).unwrap();
        assert!((x - 80.0 - shift[0]).hypot(y - 70.0 - shift[1]) < 0.3, "{x}, {y}");
    }
    assert_eq!(template.find(&ripples(1.0, [6.0, 0.0], 1.0), [80.0, 70.0], [4, 4]), None, "the peak lies outside");
    assert_eq!(template.find(&grey(200, 160, |_, _| 90.0), [80.0, 70.0], [15, 15]), None);
    for near in [[-500.0, 70.0], [80.0, 1e300], [f64::NAN; 2]] {
        assert_eq!(template.find(&ripples(1.0, [0.0; 2], 1.0), near, [15, 15]), None);
    }
    assert!(Template::cut(&ripples(1.0, [0.0; 2], 1.0), [190, 70], [16, 12]).is_none());
}

#[test]
fn a_descriptor_knows_a_rock_from_nearer_and_in_less_light() {
    let far = Descriptor::of(&ripples(1.0, [0.0; 2], 1.0), &Detection::new([30, 20], [30, 24], 1.0));
    let [same, other] = [[60, 40], [100, 90]]
        .map(|corner| Descriptor::of(&ripples(2.0, [0.0; 2], 0.6), &Detection::new(corner, [60, 48], 1.0)));
    assert!(
        far.likeness(&same) > 0.97 && far.likeness(&other) < 0.85,
        "{}, {}",
        far.likeness(&same),
        far.likeness(&other)
    );
}
