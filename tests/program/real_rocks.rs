//! The built-in detectors and classifier on real images. Without `VIEWCAST_FIELD_DATA`, these are reported as ignored.

use crate::{
    Case,
    desk::{Desk, Outcome},
    real_frames::data,
};

pub const CASES: &[Case] =
    cases![rocks_are_found_on_sols_that_were_held_out, crops_of_those_sols_are_told_from_background];

fn rocks_are_found_on_sols_that_were_held_out(desk: &Desk) {
    for (method, least) in [("network", [0.91, 0.75]), ("cascades", [0.55, 0.65])] {
        let mut command = desk.command(&format!("rocks evaluate --part 1/4 --method {method} --json"));
        command.arg(data("rocks"));
        let answer = Outcome::of(command).json();
        let rates = ["precision", "recall"].map(|name| answer[name].as_f64().unwrap());
        assert!(answer["images"] == 19 && rates[0] >= least[0] && rates[1] >= least[1], "{method}: {rates:?}");
    }
}

fn crops_of_those_sols_are_told_from_background(desk: &Desk) {
    let mut command = desk.command("rocks examples --part 1/4 --each 16 --out set --json --crops");
    command.arg(data("rocks"));
    Outcome::of(command).json();
    assert_eq!(desk.list("set"), ["background", "rock"]);
    let answer = desk.json("rocks classify --examples set");
    assert!(answer["accuracy"].as_f64() > Some(0.87), "{}", answer["confusion"]);
}
