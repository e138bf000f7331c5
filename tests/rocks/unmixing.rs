//! The fraction of basalt that is found in known mixtures.

use viewcast::{Spectrum, rocks::Endmembers};

fn spectrum(nanometres: impl Iterator<Item = u16>, value: impl Fn(f64) -> f64) -> Spectrum {
    let nanometres: Vec<f64> = nanometres.map(f64::from).collect();
    Spectrum::new(Some(nanometres.as_slice().into()), nanometres.iter().map(|&at| value(at)).collect()).unwrap()
}

fn mixture(basalt: f64, clay: f64) -> impl Fn(f64) -> f64 {
    move |at| basalt * (0.2 - at / 1e4) + clay * at / 2e3
}

fn endmembers() -> Endmembers {
    let [basalt, clay] = [mixture(1.0, 0.0), mixture(0.0, 1.0)].map(|it| spectrum((400..=1000).step_by(10), it));
    Endmembers::new(basalt, clay).unwrap()
}

#[test]
fn a_share_does_not_depend_on_the_light_the_channels_or_gaps_in_them() {
    for (share, light) in [(0.0, 1.0), (0.3, 0.01), (0.5, 1.0), (1.0, 40.0)] {
        let value = mixture(light * share, light * (1.0 - share));
        let found =
            spectrum((351..1500).step_by(7), |at| if (600.0..650.0).contains(&at) { f64::NAN } else { value(at) });
        assert!((endmembers().basalt_in(&found).unwrap() - share).abs() < 1e-9);
    }
    for (basalt, clay, share) in [(1.0, -0.1, 1.0), (-0.1, 1.0, 0.0)] {
        assert_eq!(endmembers().basalt_in(&spectrum(400..900, mixture(basalt, clay))), Some(share));
    }
}

#[test]
fn what_cannot_be_unmixed_has_no_share() {
    let unlabelled = Spectrum::new(None, vec![0.1, 0.2, 0.3]).unwrap();
    for blank in
        [spectrum(400..900, |_| 0.0), spectrum(1100..1200, |_| 0.3), spectrum(400..900, |_| f64::NAN), unlabelled]
    {
        assert_eq!(endmembers().basalt_in(&blank), None);
    }
    for offset in [0.0, 0.001] {
        assert_eq!(endmembers().basalt_in(&spectrum(400..900, |at| offset + 0.005 * (at * at).sin())), None, "noise");
    }
    let [bright, dark] = [1.0, 0.3].map(|light| spectrum(400..900, mixture(light, 0.0)));
    assert!(Endmembers::new(bright, dark).unwrap_err().to_string().contains("differ in shape"));
}
