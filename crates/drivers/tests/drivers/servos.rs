//! Tests what is particular to Dynamixels.

use viewcast_drivers::PanTilt;
use viewcast_emulators::{ReplyFault, Servo, Servos};
use viewcast_hal::Mast;

use crate::{Cases, bench::*};

pub const CASES: Cases = cases![
    the_dynamixel2_crate_agrees_with_the_emulator_on_stuffing_too,
    an_overload_is_named_and_halts_the_other_servo_until_a_reset,
    bad_crcs_in_either_direction_are_tried_again_and_then_named,
    a_dip_in_the_supply_never_lifts_the_speed_limit,
    an_owners_watchdog_is_kept_and_stops_a_move_when_the_cable_is_cut,
    a_dead_servo_does_not_leave_the_other_running,
    a_sagging_servo_is_read_where_it_rests,
    a_servo_that_shakes_within_its_tolerance_settles,
    a_table_that_does_not_suit_is_refused_and_left_alone,
];

fn the_dynamixel2_crate_agrees_with_the_emulator_on_stuffing_too() {
    let bench = Bench::<Servos>::new();
    let mut bus = dynamixel2::Bus::open(bench.emulator.port(), 1200).unwrap();
    let found = bus.ping(2).unwrap().data;
    assert_eq!((found.model, found.firmware), (1030, 38));
    // The homing offset, whose bytes FF FF FD FF must be stuffed both ways.
    bus.write_u32(1, 20, -131_073i32 as u32).unwrap();
    assert_eq!(bench.emulator.with(|unit, _| unit.servos[0].get(20)), -131_073);
    assert_eq!(bus.read_u32(1, 20).unwrap().data as i32, -131_073);
    assert!(bus.write_u32(1, 116, 5000).is_err());
    assert_eq!(bus.sync_read_u32(&[1, 2], 132).unwrap().iter().map(|it| it.data).collect::<Vec<_>>(), [2048; 2]);
}

fn an_overload_is_named_and_halts_the_other_servo_until_a_reset() {
    let bench = Bench::<Servos>::new().slow();
    let mut mast = bench.open();
    let error = bench.disturb_move(&mut mast, || bench.emulator.with(|unit, _| unit.servos[1].shut_down(32)));
    assert!(!error.is_transient());
    assert_says(error, &["tilt servo (ID 2) reports overload", "reset"]);
    bench.assert_halted(0);
    assert_eq!(bench.emulator.with(|unit, _| unit.servos[0].table[64]), 1, "the torque stays on");
    drop(mast);
    assert_says(bench.try_open().unwrap_err(), &["overload"]);
    let mut mast = PanTilt::open_after_reset(&bench.connection, &bench.settings, &bench.context).unwrap();
    bench.assert_reaches(&mut mast, [2.0, 1.0]);
}

fn bad_crcs_in_either_direction_are_tried_again_and_then_named() {
    let bench = Bench::<Servos>::new();
    let mut mast = bench.open();
    bench.emulator.with(|_, wire| wire.substitution = Some([&[3, 108, 0], &[3, 112, 0]]));
    bench.assert_reaches(&mut mast, [20.0, 5.0]);
    assert!(bench.emulator.with(|_, wire| wire.substitution.is_none()));
    bench.emulator.with(|_, wire| wire.reply_faults = vec![ReplyFault::Garbled(1, 4); 10_000].into());
    assert_says(mast.point(degrees(0.0, 0.0), LONG).unwrap_err(), &["bad CRC"]);
}

fn a_dip_in_the_supply_never_lifts_the_speed_limit() {
    let mut bench = Bench::<Servos>::new();
    bench.settings.slew_rate = 30f64.to_radians();
    let mut mast = bench.open();
    let dip = || bench.emulator.with(|unit, _| unit.servos.iter_mut().for_each(Servo::power_up));
    assert_says(bench.disturb_move(&mut mast, dip), &["stalled"]);
    bench.emulator.with(|unit, _| {
        unit.servos[0].table[98] = 0xff;
        unit.servos[1].table[68] = 1;
    });
    bench.assert_reaches(&mut mast, [10.0, 5.0]);
    assert!(bench.emulator.with(|unit, _| unit.servos.iter().all(|servo| !servo.has_moved_unlimited)));
}

