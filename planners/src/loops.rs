//! What every loop that commands devices shares: time-outs, retries, and an end that is final.

use std::time::Duration;

use viewcast_hal::DeviceError;

use crate::LoopError;

/// Tries after a device's first, where no setting gives them.
pub(crate) const RETRIES: u32 = 3;

/// A device that failed, and went on failing if it was worth another try.
pub(crate) struct Fault {
    pub device: &'static str,
    pub tries: u32,
    pub error: DeviceError,
}

impl From<Fault> for LoopError {
    fn from(Fault { device, error, .. }: Fault) -> Self {
        Self::Device { device, error }
    }
}

/// The time-out of what should take `due`.
pub(crate) fn allowing(due: Duration, patience: Duration) -> Duration {
    due.saturating_mul(2).saturating_add(patience)
}

/// Makes a call again while its fault may pass.
pub(crate) fn insist<T>(
    device: &'static str,
    retries: u32,
    mut call: impl FnMut() -> Result<T, DeviceError>,
) -> Result<T, Fault> {
    let mut tries = 1;
    loop {
        match call() {
            Err(error) if error.is_transient() && tries <= retries => tries += 1,
            outcome => return outcome.map_err(|error| Fault { device, tries, error }),
        }
    }
}

/// Whether a loop may still command its devices.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Stage {
    UnderWay,
    Done,
    Stopped,
}

impl Stage {
    pub fn after<T>(step: &Result<Option<T>, LoopError>) -> Self {
        match step {
            Ok(Some(_)) => Self::UnderWay,
            Ok(None) => Self::Done,
            Err(_) => Self::Stopped,
        }
    }

    /// What every step gives once the loop is over.
    pub fn ending<T>(self) -> Option<Result<Option<T>, LoopError>> {
        match self {
            Self::UnderWay => None,
            Self::Done => Some(Ok(None)),
            Self::Stopped => Some(Err(LoopError::Stopped)),
        }
    }
}
