//! Reads reflectance spectra from the ASCII files of the US Geological Survey's (USGS) spectral library, "splib",
//! releases 4 to 7.

use viewcast_core::Spectrum;

use super::{from_rows, nan_if_deleted};
use crate::error::{ReadError, excerpt};

/// Returns `None` if the text is not from that library.
pub(super) fn parse(text: &str) -> Option<Result<Spectrum, ReadError>> {
    let title = text.lines().find(|line| !line.trim().is_empty())?.trim_start();
    if title.starts_with("USGS Digital Spectral Library") {
        return Some(three_columns(text));
    }
    (title.starts_with("s") && title.contains(" Record=")).then(|| one_column(text))
}

/// Releases 4 to 6 have a line of dashes, a title and a history. Rows of wavelength, reflectance and its standard
/// deviation follow.
fn three_columns(text: &str) -> Result<Spectrum, ReadError> {
    let mut lines = text.lines().zip(1..).skip_while(|(content, _)| !content.starts_with("----")).skip(3).peekable();
    lines.peek().ok_or_else(|| ReadError::new("ends within its header; copy it again"))?;
    let row = |(content, line): (&str, usize)| {
        // Fortran fills a field with asterisks if the number does not fit, and they touch the field before.
        let spaced = content.replace('*', " * ");
        let mut fields: Vec<&str> = spaced.split_whitespace().collect();
        fields.dedup_by(|a, b| *a == "*" && *b == "*");
        let number = |field: &str| if field == "*" { Some(f64::MIN) } else { field.parse().ok() };
        match fields.iter().map(|field| number(field)).collect::<Option<Vec<f64>>>().as_deref() {
            Some(&[wavelength, value, _] | &[wavelength, value @ f64::MIN] | &[wavelength @ f64::MIN, value]) => {
                Ok((line, [wavelength, value]))
            }
            Some([f64::MIN]) => Ok((line, [f64::MIN; 2])),
            _ => Err(ReadError::new(format!("{} is not three numbers", excerpt(content.trim()))).on_line(line)),
        }
    };
    from_rows(lines.filter(|(content, _)| !content.trim().is_empty()).map(row).collect::<Result<_, _>>()?)
}

/// Release 7 has a title and then reflectances. The wavelengths are in another file, but an ASD spectrometer's
/// wavelengths are standard, so they are filled in.
fn one_column(text: &str) -> Result<Spectrum, ReadError> {
    let mut lines = text.lines().zip(1..).filter(|(content, _)| !content.trim().is_empty());
    let is_asd = lines.next().is_some_and(|(title, _)| title.contains("ASD"));
    let value = |(content, line): (&str, usize)| {
        let refuse = |_| ReadError::new(format!("{} is not a number", excerpt(content.trim()))).on_line(line);
        content.trim().parse().map(nan_if_deleted).map_err(refuse)
    };
    let values: Vec<f64> = lines.map(value).collect::<Result<_, _>>()?;
    let nanometres = (is_asd && values.len() == 2151).then(|| (350..=2500).map(f64::from).collect());
    Ok(Spectrum::new(nanometres, values)?)
}
