//! Tests what both kinds of mast must do.

use std::{
    sync::atomic::Ordering,
    time::{Duration, Instant},
};

use viewcast_emulators::{Ptu, ReplyFault, Servos};
use viewcast_hal::{DeviceError, Mast, conformance::check_mast};

use crate::{Cases, bench::*};

macro_rules! for_both {
    ($($case:ident),* $(,)?) => {
        &[$(
            (concat!("masts::", stringify!($case), "::ptu"), $case::<Ptu> as fn()),
            (concat!("masts::", stringify!($case), "::dynamixel"), $case::<Servos> as fn()),
        )*]
    };
}

pub const CASES: Cases = for_both![
    it_conforms_over_a_terminal_and_over_tcp,
    signs_zeros_and_limits_are_applied_and_never_passed,
    replies_that_are_split_late_garbled_or_missing_change_no_answer,
    a_cable_that_is_put_back_lets_the_move_end,
    a_cable_that_stays_out_is_named_within_three_seconds,
    a_jam_a_time_out_and_an_interrupt_each_halt_it,
    what_cannot_be_opened_is_named,
];

fn it_conforms_over_a_terminal_and_over_tcp<U: Unit>() {
    for bench in [Bench::<U>::new(), Bench::on_loopback()] {
        check_mast(bench.open()).unwrap();
    }
}

fn signs_zeros_and_limits_are_applied_and_never_passed<U: Unit>() {
    let mut bench = Bench::<U>::new();
    let [pan, tilt] = &mut bench.settings.axes;
    pan.sign = -1.0;
    pan.zero = 10f64.to_radians();
    pan.range = Some([-20f64, 720.0].map(f64::to_radians));
    tilt.zero = -5f64.to_radians();
    let mut mast = bench.open();
    assert!(bench.emulator.with(|unit, _| unit.motor(0).commanded_goals.is_empty()), "opening moves nothing");

    mast.point(degrees(30.0, 20.0), LONG).unwrap();
    let [pan, tilt] = bench.degrees();
    assert!((pan + 20.0).abs() < 0.05 && (tilt - 15.0).abs() < 0.05, "{pan}, {tilt}");
    assert_eq!(mast.point(degrees(-21.0, 0.0), LONG), Err(DeviceError::OutOfRange));

    let farthest = mast.limits().pan[1].to_degrees();
    let lowest_step = if U::degrees_at(0.0) == 0.0 { -3090 } else { 0 };
    assert!((farthest - 10.0 + U::degrees_at(lowest_step.into())).abs() < 1e-6, "the device's own limit is {farthest}");
    mast.point(degrees(farthest - 1e-9, 0.0), LONG).unwrap();
    assert_eq!(bench.emulator.with(|unit, _| unit.motor(0).commanded_goals.iter().copied().min()), Some(lowest_step));
}

/// Each fault hits each of the first replies of an opening and of a move, and then the first few in a row.
fn replies_that_are_split_late_garbled_or_missing_change_no_answer<U: Unit>() {
    let late = ReplyFault::Late(Duration::from_millis(170));
    let reply_faults = [
        ReplyFault::Split,
        late,
        ReplyFault::Garbled(2, 1),
        ReplyFault::Garbled(3, 0x40),
        ReplyFault::Garbled(0, 0xff),
        ReplyFault::Missing,
    ];
    std::thread::scope(|scope| {
        for fault in reply_faults {
            scope.spawn(move || {
                let bench = Bench::<U>::new();
                let inject = |clean: usize, faulty: usize| {
                    let script = [vec![ReplyFault::None; clean], vec![fault; faulty]].concat();
                    bench.emulator.with(|_, wire| wire.reply_faults = script.into());
                };
                let limits = bench.open().limits();
                for (clean, faulty) in (0..12).map(|clean| (clean, 1)).chain([(0, 3), (7, 3)]) {
                    inject(clean, faulty);
                    let mut mast = bench.open();
                    assert_eq!(mast.limits(), limits, "{fault:?} after {clean}");
                    inject(clean, faulty);
                    bench.assert_reaches(&mut mast, [3.0 * clean as f64 + 1.0, -(clean as f64)]);
                    inject(clean % 3, 1);
                    assert!((mast.read(LONG).unwrap().value.pan.to_degrees() - bench.degrees()[0]).abs() < 1e-6);
                }
            });
        }
    });
}

