//! The error that a mast, camera or ROS 2 driver returns when it cannot be opened.

use viewcast_core::InvalidInput;
use viewcast_hal::DeviceError;

/// Why a driver did not start.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum OpenError {
    /// A setting cannot be used.
    #[error(transparent)]
    Input(#[from] InvalidInput),
    /// The device is not there, or not as the settings say.
    #[error(transparent)]
    Device(#[from] DeviceError),
}
