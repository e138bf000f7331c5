//! Point clouds. Only the coordinates are read, and no more memory is taken than the file's data can fill.

mod lzf;
mod pcd;
mod ply;
mod scalar;
mod words;

use std::path::Path;

use viewcast_core::{Cloud, check_place, limits::CLOUD_POINTS};

pub use self::ply::encode_cloud;
use crate::{
    error::{Fault, FormatError},
    input::Input,
    table,
};

/// Bytes in a cloud's file, and in what it unpacks to.
const SIZE_LIMIT: u64 = 4 << 30;

#[derive(PartialEq)]
enum Kind {
    Ply,
    Pcd,
}

/// Reads the points of a PLY or a PCD file, in metres. Those with a coordinate that is not finite are left out.
///
/// A file whose name ends in `.csv` is a table with the columns `x_m`, `y_m` and `z_m`.
pub fn read_cloud(file: &Path) -> Result<Cloud, FormatError> {
    read(file).map_err(|fault| fault.in_file(file))
}

/// Whether a file is named as PLY or PCD, or starts as one. A pipe goes by its name alone, since it can be read only once.
pub fn is_cloud(file: &Path) -> bool {
    has_extension(file, "ply")
        || has_extension(file, "pcd")
        || file.is_file() && Input::open(file).is_ok_and(|input| kind(input.head()).is_some())
}

fn read(file: &Path) -> Result<Cloud, Fault> {
    if has_extension(file, "csv") {
        let place = |row: table::Row<3, 0>| Ok(check_place("each coordinate", row.required).and(Ok(row.required))?);
        return Ok(Cloud::new(table::read(file, ["x_m", "y_m", "z_m"], [], place)?)?);
    }
    let input = Input::open(file)?;
    let Some(kind) = kind(input.head()).or(has_extension(file, "pcd").then_some(Kind::Pcd)) else {
        return Err(Fault::new(
            "is not a PLY or a PCD file; a table with x_m, y_m and z_m needs a name that ends in .csv",
        ));
    };
    let bytes = input.into_bytes(SIZE_LIMIT)?;
    let mut points = if kind == Kind::Ply { ply::read(&bytes)? } else { pcd::read(&bytes)? };
    points.retain(|point| point.iter().all(|metres| metres.is_finite()));
    Ok(Cloud::new(points)?)
}

fn has_extension(file: &Path, wanted: &str) -> bool {
    file.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}

fn kind(head: &[u8]) -> Option<Kind> {
    let mut lines = words::Lines::new(head);
    let first = std::iter::from_fn(|| lines.next_words())
        .find(|words| !words[0].starts_with('#') || words.contains(&".PCD"))?;
    match first[..] {
        [word] if word.eq_ignore_ascii_case("ply") => Some(Kind::Ply),
        ["VERSION", _] | ["FIELDS" | "COLUMNS", ..] => Some(Kind::Pcd),
        _ => first.contains(&".PCD").then_some(Kind::Pcd),
    }
}

fn check_count(points: usize) -> Result<(), Fault> {
    if points > CLOUD_POINTS {
        return Err(Fault::new(format!("has {points} points, and the limit is {CLOUD_POINTS}; thin it or split it")));
    }
    Ok(())
}

fn cut_short(read: usize, claimed: usize, what: &str) -> Fault {
    Fault::new(format!("is cut short: it ends after {read} of the {claimed} {what} that its header gives"))
}
