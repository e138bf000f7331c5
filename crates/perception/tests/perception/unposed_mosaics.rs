//! Tests of mosaics of frames with no poses, on synthetic ground.

use std::ops::ControlFlow;

use nalgebra::Matrix3;
use viewcast_core::GreyImage;
use viewcast_perception::{
    align::AlignError,
    mosaic::{Frame, LeftOut, Mosaic, MosaicError, MosaicSettings, unposed},
};

use crate::scenes::{Point, apply, corner_error, ground, image, matrix, mismatch, motion};

const SIZE: [usize; 2] = [220, 180];
const CENTRE: [f64; 2] = [109.5, 89.5];

/// From a frame's pixels to the ground.
fn pose(x: f64, pixel: f64, degrees: f64) -> Matrix3<f64> {
    motion(CENTRE, [pixel; 2], degrees, [x, 0.0])
}

fn view(pose: &Matrix3<f64>) -> GreyImage {
    image(SIZE, |at| ground(1, apply(pose, at)))
}

fn frames(images: &[GreyImage]) -> Vec<Frame<'_>> {
    images.iter().map(|image| Frame { image, mask: None }).collect()
}

fn joined(images: &[GreyImage]) -> Result<Mosaic, MosaicError> {
    unposed(&frames(images), &MosaicSettings::default(), &mut ())
}

fn to_map(mosaic: &Mosaic, frame: usize) -> Matrix3<f64> {
    matrix(mosaic.frames[frame].as_ref().unwrap().homography.unwrap())
}

/// The mosaic's grey and the ground's, at each known cell whose position on the ground passes `is_wanted`.
fn against_truth(mosaic: &Mosaic, first: &Matrix3<f64>, is_wanted: impl Fn(Point) -> bool) -> Vec<(f64, f64)> {
    let image = mosaic.map.image();
    let to_ground = first * to_map(mosaic, 0).try_inverse().unwrap();
    let known = (0..image.pixels().len()).filter(|&at| mosaic.map.mask().is_none_or(|mask| mask.pixels()[at] != 0));
    let positions =
        known.map(|at| (at, apply(&to_ground, Point::new((at % image.width()) as f64, (at / image.width()) as f64))));
    positions
        .filter(|position| is_wanted(position.1))
        .map(|(at, position)| (image.pixels()[at].into(), ground(1, position)))
        .collect()
}

#[test]
fn frames_in_any_order_and_exposure_rebuild_the_ground() {
    let poses = [pose(0.0, 1.0, 0.0), pose(330.0, 1.0, 40.0), pose(110.0, 1.0, -15.0), pose(220.0, 1.0, 170.0)];
    let expose = |(pose, gain): (&Matrix3<f64>, f64)| image(SIZE, |at| gain * ground(1, apply(pose, at)));
    let mosaic = joined(&poses.iter().zip([1.0, 0.6, 1.2, 0.8]).map(expose).collect::<Vec<_>>()).unwrap();
    for (frame, pose) in poses.iter().enumerate() {
        let truth = to_map(&mosaic, 0) * poses[0].try_inverse().unwrap() * pose;
        assert!(corner_error(&to_map(&mosaic, frame), &truth, SIZE) < 1.5);
    }
    let cells = against_truth(&mosaic, &poses[0], |_| true);
    assert!(cells.len() > 2 * SIZE[0] * SIZE[1] && mismatch(&cells) < 4.0, "{}", mismatch(&cells));
    assert_eq!(mosaic.distortion, 0.0);
}

#[test]
fn the_finest_frame_sets_the_scale_and_wins_within_a_bounded_size() {
    let poses = [pose(0.0, 3.0, 0.0), pose(20.0, 1.8, 10.0), pose(30.0, 1.0, 0.0)];
    let images = poses.each_ref().map(view);
    let mut settings = MosaicSettings::default();
    settings.resolution = Some(0.3);
    let mosaic = unposed(&frames(&images), &settings, &mut ()).unwrap();
    assert!((mosaic.map.resolution() - 0.1).abs() < 0.001);
    let middle = against_truth(&mosaic, &poses[0], |at| (at - Point::new(30.0, 0.0)).amax() < 60.0);
    assert!(mismatch(&middle) < 3.0, "{}", mismatch(&middle));

    settings.max_side = 100;
    let small = unposed(&frames(&images), &settings, &mut ()).unwrap().map;
    assert_eq!(small.image().width(), 100);
    assert!((small.extent()[0] - 66.0).abs() < 0.1);
}

