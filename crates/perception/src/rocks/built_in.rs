//! Loads the trained rock detectors and the rock classifier that are compiled into Viewcast.

use super::{Classifier, Detector, Method, ModelFileError};

/// Loads a built-in detector. It was trained on the MarsData data set: Curiosity images with its authors' rock masks.
pub fn built_in(method: Method) -> Result<Detector, ModelFileError> {
    Detector::from_bytes(match method {
        Method::Network => viewcast_assets::ROCK_NETWORK,
        Method::Cascades => viewcast_assets::ROCK_CASCADES,
    })
}

/// Loads the built-in classifier, which tells igneous from sedimentary rock. It was trained only on simulated images.
pub fn built_in_classifier() -> Result<Classifier, ModelFileError> {
    Classifier::from_bytes(viewcast_assets::ROCK_CLASSIFIER)
}
