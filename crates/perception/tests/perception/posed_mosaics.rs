//! Tests of mosaics of rover frames with poses.
//!
//! The frames here are ray-cast from pixel to ground, the opposite way to the mosaic's.

use nalgebra::{UnitQuaternion, Vector3};
use viewcast_core::{Cahvor, GreyImage, Map, RoverPose};
use viewcast_perception::mosaic::{Frame, Ground, LeftOut, Mosaic, MosaicError, MosaicSettings, posed};

use crate::scenes::{Point, image, mismatch, noise};

const SIDE: usize = 300;
const FOCAL: f64 = 300.0;
const RADIAL: [f64; 3] = [0.0, -0.12, 0.02];
/// North, east and down from the site's origin.
const POSITION: [f64; 3] = [70.0, -20.0, 3.0];
const CAMERA: [f64; 3] = [0.45, 0.0, -1.25];
const WHEELS: [f64; 3] = [0.0, 0.0, 0.29];

/// It has no broad shading, which the mosaic would take for lighting.
fn truth(east: f64, north: f64) -> f64 {
    noise(1, &[3.0, 6.0], Point::new(east, north) / 0.05)
}

/// A vignetted frame from a rover on a slope, whose white deck is in view to the rear.
fn shot(pan_degrees: f64, tilt_degrees: f64, gain: f64, plane: Ground) -> (GreyImage, RoverPose) {
    let attitude = UnitQuaternion::from_euler_angles(0.12, -0.15, 2.0);
    let aim = UnitQuaternion::from_euler_angles(0.0, -tilt_degrees.to_radians(), pan_degrees.to_radians());
    let [axis, right, down] = [0, 1, 2].map(|index| aim * Vector3::ith(index, 1.0));
    let camera = Vector3::from(CAMERA);
    let middle = (SIDE as f64 - 1.0) / 2.0;
    let normal = if plane == Ground::Level { attitude.inverse() * Vector3::z() } else { Vector3::z() };
    let frame = image([SIDE; 2], |pixel| {
        let distorted = pixel.add_scalar(-middle) / FOCAL;
        let growth = |squared: f64| 1.0 + RADIAL[1] * squared + RADIAL[2] * squared * squared;
        let undistorted = (0..8).fold(distorted, |guess, _| distorted / growth(guess.norm_squared()));
        let ray = axis + right * undistorted.x + down * undistorted.y;
        let on_deck = camera + ray * (-0.4 - camera.z) / ray.z;
        if normal.dot(&ray) <= 0.0 || (ray.z > 0.0 && (-0.7..0.4).contains(&on_deck.x) && on_deck.y.abs() < 1.1) {
            return 255.0;
        }
        let hit = camera + ray * normal.dot(&(Vector3::from(WHEELS) - camera)) / normal.dot(&ray);
        let site = attitude * hit + Vector3::from(POSITION);
        gain * truth(site.y, site.x) / ray.norm_squared().powf(1.5)
    });
    let vectors = [camera, axis, right * FOCAL + axis * middle, down * FOCAL + axis * middle, axis, RADIAL.into()];
    let quaternion = [attitude.w, attitude.i, attitude.j, attitude.k];
    let pose = RoverPose::new(Cahvor::new(vectors.map(Into::into)).unwrap(), POSITION, quaternion).unwrap();
    (frame, pose.of("MER1", Some(7)))
}

fn mapped(shots: &[(GreyImage, RoverPose)], change: impl FnOnce(&mut MosaicSettings)) -> Result<Mosaic, MosaicError> {
    let mut settings = MosaicSettings::default();
    settings.resolution = Some(0.03);
    settings.range = 4.0;
    change(&mut settings);
    let frames: Vec<_> = shots.iter().map(|(image, pose)| (Frame { image, mask: None }, pose)).collect();
    posed(&frames, &settings, &mut ())
}

/// The map's grey and the ground's, at each known cell.
fn against_truth(map: &Map) -> Vec<(f64, f64)> {
    let width = map.image().width();
    let height = map.image().height();
    let [west, south] = map.origin();
    let cell = |at: usize| {
        let [x, y] =
            [(at % width) as f64 + 0.5, (height - at / width) as f64 - 0.5].map(|cells| cells * map.resolution());
        (map.image().pixels()[at].into(), truth(west + x, south + y))
    };
    (0..width * height).filter(|&at| map.mask().unwrap().pixels()[at] != 0).map(cell).collect()
}

