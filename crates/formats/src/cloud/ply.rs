//! Reads point clouds and meshes in PLY, the Stanford polygon format, and writes coloured point clouds in it.

use std::fmt::Write;

use super::{check_count, cut_short, lines::Lines, mesh::Faces, trailing_data};
use crate::{
    error::{ReadError, excerpt},
    scalar::{NumberKind, Scalar},
};

#[derive(Clone, Copy, PartialEq)]
enum Encoding {
    Ascii,
    Binary { is_big_endian: bool },
}

struct Element<'a> {
    name: &'a str,
    count: usize,
    properties: Vec<Property>,
}

struct Property {
    /// The coordinate that the property holds (0 for x, 1 for y, 2 for z), if any.
    axis: Option<usize>,
    /// Whether the property holds the indices of a face's vertices.
    is_corner: bool,
    /// For a list, the type of its length.
    length: Option<Scalar>,
    scalar: Scalar,
}

/// Encodes a binary PLY. Each point has f64 coordinates, a colour, and a bit mask of sensors, in which the lowest bit
/// is the first sensor.
pub fn encode_cloud(points: &[([f64; 3], [u8; 3], u32)]) -> Vec<u8> {
    let mut header =
        format!("ply\nformat binary_little_endian 1.0\ncomment viewcast 1\nelement vertex {}\n", points.len());
    for property in ["double x", "double y", "double z", "uchar red", "uchar green", "uchar blue", "uint sensors"] {
        _ = writeln!(header, "property {property}");
    }

    let mut bytes = (header + "end_header\n").into_bytes();
    for (position, colour, sensors) in points {
        bytes.extend(
            position.iter().flat_map(|metres| metres.to_le_bytes()).chain(*colour).chain(sensors.to_le_bytes()),
        );
    }
    bytes
}

/// Reads the vertices.
pub(super) fn read(bytes: &[u8]) -> Result<Vec<[f64; 3]>, ReadError> {
    read_elements(bytes, false).map(|(vertices, _)| vertices)
}

/// Reads the vertices, and the faces, triangle strips and edges that join them.
pub(super) fn read_mesh(bytes: &[u8]) -> Result<(Vec<[f64; 3]>, Faces), ReadError> {
    read_elements(bytes, true)
}

fn read_elements(bytes: &[u8], with_faces: bool) -> Result<(Vec<[f64; 3]>, Faces), ReadError> {
    let mut lines = Lines::new(bytes);
    let (encoding, elements) = header(&mut lines)?;
    let vertex_element = elements.iter().position(|element| element.name.eq_ignore_ascii_case("vertex"));
    let vertex_element = vertex_element.ok_or_else(|| ReadError::new("has no element named vertex"))?;
    for (axis, name) in ["x", "y", "z"].into_iter().enumerate() {
        if elements[vertex_element].properties.iter().filter(|property| property.axis == Some(axis)).count() != 1 {
            return Err(ReadError::new(format!("its vertices need exactly one property named {name}")));
        }
    }
    check_count(elements[vertex_element].count)?;

    let has_corners = |element: &Element<'_>| element.properties.iter().any(|property| property.is_corner);
    let is_face = |element: &Element<'_>| element.name.eq_ignore_ascii_case("face") && element.count > 0;
    if with_faces && elements.iter().any(|element| is_face(element) && !has_corners(element)) {
        return Err(ReadError::new("its faces need a list named vertex_indices"));
    }
    let is_wanted = |element: &Element<'_>| with_faces && element.count > 0 && has_corners(element);
    let last = elements.iter().rposition(is_wanted).unwrap_or(vertex_element).max(vertex_element);

    let mut points = Vec::new();
    let mut faces = Faces::default();
    let mut corners = Vec::new();
    for (index, element) in elements[..=last].iter().enumerate().filter(|(_, element)| !element.properties.is_empty()) {
        for row in 0..element.count {
            corners.clear();
            let point = match encoding {
                Encoding::Ascii => ascii_row(&mut lines, &element.properties, &mut corners)?,
                Encoding::Binary { is_big_endian } => {
                    binary_row(&mut lines.rest, &element.properties, is_big_endian, &mut corners)
                }
            };
            let point =
                point.ok_or_else(|| cut_short(row, element.count, &format!("rows of {}", excerpt(element.name))))?;
            if index == vertex_element {
                points.push(point);
            } else if is_wanted(element) {
                add_faces(&mut faces, element, &corners, elements[vertex_element].count)?;
            }
        }
    }

    match encoding {
        _ if elements[last + 1..].iter().any(|element| element.count > 0) => {}
        Encoding::Ascii => lines.end(points.len())?,
        Encoding::Binary { .. } if lines.rest.iter().all(|&byte| byte == 0 || byte.is_ascii_whitespace()) => {}
        Encoding::Binary { .. } => return Err(trailing_data(lines.rest.len(), points.len())),
    }
    Ok((points, faces))
}

