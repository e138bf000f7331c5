//! Units of length that files use, in metres.

pub(crate) const FOOT: f64 = 0.3048;
/// The US survey foot.
pub(crate) const SURVEY_FOOT: f64 = 1200.0 / 3937.0;
