//! The hardware abstraction layer, with one trait for each kind of device on a robot. The same control loop drives the
//! simulator and real hardware through these traits.
//!
//! Every call that waits takes a time-out, and returns by then. Every reading has a time, on one clock for all of a
//! rover's devices. [`conformance`] checks that a driver obeys this contract.
//!
//! A driver implements one trait. This example camera returns blank frames, where a real one would read its hardware:
//!
//! ```
//! # mod viewcast { pub use viewcast_core::*; pub use viewcast_hal as hal; }
//! use std::time::{Duration, Instant};
//!
//! use viewcast::{Camera, Frame, GreyImage, hal};
//!
//! const EXPOSURE: Duration = Duration::from_millis(5);
//!
//! struct Blank {
//!     model: Camera,
//!     clock: Instant,
//! }
//!
//! impl hal::Camera for Blank {
//!     fn optics(&self) -> hal::Optics {
//!         hal::Optics::new(self.model.clone(), None)
//!     }
//!
//!     fn capture(&mut self, timeout: Duration) -> hal::Reading<Frame> {
//!         if timeout < EXPOSURE {
//!             return Err(hal::DeviceError::TimedOut);
//!         }
//!         let time = self.clock.elapsed();
//!         let width = self.model.width();
//!         let height = self.model.height();
//!         std::thread::sleep(EXPOSURE);
//!         let image = GreyImage::new(width, height, vec![128; width * height]);
//!         let image = image.map_err(|cause| hal::DeviceError::Failed(cause.to_string()))?;
//!         Ok(hal::Stamped { time, value: Frame::new(image, None) })
//!     }
//! }
//!
//! hal::conformance::check_camera(Blank { model: Camera::default(), clock: Instant::now() })?;
//! # Ok::<(), hal::conformance::Violation>(())
//! ```
//!
//! The control loops and [`Devices`] run each driver on its own thread, so that a hang or a panic becomes an error. A
//! boxed driver implements its trait too, so drivers can be chosen when the program runs.

mod boxed;
pub mod conformance;
mod devices;
mod error;
mod guarded;
mod ranging;
mod traits;
mod watchdog;

pub use devices::Devices;
pub use error::DeviceError;
#[doc(hidden)]
pub use guarded::{GuardedBase, GuardedNavigation, GuardedRangeSensor, GuardedSpectrometer, GuardedVehicle};
pub use ranging::{Course, RangeSensor, Scan, Vehicle, VehicleLimits};
pub use traits::{
    Attitude, Base, BaseLimits, Camera, Mast, MastLimits, Move, Navigation, Optics, Reading, Spectrometer,
    SpectrometerLimits, Stamped,
};
