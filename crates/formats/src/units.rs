//! Lengths that files are given in, in metres.

pub(crate) const FOOT: f64 = 0.3048;
/// That of the United States' surveys.
pub(crate) const SURVEY_FOOT: f64 = 1200.0 / 3937.0;
