use anyhow::Result;
use serde_json::json;
use viewcast_core::Spectrum;
use viewcast_planners::survey::Bands;

use super::Description;
use crate::config::Config;

pub fn describe(spectrum: &Spectrum, config: &Config) -> Result<Description> {
    let ends = [f64::min, f64::max].map(|pick| spectrum.valid().map(|[wavelength, _]| wavelength).reduce(pick));
    let means = Bands::means(&config.load::<viewcast_planners::survey::SurveySettings>()?.bands, spectrum).ok();
    let range = ends[0].zip(ends[1]);
    let means = means.filter(|means| means.iter().all(|mean| mean.is_finite()));
    let channels = spectrum.values().len();
    let bands = spectrum.values().iter().filter(|value| !value.is_nan()).count();
    let fields = json!({"channels": channels, "bands": bands, "range_nm": range, "survey_bands": means});
    let range = range.map_or("with no wavelengths".into(), |(low, high)| format!("from {low} to {high} nm"));
    let means = means.map_or("not all covered".into(), |it| it.map(|mean| format!("{mean:.4}")).join(", "));
    let summary =
        format!("A spectrum of {bands} valid channels of {channels}, {range}\nThe survey's five bands: {means}");
    Ok(Description { kind: "spectrum", fields, summary })
}
