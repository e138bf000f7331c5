//! Reads point clouds from PLY files, PCD files and tables. Only the coordinates are read, and memory is allocated for
//! the data that is really in the file, whatever its header claims.

mod lines;
mod lzf;
mod mesh;
mod pcd;
mod ply;

use std::path::Path;

use viewcast_core::{Cloud, InvalidInput, check_position, limits::CLOUD_POINTS};

pub use self::ply::encode_cloud;
use crate::{
    error::{FormatError, ReadError},
    input::Input,
    table::{self, Header, Sheet},
};

/// The size limit of a cloud's file, and of what it decompresses to.
const MAX_FILE_BYTES: u64 = 4 << 30;

/// The columns of a cloud that is given as a table.
pub(crate) const COLUMNS: [&str; 3] = ["x_m", "y_m", "z_m"];

#[derive(PartialEq)]
enum Kind {
    Ply,
    Pcd,
}

/// Reads the points of a PLY or a PCD file, in metres. Points with a coordinate that is not finite are left out.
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
    Input::open(file).and_then(read).map_err(|error| error.in_file(file))
}

/// Reads the points as [`read_cloud`] does, and appends a point about every `spacing` metres on the faces of a PLY
/// mesh.
///
/// If a mesh would get over two million points, the spacing is increased by up to a factor of two.
pub fn read_surface(file: &Path, spacing: f64) -> Result<Cloud, FormatError> {
    let read_with_faces = |input: Input| {
        InvalidInput::check("the spacing", spacing, 1e-6..=1e9)?;
        if kind(input.head()) != Some(Kind::Ply) {
            return read(input);
        }
        let (mut points, faces) = ply::read_mesh(&input.into_bytes(MAX_FILE_BYTES)?)?;
        points.extend(faces.sample(&points, spacing)?);
        cloud_of_finite_points(points)
    };
    Input::open(file).and_then(read_with_faces).map_err(|error| error.in_file(file))
}

pub(crate) fn is_cloud(head: &[u8]) -> bool {
    kind(head).is_some()
}

pub(crate) fn read(input: Input) -> Result<Cloud, ReadError> {
    let Some(kind) = kind(input.head()) else {
        let cloud = table::read_text(input).and_then(|text| from_table(Sheet::new(&text).find_header(&COLUMNS)?));
        return cloud.map_err(|error| error.with_note("it is not PLY or PCD, so it was read as a table"));
    };
    let bytes = input.into_bytes(MAX_FILE_BYTES)?;
    cloud_of_finite_points(if kind == Kind::Ply { ply::read(&bytes)? } else { pcd::read(&bytes)? })
}

fn cloud_of_finite_points(mut points: Vec<[f64; 3]>) -> Result<Cloud, ReadError> {
    points.retain(|point| point.iter().all(|metres| metres.is_finite()));
    Ok(Cloud::new(points)?)
}

pub(crate) fn from_table(header: Header<'_>) -> Result<Cloud, ReadError> {
    let points = header.read_rows(COLUMNS, [], |row| {
        check_position("each coordinate", row.required)?;
        Ok(row.required)
    })?;
    Ok(Cloud::new(points)?)
}

fn kind(head: &[u8]) -> Option<Kind> {
    let mut lines = lines::Lines::new(head);
    let first = std::iter::from_fn(|| lines.next_words())
        .find(|words| !words[0].starts_with('#') || words.contains(&".PCD"))?;
    match first[..] {
        [word] if word.eq_ignore_ascii_case("ply") => Some(Kind::Ply),
        ["VERSION", _] | ["FIELDS" | "COLUMNS", ..] => Some(Kind::Pcd),
        _ => first.contains(&".PCD").then_some(Kind::Pcd),
    }
}

fn check_count(points: usize) -> Result<(), ReadError> {
    if points > CLOUD_POINTS {
        return Err(ReadError::new(format!(
            "has {points} points, and the limit is {CLOUD_POINTS}; thin it or split it"
        )));
    }
    Ok(())
}

fn cut_short(read: usize, claimed: usize, what: &str) -> ReadError {
    ReadError::new(format!("is cut short: it ends after {read} of the {claimed} {what} that its header gives"))
}

fn trailing_data(bytes: usize, points: usize) -> ReadError {
    ReadError::new(format!("has {bytes} bytes after the {points} points that its header gives"))
}
