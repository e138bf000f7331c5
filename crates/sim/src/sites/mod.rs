//! Collects the simulator's built-in sites, the worlds that its rover drives in. Each is generated from a seed, and
//! most resemble the test site of one of the papers that Viewcast follows.

pub mod demo_yard;
mod garden;
mod hills;
mod landing_site;
mod lava_field;
mod yard;

pub use self::{
    garden::{Garden, TrueRock},
    hills::{HillRock, Hills, HillsSettings, RockType},
    landing_site::landing_site,
    lava_field::LavaField,
    yard::Yard,
};
