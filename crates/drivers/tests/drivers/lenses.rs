//! A scene is drawn through each lens by inverting the textbook's formula, and must come out as a pinhole sees it.

use viewcast_core::{Calibration, Camera, GreyImage, Lens, Pose, Transform};
use viewcast_drivers::Rectifier;

use crate::{Cases, bench::assert_says};

pub const CASES: Cases = cases![each_lens_is_undone_with_no_empty_border, calibrations_that_are_no_pair_are_refused];

fn scene([x, y, z]: [f64; 3]) -> f64 {
    128.0 + 50.0 * (9.0 * x / z).sin() + 50.0 * (11.0 * y / z).cos()
}

fn distort(lens: Lens, [x, y]: [f64; 2]) -> [f64; 2] {
    let r = x.hypot(y).max(1e-12);
    match lens {
        Lens::RadialTangential([k1, k2, p1, p2, k3, k4, k5, k6]) => {
            let radial = (1.0 + k1 * r.powi(2) + k2 * r.powi(4) + k3 * r.powi(6))
                / (1.0 + k4 * r.powi(2) + k5 * r.powi(4) + k6 * r.powi(6));
            let xx = r * r + 2.0 * x * x;
            let yy = r * r + 2.0 * y * y;
            [x * radial + 2.0 * p1 * x * y + p2 * xx, y * radial + p1 * yy + 2.0 * p2 * x * y]
        }
        Lens::Equidistant(terms) => {
            let angle = r.atan() + (0..4).map(|i| terms[i] * r.atan().powi(2 * i as i32 + 3)).sum::<f64>();
            [x * angle / r, y * angle / r]
        }
        _ => [x, y],
    }
}

fn draw(camera: &Camera, shade: impl Fn([f64; 2]) -> f64) -> GreyImage {
    let on_plane =
        |at: usize| [0, 1].map(|i| ([at % 201, at / 201][i] as f64 - camera.centre()[i]) / camera.focal()[i]);
    GreyImage::new(201, 150, (0..201 * 150).map(|at| shade(on_plane(at)).round() as u8).collect()).unwrap()
}

fn camera() -> Camera {
    Camera::new(201, 150, [170.0, 165.0], [97.0, 78.0]).unwrap()
}

fn each_lens_is_undone_with_no_empty_border() {
    let rotation = Transform::from(Pose { x: 0.0, y: 0.0, heading: 0.03 });
    for (lens, is_zoomed) in [
        (Lens::RadialTangential([-0.28, 0.07, 0.004, -0.003, 0.01, 0.0, 0.0, 0.0]), false),
        (Lens::RadialTangential([0.5, 0.1, 0.0, 0.0, 0.0, 0.2, 0.05, 0.01]), true),
        (Lens::Equidistant([-0.02, 0.03, -0.04, 0.01]), false),
    ] {
        let through_lens = |rectified_from_raw: Transform| {
            draw(&camera(), |distorted| {
                let closer = |at: [f64; 2], _| [0, 1].map(|i| at[i] + 0.7 * (distorted[i] - distort(lens, at)[i]));
                let [x, y] = (0..60).fold(distorted, closer);
                scene(rectified_from_raw.apply([x, y, 1.0]))
            })
        };
        let left = Calibration::new(camera(), lens).unwrap();
        let right = left.clone().rectified_by(rotation.rotation, camera(), 0.25).unwrap();
        let rectifier = Rectifier::new(&[left, right]).unwrap();
        let optics = rectifier.optics();
        let frame = rectifier.rectify(&[Transform::IDENTITY, rotation].map(through_lens)).unwrap();
        assert_eq!((optics.baseline, optics.model != camera()), (Some(0.25), is_zoomed), "{lens:?}");
        assert!(optics.model.focal()[0] < 1.2 * 170.0, "it zooms no further than it must");
        let expected = draw(&optics.model, |[x, y]| scene([x, y, 1.0]));
        for image in [frame.left, frame.right.unwrap()] {
            let worst = image.pixels().iter().zip(expected.pixels()).map(|(a, b)| a.abs_diff(*b)).max().unwrap();
            assert!(worst <= 2, "{lens:?} is out by {worst} grey levels");
        }
    }
}

fn calibrations_that_are_no_pair_are_refused() {
    let left = Calibration::new(camera(), Lens::Pinhole).unwrap();
    let right = left.clone().rectified_by(Transform::IDENTITY.rotation, camera(), 0.1).unwrap();
    let halved = Calibration::new(Camera::new(100, 75, camera().focal(), camera().centre()).unwrap(), Lens::Pinhole);
    assert_says(Rectifier::new(&[halved.unwrap()]).unwrap_err(), &["principal point"]);
    let wild = Calibration::new(camera(), Lens::RadialTangential([-1e6; 8])).unwrap();
    for (calibrations, word) in [
        (vec![left.clone(); 2], "no baseline"),
        (vec![right, left], "left camera first"),
        (vec![], "one"),
        (vec![wild], "empty"),
    ] {
        assert_says(Rectifier::new(&calibrations).unwrap_err(), &[word]);
    }
}
