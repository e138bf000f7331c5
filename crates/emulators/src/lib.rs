//! Emulates a FLIR pan-tilt unit (PTU) and a pair of Dynamixel servos, for testing the mast drivers. Each runs on a
//! pseudo-terminal or on loopback TCP, with faults that tests inject.
//!
//! The emulators follow the makers' manuals and share no code with the drivers. They do not reproduce real hardware's
//! timing, firmware quirks or electrical faults.

mod cable;
mod dynamixel;
mod emulator;
mod motor;
mod ptu;

pub use dynamixel::{Servo, Servos};
pub use emulator::{Device, Emulator, ReplyFault, Wire};
pub use motor::Motor;
pub use ptu::Ptu;
