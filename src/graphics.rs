//! Keeps the graphics drivers from printing errors that are none.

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