fn an_owners_watchdog_is_kept_and_stops_a_move_when_the_cable_is_cut() {
    let mut bench = Bench::<Servos>::new().slow();
    bench.settings.patience = std::time::Duration::from_millis(900);
    bench.emulator.with(|unit, _| unit.servos[0].table[98] = 35);
    let watchdogs = |bench: &Bench<Servos>| bench.emulator.with(|unit, _| [0, 1].map(|i| unit.servos[i].table[98]));

    let mut mast = PanTilt::open_after_reset(&bench.connection, &bench.settings, &bench.context).unwrap();
    assert_eq!(watchdogs(&bench), [35, 0], "after a reboot");
    bench.disturb_move(&mut mast, || bench.emulator.with(|_, wire| wire.is_cut = true));
    assert!(watchdogs(&bench) == [0xff, 0] && !bench.is_moving(0));

    bench.emulator.with(|_, wire| wire.is_cut = false);
    mast.halt(LONG).unwrap();
    let [pan, tilt] = bench.degrees();
    mast.point(degrees(pan + 1.0, tilt), LONG).unwrap();
    assert!(matches!(watchdogs(&bench), [35 | 0xff, 0]), "it is armed again, and may have tripped again since");

    // The next run finds it tripped, and cannot read its period.
    drop(mast);
    wait_until(|| watchdogs(&bench)[0] == 0xff);
    let mut mast = bench.open();
    mast.point(degrees(pan, tilt), LONG).unwrap();
    assert!(matches!(watchdogs(&bench), [25 | 0xff, 0]));
}

fn a_dead_servo_does_not_leave_the_other_running() {
    let mut bench = Bench::<Servos>::new();
    bench.settings.slew_rate = 3f64.to_radians();
    let error =
        bench.disturb_move(&mut bench.open(), || bench.emulator.with(|unit, _| unit.servos[0].is_connected = false));
    assert_says(error, &["no reply from the pan servo (ID 1)"]);
    bench.assert_halted(1);
}

fn a_sagging_servo_is_read_where_it_rests() {
    let bench = Bench::<Servos>::new();
    let mut mast = bench.open();
    let sag = |ticks| bench.emulator.with(|unit, _| unit.servos[1].sag = ticks);
    sag(6);
    let tilt = mast.point(degrees(0.0, 45.0), LONG).unwrap().value.tilt.to_degrees();
    assert!((tilt - (45.0 - 6.0 * 360.0 / 4096.0)).abs() < 1e-9, "{tilt}");
    sag(30);
    assert_says(mast.point(degrees(0.0, 40.0), LONG).unwrap_err(), &["tilt stalled 2.6 degrees short"]);
}

fn a_servo_that_shakes_within_its_tolerance_settles() {
    let bench = Bench::<Servos>::new();
    let mut mast = bench.open();
    for ticks in [1, 7] {
        bench.emulator.with(|unit, _| unit.servos[0].shake = ticks);
        let pan = mast.point(degrees(45.0, 0.0), LONG).unwrap().value.pan.to_degrees();
        assert!(((pan - 45.0).abs() - f64::from(ticks) * 360.0 / 4096.0).abs() < 1e-9, "{pan}");
    }
}

fn a_table_that_does_not_suit_is_refused_and_left_alone() {
    for (address, value, words) in
        [(11, 1, "operating mode 1"), (10, 4, "time-based"), (1, 9, "model 2310"), (53, 99, "limits")]
    {
        let bench = Bench::<Servos>::new();
        bench.emulator.with(|unit, _| unit.servos[1].table[address] = value);
        let stored = || bench.emulator.with(|unit, _| unit.servos[1].table[..120].to_vec());
        let before = stored();
        assert_says(bench.try_open().unwrap_err(), &["tilt servo", words]);
        assert_eq!(stored(), before);
    }
}
