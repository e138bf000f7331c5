use std::time::Duration;

use viewcast::{
    Pointing,
    hal::{Camera, Mast, Spectrometer, conformance},
    sim::{Garden, Prospector, ProspectorSettings},
};

use crate::fixtures::*;

const AMPLE: Duration = Duration::from_secs(1000);

fn perfect() -> Prospector {
    prospector(|it| {
        it.tipping = 0.0;
        it.boresight_error = 0.0;
        it.rover.encoder_error = 0.0;
        it.rover.backlash = 0.0;
    })
}

#[test]
fn its_devices_keep_the_contracts() {
    let rover = prospector(|_| {});
    conformance::check_mast(rover.rover().clone()).unwrap();
    conformance::check_camera(rover.rover().clone()).unwrap();
    conformance::check_base(rover.rover().clone()).unwrap();
    conformance::check_spectrometer(rover).unwrap();
}

#[test]
fn about_300_rocks_lie_in_clusters_near_the_transect_among_many_smaller_stones() {
    for seed in 0..3 {
        let mut plots = [0.0; 125];
        let mut smaller = 0;
        for rock in Garden::new(50.0, seed).unwrap().rocks() {
            let [x, y] = rock.position;
            assert!(rock.length <= 0.3001);
            match (0.0..50.0).contains(&x) && y.abs() < 5.0 {
                true if rock.length >= 0.1 => plots[(x / 2.0) as usize * 5 + (y / 2.0 + 2.5) as usize] += 1.0,
                is_near => smaller += usize::from(is_near),
            }
        }
        let count: f64 = plots.iter().sum();
        // For rocks that are strewn evenly, this is 1.
        let dispersion = plots.iter().map(|it| (it - count / 125.0).powi(2)).sum::<f64>() / count;
        assert!(
            (240.0..360.0).contains(&count) && smaller > 5000 && dispersion > 1.5,
            "{count}, {smaller}, {dispersion}"
        );
    }
}

#[test]
fn a_stone_shows_where_a_pinhole_camera_puts_it_and_is_darker_than_clay() {
    let rover = perfect();
    let rig = ProspectorSettings::default().rover.rig;
    let pointing = Pointing { pan: 0.4, tilt: 0.5 };
    rover.rover().clone().point(pointing, AMPLE).unwrap();
    let frame = rover.rover().clone().capture(AMPLE).unwrap().value;
    let mut seen = 0;
    let mean = frame.left.pixels().iter().map(|&grey| f64::from(grey)).sum::<f64>() / (1280.0 * 960.0);
    for (number, rock) in GARDEN.rocks().enumerate().take_while(|(_, rock)| rock.length > 0.15) {
        let [right, down, depth] =
            rig.body_from_camera(pointing).inverse().apply([rock.position[0], rock.position[1], 0.15 * rock.length]);
        let pixel = |right: f64| [639.5 + 1108.5 * right / depth, 479.5 + 1108.5 * down / depth];
        let [x, y] = pixel(right);
        let [other, _] = pixel(right - 0.6);
        if (2.0..7.0).contains(&depth) && other > 0.0 && x < 1279.0 && (0.0..959.0).contains(&y) {
            assert_eq!(rover.true_rocks_at(&[[x, y]]), [Some(number)]);
            for (image, x) in [(&frame.left, x), (frame.right.as_ref().unwrap(), other)] {
                let row = &image.pixels()[y as usize * 1280 + x as usize - 3..][..7];
                assert!(row.iter().map(|&grey| f64::from(grey)).sum::<f64>() / 7.0 < mean);
            }
            seen += 1;
        }
    }
    assert!(seen >= 2, "{seen}");
}

#[test]
fn the_spectrometer_mixes_what_its_cone_covers() {
    let mut rover = perfect();
    let is_near = |[x, y]: [f64; 2]| (2.5..5.0).contains(&x.hypot(y));
    let (number, rock) = GARDEN.rocks().enumerate().find(|(_, rock)| is_near(rock.position)).unwrap();
    let [x, y] = rock.position;
    let mut mixtures = Vec::new();
    for step in -40..=40 {
        let pointing = Pointing { pan: y.atan2(x) + 0.003 * f64::from(step), tilt: 1.93f64.atan2(x.hypot(y)) };
        rover.rover().clone().point(pointing, AMPLE).unwrap();
        let basalt = endmembers(&rover).basalt_in(&rover.measure(AMPLE).unwrap().value).unwrap();
        match rover.true_target() {
            None => assert!(basalt < 0.1, "{basalt}"),
            Some((stone, 1.0)) => assert!(stone == number && basalt > 0.65, "{basalt}"),
            Some(_) => {}
        }
        mixtures.push(basalt);
    }
    assert!([0.0..0.1, 0.2..0.6, 0.65..1.01].iter().all(|range| mixtures.iter().any(|it| range.contains(it))));
}
