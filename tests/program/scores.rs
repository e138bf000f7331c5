//! `render` and `score`.

use crate::{
    Case,
    desk::{Desk, MAP, VIEW_COLUMNS, column},
};

pub const CASES: &[Case] = cases![
    counts_follow_the_texture,
    a_pair_has_an_error_only_if_it_is_ok,
    renderings_mask_the_sky_and_have_noise_only_if_asked,
];

/// Two views of the texture, one of bare ground and one of the sky.
fn write_views(desk: &Desk) {
    desk.write("views.csv", &format!("{VIEW_COLUMNS}5,6,0,90,40\n5.3,6,0,90,40\n5,6,0,-90,45\n5,6,0,0,-60\n"));
}

fn counts_follow_the_texture(desk: &Desk) {
    write_views(desk);
    for metric in ["jf", "jv"] {
        let answer = desk.json(&format!("score {MAP} --views views.csv --metric {metric} --out {metric}"));
        let counts = column(&answer["views"], "features");
        assert!(counts[0] > 100.0 && counts[1] > 100.0 && counts[2..] == [0.0; 2], "{metric}: {counts:?}");
        assert_eq!(desk.read(&format!("{metric}/scores.csv")).lines().nth(2), Some(&*format!("1,{}", counts[1])));
    }
}

fn a_pair_has_an_error_only_if_it_is_ok(desk: &Desk) {
    write_views(desk);
    desk.write("pairs.csv", "from,to\n0,1\n1,2\n0,3\n");
    for metric in ["jd", "je"] {
        let answer = desk.json(&format!("score {MAP} --views views.csv --pairs pairs.csv --metric {metric}"));
        let [good, bare, sky] = &answer["pairs"].as_array().unwrap()[..] else { panic!("{answer}") };
        assert!(good["ok"] == true && good["error_m"].as_f64().unwrap() < 0.01, "{good}");
        assert!([bare, sky].iter().all(|pair| pair["ok"] == false && pair["error_m"].is_null()), "{answer}");
    }
    desk.write("pairs.csv", "from,to\n0,4\n");
    desk.run(&format!("score {MAP} --views views.csv --pairs pairs.csv")).assert_fails(2, &["pairs.csv", "line 2"]);
}

fn renderings_mask_the_sky_and_have_noise_only_if_asked(desk: &Desk) {
    write_views(desk);
    desk.json(&format!("render {MAP} --views views.csv --out clean"));
    desk.json(&format!("render {MAP} --views views.csv --out noisy --noise"));
    let near_half = |name: &str| image::open(desk.file(name)).unwrap().into_luma8().into_raw().split_off(640 * 240);
    assert!(near_half("clean/view_00002.png").iter().all(|&grey| grey == 128));
    assert!(near_half("clean/mask_00002.png").iter().all(|&known| known == 255));
    assert!(near_half("clean/mask_00003.png").iter().all(|&known| known == 0));
    let noisy = near_half("noisy/view_00002.png");
    let variance = noisy.iter().map(|&grey| (f64::from(grey) - 128.0).powi(2)).sum::<f64>() / noisy.len() as f64;
    assert!((variance.sqrt() - 2.0).abs() < 0.1, "{variance}");
}
