//! Reads the position, scale and coordinate system of an orbital map or elevation model in NASA's PDS3 format, from the
//! `IMAGE_MAP_PROJECTION` object in its text header (label).

use super::label::Label;
use crate::{
    error::ReadError,
    geo::{Affine, Crs, GeoMetadata, Units},
};

pub(super) fn read(label: &Label) -> Result<GeoMetadata, ReadError> {
    let Ok(block) = label.block("IMAGE_MAP_PROJECTION") else { return Ok(GeoMetadata::default()) };
    let number = |key: &str| Ok::<_, ReadError>(block.get(key)?.numbers::<1>()?[0]);
    // The PDS3 standard's default unit is the kilometre.
    let metres = |key: &str| {
        let unit = block.get(key)?.values[0].unit.to_uppercase();
        Ok::<_, ReadError>(number(key)? * if unit.starts_with('M') { 1.0 } else { 1000.0 })
    };

    if number("MAP_PROJECTION_ROTATION").is_ok_and(|degrees| degrees != 0.0) {
        return Err(block.get("MAP_PROJECTION_ROTATION")?.error("must be 0; resample it with `gdalwarp`"));
    }
    // The offsets are those of the projection's origin from the first pixel's centre.
    let anchor = [number("SAMPLE_PROJECTION_OFFSET")? + 0.5, number("LINE_PROJECTION_OFFSET")? + 0.5];
    let affine = Affine::north_up(anchor, [0.0; 2], [metres("MAP_SCALE")?; 2]);

    let [latitude, longitude] = ["CENTER_LATITUDE", "CENTER_LONGITUDE"].map(|key| number(key).unwrap_or(0.0));
    let longitude = if block.text("POSITIVE_LONGITUDE_DIRECTION") == "WEST" { -longitude } else { longitude };
    let kind = block.text("MAP_PROJECTION_TYPE").replace('_', " ");
    let parameter = |name: &str, value: f64| format!(r#"PARAMETER["{name}",{value}]"#);
    let parameters_with =
        |name: &str| format!("{},{}", parameter(name, latitude), parameter("central_meridian", longitude));

    // Each known projection has its WKT name and parameters, its PROJ string, and the key of its sphere's radius.
    let known = match &*kind {
        "EQUIRECTANGULAR" | "SIMPLE CYLINDRICAL" => Some((
            "Equirectangular",
            parameters_with("standard_parallel_1"),
            format!("eqc +lat_ts={latitude}"),
            "A_AXIS_RADIUS",
        )),
        "POLAR STEREOGRAPHIC" => {
            let proj = format!("stere +lat_0={} +lat_ts={latitude}", 90f64.copysign(latitude));
            Some(("Polar_Stereographic", parameters_with("latitude_of_origin"), proj, "C_AXIS_RADIUS"))
        }
        "SINUSOIDAL" => {
            Some(("Sinusoidal", parameter("longitude_of_center", longitude), "sinu".into(), "A_AXIS_RADIUS"))
        }
        _ => None,
    };

    let mut crs = Crs::new(&kind, Units::Length(1.0));
    if let Some((method, parameters, proj, radius)) = known {
        let radius = metres(radius).or_else(|_| metres("A_AXIS_RADIUS"))?;
        let body: String =
            label.top().text("TARGET_NAME").chars().filter(char::is_ascii_alphanumeric).take(40).collect();
        let datum = format!(r#"DATUM["D_{body}",SPHEROID["{body}",{radius},0]],PRIMEM["Reference_Meridian",0]"#);
        let sphere = format!(r#"GEOGCS["GCS_{body}",{datum},UNIT["degree",0.0174532925199433]]"#);
        crs.proj = Some(format!("+proj={proj} +lon_0={longitude} +a={radius} +b={radius}"));
        crs.wkt =
            Some(format!(r#"PROJCS["{kind} {body}",{sphere},PROJECTION["{method}"],{parameters},UNIT["metre",1]]"#));
    }
    Ok(GeoMetadata { affine: Some(affine), crs: Some(crs) })
}
