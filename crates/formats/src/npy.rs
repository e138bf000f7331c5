//! Reads and writes NumPy's `.npy` array files, versions 1 to 3. They can hold maps, elevation models, hyperspectral
//! cubes and results.
//!
//! The header of a plain array has three fixed keys, so it is searched and not parsed as Python: nothing can nest.

use std::{
    io::{Read, Seek},
    path::{Path, PathBuf},
};

use viewcast_core::{argument, limits::ARRAY_VALUES};

use crate::{
    elevation::RawGrid,
    error::{FormatError, ReadError, excerpt},
    input::Input,
    raster::MAX_IN_MEMORY_BYTES,
    scalar::{NumberKind, Scalar},
};

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";
const MAX_HEADER_BYTES: usize = 1 << 16;
const MAX_AXES: usize = 64;
/// This many values are decoded at a time.
const VALUES_PER_BLOCK: usize = 1 << 14;
/// The header's shape is not trusted: memory for at most this many values is reserved before they have been read.
const MAX_RESERVED_VALUES: usize = 1 << 20;

const CUT_SHORT: &str = "the array is cut short; copy or save it again";
const TOO_LONG: &str = "holds more than its header says, such as a second array; save one array in a file";

/// Numbers in C order: the last axis varies fastest.
#[derive(Clone, Debug, PartialEq)]
pub struct Array<T> {
    /// The length of each axis.
    pub shape: Vec<usize>,
    /// The values, whose number is the product of the shape.
    pub values: Vec<T>,
}

/// Reads booleans, integers or floats of any size, byte order and axis order.
pub fn read_array(file: &Path) -> Result<Array<f64>, FormatError> {
    Input::open(file).and_then(|input| read(input, |value| value)).map_err(|error| error.in_file(file))
}

/// Encodes an array of little-endian f64 in C order.
pub fn encode_array(shape: &[usize], values: &[f64]) -> Vec<u8> {
    encode("<f8", shape, values.iter().flat_map(|value| value.to_le_bytes()))
}

/// Encodes an array of little-endian f32 in C order.
pub fn encode_single_array(shape: &[usize], values: &[f32]) -> Vec<u8> {
    encode("<f4", shape, values.iter().flat_map(|value| value.to_le_bytes()))
}

fn encode(dtype: &str, shape: &[usize], values: impl Iterator<Item = u8>) -> Vec<u8> {
    let axes: String = shape.iter().map(|length| format!("{length}, ")).collect();
    let header = format!("{{'descr': '{dtype}', 'fortran_order': False, 'shape': ({axes}), }}");
    let width = (header.len() + 11).next_multiple_of(64) - 11;
    let mut bytes =
        [MAGIC, &[1, 0], &(width as u16 + 1).to_le_bytes(), format!("{header:width$}\n").as_bytes()].concat();
    bytes.extend(values);
    bytes
}

/// Reads an array a part at a time, in C order. Only an array in Fortran order is loaded into memory whole.
pub struct ArrayReader {
    file: PathBuf,
    stream: Stream,
    whole: Option<std::vec::IntoIter<f64>>,
}

impl ArrayReader {
    /// Reads the header.
    pub fn open(file: &Path) -> Result<Self, FormatError> {
        let open = || {
            let mut stream = Stream::open(Input::open(file)?)?;
            let whole = stream.header.is_fortran.then(|| stream.all(|value| value)).transpose()?;
            Ok(Self { file: file.into(), stream, whole: whole.map(Vec::into_iter) })
        };
        open().map_err(|error: ReadError| error.in_file(file))
    }

    /// The length of each axis.
    pub fn shape(&self) -> &[usize] {
        &self.stream.header.shape
    }

    /// Reads the next `count` values, or as many as are left.
    pub fn take(&mut self, count: usize) -> Result<Vec<f64>, FormatError> {
        match &mut self.whole {
            Some(values) => Ok(values.take(count).collect()),
            None => self.stream.take(count, |value| value).map_err(|error| error.in_file(&self.file)),
        }
    }
}

pub(crate) fn read<T: Copy>(input: Input, convert: impl Fn(f64) -> T) -> Result<Array<T>, ReadError> {
    let mut stream = Stream::open(input)?;
    Ok(Array { values: stream.all(convert)?, shape: stream.header.shape })
}

