//! Finds rocks in images, and recognises and tracks them, after section 2 of Thompson, Wettergreen and Calderón (2011).
//!
//! A [`Detector`] is trained on [`Example`]s and scored by an [`Evaluation`]. A [`Descriptor`] tells one
//! rock from another, and a [`Template`] tracks one while the mast turns. A [`Classifier`] labels a whole image.

mod built_in;
mod cascade;
mod classifier;
mod descriptor;
mod detection;
mod detector;
mod evaluation;
mod file;
mod nn;
mod regions;
mod template;
mod training;
mod unet;

pub use self::{
    built_in::{built_in, built_in_classifier},
    classifier::{Classification, Classifier, ClassifierSettings, TrainingSet},
    descriptor::Descriptor,
    detection::Detection,
    detector::{Detector, Method},
    evaluation::{Evaluation, Rates, Verdict},
    file::ModelFileError,
    template::Template,
    training::{Example, TrainError, TrainSettings},
};