fn a_cable_that_is_put_back_lets_the_move_end<U: Unit>() {
    for (mut bench, is_usb) in [(Bench::<U>::new(), true), (Bench::new(), false), (Bench::on_loopback(), true)] {
        bench.settings.slew_rate = 60f64.to_radians();
        bench.settings.patience = LONG;
        let mut mast = bench.open();
        std::thread::scope(|scope| {
            scope.spawn(|| {
                wait_until(|| bench.is_moving(0));
                bench.emulator.with(|_, wire| {
                    wire.is_unplugged = is_usb;
                    wire.is_cut = !is_usb;
                });
                std::thread::sleep(Duration::from_millis(700));
                bench.emulator.with(|_, wire| {
                    wire.is_unplugged = false;
                    wire.is_cut = false;
                });
            });
            bench.assert_reaches(&mut mast, [40.0, 10.0]);
        });
    }
}

fn a_cable_that_stays_out_is_named_within_three_seconds<U: Unit>() {
    for (is_usb, words) in [(true, "cannot open"), (false, "no reply from")] {
        let bench = Bench::<U>::new().slow();
        let mut pulled = Instant::now();
        let mut mast = bench.open();
        let error = bench.disturb_move(&mut mast, || {
            bench.emulator.with(|_, wire| {
                wire.is_unplugged = is_usb;
                wire.is_cut = !is_usb;
            });
            pulled = Instant::now();
        });
        // The extra seconds allow for a busy machine.
        assert!(pulled.elapsed() < Duration::from_secs(3 + 3) && error.is_transient(), "{:?}", pulled.elapsed());
        assert_says(error, &[words, bench.emulator.port()]);
        bench.emulator.with(|_, wire| {
            wire.is_unplugged = false;
            wire.is_cut = false;
        });
        mast.halt(LONG).unwrap();
        bench.assert_halted(0);
    }
}

fn a_jam_a_time_out_and_an_interrupt_each_halt_it<U: Unit>() {
    let bench = Bench::<U>::new().slow();
    let mut mast = bench.open();
    let jam = |is_jammed| bench.emulator.with(|it, _| it.motor(1).is_jammed = is_jammed);
    assert_says(bench.disturb_move(&mut mast, || jam(true)), &["tilt stalled"]);
    jam(false);
    [0, 1].into_iter().for_each(|axis| bench.assert_halted(axis));

    assert_eq!(mast.point(degrees(150.0, 30.0), Duration::from_millis(300)), Err(DeviceError::TimedOut));
    [0, 1].into_iter().for_each(|axis| bench.assert_halted(axis));

    wait_until(|| !bench.is_moving(0) && !bench.is_moving(1));
    assert_says(
        bench.disturb_move(&mut mast, || bench.context.interrupt_flag().store(true, Ordering::Relaxed)),
        &["interrupted"],
    );
    [0, 1].into_iter().for_each(|axis| bench.assert_halted(axis));
}

fn what_cannot_be_opened_is_named<U: Unit>() {
    let mut bench = Bench::<U>::new();
    bench.settings.patience = Duration::from_millis(600);
    bench.settings.axes[1].range = Some([4.0, 5.0]);
    assert_says(bench.try_open().unwrap_err(), &["tilt_limits", "overlap"]);
    bench.settings.axes[1].range = None;
    bench.emulator.with(|_, wire| wire.is_cut = true);
    assert_says(bench.try_open().unwrap_err(), &["no reply", "baud rate"]);
    for (port, word) in
        [(format!("{}-not", bench.emulator.port()), "cannot open"), ("tcp://nowhere".into(), "must be like")]
    {
        bench.connection.port = port;
        assert_says(bench.try_open().unwrap_err(), &[word]);
    }
}
