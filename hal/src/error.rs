//! Defines `DeviceError`, which every device driver returns, and says which errors are worth a retry.

/// Why a device did not do what it was asked.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum DeviceError {
    /// The command is beyond the device's limits, or is not a number. Nothing has moved.
    #[error("the command is beyond its limits")]
    OutOfRange,
    /// The time-out passed first. The device has been told to stop.
    #[error("it timed out")]
    TimedOut,
    /// Something stopped the device before it reached its target.
    #[error("it stalled")]
    Stalled,
    /// A frame or a reply was lost or damaged.
    #[error("a reading was lost")]
    Dropped,
    /// A permanent failure, which a retry will not fix. The text is the driver's own.
    #[error("{0}")]
    Failed(String),
    /// A failure that a retry may fix, such as a device that is silent, unplugged or blocked. The text is the driver's
    /// own.
    #[error("{0}")]
    Unavailable(String),
}

impl DeviceError {
    /// Whether the same call may work if it is made again.
    pub fn is_transient(&self) -> bool {
        matches!(self, Self::TimedOut | Self::Stalled | Self::Dropped | Self::Unavailable(_))
    }
}
