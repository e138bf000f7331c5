//! Repeats a device call after a transient error, such as a dropped frame. All of the robot's retries go through it.

use viewcast_hal::DeviceError;

use crate::LoopError;

/// Calls `call` until it succeeds, fails permanently, or has been repeated `max_retries` times.
pub(crate) fn retry<T>(
    device: &'static str,
    max_retries: u32,
    mut call: impl FnMut() -> Result<T, DeviceError>,
) -> Result<T, LoopError> {
    let mut tries = 1;
    loop {
        match call() {
            Ok(value) => return Ok(value),
            Err(error) if error.is_transient() && tries <= max_retries => tries += 1,
            Err(error) => return Err(LoopError::Device { device, tries, error }),
        }
    }
}
