//! Defines the non-metric units of length that maps, elevation models and tables may use. Each constant is in metres.

/// The international foot.
pub(crate) const FOOT: f64 = 0.3048;
/// The US survey foot.
pub(crate) const SURVEY_FOOT: f64 = 1200.0 / 3937.0;
