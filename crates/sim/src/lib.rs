//! A simulated rover behind the device traits. It is the ground truth, so it shares no renderer and no camera
//! geometry with the engine or with perception.

mod camera;
mod clock;
pub mod demo_yard;
mod elevation;
mod field;
mod garden;
mod hills;
mod landing_site;
mod lava_field;
mod leaning_camera;
mod lighting;
mod materials;
mod picture;
mod random;
mod relief;
mod rocks;
mod settings;
mod simulator;
mod stony;
mod surveyor;
mod terrain;
mod underwater;
mod yard;

pub use garden::{Garden, Prospector, ProspectorSettings, TrueRock};
pub use hills::{HillRock, Hills, HillsSettings, RockType};
pub use landing_site::landing_site;
pub use lava_field::LavaField;
pub use settings::SimSettings;
pub use simulator::Simulator;
pub use surveyor::{Surveyor, SurveyorSettings};
pub use terrain::Terrain;
pub use underwater::{DiveSite, Structure, Swimmer, SwimmerSensor, SwimmerSettings};
pub use yard::Yard;
