//! Decodes binary integers and floats whose type is known only at run time, from a file's header. The readers of point
//! clouds, TIFF, PDS3 and NumPy files share it.

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum NumberKind {
    Signed,
    Unsigned,
    Float,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Scalar {
    pub kind: NumberKind,
    /// The size is 2, 4 or 8, or for an integer also 1.
    pub bytes: usize,
}

impl Scalar {
    /// Decodes the number at the start of `data`, or returns `None` if `data` is too short.
    #[inline]
    pub fn decode(self, data: &[u8], is_big_endian: bool) -> Option<f64> {
        Some(self.interpret(unsigned_integer(data.get(..self.bytes)?, is_big_endian)))
    }

    #[inline]
    pub fn interpret(self, bits: u64) -> f64 {
        let spare = 64 - 8 * self.bytes;
        match (self.kind, self.bytes) {
            (NumberKind::Signed, _) => ((bits << spare).cast_signed() >> spare) as f64,
            (NumberKind::Unsigned, _) => bits as f64,
            (NumberKind::Float, 2) => half::f16::from_bits(bits as u16).into(),
            (NumberKind::Float, 4) => f32::from_bits(bits as u32).into(),
            (NumberKind::Float, _) => f64::from_bits(bits),
        }
    }
}

/// Decodes an unsigned integer of up to eight bytes.
#[inline]
pub(crate) fn unsigned_integer(bytes: &[u8], is_big_endian: bool) -> u64 {
    let join = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
    if is_big_endian { bytes.iter().fold(0, join) } else { bytes.iter().rfold(0, join) }
}
