//! Binary numbers whose type a file's header gives.

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Class {
    Signed,
    Unsigned,
    Float,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Scalar {
    pub class: Class,
    /// 2, 4 or 8, or for a whole number also 1.
    pub bytes: usize,
}

impl Scalar {
    /// The number that `data` starts with, if it is long enough.
    #[inline]
    pub fn decode(self, data: &[u8], is_big_endian: bool) -> Option<f64> {
        Some(self.interpret(whole_number(data.get(..self.bytes)?, is_big_endian)))
    }

    #[inline]
    pub fn interpret(self, bits: u64) -> f64 {
        let spare = 64 - 8 * self.bytes;
        match (self.class, self.bytes) {
            (Class::Signed, _) => ((bits << spare).cast_signed() >> spare) as f64,
            (Class::Unsigned, _) => bits as f64,
            (Class::Float, 2) => half::f16::from_bits(bits as u16).into(),
            (Class::Float, 4) => f32::from_bits(bits as u32).into(),
            (Class::Float, _) => f64::from_bits(bits),
        }
    }
}

/// Of up to eight bytes.
#[inline]
pub(crate) fn whole_number(bytes: &[u8], is_big_endian: bool) -> u64 {
    let join = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
    if is_big_endian { bytes.iter().fold(0, join) } else { bytes.iter().rfold(0, join) }
}