/// Opens an elevation model's array, and leaves its values in the file until they are wanted.
pub(crate) fn open_grid(input: Input) -> Result<RawGrid, ReadError> {
    let (mut input, length) = input.into_seekable(MAX_IN_MEMORY_BYTES)?;
    let Header { dtype, is_fortran, shape } = Header::parse(&read_header(&mut input)?)?;
    let size = match shape[..] {
        [_, _, 3 | 4] if shape[0] != 1 => {
            return Err(ReadError::new(format!(
                "has the shape {shape:?} of a colour image, which {} takes",
                argument("map")
            )));
        }
        [rows, columns] | [rows, columns, 1] | [1, rows, columns] if !shape.contains(&0) => [columns, rows],
        _ => return Err(ReadError::new(format!("has the shape {shape:?}, but an elevation model is (rows, columns)"))),
    };

    let start = input.stream_position()?;
    let end = (size[0].saturating_mul(size[1]).saturating_mul(dtype.size) as u64).saturating_add(start);
    if end != length {
        return Err(ReadError::new(if end > length { CUT_SHORT } else { TOO_LONG }));
    }

    Ok(RawGrid {
        input,
        size,
        start,
        stride: (size[usize::from(is_fortran)] * dtype.size) as u64,
        is_transposed: is_fortran,
        scalar: Scalar { kind: dtype.kind, bytes: dtype.size },
        is_big_endian: dtype.is_big_endian,
        no_data: Vec::new(),
    })
}

/// Replaces a fill value by NaN. An array cannot declare its no-data value, so the values that are usual in remote
/// sensing are assumed.
pub fn unless_fill(value: f64) -> f64 {
    const FILLS: [f64; 7] = [-999.0, -9999.0, -10_000.0, -32_767.0, -32_768.0, -99_999.0, -999_999.0];
    if FILLS.contains(&value) || value.abs() > 1e30 { f64::NAN } else { value }
}

/// Reads an array's values in the order in which the file stores them.
pub(crate) struct Stream {
    reader: Box<dyn Read>,
    header: Header,
    left: usize,
    bytes: Vec<u8>,
    decoded: Vec<f64>,
}

impl Stream {
    pub fn open(input: Input) -> Result<Self, ReadError> {
        match input.head() {
            head if head.starts_with(MAGIC) => {}
            [b'P', b'K', ..] => {
                return Err(ReadError::new("is an archive, such as .npz; save one array with numpy.save"));
            }
            [] => return Err(ReadError::new("is empty")),
            _ => return Err(ReadError::new("is not a NumPy array; save it with numpy.save")),
        }

        let mut reader = Box::new(input.into_reader());
        let header = Header::parse(&read_header(&mut reader)?)?;
        let shape = &header.shape;
        let count = shape.iter().try_fold(1usize, |count, &length| count.checked_mul(length));
        let left = count.filter(|&count| count <= ARRAY_VALUES).ok_or_else(|| {
            ReadError::new(format!("has the shape {shape:?}, and the limit is {ARRAY_VALUES} values; crop or split it"))
        })?;
        Ok(Self { reader, header, left, bytes: Vec::new(), decoded: Vec::new() })
    }

    pub fn shape(&self) -> &[usize] {
        &self.header.shape
    }

    /// Returns the bytes in a value, if the values are unsigned integers.
    pub fn unsigned_bytes(&self) -> Option<usize> {
        self.header.dtype.is_unsigned.then_some(self.header.dtype.size)
    }

    /// Reads all the remaining values, and returns them in C order.
    pub fn all<T: Copy>(&mut self, convert: impl Fn(f64) -> T) -> Result<Vec<T>, ReadError> {
        let values = self.take(self.left, convert)?;
        Ok(if self.header.is_fortran { from_fortran_order(&self.header.shape, &values) } else { values })
    }

    /// Checks that the values are all there.
    pub fn skip_values(&mut self) -> Result<(), ReadError> {
        self.take(self.left, drop).map(drop)
    }

    fn take<T>(&mut self, count: usize, convert: impl Fn(f64) -> T) -> Result<Vec<T>, ReadError> {
        let Self { reader, header: Header { dtype, .. }, left, bytes, decoded } = self;
        let count = count.min(*left);
        let mut values = Vec::with_capacity(count.min(MAX_RESERVED_VALUES));
        while values.len() < count {
            decoded.resize((count - values.len()).min(VALUES_PER_BLOCK), 0.0);
            bytes.resize(decoded.len() * dtype.size, 0);
            read_exactly(reader, bytes)?;
            values.try_reserve(decoded.len()).map_err(std::io::Error::from)?;
            if dtype.is_big_endian {
                bytes.chunks_exact_mut(dtype.size).for_each(<[u8]>::reverse);
            }
            (dtype.decode)(bytes, decoded);
            values.extend(decoded.iter().map(|&value| convert(value)));
        }

        *left -= count;
        if *left == 0 && reader.read(&mut [0])? > 0 {
            return Err(ReadError::new(TOO_LONG));
        }
        Ok(values)
    }
}

