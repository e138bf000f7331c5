//! Tests of image alignment, on synthetic ground with known homographies.

use nalgebra::Matrix3;
use viewcast_core::GreyImage;
use viewcast_perception::align::{AlignError, AlignSettings, Alignment, Effort, Picture, align};

use crate::scenes::{Point, apply, corner_error, ground, image, matrix, motion, noise};

const SIZE: [usize; 2] = [280, 220];
const CENTRE: [f64; 2] = [140.0, 110.0];

fn plain() -> GreyImage {
    image(SIZE, |at| ground(1, at))
}

fn moved(truth: &Matrix3<f64>) -> GreyImage {
    let back = truth.try_inverse().unwrap();
    image(SIZE, |at| ground(1, apply(&back, at)))
}

fn aligned(a: &GreyImage, b: &GreyImage) -> Result<Alignment, AlignError> {
    align(&Picture::new(a), &Picture::new(b), &AlignSettings::default())
}

#[test]
fn rotations_zooms_and_perspective_are_found_to_a_fraction_of_a_pixel() {
    let perspective = Matrix3::new(1.0, 0.1, 5.0, -0.05, 1.1, -8.0, 8e-4, 4e-4, 1.0);
    let rotations = [(1.0, 0.0), (1.0, 180.0), (0.45, 77.0), (1.6, -130.0)];
    let rotations = rotations.map(|(zoom, degrees)| motion(CENTRE, [zoom; 2], degrees, [150.3, 101.6]));
    for truth in rotations.iter().chain([&perspective]) {
        let found = aligned(&plain(), &moved(truth)).unwrap();
        let error = corner_error(&matrix(found.homography), truth, SIZE);
        assert!(error < 0.3, "{error} px from {truth}");
        assert_eq!(found.homography[2][2], 1.0);
    }
}

#[test]
fn dim_shaded_and_partly_hidden_ground_aligns() {
    let truth = motion(CENTRE, [1.0; 2], 20.0, CENTRE);
    let back = truth.try_inverse().unwrap();
    let seen = |at: Point| if at.x < 90.0 { ground(2, at) } else { ground(1, apply(&back, at)) };
    let found = aligned(&plain(), &image(SIZE, |at| 0.2 * seen(at) + 0.3 * at.y)).unwrap();
    assert!(corner_error(&matrix(found.homography), &truth, SIZE) < 0.5);
}

#[test]
fn a_steep_view_needs_the_restart_with_tilts() {
    let truth = motion(CENTRE, [0.3, 1.2], 35.0, CENTRE);
    let a = Picture::new(&plain());
    let b = Picture::new(&moved(&truth));
    let mut settings = AlignSettings::default();
    let found = align(&a, &b, &settings).unwrap();
    assert_eq!(found.effort, Effort::Tilted);
    assert!(corner_error(&matrix(found.homography), &truth, SIZE) < 0.5);
    settings.effort = Effort::Dense;
    assert!(align(&a, &b, &settings).is_err());
}

#[test]
fn a_small_masked_patch_is_found_in_a_large_image_at_any_rotation() {
    let large = Picture::new(&image([1100, 900], |at| ground(1, at)));
    let is_known = |at: Point| (at - Point::new(100.0, 80.0)).norm() < 50.0;
    let mask = image([200, 160], |at| f64::from(u8::from(is_known(at))));
    for degrees in [0.0, 100.0, 225.0] {
        let truth = motion([100.0, 80.0], [1.0; 2], degrees, [812.4, 301.7]);
        // What the mask hides shows another part of the large image, and would win if it were looked at.
        let patch = image([200, 160], |at| ground(1, if is_known(at) { apply(&truth, at) } else { at }));
        let patch = Picture::masked(&patch, &mask).unwrap();
        let there = matrix(align(&patch, &large, &AlignSettings::default()).unwrap().homography);
        let back = matrix(align(&large, &patch, &AlignSettings::default()).unwrap().homography);
        for at in [[60.0, 80.0], [130.0, 110.0], [100.0, 40.0]].map(Point::from) {
            assert!((apply(&there, at) - apply(&truth, at)).norm() < 0.3);
            assert!((apply(&back, apply(&truth, at)) - at).norm() < 0.3);
        }
    }
}

#[test]
fn an_image_that_is_reduced_keeps_its_own_pixel_coordinates() {
    let small = plain();
    let [width, height] = SIZE.map(|side| side * 17);
    let pixels = (0..width * height).map(|at| small.pixels()[at / width / 17 * SIZE[0] + at % width / 17]);
    let found = aligned(&GreyImage::new(width, height, pixels.collect()).unwrap(), &small).unwrap();
    let truth = motion([8.0; 2], [1.0 / 17.0; 2], 0.0, [0.0; 2]);
    assert!(corner_error(&matrix(found.homography), &truth, [width, height]) < 0.02);
}

