//! Turns the signals that would end the program with its mast in motion into a flag.

use std::{
    io,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use signal_hook::{
    consts::{SIGINT, SIGTERM},
    flag,
};

/// This long after a signal the mast has been halted, and another Ctrl-C may end the program at once.
const HALTED: Duration = Duration::from_secs(3);
const SIGHUP: i32 = 1;

pub fn listen(is_interrupted: Arc<AtomicBool>) -> io::Result<()> {
    let may_end = Arc::new(AtomicBool::new(false));
    flag::register_conditional_default(SIGINT, may_end.clone())?;
    for signal in [SIGINT, SIGTERM].into_iter().chain(heeds_hang_up().then_some(SIGHUP)) {
        flag::register(signal, is_interrupted.clone())?;
    }
    let wait = move || {
        while !is_interrupted.load(Ordering::Relaxed) {
            std::thread::sleep(HALTED / 20);
        }
        std::thread::sleep(HALTED);
        may_end.store(true, Ordering::Relaxed);
    };
    std::thread::Builder::new().spawn(wait).map(drop)
}

/// A handler would undo `nohup`, which has the signal ignored.
fn heeds_hang_up() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    ignored.is_some_and(|signals| signals >> (SIGHUP - 1) & 1 == 0)
}