#[test]
fn the_map_is_the_ground_itself_with_no_vignetting_exposure_or_rover() {
    for plane in [Ground::Wheels, Ground::Level] {
        let shots =
            [(0.0, 1.0), (35.0, 0.6), (120.0, 1.2), (155.0, 0.8)].map(|(pan, gain)| shot(pan, 35.0, gain, plane));
        let map = mapped(&shots, |settings| settings.ground = plane).unwrap().map;
        let cells = against_truth(&map);
        let area = cells.len() as f64 * 0.03 * 0.03;
        assert!((12.0..26.0).contains(&area), "{area} square metres");
        for [east, north] in [[0.01, 0.0], [-0.01, 0.0], [0.0, 0.01], [0.0, -0.01]] {
            let moved = map.clone().with_origin([map.origin()[0] + east, map.origin()[1] + north]).unwrap();
            assert!(mismatch(&cells) < mismatch(&against_truth(&moved)), "it fits better a third of a cell away");
        }
        assert!(mismatch(&cells) < 4.0, "{plane:?}: {}", mismatch(&cells));
        assert!(cells.iter().all(|(found, truth)| found - truth < 50.0), "the deck shows");
    }
}

#[test]
fn a_near_view_outweighs_a_far_one() {
    let (near, pose) = shot(0.0, 35.0, 1.0, Ground::Wheels);
    let [north, east, down] = POSITION;
    // The same image, laid 2 m too far back: wherever both reach, it is the farther and it is wrong.
    let behind = RoverPose::new(pose.camera().clone(), [north + 0.83, east - 1.82, down], pose.attitude()).unwrap();
    let shots = [(near.clone(), pose), (near, behind.of("MER1", Some(7)))];
    let [alone, both] = [&shots[..1], &shots].map(|shots| mapped(shots, |settings| settings.range = 6.0).unwrap().map);
    let ahead = |map: &Map| {
        let cell = |index: usize| {
            let x = east + 2.2 + (index % 20) as f64 * 0.03;
            let y = north - 1.3 + (index / 20) as f64 * 0.03;
            let [column, up] = [x - map.origin()[0], y - map.origin()[1]].map(|metres| (metres / 0.03) as usize);
            f64::from(map.image().pixels()[(map.image().height() - 1 - up) * map.image().width() + column])
        };
        (0..400).map(cell).collect::<Vec<_>>()
    };
    let cells: Vec<_> = ahead(&both).into_iter().zip(ahead(&alone)).collect();
    assert!(mismatch(&cells) < 4.0, "{}", mismatch(&cells));
}

#[test]
fn frames_of_the_sky_or_of_another_site_are_left_out() {
    let good = shot(0.0, 35.0, 1.0, Ground::Wheels);
    let sky = shot(0.0, -40.0, 1.0, Ground::Wheels);
    let elsewhere = (good.0.clone(), good.1.clone().of("MER1", Some(8)));
    let mosaic = mapped(&[good, sky.clone(), elsewhere], |_| ()).unwrap();
    assert!(matches!(mosaic.frames[..], [Ok(_), Err(LeftOut::NoGround), Err(LeftOut::OtherSite)]));
    assert!(matches!(mapped(&[sky], |_| ()), Err(MosaicError::Empty { .. })));
}

#[test]
fn an_unknown_rover_needs_its_height_and_a_resolution_must_fit() {
    let (image, pose) = shot(0.0, 35.0, 1.0, Ground::Wheels);
    let shots = [(image, pose.of("FIDO", None))];
    assert!(mapped(&shots, |_| ()).unwrap_err().to_string().contains("FIDO"));
    let at = |resolution| {
        mapped(&shots, |settings| {
            settings.camera_height = Some(1.54);
            settings.resolution = Some(resolution);
        })
    };
    assert!(mismatch(&against_truth(&at(0.03).unwrap().map)) < 6.0);
    assert!(at(1e-4).unwrap_err().to_string().contains("4096 cells"));
    assert!(at(500.0).unwrap_err().to_string().contains("so large"));
}

#[test]
fn a_point_that_the_distortion_folds_into_the_image_is_not_seen() {
    let c = [0.0; 3];
    let a = [0.0, 0.0, 1.0];
    let h = [100.0, 0.0, 50.0];
    let v = [0.0, 100.0, 40.0];
    assert_eq!(Cahvor::linear([c, a, h, v]).unwrap().project([2.0, -1.0, 4.0]), Some([100.0, 15.0]));
    let barrel = Cahvor::new([c, a, h, v, a, [0.0, -0.25, 0.0]]).unwrap();
    assert_eq!(barrel.project([1.0, 0.0, 1.0]), Some([125.0, 40.0]));
    assert_eq!((barrel.project([2.0, 0.0, 1.0]), barrel.project([0.0, 0.0, -1.0])), (None, None));
    assert!(Cahvor::linear([c, a, h, h]).is_err() && Cahvor::linear([c, c, h, v]).is_err());
}
