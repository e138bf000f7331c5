//! Converts the raw values of an elevation model to heights in metres, using the scale, offset and unit that its files
//! declare.

use crate::{
    document::Node,
    error::{ReadError, excerpt},
    geo::{Crs, Units},
    map::world_file,
    units::{FOOT, SURVEY_FOOT},
};

/// The scaling that a file declares: a height is `number * scale + offset`, in `unit`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Scaling {
    pub scale: Option<f64>,
    pub offset: Option<f64>,
    /// The unit, as the file spells it.
    pub unit: Option<String>,
    /// Metres in the unit of the file's vertical coordinate system.
    pub system_unit: Option<f64>,
}

impl Scaling {
    /// Reads the first band's items in a TIFF's `GDAL_METADATA`, such as `<Item sample="0" role="scale">0.1</Item>`.
    pub fn from_gdal_metadata(xml: &str) -> Result<Self, ReadError> {
        let item = |role: &str| {
            let role = format!("role=\"{role}\"");
            let mut items = xml.split("<Item").filter_map(|item| item.split_once('>'));
            let (_, rest) = items.find(|(tag, _)| tag.contains(&role) && tag.contains("sample=\"0\""))?;
            rest.split('<').next()
        };
        Self::from_words(item("scale"), item("offset"), item("unittype"))
    }

    pub fn from_words(scale: Option<&str>, offset: Option<&str>, unit: Option<&str>) -> Result<Self, ReadError> {
        let number = |name: &str, text: &str| {
            let number = text.trim().parse().ok().filter(|number: &f64| number.is_finite());
            number.ok_or_else(|| ReadError::new(format!("its {name}, {}, is not a number", excerpt(text))))
        };
        let scale = scale.map(|text| number("scale", text)).transpose()?;
        if scale == Some(0.0) {
            return Err(ReadError::new("its scale is 0, which would make every height the same"));
        }

        let offset = offset.map(|text| number("offset", text)).transpose()?;
        let unit = unit.map(str::trim).filter(|unit| !unit.is_empty()).map(String::from);
        Ok(Self { scale, offset, unit, ..Self::default() })
    }

    /// Applies the first band's scaling from an `.aux.xml` sidecar file. As in GDAL, it overrides the file's own tags.
    pub(super) fn overridden_by(self, sidecar: &Node) -> Result<Self, ReadError> {
        let Some(band) = world_file::first_band(sidecar) else { return Ok(self) };
        let text = |key: &str| band.find_text(&[key]);
        let stated = Self::from_words(text("Scale")?, text("Offset")?, text("UnitType")?)?;
        Ok(Self {
            scale: stated.scale.or(self.scale),
            offset: stated.offset.or(self.offset),
            unit: stated.unit.or(self.unit),
            ..self
        })
    }

    /// Whether the band declares a unit of length. A vertical coordinate system does not count, since orthophotos have
    /// one too.
    pub fn has_length_unit(&self) -> bool {
        self.unit.as_deref().and_then(metres_in).is_some()
    }

    /// Whether the file declares a unit, a scale or an offset, which an ordinary image would not.
    pub(super) fn is_stated(&self) -> bool {
        self.has_length_unit()
            || self.scale.is_some_and(|value| value != 1.0)
            || self.offset.is_some_and(|value| value != 0.0)
    }

    /// Converts the values to metres in place. `crs` is the horizontal coordinate system.
    pub(super) fn apply(&self, values: &mut [f64], crs: Option<&Crs>, notes: &mut Vec<String>) {
        let unit = self.metres_in_unit(crs, notes);
        let scale = self.scale.unwrap_or(1.0);
        let offset = self.offset.unwrap_or(0.0);
        for value in values.iter_mut() {
            *value = (*value * scale + offset) * unit;
        }
    }

    fn metres_in_unit(&self, crs: Option<&Crs>, notes: &mut Vec<String>) -> f64 {
        // The unit may be one word of a phrase, as in "feet above sea level".
        let named = |unit: &str| {
            metres_in(unit).or_else(|| unit.split(|letter: char| !letter.is_alphabetic()).find_map(metres_in))
        };
        if let Some(metres) = self.unit.as_deref().and_then(named).or(self.system_unit) {
            return metres;
        }

        // Surveys whose grid is in feet nearly always have their heights in feet too.
        if let Some(Units::Length(foot)) = crs.map(|crs| crs.units)
            && (foot / FOOT - 1.0).abs() < 1e-3
        {
            notes.push(
                "the elevation model's grid is in feet, so its heights are taken as feet; if they are metres, say so \
                 with `gdal_edit -units m`"
                    .into(),
            );
            return foot;
        }

        if let Some(unit) = &self.unit {
            notes.push(format!("the elevation model's unit, {}, is not known, and is taken as metres", excerpt(unit)));
        }
        1.0
    }
}

fn metres_in(unit: &str) -> Option<f64> {
    let letters: String = unit.chars().filter(char::is_ascii_alphabetic).collect();
    Some(match letters.to_lowercase().replace("meter", "metre").replace("metres", "metre").as_str() {
        "m" | "metre" => 1.0,
        "km" | "kilometre" => 1e3,
        "dm" | "decimetre" => 0.1,
        "cm" | "centimetre" => 1e-2,
        "mm" | "millimetre" => 1e-3,
        "ft" | "foot" | "feet" | "internationalfoot" | "internationalfeet" => FOOT,
        "usft" | "ftus" | "footus" | "usfoot" | "usfeet" | "ussurveyfoot" | "ussurveyfeet" => SURVEY_FOOT,
        _ => return None,
    })
}
