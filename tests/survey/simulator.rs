use std::time::Duration;

use viewcast::{
    Spectrum,
    hal::{
        Base, Move, Spectrometer,
        conformance::{check_base, check_spectrometer},
    },
    sim::LavaField,
    survey::Bands,
};

use crate::fixtures::*;

const AMPLE: Duration = Duration::from_secs(10_000);

#[test]
fn the_rover_keeps_the_contracts() {
    let rover = rover(|settings| {
        settings.position_error = 0.05;
        settings.light_drift = 0.1;
        settings.noise = 0.01;
    });
    assert_eq!((check_base(rover.clone()), check_spectrometer(rover)), (Ok(()), Ok(())));
}

#[test]
fn dead_reckoning_errs_by_up_to_its_share_of_the_distance() {
    let shares = (0..40).map(|seed| {
        let mut rover = rover(|settings| {
            settings.position_error = 0.05;
            settings.seed = seed;
        });
        (0..100).for_each(|_| _ = rover.travel(Move::Drive(2.0), AMPLE));
        distance([rover.true_pose().x, rover.true_pose().y], [200.0, 20.0]) / 200.0
    });
    let shares: Vec<f64> = shares.collect();
    assert!(shares.iter().all(|&share| share <= 0.05) && shares.iter().any(|&share| share > 0.04), "{shares:?}");
}

#[test]
fn the_light_drifts_until_the_white_reference_is_read() {
    let errors = |is_calibrated: bool| {
        let error = |seed| {
            let mut rover = rover(|settings| {
                settings.light_drift = 0.1;
                settings.seed = seed;
            });
            rover.travel(Move::Turn(70.0 * std::f64::consts::PI), AMPLE).unwrap();
            if is_calibrated {
                rover.calibrate(AMPLE).unwrap();
            }
            (rover.measure(AMPLE).unwrap().value.values()[3] / 2.6).ln().powi(2)
        };
        ((0..60).map(error).sum::<f64>() / 60.0).sqrt()
    };
    assert!((errors(false) - 0.1).abs() < 0.025 && errors(true) < 0.003);
}

#[test]
fn the_site_is_as_the_paper_describes_it() {
    let mut crossings = 0;
    for seed in 0..10 {
        let site = LavaField::new(seed).unwrap();
        let platforms = site.platforms().values();
        let image = site.orbital_image(1.0).unwrap();
        assert!((platforms.iter().sum::<f64>() / 30_000.0 - 0.43).abs() < 1e-3);
        assert!((-0.7..-0.45).contains(&correlation(platforms, image.values())));
        crossings += platforms[50 * 300..][..300].windows(2).filter(|pair| pair[0] != pair[1]).count();
        assert_eq!(site.orbital_image(15.0).unwrap().grid().size(), [20, 7]);
    }
    assert!((40..=80).contains(&crossings), "the paper's transects crossed 6 boundaries, and these {crossings} in ten");
}

#[test]
fn a_users_materials_are_mixed_if_they_cover_the_bands() {
    let flat = |from: f64, level: f64| Spectrum::new(Some([from, 2500.0].into()), vec![level; 2]).unwrap();
    let site = LavaField::new(0).unwrap();
    let cube = site.cube(Some(&flat(400.0, 0.1)), Some(&flat(300.0, 0.5))).unwrap();
    let brightness: Vec<f64> = (0..30_000)
        .map(|cell| Bands::default().means(&cube.spectrum_at(cube.grid().centre(cell))).unwrap()[0])
        .collect();
    assert!(correlation(&brightness, site.platforms().values()) < -0.9);
    for (clay, words) in [(flat(900.0, 0.5), "must have wavelengths, and reach"), (flat(300.0, 50.0), "not in percent")]
    {
        assert!(site.cube(None, Some(&clay)).unwrap_err().to_string().contains(words));
    }
}