/// Adds the faces in one row of an element.
fn add_faces(faces: &mut Faces, element: &Element<'_>, corners: &[f64], vertices: usize) -> Result<(), ReadError> {
    let number = |&corner: &f64| {
        if corner.fract() == 0.0 && (0.0..vertices as f64).contains(&corner) {
            return Ok(corner as u32);
        }
        let name = excerpt(element.name);
        Err(ReadError::new(format!("a row of {name} names vertex {corner}, but there are {vertices}, counted from 0")))
    };
    let numbers = |corners: &[f64]| corners.iter().map(number).collect::<Result<Vec<_>, _>>();

    if element.name.eq_ignore_ascii_case("tristrips") {
        for strip in corners.split(|&corner| corner == -1.0) {
            for triangle in numbers(strip)?.windows(3) {
                faces.push(triangle);
            }
        }
    } else {
        faces.push(&numbers(corners)?);
    }
    Ok(())
}

fn header<'a>(lines: &mut Lines<'a>) -> Result<(Encoding, Vec<Element<'a>>), ReadError> {
    let mut encoding = None;
    let mut elements = Vec::<Element<'a>>::new();
    lines.next_words();
    loop {
        let words = lines.next_words().ok_or_else(|| ReadError::new("is cut short: it has no end_header"))?;
        let (length, scalar, name) = match words[..] {
            ["end_header"] => return Ok((encoding.ok_or_else(|| lines.error("the header has no format"))?, elements)),
            ["comment" | "obj_info", ..] => continue,
            ["format", name @ ("ascii" | "binary_little_endian" | "binary_big_endian"), "1.0" | "1"] => {
                let binary = Encoding::Binary { is_big_endian: name == "binary_big_endian" };
                encoding = Some(if name == "ascii" { Encoding::Ascii } else { binary });
                continue;
            }
            ["element", name, count] => {
                elements.push(Element { name, count: lines.count(count)?, properties: Vec::new() });
                continue;
            }
            ["property", "list", length, scalar, name] => (Some(scalar_named(lines, length)?), scalar, name),
            ["property", scalar, name] => (None, scalar, name),
            _ => return Err(lines.error(format!("{} is not a line of a PLY 1.0 header", excerpt(&words.join(" "))))),
        };
        let axis = ["x", "y", "z"].iter().position(|axis| axis.eq_ignore_ascii_case(name)).filter(|_| length.is_none());
        let element = elements.last_mut().ok_or_else(|| lines.error("a property comes before any element"))?;
        let corner_names: &[&str] = match element.name.to_ascii_lowercase().as_str() {
            "face" | "tristrips" => &["vertex_indices", "vertex_index"],
            "edge" => &["vertex1", "vertex2", "vertex_indices", "vertex_index"],
            _ => &[],
        };
        let is_corner = corner_names.iter().any(|known| known.eq_ignore_ascii_case(name));
        element.properties.push(Property { axis, is_corner, length, scalar: scalar_named(lines, scalar)? });
    }
}

fn scalar_named(lines: &Lines<'_>, name: &str) -> Result<Scalar, ReadError> {
    let (kind, bytes) = match name {
        "char" | "int8" => (NumberKind::Signed, 1),
        "uchar" | "uint8" => (NumberKind::Unsigned, 1),
        "short" | "int16" => (NumberKind::Signed, 2),
        "ushort" | "uint16" => (NumberKind::Unsigned, 2),
        "int" | "int32" => (NumberKind::Signed, 4),
        "uint" | "uint32" => (NumberKind::Unsigned, 4),
        "int64" => (NumberKind::Signed, 8),
        "uint64" => (NumberKind::Unsigned, 8),
        "float" | "float32" => (NumberKind::Float, 4),
        "double" | "float64" => (NumberKind::Float, 8),
        _ => return Err(lines.error(format!("{} is not a type of PLY, such as float or uchar", excerpt(name)))),
    };
    Ok(Scalar { kind, bytes })
}

/// Returns a row's coordinates, or `None` at the end of the file. Any vertex indices in it are added to `corners`.
fn ascii_row(
    lines: &mut Lines<'_>,
    properties: &[Property],
    corners: &mut Vec<f64>,
) -> Result<Option<[f64; 3]>, ReadError> {
    let Some(mut words) = lines.next_line() else { return Ok(None) };
    let mut point = [0.0; 3];
    for property in properties {
        let value = lines.value(words.next())?;
        if let Some(axis) = property.axis {
            point[axis] = value;
        } else if property.length.is_some() {
            for _ in 0..value as usize {
                let item = lines.value(words.next())?;
                corners.extend(property.is_corner.then_some(item));
            }
        } else if property.is_corner {
            corners.push(value);
        }
    }
    lines.end_of(words)?;
    Ok(Some(point))
}

fn binary_row(
    data: &mut &[u8],
    properties: &[Property],
    is_big_endian: bool,
    corners: &mut Vec<f64>,
) -> Option<[f64; 3]> {
    let mut point = [0.0; 3];
    for &Property { axis, is_corner, length, scalar } in properties {
        let values = match length {
            Some(length) => length.decode(data.split_off(..length.bytes)?, is_big_endian)? as usize,
            None => 1,
        };
        let property_bytes = data.split_off(..values.checked_mul(scalar.bytes)?)?;
        if let Some(axis) = axis {
            point[axis] = scalar.decode(property_bytes, is_big_endian)?;
        } else if is_corner {
            corners.extend(property_bytes.chunks(scalar.bytes).filter_map(|bytes| scalar.decode(bytes, is_big_endian)));
        }
    }
    Some(point)
}