#[test]
fn the_distortion_of_a_wide_lens_is_found() {
    let straighten = |at: Point| {
        let centre = Point::from(CENTRE);
        let offset = at - Point::from(CENTRE);
        centre + offset / (1.0 - 0.15 * offset.norm_squared() / centre.norm_squared())
    };
    let poses = [pose(0.0, 1.0, 0.0), pose(40.0, 0.9, 10.0), pose(70.0, 0.8, 30.0)];
    let mosaic = joined(&poses.map(|pose| image(SIZE, |at| ground(1, apply(&pose, straighten(at)))))).unwrap();
    assert!((mosaic.distortion + 0.15).abs() < 0.01, "{}", mosaic.distortion);
    assert!(mismatch(&against_truth(&mosaic, &poses[0], |_| true)) < 5.0);
}

#[test]
fn stray_frames_are_left_out_with_their_reasons_and_do_not_break_the_chain() {
    let [a, b, c, far, farther] = [0.0, 80.0, 160.0, 2000.0, 2080.0].map(|x| view(&pose(x, 1.0, 0.0)));
    let mosaic = joined(&[image(SIZE, |at| ground(2, at)), a, image(SIZE, |_| 9.0), b, c, far, farther]).unwrap();
    let reasons: Vec<_> = mosaic.frames.iter().map(|frame| frame.as_ref().err()).collect();
    use LeftOut::*;
    assert!(matches!(reasons[..], [Some(Unaligned(_)), None, Some(Blank), None, None, Some(Apart), Some(Apart)]));
    assert_eq!([mosaic.map.image().width(), mosaic.map.image().height()], [380, 180]);
}

#[test]
fn no_mosaic_comes_of_bad_input_or_after_a_cancellation() {
    let good = view(&pose(0.0, 1.0, 0.0));
    assert!(matches!(joined(&[]), Err(MosaicError::Input(_))));
    assert!(matches!(joined(&[good.clone(), image(SIZE, |_| 9.0)]), Err(MosaicError::Empty { .. })));
    let tiny = joined(&[good.clone(), image([8, 8], |_| 9.0)]);
    assert!(matches!(tiny, Err(MosaicError::Input(error)) if error.index() == Some(1)));
    let cancelled = unposed(&frames(&[good]), &MosaicSettings::default(), &mut |_, _| ControlFlow::Break(()));
    assert!(matches!(cancelled, Err(MosaicError::Cancelled)));
}

/// The bottom quarter is a vehicle with far more texture than the ground, and a plain panel.
fn view_over_deck(x: f64) -> GreyImage {
    image(SIZE, |at| match at.y > 135.0 {
        true if at.x < 30.0 => 250.0,
        true => 2.0 * ground(7, 1.5 * at) - 120.0,
        false => 0.5 * ground(1, apply(&pose(x, 1.0, 0.0), at)) + 60.0,
    })
}

#[test]
fn a_vehicle_in_the_frame_is_neither_followed_nor_painted_on_the_ground() {
    let mosaic = joined(&[0.0, 60.0, 60.0, 120.0].map(view_over_deck)).unwrap();
    assert!(mosaic.frames.iter().all(Result::is_ok));
    assert!(mosaic.map.image().width().abs_diff(340) <= 1, "{}", mosaic.map.image().width());
    assert!((0.25..0.5).contains(&mosaic.fixed_share), "{}", mosaic.fixed_share);

    let cells = against_truth(&mosaic, &pose(0.0, 1.0, 0.0), |_| true);
    let cells: Vec<_> = cells.into_iter().map(|(found, truth)| (found, 0.5 * truth + 60.0)).collect();
    assert!(cells.len() > 340 * 100 && mismatch(&cells) < 3.0, "{} cells, {}", cells.len(), mismatch(&cells));
}

#[test]
fn frames_that_share_only_the_vehicle_make_no_mosaic() {
    let outcome = joined(&[0.0, 2000.0].map(view_over_deck));
    assert!(matches!(outcome, Err(MosaicError::Empty { first: LeftOut::Unaligned(AlignError::Fixed), .. })));
}

#[test]
fn nothing_is_hidden_of_a_still_camera_or_of_furrows_along_the_way() {
    let still = view(&pose(0.0, 1.0, 0.0));
    let passed = image(SIZE, |at| ground(if at.x < 40.0 { 2 } else { 1 }, apply(&pose(0.0, 1.0, 0.0), at)));
    let furrowed = [0.0, 50.0, 100.0].map(|x| {
        image(
            SIZE,
            |at| if at.y > 120.0 { 120.0 + 40.0 * (at.y / 2.0).sin() } else { ground(1, at + Point::new(x, 0.0)) },
        )
    });
    for images in [&[still, passed][..], &furrowed] {
        assert_eq!(joined(images).unwrap().fixed_share, 0.0);
    }
}
