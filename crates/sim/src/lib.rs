//! Simulates a rover and an underwater vehicle, which implement the same device traits as real hardware. The simulator
//! is the ground truth, so it shares no renderer and no camera geometry with the engine or with perception.
//!
//! There is one rover, [`Simulator`], with a base, a mast, cameras, a spectrometer and a clock. The sites ([`Yard`],
//! [`Hills`], [`Garden`] and [`LavaField`]) are generated worlds for it to drive in. [`Surveyor`] is that rover set up
//! to map spectra over an area, and [`Prospector`] to take spectra of the rocks along a line.

mod clock;
mod field;
mod materials;
mod random;
mod render;
mod rover;
mod sites;
mod stony;
mod terrain;
mod underwater;

pub use rover::{Prospector, ProspectorSettings, SimSettings, Simulator, Surveyor, SurveyorSettings};
pub use sites::{Garden, HillRock, Hills, HillsSettings, LavaField, RockType, TrueRock, Yard, demo_yard, landing_site};
pub use terrain::Terrain;
pub use underwater::{DiveSite, Structure, Swimmer, SwimmerSensor, SwimmerSettings};
