//! Describes a spectrum file for `viewcast info`: its channels, its wavelength range, and its mean in each of the five
//! bands that `viewcast survey` uses.

use anyhow::Result;
use serde_json::json;
use viewcast_core::Spectrum;
use viewcast_planners::survey::{Bands, SurveySettings};

use super::description::Description;
use crate::config::Config;

pub fn describe(spectrum: &Spectrum, config: &Config) -> Result<Description> {
    let channels = spectrum.values().len();
    let valid = spectrum.values().iter().filter(|value| !value.is_nan()).count();
    let wavelengths = || spectrum.valid().map(|[wavelength, _]| wavelength);
    let range = wavelengths().reduce(f64::min).zip(wavelengths().reduce(f64::max));

    let survey: SurveySettings = config.load()?;
    let means = Bands::means(&survey.bands, spectrum).ok().filter(|means| means.iter().all(|mean| mean.is_finite()));
    let fields = json!({"channels": channels, "bands": valid, "range_nm": range, "survey_bands": means});

    let range = range.map_or("with no wavelengths".into(), |(min, max)| format!("from {min} to {max} nm"));
    let means = means.map_or("not all covered".into(), |means| means.map(|mean| format!("{mean:.4}")).join(", "));
    let summary =
        format!("A spectrum of {valid} valid channels of {channels}, {range}\nThe survey's five bands: {means}");
    Ok(Description { kind: "spectrum", fields, summary })
}
