//! Reads point clouds in PCD, the format of the Point Cloud Library (PCL). As in PCL, the header's `VIEWPOINT` is not
//! applied to the points.

use std::collections::BTreeMap;

use super::{MAX_FILE_BYTES, check_count, cut_short, lines::Lines, lzf, trailing_data};
use crate::{
    error::{ReadError, excerpt},
    scalar::{NumberKind, Scalar},
};

const KEYS: [&str; 10] =
    ["VERSION", "FIELDS", "SIZE", "TYPE", "COUNT", "WIDTH", "HEIGHT", "VIEWPOINT", "POINTS", "DATA"];
/// One field of a point may have at most this many values.
const MAX_VALUES: usize = 1 << 16;

/// For each header key, its line number and the words after it.
struct Header<'a>(BTreeMap<&'static str, (usize, Vec<&'a str>)>);

struct Field<'a> {
    name: &'a str,
    scalar: Scalar,
    count: usize,
}

pub(super) fn read(bytes: &[u8]) -> Result<Vec<[f64; 3]>, ReadError> {
    let mut lines = Lines::new(bytes);
    let header = Header::read(&mut lines)?;
    let fields = header.fields()?;
    let count = header.points()?;
    check_count(count)?;

    let mut axes = [0; 3];
    for (at, name) in axes.iter_mut().zip(["x", "y", "z"]) {
        let found = fields.iter().position(|field| field.name.eq_ignore_ascii_case(name) && field.count == 1);
        *at = found.ok_or_else(|| header.error("FIELDS", format!("needs one named {name}, with a COUNT of 1")))?;
    }

    let width = |fields: &[Field<'_>]| fields.iter().map(|field| field.count * field.scalar.bytes).sum::<usize>();
    let stride = width(&fields);
    // `position` maps a point's index, a field's offset and the field's size to a byte offset in `data`.
    let decode = |data: &[u8], position: &dyn Fn(usize, usize, usize) -> usize| {
        let axes = axes.map(|index| (width(&fields[..index]), fields[index].scalar));
        let value = |point, (offset, scalar): (usize, Scalar)| {
            scalar.decode(&data[position(point, offset, scalar.bytes)..], false)
        };
        (0..count).map(|point| axes.map(|axis| value(point, axis).unwrap_or(f64::NAN))).collect()
    };

    match header.0["DATA"].1.concat().to_ascii_lowercase().as_str() {
        "ascii" => read_ascii_points(&mut lines, &fields, axes, count),
        "binary" if lines.rest.len() / stride < count => Err(cut_short(lines.rest.len() / stride, count, "points")),
        // PCL pads its files with zeros.
        "binary" if lines.rest[count * stride..].iter().any(|&byte| byte != 0 && !byte.is_ascii_whitespace()) => {
            Err(trailing_data(lines.rest.len() - count * stride, count))
        }
        "binary" => Ok(decode(lines.rest, &|point, offset, _| point * stride + offset)),
        "binary_compressed" if count == 0 => Ok(Vec::new()),
        "binary_compressed" => {
            Ok(decode(&decompress(lines.rest, count * stride)?, &|point, offset, bytes| count * offset + point * bytes))
        }
        _ => Err(header.error("DATA", "must be ascii, binary or binary_compressed")),
    }
}

fn read_ascii_points(
    lines: &mut Lines<'_>,
    fields: &[Field<'_>],
    axes: [usize; 3],
    count: usize,
) -> Result<Vec<[f64; 3]>, ReadError> {
    let mut points = Vec::new();
    let mut values = vec![0.0; fields.len()];
    while points.len() < count {
        let mut words = lines.next_line().ok_or_else(|| cut_short(points.len(), count, "points"))?;
        for (value, field) in values.iter_mut().zip(fields) {
            for _ in 0..field.count {
                *value = lines.value(words.next())?;
            }
        }
        lines.end_of(words)?;
        points.push(axes.map(|index| values[index]));
    }
    lines.end(count)?;
    Ok(points)
}

fn decompress(data: &[u8], length: usize) -> Result<Vec<u8>, ReadError> {
    let cut_short = || ReadError::new("is cut short: it ends within its compressed data");
    let [packed, claimed, ..] = *data.as_chunks().0 else { return Err(cut_short()) };
    let packed = u32::from_le_bytes(packed) as usize;
    let claimed = u32::from_le_bytes(claimed) as usize;
    if claimed != length || length as u64 > MAX_FILE_BYTES {
        return Err(ReadError::new(format!("its data unpacks to {claimed} bytes, and its header describes {length}")));
    }
    lzf::unpack(data[8..].get(..packed).ok_or_else(cut_short)?, length)
        .ok_or_else(|| ReadError::new("its compressed data is damaged"))
}

impl<'a> Header<'a> {
    fn read(lines: &mut Lines<'a>) -> Result<Self, ReadError> {
        let mut header = Self(BTreeMap::new());
        while !header.0.contains_key("DATA") {
            let mut words =
                lines.next_words().ok_or_else(|| ReadError::new("is cut short: its header has no DATA line"))?;
            let word = words.remove(0);
            let word = if word == "COLUMNS" { "FIELDS" } else { word };
            match KEYS.into_iter().find(|key| key.eq_ignore_ascii_case(word)) {
                Some(key) if header.0.insert(key, (lines.number, words)).is_some() => {
                    return Err(lines.error(format!("{key} is given twice")));
                }
                None if !word.starts_with('#') => {
                    return Err(lines.error(format!("{} is not a key of a PCD header", excerpt(word))));
                }
                _ => {}
            }
        }
        Ok(header)
    }

    fn error(&self, key: &str, problem: impl std::fmt::Display) -> ReadError {
        match self.0.get(key) {
            Some(&(line, _)) => ReadError::new(format!("{key} {problem}")).on_line(line),
            None => ReadError::new(format!("its header has no {key}")),
        }
    }

    /// Returns the key's `count` words, or `count` copies of `usual` if the key is absent. The oldest files leave some
    /// keys out.
    fn words_or_default(&self, key: &str, count: usize, usual: &'a str) -> Result<Vec<&'a str>, ReadError> {
        let words = self.0.get(key).map_or_else(|| vec![usual; count], |(_, words)| words.clone());
        if words.len() == count {
            Ok(words)
        } else {
            Err(self.error(key, format!("has {} values, not {count}", words.len())))
        }
    }

    fn fields(&self) -> Result<Vec<Field<'a>>, ReadError> {
        let (_, names) = self.0.get("FIELDS").ok_or_else(|| self.error("FIELDS", ""))?;
        let words_or_default = |key, usual| self.words_or_default(key, names.len(), usual);
        let sizes = words_or_default("SIZE", "4")?;
        let types = words_or_default("TYPE", "F")?;
        let counts = words_or_default("COUNT", "1")?;
        let field = |index: usize| {
            let kind = match types[index] {
                "I" | "i" => NumberKind::Signed,
                "U" | "u" => NumberKind::Unsigned,
                "F" | "f" => NumberKind::Float,
                other => return Err(self.error("TYPE", format!("must be I, U or F, not {}", excerpt(other)))),
            };
            let is_size = |bytes: &usize| matches!(bytes, 4 | 8) || kind != NumberKind::Float && matches!(bytes, 1 | 2);
            let scalar = sizes[index].parse().ok().filter(is_size).map(|bytes| Scalar { kind, bytes });
            let count = counts[index].parse().ok().filter(|&count| count <= MAX_VALUES);
            Ok(Field {
                name: names[index],
                scalar: scalar.ok_or_else(|| self.error("SIZE", "must be 4 or 8, or for I and U also 1 or 2"))?,
                count: count.ok_or_else(|| self.error("COUNT", format!("must be from 0 to {MAX_VALUES}")))?,
            })
        };
        (0..names.len()).map(field).collect()
    }

    fn points(&self) -> Result<usize, ReadError> {
        let count = |key: &str| {
            let parsed = self
                .0
                .contains_key(key)
                .then(|| self.words_or_default(key, 1, "").map(|words| words[0].parse::<usize>()));
            parsed.transpose()?.transpose().map_err(|_| self.error(key, "must be a count"))
        };
        let height = count("HEIGHT")?.unwrap_or(1);
        match (count("POINTS")?, count("WIDTH")?.map(|width| width.saturating_mul(height))) {
            (Some(points), Some(grid)) if points != grid => {
                Err(self.error("POINTS", format!("is {points}, and WIDTH times HEIGHT is {grid}")))
            }
            (points, grid) => points.or(grid).ok_or_else(|| self.error("POINTS", "")),
        }
    }
}
