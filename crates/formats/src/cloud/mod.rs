//! Point clouds. Only the coordinates are read, and no more memory is taken than the file's data can fill.

mod lzf;
mod mesh;
mod pcd;
mod ply;
mod words;

use std::path::Path;

use viewcast_core::{Cloud, InvalidInput, check_place, limits::CLOUD_POINTS};

pub use self::ply::encode_cloud;
use crate::{
    error::{Fault, FormatError},
    input::Input,
    table::{self, Sheet},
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
/// Any other file is a table with the columns `x_m`, `y_m` and `z_m`.
///
/// ```
/// # use viewcast_formats as formats;
/// # let folder = tempfile::tempdir()?;
/// let file = folder.path().join("wall.pcd");
/// std::fs::write(&file, "FIELDS x y z\nPOINTS 2\nDATA ascii\n1 2 3\nnan nan nan\n")?;
/// assert_eq!(formats::read_cloud(&file)?.points(), [[1.0, 2.0, 3.0]]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn read_cloud(file: &Path) -> Result<Cloud, FormatError> {
    Input::open(file).and_then(read).map_err(|fault| fault.in_file(file))
}

/// Reads a structure: the same points, and after them a point about every `spacing` metres on the faces of a PLY mesh.
///
/// A mesh that would have over two million points has them up to twice as far apart.
pub fn read_surface(file: &Path, spacing: f64) -> Result<Cloud, FormatError> {
    let read_with_faces = |input: Input| {
        InvalidInput::check("the spacing", spacing, 1e-6..=1e9)?;
        if kind(input.head()) != Some(Kind::Ply) {
            return read(input);
        }
        let (mut points, faces) = ply::read_mesh(&input.into_bytes(SIZE_LIMIT)?)?;
        points.extend(faces.sample(&points, spacing)?);
        finite(points)
    };
    Input::open(file).and_then(read_with_faces).map_err(|fault| fault.in_file(file))
}

pub(crate) fn is_cloud(head: &[u8]) -> bool {
    kind(head).is_some()
}

pub(crate) fn read(input: Input) -> Result<Cloud, Fault> {
    let Some(kind) = kind(input.head()) else {
        let cloud = table::read_text(input).and_then(|text| from_table(&Sheet::new(&text)));
        return cloud.map_err(|fault| fault.noting("it is not PLY or PCD, so it was read as a table"));
    };
    let bytes = input.into_bytes(SIZE_LIMIT)?;
    finite(if kind == Kind::Ply { ply::read(&bytes)? } else { pcd::read(&bytes)? })
}

fn finite(mut points: Vec<[f64; 3]>) -> Result<Cloud, Fault> {
    points.retain(|point| point.iter().all(|metres| metres.is_finite()));
    Ok(Cloud::new(points)?)
}

pub(crate) fn from_table(sheet: &Sheet<'_>) -> Result<Cloud, Fault> {
    let place = |row: table::Row<3, 0>| Ok(check_place("each coordinate", row.required).and(Ok(row.required))?);
    Ok(Cloud::new(table::parse(sheet, ["x_m", "y_m", "z_m"], [], place)?)?)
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

fn surplus(bytes: usize, points: usize) -> Fault {
    Fault::new(format!("has {bytes} bytes after the {points} points that its header gives"))
}
