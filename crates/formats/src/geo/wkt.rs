//! Reads the name, units and projection of a map's coordinate system from well-known text (WKT), version 1 or 2, as
//! found in `.prj` files.

use super::{Crs, Units, crs::ellipsoid_from_flattening};

/// Real definitions have a few thousand bytes, and are nested under ten deep.
const MAX_BYTES: usize = 1 << 16;
const MAX_DEPTH: usize = 16;

/// One `KEYWORD[...]` node: its keyword in capitals, its nesting depth, and its arguments up to the first nested node.
struct Item<'a> {
    keyword: String,
    depth: usize,
    arguments: Vec<&'a str>,
}

pub(super) fn read(text: &str) -> Option<Crs> {
    if text.len() > MAX_BYTES {
        return None;
    }
    let items = items(text)?;

    // A compound system starts with its horizontal part.
    let is_system =
        |item: &Item| ["PROJ", "GEOG", "GEOD", "LOCAL", "ENG"].iter().any(|prefix| item.keyword.starts_with(prefix));
    let start = items.iter().position(is_system)?;
    let system = &items[start];
    let parts = || items[start + 1..].iter().take_while(|item| item.depth > system.depth);
    let number =
        |item: &Item, index: usize| item.arguments.get(index)?.parse().ok().filter(|number: &f64| number.is_finite());
    let direct_child =
        |keywords: &[&str]| parts().find(|part| part.depth == system.depth + 1 && keywords.contains(&&*part.keyword));

    // Version 2 may give the unit within each axis node, and those nodes come last.
    let unit = direct_child(&["UNIT", "LENGTHUNIT", "ANGLEUNIT"])
        .or_else(|| parts().filter(|part| part.keyword.ends_with("UNIT")).last());
    let unit = unit.and_then(|unit| number(unit, 1));

    let units = if system.keyword.starts_with("GEO") {
        let is_degree = unit.is_none_or(|radians| (radians.to_degrees() - 1.0).abs() < 1e-6);
        let shape = parts().find(|item| ["SPHEROID", "ELLIPSOID"].contains(&&*item.keyword));
        if !is_degree {
            return None;
        }
        Units::Degrees(shape.and_then(|shape| Some(ellipsoid_from_flattening(number(shape, 1)?, number(shape, 2)?))))
    } else {
        Units::Length(unit.unwrap_or(1.0))
    };

    let mut crs = Crs::new(system.arguments.first()?, units);
    if system.keyword.starts_with(['L', 'E']) {
        return Some(crs);
    }

    let known = direct_child(&["AUTHORITY", "ID"]).and_then(|authority| match authority.arguments[..] {
        ["EPSG", code, ..] => Crs::from_epsg(code.parse().ok()?),
        ["IAU", code, "2015", ..] | ["IAU_2015", code, ..] => Crs::from_iau(code.parse().ok()?),
        _ => None,
    });

    // ESRI's files name no authority, and give Web Mercator a method that only they use.
    let known = known.or_else(|| Crs::from_epsg(3857).filter(|_| crs.name.starts_with("WGS_1984_Web_Mercator")));
    (crs.epsg, crs.proj) = match (known, units) {
        (Some(known), _) => (known.epsg, known.proj),
        (None, Units::Degrees(ellipsoid)) => (None, Crs::degrees_on(ellipsoid).proj),
        (None, Units::Length(_)) => (None, proj4wkt::wkt_to_projstring(text).ok()),
    };
    Some(Crs { wkt: Some(text.into()), ..crs })
}

fn items(text: &str) -> Option<Vec<Item<'_>>> {
    let mut items = Vec::<Item>::new();
    let mut depth = 0;
    let mut start = 0;
    let mut is_quoted = false;
    for (at, mark) in text.match_indices(['"', '[', '(', ',', ']', ')']) {
        is_quoted ^= mark == "\"";
        if is_quoted || mark == "\"" {
            continue;
        }
        let word = text[start..at].trim().trim_matches('"');
        start = at + 1;
        if ["[", "("].contains(&mark) {
            items.push(Item { keyword: word.to_uppercase(), depth, arguments: Vec::new() });
            depth += 1;
            if depth > MAX_DEPTH {
                return None;
            }
            continue;
        } else if let Some(item) = items.last_mut().filter(|item| item.depth + 1 == depth && !word.is_empty()) {
            item.arguments.push(word);
        }
        depth = depth.checked_sub(usize::from(mark != ","))?;
    }
    (depth == 0).then_some(items)
}
