//! A FLIR PTU and a pair of Dynamixels, on a pseudo-terminal or on loopback, with faults to order.
//!
//! They follow the makers' manuals and share no code with the drivers. They are not hardware: timing, firmware quirks
//! and electrical faults are not theirs to show.

mod cable;
mod dynamixel;
mod emulator;
mod motor;
mod ptu;

pub use dynamixel::{Servo, Servos};
pub use emulator::{Device, Emulator, Mishap, Wire};
pub use motor::Motor;
pub use ptu::Ptu;