#[test]
fn unrelated_mirrored_and_blank_images_do_not_align() {
    assert!(aligned(&plain(), &image(SIZE, |at| ground(2, at))).is_err());
    assert!(aligned(&plain(), &moved(&motion(CENTRE, [-1.0, 1.0], 0.0, CENTRE))).is_err());
    let blank = aligned(&plain(), &image(SIZE, |_| 90.0));
    assert!(matches!(blank, Err(AlignError::Featureless { is_first: false, .. })), "{blank:?}");
}

#[test]
fn one_shared_patch_or_line_is_not_an_alignment() {
    let patch = |at: Point| (at - Point::new(70.0, 70.0)).amax() < 28.0;
    let line = |at: Point| (at.y - 0.5 * at.x - 40.0).abs() < 9.0;
    for is_shared in [&patch as &dyn Fn(Point) -> bool, &line] {
        for (shift, expected) in [(10.0, AlignError::Contradicted), (0.0, AlignError::Fixed)] {
            let on_other_ground = image(SIZE, |at| ground(if is_shared(at) { 1 } else { 2 }, at.add_scalar(shift)));
            assert_eq!(aligned(&plain(), &on_other_ground), Err(expected));
        }
        let alone = image(SIZE, |at| if is_shared(at) { ground(1, at) } else { 120.0 });
        assert_eq!(aligned(&alone, &alone), Err(AlignError::Narrow));
    }
}

#[test]
fn the_edge_of_a_mask_is_not_texture() {
    let mask = image(SIZE, |at| if ground(3, at / 4.0) > 115.0 { 255.0 } else { 0.0 });
    let picture = Picture::masked(&mask, &mask).unwrap();
    assert!(matches!(align(&picture, &picture, &AlignSettings::default()), Err(AlignError::Featureless { .. })));
}

#[test]
fn tiny_images_and_wrong_masks_are_refused() {
    for size in [[1, 1], [31, 400], [5000, 2]] {
        let message = aligned(&plain(), &image(size, |at| ground(1, at))).unwrap_err().to_string();
        assert!(message.contains("second image") && message.contains("32 x 32"), "{message}");
    }
    assert!(Picture::masked(&plain(), &image([9, 9], |_| 1.0)).is_err());
    let hidden = Picture::masked(&plain(), &image(SIZE, |_| 0.0)).unwrap();
    assert!(align(&hidden, &hidden, &AlignSettings::default()).is_err());
    assert!(aligned(&image([3000, 32], |at| ground(2, at)), &image([32, 32], |at| ground(1, at))).is_err());
}

#[test]
fn the_number_of_threads_changes_nothing() {
    let a = plain();
    let b = moved(&motion(CENTRE, [0.8; 2], 50.0, CENTRE));
    let on =
        |threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| aligned(&a, &b));
    assert_eq!(on(1).unwrap(), on(3).unwrap());
}

#[test]
fn a_floor_of_tiles_is_refused_unless_it_has_marks() {
    let aligned_with = |marks: f64| {
        let view = |x: f64, seed: u64| {
            image(SIZE, |at| {
                let position = at + Point::new(x, 0.0);
                let tile = ground(1, position.map(|along| along.rem_euclid(50.0)));
                tile + marks * (ground(2, position) - 120.0) + 0.3 * (noise(seed, &[1.0], at) - 120.0)
            })
        };
        aligned(&view(0.0, 3), &view(70.0, 4))
    };
    assert_eq!(aligned_with(0.0), Err(AlignError::Repeating));
    assert!((aligned_with(1.0).unwrap().homography[0][2] + 70.0).abs() < 0.5);
}

#[test]
fn a_projectors_dots_do_not_pass_for_a_camera_at_rest() {
    for width in [3.0, 1.5] {
        let view = |x: f64| {
            image([400, 320], |at| {
                let dots = 5.0 * (noise(5, &[width], at) - 145.0).max(0.0);
                0.4 * noise(1, &[12.0, 24.0], at + Point::new(x, 0.0)) + dots
            })
        };
        let mut settings = AlignSettings::default();
        settings.effort = Effort::Dense;
        let [here, far] = [0.0, 900.0].map(|x| Picture::new(&view(x)));
        assert_eq!(align(&here, &far, &settings), Err(AlignError::Fixed), "dots of {width} pixels");
        assert!(align(&here, &here, &settings).unwrap().homography[0][2].abs() < 0.01);
    }
}
