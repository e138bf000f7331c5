//! Finds and classifies rocks in images, keeps a catalogue of them, and takes a spectrum of each along a transect.
//!
//! ```
//! use viewcast::{ColourImage, rocks};
//!
//! // `formats::read_photo` reads a real image.
//! let blank = ColourImage::new(640, 480, vec![[150, 120, 90]; 640 * 480])?;
//! assert!(rocks::built_in(rocks::Method::Network)?.detect(&blank)?.is_empty());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub use viewcast_perception::rocks::{
    Classification, Classifier, ClassifierSettings, Descriptor, Detection, Detector, Evaluation, Example, Method,
    ModelFileError, Rates, TrainError, TrainSettings, TrainingSet, Verdict, built_in, built_in_classifier,
};
pub use viewcast_planners::rocks::{
    Attempt, Endmembers, Event, Look, Outcome, Profile, ProfileSettings, Profiling, Rock, Sighting, Step, Strategy,
};
