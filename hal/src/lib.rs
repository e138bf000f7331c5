//! The devices of a rover, as traits. The same loop drives the simulator and real hardware through them.
//!
//! Every call that waits takes a time-out, and returns by then. Every reading has a time, on one clock for all of a
//! rover's devices. [`conformance`] holds a driver to this contract.

mod boxed;
pub mod conformance;
mod devices;
mod error;
mod guarded;
mod navigation;
mod ranging;
mod traits;
mod watchdog;

pub use devices::Devices;
pub use error::DeviceError;
pub use guarded::{GuardedBase, GuardedRangeSensor, GuardedSpectrometer, GuardedVehicle};
pub use navigation::{GuardedNavigation, Navigation};
pub use ranging::{Course, RangeSensor, Scan, Vehicle, VehicleLimits};
pub use traits::{
    Base, BaseLimits, Camera, Mast, MastLimits, Move, Optics, Reading, Spectrometer, SpectrometerLimits, Stamped,
};
