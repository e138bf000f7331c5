//! Defines the International Astronomical Union's (IAU) 2015 coordinate systems, for maps of the Moon and the inner
//! planets. A code is the planet's or moon's NAIF ID (NASA's numbering, in which Mars is 499) followed by two digits
//! for the projection.

/// Each planet's or moon's NAIF ID, and the radius of its sphere in metres.
const SPHERES: [(u32, f64); 5] =
    [(199, 2_440_530.0), (299, 6_051_800.0), (301, 1_737_400.0), (399, 6_378_136.6), (499, 3_396_190.0)];

/// Returns the PROJ string of a system on a planet's reference sphere. Systems on its ellipsoid are not supported,
/// since they count longitude westwards or use other latitudes.
pub(super) fn definition(code: u32) -> Option<String> {
    let (_, radius) = SPHERES.into_iter().find(|&(naif_id, _)| naif_id == code / 100)?;
    let projection = match code % 100 {
        0 => "longlat",
        10 => "eqc",
        15 => "eqc +lon_0=180",
        20 => "sinu",
        25 => "sinu +lon_0=180",
        30 => "stere +lat_0=90",
        35 => "stere +lat_0=-90",
        40 => "moll",
        45 => "moll +lon_0=180",
        60 => "tmerc",
        75 => "lcc +lat_0=40 +lat_1=20 +lat_2=60",
        80 => "laea +lat_0=40",
        85 => "aea +lat_0=40 +lat_1=20 +lat_2=60",
        90 => "merc",
        _ => return None,
    };
    Some(format!("+proj={projection} +a={radius} +b={radius}"))
}
