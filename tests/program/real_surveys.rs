//! `eval gp` and `survey` on real measurements. Without `VIEWCAST_FIELD_DATA`, these are reported as ignored.

use serde_json::Value;
use viewcast_formats::{encode_array, read_array};

use crate::{Case, desk::Desk, real_frames::data};

pub const CASES: &[Case] = cases![
    the_meuse_zinc_gives_what_scikit_learn_does,
    jasper_ridge_is_mapped_better_than_from_a_transect,
    library_spectra_can_stand_for_the_sites_materials,
];

/// The figures are those that `benches/peers/gp.py` prints for scikit-learn.
fn the_meuse_zinc_gives_what_scikit_learn_does(desk: &Desk) {
    let row = |line: &str| {
        let cells: Vec<f64> = line.split_whitespace().map(|cell| cell.parse().unwrap()).collect();
        format!("{},{},{}\n", cells[0], cells[1], cells[2].ln())
    };
    let rows: String = std::fs::read_to_string(data("meuse/zinc.eas")).unwrap().lines().skip(5).map(row).collect();
    desk.write("zinc.csv", &format!("x,y,ln_zinc\n{rows}"));
    desk.write("at.csv", "x,y\n181170,333250\n180310,332189\n178673,330066\n");
    let eval = |rest: &str| desk.json(&format!("eval gp --train zinc.csv --value ln_zinc --predict at.csv {rest}"));
    let given = eval("--lengthscales 400,500 --psi1 30 --psi2 0.8 --noise-var 0.1");
    let assert_near =
        |found: &Value, expected: f64| assert!((found.as_f64().unwrap() - expected).abs() < 1e-7, "{given}");
    assert_near(&given["log_evidence"], -103.062887311);
    for (at, [mean, variance]) in
        [[5.617907353, 0.012175623], [6.253104742, 0.011158393], [6.210148471, 0.085484344]].into_iter().enumerate()
    {
        assert_near(&given["mean"][at], mean);
        assert_near(&given["variance"][at], variance);
    }
    assert!(eval("--fit")["log_evidence"].as_f64() >= Some(-101.535919864));
}

fn jasper_ridge_is_mapped_better_than_from_a_transect(desk: &Desk) {
    std::fs::copy(data("jasper-ridge/cube.npy"), desk.file("cube.npy")).unwrap();
    let image: Vec<f64> =
        read_array(&desk.file("cube.npy")).unwrap().values.chunks(198).map(|cell| cell[10..20].iter().sum()).collect();
    std::fs::write(desk.file("image.npy"), encode_array(&[100, 100], &image)).unwrap();
    let survey =
        "survey --cube cube.npy --resolution 3 --orbital image.npy --start 150,1 --goal 150,299 --half-width 48";
    let [adaptive, straight] = ["adaptive", "transect"]
        .map(|it| desk.json(&format!("{survey} --strategy {it}"))["correlation"].as_f64().unwrap());
    assert!(adaptive > 0.8 && adaptive > straight + 0.03, "{adaptive}, {straight}");
}

fn library_spectra_can_stand_for_the_sites_materials(desk: &Desk) {
    std::fs::copy(data("spectra/basalt_weathered_br93-43.24263.asc"), desk.file("basalt")).unwrap();
    std::fs::copy(data("spectra/44231B009-1-FW300000.asd"), desk.file("clay")).unwrap();
    let [own, library] =
        ["", "--basalt basalt --clay clay"].map(|it| desk.json(&format!("survey --strategy coverage {it}")));
    assert!(
        own["model"]["axis"] != library["model"]["axis"] && library["correlation"].as_f64() > Some(0.3),
        "{}",
        library["correlation"]
    );
}
