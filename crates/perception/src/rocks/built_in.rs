//! The trained models that come with Viewcast.

use super::{Classifier, Detector, Method, ModelFileError};

/// The detector that comes with Viewcast, trained on the MarsData authors' masks of Curiosity's images.
pub fn built_in(method: Method) -> Result<Detector, ModelFileError> {
    Detector::from_bytes(match method {
        Method::Network => viewcast_assets::ROCK_NETWORK,
        Method::Cascades => viewcast_assets::ROCK_CASCADES,
    })
}

/// The classifier that comes with Viewcast. It learned to tell igneous from sedimentary rock in simulation alone.
pub fn built_in_classifier() -> Result<Classifier, ModelFileError> {
    Classifier::from_bytes(viewcast_assets::ROCK_CLASSIFIER)
}
