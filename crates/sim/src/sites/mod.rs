//! The built-in sites. Each is generated from a seed, and most resemble the test site of a paper.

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
