//! The trained models that are built into Viewcast. `rocks/README.md` credits their data, and says how to train them.

/// The rock detector that is a convolutional network.
pub static ROCK_NETWORK: &[u8] = include_bytes!("rocks/network.model");

/// The rock detector that is a set of boosted cascades.
pub static ROCK_CASCADES: &[u8] = include_bytes!("rocks/cascades.model");

/// The classifier of rock types.
pub static ROCK_CLASSIFIER: &[u8] = include_bytes!("rocks/classifier.model");