fn read_exactly(reader: &mut impl Read, bytes: &mut [u8]) -> Result<(), ReadError> {
    reader.read_exact(bytes).map_err(|cause| match cause.kind() {
        std::io::ErrorKind::UnexpectedEof => ReadError::new(CUT_SHORT),
        _ => cause.into(),
    })
}

fn read_header(reader: &mut impl Read) -> Result<String, ReadError> {
    let mut start = [0; 8];
    let mut length = [0; 4];
    read_exactly(reader, &mut start)?;
    match start[6] {
        1 => read_exactly(reader, &mut length[..2])?,
        2 | 3 => read_exactly(reader, &mut length)?,
        version => return Err(ReadError::new(format!("is of NumPy's format {version}, and Viewcast reads 1 to 3"))),
    }

    let length = u32::from_le_bytes(length) as usize;
    if length > MAX_HEADER_BYTES {
        return Err(ReadError::new(format!("claims a header of {length} bytes, which no plain array has")));
    }
    let mut header = vec![0; length];
    read_exactly(reader, &mut header)?;
    Ok(String::from_utf8_lossy(&header).replace('"', "'").split_whitespace().collect())
}

struct Header {
    dtype: Dtype,
    is_fortran: bool,
    shape: Vec<usize>,
}

struct Dtype {
    size: usize,
    kind: NumberKind,
    /// Whether the values are unsigned integers, which booleans are not.
    is_unsigned: bool,
    is_big_endian: bool,
    /// Decodes little-endian bytes.
    decode: fn(&[u8], &mut [f64]),
}

impl Header {
    /// Parses a header from which all spaces have been removed.
    fn parse(text: &str) -> Result<Self, ReadError> {
        let damaged = || ReadError::new(format!("the array's header is damaged: {}", excerpt(text)));
        let after = |key: &str| text.split_once(&format!("'{key}':")).map(|(_, rest)| rest).ok_or_else(damaged);
        let descr = after("descr")?.strip_prefix('\'').and_then(|rest| rest.split('\'').next());
        let dtype = descr.and_then(Dtype::parse).ok_or_else(|| {
            let found = descr.map_or("records".into(), |descr| format!("values of the type {}", excerpt(descr)));
            ReadError::new(format!("holds {found}, not real numbers of up to 64 bits; convert it with .astype(float)"))
        })?;

        let order = after("fortran_order")?;
        let is_fortran = order.starts_with("True");
        let axes = after("shape")?.strip_prefix('(').and_then(|rest| rest.split_once(')')).ok_or_else(damaged)?.0;
        // Python 2 wrote an L after each length.
        let lengths = axes.split_terminator(',').map(|length| length.trim_end_matches('L').parse().ok());
        let is_valid = |shape: &Vec<usize>| shape.len() <= MAX_AXES && (is_fortran || order.starts_with("False"));
        Ok(Self { dtype, is_fortran, shape: lengths.collect::<Option<_>>().filter(is_valid).ok_or_else(damaged)? })
    }
}

impl Dtype {
    fn parse(descr: &str) -> Option<Self> {
        macro_rules! number {
            ($dtype:ty, $widen:expr) => {
                |bytes: &[u8], values: &mut [f64]| {
                    for (value, &bytes) in values.iter_mut().zip(bytes.as_chunks().0) {
                        *value = $widen(<$dtype>::from_le_bytes(bytes));
                    }
                }
            };
        }

        let code = descr.strip_prefix(['<', '>', '|', '='])?;
        let decode: fn(&[u8], &mut [f64]) = match code {
            "b1" | "u1" => number!(u8, f64::from),
            "i1" => number!(i8, f64::from),
            "u2" => number!(u16, f64::from),
            "i2" => number!(i16, f64::from),
            "u4" => number!(u32, f64::from),
            "i4" => number!(i32, f64::from),
            "u8" => number!(u64, |value| value as f64),
            "i8" => number!(i64, |value| value as f64),
            "f2" => number!(half::f16, f64::from),
            "f4" => number!(f32, f64::from),
            "f8" => number!(f64, f64::from),
            _ => return None,
        };

        Some(Self {
            size: code[1..].parse().ok()?,
            kind: match &code[..1] {
                "f" => NumberKind::Float,
                "i" => NumberKind::Signed,
                _ => NumberKind::Unsigned,
            },
            is_unsigned: code.starts_with('u'),
            is_big_endian: descr.starts_with('>'),
            decode,
        })
    }
}

fn from_fortran_order<T: Copy>(shape: &[usize], values: &[T]) -> Vec<T> {
    let source = |mut index: usize| {
        let mut source = 0;
        for length in shape.iter().rev() {
            source = source * length + index % length;
            index /= length;
        }
        source
    };
    (0..values.len()).map(|index| values[source(index)]).collect()
}
