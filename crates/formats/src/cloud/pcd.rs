//! The Point Cloud Library's format. As in PCL, its viewpoint does not move the points.

use std::collections::BTreeMap;

use super::{SIZE_LIMIT, check_count, cut_short, lzf, surplus, words::Lines};
use crate::{
    error::{Fault, excerpt},
    scalar::{Class, Scalar},
};

const KEYS: [&str; 10] =
    ["VERSION", "FIELDS", "SIZE", "TYPE", "COUNT", "WIDTH", "HEIGHT", "VIEWPOINT", "POINTS", "DATA"];
/// Values in one field of a point.
const MAX_VALUES: usize = 1 << 16;

/// Each key's line, and the words after it.
struct Header<'a>(BTreeMap<&'static str, (usize, Vec<&'a str>)>);

struct Field<'a> {
    name: &'a str,
    scalar: Scalar,
    count: usize,
}

pub(super) fn read(bytes: &[u8]) -> Result<Vec<[f64; 3]>, Fault> {
    let mut lines = Lines::new(bytes);
    let header = Header::read(&mut lines)?;
    let fields = header.fields()?;
    let count = header.points()?;
    check_count(count)?;
    let mut axes = [0; 3];
    for (at, name) in axes.iter_mut().zip(["x", "y", "z"]) {
        let found = fields.iter().position(|field| field.name.eq_ignore_ascii_case(name) && field.count == 1);
        *at = found.ok_or_else(|| header.fault("FIELDS", format!("needs one named {name}, with a COUNT of 1")))?;
    }
    let width = |fields: &[Field<'_>]| fields.iter().map(|field| field.count * field.scalar.bytes).sum::<usize>();
    let stride = width(&fields);
    // `place` says where a field of a point is, from the point, the field's offset and its size.
    let decode = |data: &[u8], place: &dyn Fn(usize, usize, usize) -> usize| {
        let axes = axes.map(|at| (width(&fields[..at]), fields[at].scalar));
        let value = |point, (offset, scalar): (usize, Scalar)| {
            scalar.decode(&data[place(point, offset, scalar.bytes)..], false)
        };
        (0..count).map(|point| axes.map(|axis| value(point, axis).unwrap_or(f64::NAN))).collect()
    };
    match header.0["DATA"].1.concat().to_ascii_lowercase().as_str() {
        "ascii" => ascii(&mut lines, &fields, axes, count),
        "binary" if lines.rest.len() / stride < count => Err(cut_short(lines.rest.len() / stride, count, "points")),
        // PCL pads its files with zeros.
        "binary" if lines.rest[count * stride..].iter().any(|&byte| byte != 0 && !byte.is_ascii_whitespace()) => {
            Err(surplus(lines.rest.len() - count * stride, count))
        }
        "binary" => Ok(decode(lines.rest, &|point, offset, _| point * stride + offset)),
        "binary_compressed" if count == 0 => Ok(Vec::new()),
        "binary_compressed" => {
            Ok(decode(&unpacked(lines.rest, count * stride)?, &|point, offset, bytes| count * offset + point * bytes))
        }
        _ => Err(header.fault("DATA", "must be ascii, binary or binary_compressed")),
    }
}

fn ascii(lines: &mut Lines<'_>, fields: &[Field<'_>], axes: [usize; 3], count: usize) -> Result<Vec<[f64; 3]>, Fault> {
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
        points.push(axes.map(|at| values[at]));
    }
    lines.end(count).and(Ok(points))
}

fn unpacked(data: &[u8], length: usize) -> Result<Vec<u8>, Fault> {
    let cut_short = || Fault::new("is cut short: it ends within its compressed data");
    let [packed, claimed, ..] = *data.as_chunks().0 else { return Err(cut_short()) };
    let [packed, claimed] = [packed, claimed].map(|bytes| u32::from_le_bytes(bytes) as usize);
    if claimed != length || length as u64 > SIZE_LIMIT {
        return Err(Fault::new(format!("its data unpacks to {claimed} bytes, and its header describes {length}")));
    }
    lzf::unpack(data[8..].get(..packed).ok_or_else(cut_short)?, length)
        .ok_or_else(|| Fault::new("its compressed data is damaged"))
}

