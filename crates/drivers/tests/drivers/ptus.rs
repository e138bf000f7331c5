//! Tests what is particular to the PTU.

use viewcast_drivers::PanTilt;
use viewcast_emulators::Ptu;
use viewcast_hal::Mast;

use crate::{Cases, bench::*};

pub const CASES: Cases = cases![
    the_manuals_limits_are_read_with_any_line_end,
    limits_are_switched_on_but_an_owners_are_kept,
    a_limit_hit_halts_it_until_it_is_reset,
    a_lost_count_outlasts_the_driver_whenever_the_hit_comes,
    a_lost_count_outlasts_a_cable_that_is_pulled_at_once,
    the_hits_of_a_reset_at_power_up_are_no_lost_count,
    a_unit_that_has_not_found_its_limits_asks_for_a_reset,
    a_damaged_command_is_caught_and_sent_again,
    a_refusal_is_passed_on_in_the_units_words,
];

fn reset(bench: &Bench<Ptu>) -> PanTilt {
    PanTilt::open_after_reset(&bench.connection, &bench.settings, &bench.context).unwrap()
}

fn the_manuals_limits_are_read_with_any_line_end() {
    for line_end in ["\r", "\r\n", "\n\r\n"] {
        let bench = Bench::<Ptu>::new();
        bench.emulator.with(|ptu, _| {
            ptu.line_end = line_end;
            ptu.resolution[1] = 92.5714;
        });
        let limits = bench.open().limits();
        let found =
            [limits.pan, limits.tilt].map(|range| range.map(|angle| (angle.to_degrees() * 100.0).round() / 100.0));
        assert_eq!(found, [[-158.91, 158.91], [-23.32, 15.53]]);
    }
}

fn limits_are_switched_on_but_an_owners_are_kept() {
    let bench = Bench::<Ptu>::new();
    bench.emulator.with(|ptu, _| ptu.has_limits_on = false);
    bench.open();
    assert!(bench.emulator.with(|ptu, _| ptu.has_limits_on));
    bench.emulator.with(|ptu, _| {
        ptu.limits[0] = [-389, 389];
        ptu.has_user_limits = true;
    });
    assert!(bench.open().limits().pan[1].to_degrees() < 20.1);
}

fn a_limit_hit_halts_it_until_it_is_reset() {
    let bench = Bench::<Ptu>::new().slow();
    let mut mast = bench.open();
    let error = bench.disturb_move(&mut mast, || bench.emulator.with(|ptu, _| ptu.unprompted = "!T".into()));
    assert!(!error.is_transient());
    assert_says(error, &["tilt axis hit a limit", "reset"]);
    bench.assert_halted(0);
    assert!(mast.point(degrees(0.0, 0.0), LONG).is_err() && mast.read(LONG).is_err() && !bench.is_moving(0));
    drop(mast);

    let mut mast = reset(&bench);
    bench.assert_reaches(&mut mast, [1.0, 2.0]);
    bench.emulator.with(|ptu, _| ptu.unprompted = "!P".into());
    wait_until(|| bench.emulator.with(|ptu, _| ptu.unprompted.is_empty()));
    assert_says(mast.point(degrees(9.0, 0.0), LONG).unwrap_err(), &["pan axis hit a limit"]);
    assert!(bench.degrees()[0] < 1.1, "one between two moves is heard before the second starts");
}

fn send_unprompted(bench: &Bench<Ptu>, text: &str) {
    bench.emulator.with(|ptu, _| ptu.unprompted = text.into());
    wait_until(|| bench.emulator.with(|ptu, _| ptu.unprompted.is_empty()));
}

fn a_lost_count_outlasts_the_driver_whenever_the_hit_comes() {
    let in_a_move = |bench: &Bench<Ptu>| _ = bench.disturb_move(&mut bench.open(), || send_unprompted(bench, "!T"));
    let after_the_last_call = |bench: &Bench<Ptu>| {
        let _mast = bench.open();
        send_unprompted(bench, "!T");
    };
    let before_opening = |bench: &Bench<Ptu>| send_unprompted(bench, "!T");
    let hits: [fn(&Bench<Ptu>); 3] = [in_a_move, after_the_last_call, before_opening];

    for hit in hits {
        let bench = Bench::<Ptu>::new().slow();
        hit(&bench);
        for _ in 0..2 {
            assert_says(bench.try_open().unwrap_err(), &["tilt axis hit a limit", "mast reset"]);
        }
        drop(reset(&bench));
        bench.assert_reaches(&mut bench.open(), [0.5, 0.5]);
    }
}

fn a_lost_count_outlasts_a_cable_that_is_pulled_at_once() {
    let folder = tempfile::tempdir().unwrap();
    let mut bench = Bench::<Ptu>::new();
    bench.connection.state_folder = Some(folder.path().join("state"));
    let mast = bench.open();
    send_unprompted(&bench, "!P");
    bench.emulator.with(|_, wire| wire.is_cut = true);
    drop(mast);

    bench.emulator.with(|_, wire| wire.is_cut = false);
    assert_says(bench.try_open().unwrap_err(), &["pan axis hit a limit"]);

    // Another user, who has no such folder, is refused too, and can reset it for both.
    let first_users = bench.connection.state_folder.take();
    assert_says(bench.try_open().unwrap_err(), &["pan axis hit a limit"]);
    drop(reset(&bench));
    bench.connection.state_folder = first_users;
    bench.open();
}

fn the_hits_of_a_reset_at_power_up_are_no_lost_count() {
    for heard in ["!T!T!P!P*\r\n", "!P*"] {
        let bench = Bench::<Ptu>::new();
        send_unprompted(&bench, heard);
        bench.assert_reaches(&mut bench.open(), [1.0, 1.0]);
    }
}

fn a_unit_that_has_not_found_its_limits_asks_for_a_reset() {
    let bench = Bench::<Ptu>::new();
    bench.emulator.with(|ptu, _| ptu.limits = [[0; 2]; 2]);
    assert_says(bench.try_open().unwrap_err(), &["not found its pan limits", "reset"]);
    bench.assert_reaches(&mut reset(&bench), [20.0, 5.0]);
}

fn a_damaged_command_is_caught_and_sent_again() {
    let bench = Bench::<Ptu>::new();
    let mut mast = bench.open();
    // 389 steps are 20 degrees.
    for damaged in [b"PP889", b"PO389", b"P?389", b"TP389"] {
        bench.assert_reaches(&mut mast, [5.0, 0.0]);
        bench.emulator.with(|_, wire| wire.substitution = Some([b"PP389", damaged]));
        bench.assert_reaches(&mut mast, [20.0, 0.0]);
        assert!(bench.emulator.with(|_, wire| wire.substitution.is_none()));
    }
}

fn a_refusal_is_passed_on_in_the_units_words() {
    let bench = Bench::<Ptu>::new();
    let mut mast = bench.open();
    bench.emulator.with(|ptu, _| ptu.limits[0][1] = 100);
    assert_says(mast.point(degrees(20.0, 0.0), LONG).unwrap_err(), &["PP389", "Maximum allowable Pan position is 100"]);
}
