//! Handles SIGINT, SIGTERM and SIGHUP while real devices are in use. A signal only sets a flag, so that the program can
//! halt a moving mast before it exits.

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
const HALT_TIME: Duration = Duration::from_secs(3);
const SIGHUP: i32 = 1;

pub fn listen(is_interrupted: Arc<AtomicBool>) -> io::Result<()> {
    let may_exit = Arc::new(AtomicBool::new(false));
    flag::register_conditional_default(SIGINT, may_exit.clone())?;
    for signal in [SIGINT, SIGTERM].into_iter().chain(is_hang_up_enabled().then_some(SIGHUP)) {
        flag::register(signal, is_interrupted.clone())?;
    }

    let wait = move || {
        while !is_interrupted.load(Ordering::Relaxed) {
            std::thread::sleep(HALT_TIME / 20);
        }
        std::thread::sleep(HALT_TIME);
        may_exit.store(true, Ordering::Relaxed);
    };
    std::thread::Builder::new().spawn(wait).map(drop)
}

/// Whether SIGHUP is not being ignored. `nohup` sets it to be ignored, and installing a handler would undo that.
fn is_hang_up_enabled() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    ignored.is_some_and(|mask| mask >> (SIGHUP - 1) & 1 == 0)
}