impl<'a> Header<'a> {
    fn read(lines: &mut Lines<'a>) -> Result<Self, Fault> {
        let mut header = Self(BTreeMap::new());
        while !header.0.contains_key("DATA") {
            let mut words =
                lines.next_words().ok_or_else(|| Fault::new("is cut short: its header has no DATA line"))?;
            let word = words.remove(0);
            let word = if word == "COLUMNS" { "FIELDS" } else { word };
            match KEYS.into_iter().find(|key| key.eq_ignore_ascii_case(word)) {
                Some(key) if header.0.insert(key, (lines.number, words)).is_some() => {
                    return Err(lines.fault(format!("{key} is given twice")));
                }
                None if !word.starts_with('#') => {
                    return Err(lines.fault(format!("{} is not a key of a PCD header", excerpt(word))));
                }
                _ => {}
            }
        }
        Ok(header)
    }

    fn fault(&self, key: &str, problem: impl std::fmt::Display) -> Fault {
        match self.0.get(key) {
            Some(&(line, _)) => Fault::new(format!("{key} {problem}")).on_line(line),
            None => Fault::new(format!("its header has no {key}")),
        }
    }

    /// A word for each of `count` things. The oldest files leave some keys out.
    fn each(&self, key: &str, count: usize, usual: &'a str) -> Result<Vec<&'a str>, Fault> {
        let words = self.0.get(key).map_or_else(|| vec![usual; count], |(_, words)| words.clone());
        if words.len() == count {
            Ok(words)
        } else {
            Err(self.fault(key, format!("has {} values, not {count}", words.len())))
        }
    }

    fn fields(&self) -> Result<Vec<Field<'a>>, Fault> {
        let (_, names) = self.0.get("FIELDS").ok_or_else(|| self.fault("FIELDS", ""))?;
        let each = |key, usual| self.each(key, names.len(), usual);
        let sizes = each("SIZE", "4")?;
        let types = each("TYPE", "F")?;
        let counts = each("COUNT", "1")?;
        let field = |at: usize| {
            let class = match types[at] {
                "I" | "i" => Class::Signed,
                "U" | "u" => Class::Unsigned,
                "F" | "f" => Class::Float,
                other => return Err(self.fault("TYPE", format!("must be I, U or F, not {}", excerpt(other)))),
            };
            let is_size = |bytes: &usize| matches!(bytes, 4 | 8) || class != Class::Float && matches!(bytes, 1 | 2);
            let scalar = sizes[at].parse().ok().filter(is_size).map(|bytes| Scalar { class, bytes });
            let count = counts[at].parse().ok().filter(|&count| count <= MAX_VALUES);
            Ok(Field {
                name: names[at],
                scalar: scalar.ok_or_else(|| self.fault("SIZE", "must be 4 or 8, or for I and U also 1 or 2"))?,
                count: count.ok_or_else(|| self.fault("COUNT", format!("must be from 0 to {MAX_VALUES}")))?,
            })
        };
        (0..names.len()).map(field).collect()
    }

    fn points(&self) -> Result<usize, Fault> {
        let count = |key: &str| {
            let parsed = self.0.contains_key(key).then(|| self.each(key, 1, "").map(|words| words[0].parse::<usize>()));
            parsed.transpose()?.transpose().map_err(|_| self.fault(key, "must be a count"))
        };
        let height = count("HEIGHT")?.unwrap_or(1);
        match (count("POINTS")?, count("WIDTH")?.map(|width| width.saturating_mul(height))) {
            (Some(points), Some(grid)) if points != grid => {
                Err(self.fault("POINTS", format!("is {points}, and WIDTH times HEIGHT is {grid}")))
            }
            (points, grid) => points.or(grid).ok_or_else(|| self.fault("POINTS", "")),
        }
    }
}
