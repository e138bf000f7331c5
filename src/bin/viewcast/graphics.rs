//! Keeps the graphics stack out of the program's way. It suppresses Mesa's complaint about a missing display and wgpu's
//! panic message when a GPU is lost, and exits without waiting for a driver.

use std::{io::Write, time::Duration};

/// Long enough for a sound driver to free the last buffers.
const EXIT_TIMEOUT: Duration = Duration::from_millis(20);

/// Ends the process at once if a driver is still loading, working or hung. Its exit handlers could then crash or hang.
pub fn exit_if_driver_is_busy(status: u8) {
    if !viewcast::stop_gpus(EXIT_TIMEOUT) {
        _ = std::io::stdout().flush();
        signal_hook::low_level::exit(status.into());
    }
}

/// Mesa's device-selection layer looks for a Wayland display, and on a machine with no login session, such as a rover
/// or a container, prints `error: XDG_RUNTIME_DIR is invalid or not set`. The layer stays on if it is in use.
///
/// # Safety
/// No other thread may have started.
#[allow(unsafe_code)]
pub unsafe fn silence_display_search() {
    if ["XDG_RUNTIME_DIR", "MESA_VK_DEVICE_SELECT", "DRI_PRIME"].iter().all(|name| std::env::var_os(name).is_none()) {
        // SAFETY: the caller is the only thread.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
}

/// Hides the panic message that wgpu prints when a device is lost during a wait. The engine reports that as an error.
pub fn silence_lost_device() {
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !panic.payload_as_str().is_some_and(|message| message.starts_with("Error in Device::poll")) {
            usual(panic);
        }
    }));
}
